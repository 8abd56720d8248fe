//! The one check that a job's outputs destroy neither its inputs, nor each other, nor an index.
//!
//! Files are told apart by device and inode, so that `./`, links and the shell's redirections hide nothing.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::jobs::ingest::IngestOptions;
use crate::store::holds_index;
use crate::support::durable::folder_of;
use crate::table::input::{Data, shards};
use crate::table::output::{Output, follow_links, is_stream};

/// The one file in an index's folder that is the user's.
const REJECTS: &str = "rejects.csv";

/// What a job reads and writes. `-` is standard input or output.
#[derive(Clone, Default)]
pub(crate) struct FileUses {
    inputs: Vec<Input>,
    outputs: Vec<Written>,
}

#[derive(Clone)]
struct Input {
    path: PathBuf,
    /// It holds the job's own rows, and not labels, stop words or the like.
    has_rows: bool,
    /// It is an earlier result, which the main output may replace.
    is_updated: bool,
}

#[derive(Clone)]
struct Written {
    option: String,
    path: PathBuf,
    /// It gets the input's own rows back, so it may take the input's place once it is whole.
    returns_rows: bool,
}

/// A file that exists, or a name in a folder that exists.
#[derive(PartialEq)]
struct Identity {
    device: u64,
    inode: u64,
    new_name: Option<OsString>,
}

impl FileUses {
    pub fn reads(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> FileUses {
        self.inputs.extend(paths.into_iter().map(|path| Input {
            path: path.as_ref().into(),
            has_rows: false,
            is_updated: false,
        }));
        self
    }

    pub fn reads_rows(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> FileUses {
        self.inputs.extend(paths.into_iter().map(|path| Input {
            path: path.as_ref().into(),
            has_rows: true,
            is_updated: false,
        }));
        self
    }

    /// An earlier result, which is read whole before the new one may take its place.
    pub fn updates(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> FileUses {
        self.inputs.extend(paths.into_iter().map(|path| Input {
            path: path.as_ref().into(),
            has_rows: false,
            is_updated: true,
        }));
        self
    }

    /// With the files of the other side of a link.
    pub fn and(mut self, other: &FileUses) -> FileUses {
        self.inputs.extend_from_slice(&other.inputs);
        other.outputs.iter().fold(self, |files, output| files.writes(&output.option, &output.path))
    }

    /// The files of the data, their side tables, and the file of their rejects.
    pub fn reads_data(self, data: &Data, reading: &IngestOptions) -> FileUses {
        let files = self
            .reads_rows(data.paths())
            .reads(reading.join.iter().map(|(file, _)| file))
            .reads(reading.vector_file());
        reading.rejects.iter().fold(files, |files, rejects| files.writes("rejects", rejects))
    }

    pub fn writes(mut self, option: &str, path: &Path) -> FileUses {
        // Both sides of a link add to one file of rejects.
        if !self.outputs.iter().any(|output| output.option == option && output.path == path) {
            self.outputs.push(Written { option: option.into(), path: path.into(), returns_rows: false });
        }
        self
    }

    pub fn writes_report(self, page: &Option<PathBuf>) -> FileUses {
        page.iter().fold(self, |files, page| files.writes("report", page))
    }

    pub fn writes_output(self, option: &str, output: Option<&Output>) -> FileUses {
        output.and_then(Output::place).into_iter().fold(self, |files, path| files.writes(option, path))
    }

    /// The main output of a job that hands rows back whole.
    pub fn returns_rows(mut self, path: Option<&Path>) -> FileUses {
        let output = |path: &Path| Written { option: "output".into(), path: path.into(), returns_rows: true };
        self.outputs.extend(path.map(output));
        self
    }

    /// The options that name its outputs.
    pub fn output_options(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|output| output.option.as_str())
    }

    pub fn check(&self) -> Result<()> {
        for (position, output) in self.outputs.iter().enumerate() {
            self.check_outside_indexes(output)?;
            let Some(identity) = output.identity() else { continue };
            if let Some(other) =
                self.outputs[..position].iter().find(|it| it.identity().as_ref() == Some(&identity))
            {
                let (first, second, place) = (&other.option, &output.option, output.place());
                return Err(Error::usage(format!(
                    "`{first}` and `{second}` both go to {place}; give each its own file"
                )));
            }
            let appears_whole = !is_standard(&output.path) && !is_stream(&output.path);
            let may_replace = |input: &Input| {
                (input.has_rows && output.returns_rows) || (input.is_updated && output.option == "output")
            };
            let mut protected = self.inputs.iter().filter(|input| !(appears_whole && may_replace(input)));
            if identity.new_name.is_none()
                && let Some(input) = protected.find_map(|input| input.find(&identity))
            {
                return Err(Error::usage(format!(
                    "`{}` goes to {}, which would destroy the input {}; name another file",
                    output.option,
                    output.place(),
                    input.display()
                )));
            }
        }
        Ok(())
    }

    fn check_outside_indexes(&self, output: &Written) -> Result<()> {
        let path = follow_links(&output.path);
        if is_standard(&path) || (output.option == "rejects" && path.ends_with(REJECTS)) {
            return Ok(());
        }
        let folder = real_path(folder_of(&path));
        // An input that does not exist yet, or is an empty folder, may be an index that the job creates.
        let is_vacant = |path: &Path| fs::read_dir(path).map_or(!path.exists(), |mut it| it.next().is_none());
        let is_new_index =
            |it: &Path| self.inputs.iter().any(|input| real_path(&input.path) == it && is_vacant(it));
        match folder.ancestors().find(|folder| holds_index(folder) || is_new_index(folder)) {
            Some(index) => Err(Error::usage(format!(
                "{} is inside the index {}, whose files it could destroy; name a place outside it",
                output.path.display(),
                index.display()
            ))),
            None => Ok(()),
        }
    }
}

impl Input {
    /// The name under which this input holds the file, if it does.
    fn find(&self, file: &Identity) -> Option<PathBuf> {
        if is_standard(&self.path) {
            let redirected = metadata_of(io::stdin()).filter(Metadata::is_file)?;
            return (Identity::of(&redirected) == *file).then(|| "on standard input".into());
        }
        let paths = if self.path.is_dir() { shards(&self.path).ok()? } else { vec![self.path.clone()] };
        paths.into_iter().find(|path| fs::metadata(path).is_ok_and(|it| Identity::of(&it) == *file))
    }
}

impl Written {
    /// `None` for a device such as `/dev/null`, which any number of outputs may share.
    fn identity(&self) -> Option<Identity> {
        let path = follow_links(&self.path);
        if ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name)) {
            return metadata_of(io::stdout()).as_ref().map(Identity::of);
        }
        match fs::metadata(&path) {
            Ok(metadata) => (!metadata.file_type().is_char_device()).then(|| Identity::of(&metadata)),
            Err(_) => {
                let folder = Identity::of(&fs::metadata(folder_of(&path)).ok()?);
                Some(Identity { new_name: Some(path.file_name()?.into()), ..folder })
            }
        }
    }

    fn place(&self) -> String {
        if is_standard(&self.path) { "standard output".into() } else { self.path.display().to_string() }
    }
}

impl Identity {
    fn of(metadata: &Metadata) -> Identity {
        Identity { device: metadata.dev(), inode: metadata.ino(), new_name: None }
    }
}

fn is_standard(path: &Path) -> bool {
    path == "-"
}

fn metadata_of(stream: impl AsFd) -> Option<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()
}

/// The absolute path without links, also where its last parts do not exist yet.
fn real_path(path: &Path) -> PathBuf {
    match (path.canonicalize(), path.file_name()) {
        (Ok(real), _) => real,
        (_, Some(name)) => real_path(folder_of(path)).join(name),
        (_, None) => path.into(),
    }
}

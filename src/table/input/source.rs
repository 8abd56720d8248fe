//! One input of a job: a file, a shard of a folder, a pipe, or data of the calling program.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::columns::{find_column, match_path};
use super::dialect::Dialect;
use super::encoding::has_plain_line_endings;
use super::file::InputFile;
use super::folder::{Partition, partitions_of, shards};
use super::in_memory::{ArrowTable, open_table, open_texts};
use super::npy::NpyFile;
use super::pipe::Pipe;
use super::rows::{Opened, ReadItem, Rows, StartPass};
use super::text_buffer::TextBuffer;
use super::vectors::{NpyRows, VectorField, VectorPlace, VectorReader, VectorSource};
use super::{container, formats, parquet};
use crate::error::{Error, IoContext, Result};
use crate::support::context::Context;
use crate::support::spill::Scratch;

/// The format of a live pipe is inferred from the lines that come within this time of its first, up to so many bytes.
const HEAD_WAIT: Duration = Duration::from_millis(25);
const MOST_HEAD_BYTES: usize = 1 << 20;

pub(crate) struct Source {
    kind: Kind,
    /// A workbook or a pandas table is converted to a temporary file only once, for all passes.
    converted: OnceLock<StartPass>,
    /// The columns that the names of its folders add.
    partitions: Vec<Partition>,
    vectors: Option<VectorSource>,
    /// Its share of the vectors, if they are in a `.npy` file.
    npy: Option<NpyRows>,
}

impl From<Kind> for Source {
    fn from(kind: Kind) -> Source {
        Source { kind, converted: OnceLock::new(), partitions: Vec::new(), vectors: None, npy: None }
    }
}

enum Kind {
    Whole(InputFile),
    /// One of a folder's files. There may be more of them than can be open at once.
    Shard {
        name: String,
        path: PathBuf,
        size: u64,
        scratch: Scratch,
    },
    /// A pipe that is still open: its first lines, and the rest until a pass takes it.
    Live(InputFile, Mutex<Option<Pipe>>),
    /// A program's texts.
    Texts(Arc<[String]>),
    Table(Arc<dyn ArrowTable>),
}

impl Source {
    /// The name of rows that come from no file.
    pub const PROGRAM: &str = "(added by a program)";

    /// Opens a file. A pipe is first read to its end. `-` is standard input.
    pub fn open(path: &Path, scratch: &Scratch) -> Result<Source> {
        let (name, file) = open_file(path)?;
        Ok(Source::from(Kind::Whole(InputFile::new(name, file, scratch)?)))
    }

    /// Opens files, and the shards in folders. Those that have no rows are passed over.
    pub fn open_all(paths: &[impl AsRef<Path>], dialect: &Dialect, scratch: &Scratch) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for path in paths.iter().map(AsRef::as_ref) {
            match path.is_dir() {
                true => sources.extend(Source::open_folder(path, dialect, scratch)?),
                false => sources.push(Source::open(path, scratch)?),
            }
        }
        Ok(sources)
    }

    /// The shards that have rows; or, if none has, one that has a header.
    fn open_folder(folder: &Path, dialect: &Dialect, scratch: &Scratch) -> Result<Vec<Source>> {
        let (paths, mut with_rows, mut with_header) = (shards(folder)?, Vec::new(), None);
        for (partitions, path) in partitions_of(folder, &paths).into_iter().zip(paths) {
            let (name, size) = (path.display().to_string(), path.metadata().doing("read", &path)?.len());
            let shard =
                Source { partitions, ..Kind::Shard { name, path, size, scratch: scratch.clone() }.into() };
            if !shard.is_empty(dialect)? {
                with_rows.push(shard);
            } else if with_header.is_none() && !dialect.lines && shard.rows(dialect).is_ok() {
                with_header = Some(shard);
            }
        }
        if with_rows.is_empty() {
            let problem = "the folder has no file with rows, but for hidden ones; name another";
            with_rows
                .push(with_header.ok_or_else(|| Error::input(&folder.display().to_string(), None, problem))?);
        }
        Ok(with_rows)
    }

    /// A shard that cannot be read is not empty, so its error comes when its rows are wanted.
    fn is_empty(&self, dialect: &Dialect) -> Result<bool> {
        const LARGEST_EMPTY: u64 = 1 << 20;
        let Some(input) = self.input()?.filter(|input| input.size <= LARGEST_EMPTY) else {
            return Ok(false);
        };
        let mut start = Vec::new();
        let read = container::unpack(&input, dialect.member.as_deref())
            .map(|it| it.stream.take(64).read_to_end(&mut start));
        let is_blank =
            matches!(read, Ok(Ok(..64))) && start.iter().all(|byte| b" \t\r\n[]\xEF\xBB\xBF".contains(byte));
        Ok(is_blank || self.has_no_rows(dialect))
    }

    /// Whether it has a header or a schema, and nothing else. A live pipe may yet bring rows.
    pub fn has_no_rows(&self, dialect: &Dialect) -> bool {
        !self.is_live() && self.rows(dialect).is_ok_and(|mut rows| matches!(rows.read(), Ok(None)))
    }

    /// `None` for what a program gives.
    fn input(&self) -> Result<Option<InputFile>> {
        Ok(Some(match &self.kind {
            Kind::Whole(input) | Kind::Live(input, _) => input.clone(),
            Kind::Shard { name, path, size, scratch } => {
                InputFile::of(name.clone(), File::open(path).doing("read", path)?, *size, scratch)
            }
            Kind::Texts(_) | Kind::Table(_) => return Ok(None),
        }))
    }

    /// Opens a file as [`Source::open`] does, but a pipe of plain text that does not end at once is left open.
    pub fn follow(path: &Path, encoding: Option<&str>, scratch: &Scratch) -> Result<Source> {
        let (name, file) = open_file(path)?;
        if file.metadata().doing("read", &name)?.is_file() {
            return Ok(Source::from(Kind::Whole(InputFile::new(name, file, scratch)?)));
        }
        let mut pipe = Pipe::new(file);
        let head = pipe.first_lines(HEAD_WAIT, MOST_HEAD_BYTES).doing("read", &name)?;
        let input = InputFile::spool(&name, head.as_slice(), scratch)?;
        Ok(Source::from(match pipe.has_ended() {
            true => Kind::Whole(input),
            false if formats::is_plain_text(&input) && has_plain_line_endings(&head, encoding) => {
                Kind::Live(input, Some(pipe).into())
            }
            false => Kind::Whole(InputFile::spool(&name, head.as_slice().chain(pipe), scratch)?),
        }))
    }

    /// Rows of the one column `text`.
    pub fn of_texts(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Source {
        Source::from(Kind::Texts(texts.into_iter().map(|text| text.as_ref().into()).collect()))
    }

    pub(super) fn of_table(table: Arc<dyn ArrowTable>) -> Source {
        Source::from(Kind::Table(table))
    }

    #[cfg(test)]
    pub(super) fn spool(name: &str, stream: impl Read, scratch: &Scratch) -> Result<Source> {
        Ok(Source::from(Kind::Whole(InputFile::spool(name, stream, scratch)?)))
    }

    pub fn is_live(&self) -> bool {
        matches!(self.kind, Kind::Live(..))
    }

    /// If only one line of a live pipe has come, waits for more, and says that it did.
    pub fn await_second_line(&mut self) -> Result<bool> {
        let Kind::Live(input, pipe) = &mut self.kind else { return Ok(false) };
        let mut head = input.contents()?;
        let pipe = pipe.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut();
        let Some(pipe) = pipe.filter(|_| !head.trim_ascii().contains(&b'\n')) else { return Ok(false) };
        head.extend(pipe.first_lines(HEAD_WAIT, MOST_HEAD_BYTES).doing("read", &input.name)?);
        *input = InputFile::spool(&input.name, head.as_slice(), &input.scratch)?;
        if pipe.has_ended() {
            self.kind = Kind::Whole(input.clone());
        }
        Ok(true)
    }

    pub fn name(&self) -> &str {
        match &self.kind {
            Kind::Whole(input) | Kind::Live(input, _) => &input.name,
            Kind::Shard { name, .. } => name,
            Kind::Texts(_) | Kind::Table(_) => Source::PROGRAM,
        }
    }

    /// Has every later pass read and check the rows' vectors. A `.npy` file must have one for each row of the sources,
    /// which takes a pass to count them.
    pub fn read_vectors(
        sources: &mut [Source],
        vectors: &VectorSource,
        dialect: &Dialect,
        context: &Context,
    ) -> Result<()> {
        if let VectorPlace::File(path) = &vectors.place {
            let (file, mut count) = (Arc::new(NpyFile::open(path, &context.scratch)?), 0);
            for source in sources.iter_mut() {
                let first = count;
                source.count_rows(dialect, context, |rows, _| count += rows as u64)?;
                source.npy = Some(NpyRows { file: file.clone(), rows: first..count });
            }
            file.check_rows(count)?;
        }
        sources.iter_mut().for_each(|source| source.vectors = Some(vectors.clone()));
        Ok(())
    }

    /// Reads it through, and tells `count` of each stretch of rows: how many they are, and whether they are well formed.
    pub fn count_rows(
        &self,
        dialect: &Dialect,
        context: &Context,
        mut count: impl FnMut(usize, bool),
    ) -> Result<()> {
        let mut rows = self.rows(dialect)?;
        while let Some(item) = context.proceed().and_then(|()| rows.read())? {
            match item {
                ReadItem::Rows(batch) => count(batch.len(), true),
                ReadItem::Bad(_) => count(1, false),
            }
        }
        Ok(())
    }

    fn with_vectors(&self, rows: Rows) -> Result<Rows> {
        let Some(VectorSource { place, length }) = &self.vectors else { return Ok(rows) };
        let (position, path) = match place {
            VectorPlace::File(_) => (rows.columns().len(), Default::default()),
            VectorPlace::Column(name) => match match_path(rows.columns(), name) {
                Some(found) => found,
                None => (find_column(self.name(), rows.columns(), name, "`vector`")?, Default::default()),
            },
        };
        let field = VectorField { position, path };
        Ok(rows.with_vectors(VectorReader { field, length: length.clone(), npy: self.npy.clone() }))
    }

    /// In bytes, as it is stored.
    pub fn size(&self) -> u64 {
        match &self.kind {
            Kind::Whole(input) | Kind::Live(input, _) => input.size,
            Kind::Shard { size, .. } => *size,
            Kind::Table(table) => table.bytes(),
            Kind::Texts(texts) => texts.iter().map(|text| text.len() as u64 + 1).sum(),
        }
    }

    /// Starts a pass over the rows: of a live pipe, over those that came first.
    pub fn rows(&self, dialect: &Dialect) -> Result<Rows> {
        self.with_vectors(self.rows_by_format(dialect)?.in_partitions(if dialect.lines {
            &[]
        } else {
            &self.partitions
        }))
    }

    fn rows_by_format(&self, dialect: &Dialect) -> Result<Rows> {
        match (&self.kind, self.converted.get()) {
            (Kind::Texts(texts), _) => return Ok(open_texts(texts.clone())),
            (Kind::Table(table), _) => return open_table(self.name(), table),
            (_, Some(start_pass)) => return start_pass(dialect),
            _ => {}
        }
        let input = self.input()?.expect("all but a program's rows are in a file");
        match formats::open(&input, dialect, !self.is_live())? {
            Opened::Rows(rows) => Ok(*rows),
            // Keeping it would keep a temporary file open for each shard.
            Opened::Converted(start_pass) if matches!(self.kind, Kind::Shard { .. }) => start_pass(dialect),
            Opened::Converted(start_pass) => self.converted.get_or_init(|| start_pass)(dialect),
        }
    }

    /// A pass over a Parquet file that gives the text that format 1 made of it; `None` for any other file.
    pub fn rows_as_format_1(&self, dialect: &Dialect) -> Result<Option<Rows>> {
        let Some(input) = self.input()? else { return Ok(None) };
        let unpacked = container::unpack(&input, dialect.member.as_deref())?;
        if !parquet::recognises(unpacked.stream.head()) {
            return Ok(None);
        }
        Ok(parquet::open_as_format_1(&unpacked.into_seekable(&input)?).ok())
    }

    /// A pass without the columns of its partitions, as earlier releases read it; `None` if it has none.
    pub fn rows_without_partitions(&self, dialect: &Dialect) -> Result<Option<Rows>> {
        (!self.partitions.is_empty()).then(|| self.rows_by_format(dialect)).transpose()
    }

    /// Starts a pass that also follows a live pipe, which only one pass can.
    pub fn rows_to_the_end(&self, dialect: &Dialect) -> Result<Rows> {
        let Kind::Live(input, pipe) = &self.kind else { return self.rows(dialect) };
        let pipe = pipe.lock().unwrap_or_else(PoisonError::into_inner).take().expect("a pipe is read once");
        self.with_vectors(formats::open_text(TextBuffer::of_pipe(input, pipe, dialect)?, dialect)?)
    }
}

/// The file, and its name in messages.
fn open_file(path: &Path) -> Result<(String, File)> {
    if path == Path::new("-") {
        let name = "standard input";
        return Ok((name.into(), io::stdin().as_fd().try_clone_to_owned().doing("read", name)?.into()));
    }
    let (name, file) = (path.display().to_string(), File::open(path).doing("read", path)?);
    match file.metadata().doing("read", path)?.is_dir() {
        true => Err(Error::input(&name, None, "this is a folder; name the files in it")),
        false => Ok((name, file)),
    }
}

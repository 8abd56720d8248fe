//! Where results go, and in which format.

use std::fmt;
use std::io::{self, IsTerminal, Stdout, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustix::fs::{FileType, fstat, fsync};

use super::arrow::Collector;
use super::atomic::{AtomicFile, is_stream};
use super::formats::{Delivery, Format};
use super::sink::{RowSink, Rows, SharedSink};
use crate::error::{Error, IoContext, Result};
use crate::support::context::Context;
use crate::support::progress::Progress;

/// Where rows are written. The default is standard output.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// A file, which appears whole or not at all. `None` and `-` are standard output.
    pub path: Option<PathBuf>,
    /// The default is that of the file's extension; or else a table on a terminal, and CSV elsewhere.
    pub format: Option<Format>,
    /// Write CSV cells as they are, even those that a spreadsheet would run as formulas.
    pub raw: bool,
    /// Columns to add to pairs, matches and clusters: `text`, `shared`, `distance`, `source`, or a stored column.
    pub show: Vec<String>,
    /// Takes the rows in place of a file.
    pub(crate) receiver: Option<Receiver>,
}

/// A part of the calling program that takes rows.
#[derive(Clone)]
pub(crate) enum Receiver {
    Values(SharedSink),
    /// Arrow's batches keep every column's own type, which data frames need.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Batches(Collector),
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Receiver")
    }
}

impl Rows {
    /// Runs a job with an output that gathers its rows, and returns those with the job's own result.
    pub fn collect<T>(job: impl FnOnce(Output) -> Result<T>) -> Result<(Rows, T)> {
        let rows = Arc::new(Mutex::new(Rows::default()));
        let result = job(Output::sink(rows.clone()))?;
        let rows = std::mem::take(&mut *rows.lock().unwrap_or_else(PoisonError::into_inner));
        Ok((rows, result))
    }
}

impl Output {
    /// Hands each row to `sink` as values. The path and the format are then not used.
    pub fn sink(sink: Arc<Mutex<impl RowSink + 'static>>) -> Output {
        Output { receiver: Some(Receiver::Values(sink)), ..Output::default() }
    }

    /// A file, in the format of its extension.
    pub fn file(path: impl Into<PathBuf>) -> Output {
        Output { path: Some(path.into()), ..Output::default() }
    }

    /// Rows for a program have the columns that CSV would have.
    pub(crate) fn resolved_format(&self) -> Result<Format> {
        if self.receiver.is_some() {
            return Ok(Format::Csv);
        }
        self.format_for(self.is_standard_output() && io::stdout().is_terminal())
    }

    /// Whether the rows end up in Arrow's arrays, where each column has one type.
    pub(super) fn has_arrow_types(&self, format: Format) -> bool {
        format == Format::Parquet || matches!(self.receiver, Some(Receiver::Batches(_)))
    }

    /// Whether the option or the file's extension names a format that holds data.
    pub(super) fn names_a_format(&self) -> bool {
        self.receiver.is_some() || self.format.is_some() || !matches!(self.extension().as_str(), "" | "txt")
    }

    pub(crate) fn is_standard_output(&self) -> bool {
        self.named_file().is_none() && self.receiver.is_none()
    }

    /// Call before the first row, so that a progress bar is not drawn among the rows on a screen.
    pub(crate) fn announce(&self, context: &Context) {
        if self.is_standard_output() {
            context.stage(Progress::PRINTING, 0);
        }
    }

    /// Whether another program can read each row as soon as it is written.
    pub(crate) fn can_stream(&self) -> bool {
        self.receiver.is_none()
            && self.named_file().is_none_or(is_stream)
            && self.format.is_none_or(|format| format.entry().delivery == Delivery::ByRow)
    }

    /// The file, with `-` for standard output. `None` if the rows go to a program.
    pub(crate) fn place(&self) -> Option<&Path> {
        self.receiver.is_none().then(|| self.path.as_deref().unwrap_or(Path::new("-")))
    }

    fn format_for(&self, on_terminal: bool) -> Result<Format> {
        let extension = self.extension();
        let by_extension = Format::ALL.iter().find(|entry| entry.extensions.contains(&extension.as_str()));
        let format = match self.format.or(by_extension.map(|entry| entry.format)) {
            Some(format) => format,
            // CSV under such a name would only puzzle the program that opens it.
            None if ["gz", "zst", "xz", "bz2", "zip", "xls", "ods", "html"].contains(&&*extension) => {
                let known = Vec::from_iter(Format::ALL.iter().map(|entry| entry.extensions[0])).join(", .");
                return Err(Error::Usage(format!(
                    "results cannot be written as .{extension}; end the name in one of .{known}, or pipe them to \
                     another program"
                )));
            }
            None if on_terminal => Format::Table,
            None => Format::Csv,
        };
        check_readable(format, on_terminal).map(|()| format)
    }

    pub(super) fn delimiter(&self) -> u8 {
        if self.extension() == "tsv" { b'\t' } else { b',' }
    }

    pub(super) fn open(&self, format: Format) -> Result<Destination> {
        let sink = self.open_for_text()?;
        check_readable(format, sink.is_terminal()).map(|()| sink)
    }

    /// For output that is not rows, and so has no format to check.
    pub(crate) fn open_for_text(&self) -> Result<Destination> {
        if self.receiver.is_some() {
            return Ok(Destination::Nowhere(io::sink()));
        }
        self.named_file().map_or(Ok(Destination::Stdout(io::stdout())), |path| {
            AtomicFile::create(path).map(Destination::File)
        })
    }

    fn named_file(&self) -> Option<&Path> {
        self.path.as_deref().filter(|path| path.as_os_str() != "-")
    }

    fn extension(&self) -> String {
        self.named_file().and_then(Path::extension).unwrap_or_default().to_string_lossy().to_ascii_lowercase()
    }
}

fn check_readable(format: Format, on_terminal: bool) -> Result<()> {
    if format.entry().delivery == Delivery::Binary && on_terminal {
        let extension = format.entry().extensions[0];
        return Err(Error::Usage(format!(
            "{format:?} is binary, and would garble the terminal; add `output: FILE.{extension}`"
        )));
    }
    Ok(())
}

/// A file of text that may have been asked for, such as a report. It is opened before the job, so that a wrong path
/// wastes no work.
pub(crate) struct OptionalFile(Option<Destination>);

impl OptionalFile {
    pub fn open(path: Option<&Path>) -> Result<OptionalFile> {
        path.map(|path| Output::file(path).open_for_text()).transpose().map(OptionalFile)
    }

    /// `text` is called only if the file was asked for.
    pub fn write(self, text: impl FnOnce() -> Result<String>) -> Result<()> {
        self.0.map_or(Ok(()), |file| file.write_whole(&text()?))
    }
}

/// An open destination.
pub(crate) enum Destination {
    Stdout(Stdout),
    File(AtomicFile),
    /// For rows that are collected, and so have no bytes.
    Nowhere(io::Sink),
}

impl Destination {
    pub fn name(&self) -> &Path {
        match self {
            Destination::Stdout(_) => Path::new("standard output"),
            Destination::File(file) => file.name(),
            Destination::Nowhere(_) => Path::new("the result"),
        }
    }

    pub fn is_terminal(&self) -> bool {
        match self {
            Destination::Stdout(stdout) => stdout.is_terminal(),
            Destination::File(file) => file.is_terminal(),
            Destination::Nowhere(_) => false,
        }
    }

    pub fn writer(&mut self) -> &mut (dyn Write + Send) {
        match self {
            Destination::Stdout(stdout) => stdout,
            Destination::File(file) => file,
            Destination::Nowhere(sink) => sink,
        }
    }

    /// Whether what is written can be read before the commit.
    pub(super) fn is_direct(&self) -> bool {
        match self {
            Destination::Stdout(_) => true,
            Destination::File(file) => file.is_direct(),
            Destination::Nowhere(_) => false,
        }
    }

    /// Also where standard output has been redirected to one.
    fn file(&self) -> Option<BorrowedFd<'_>> {
        let descriptor = match self {
            Destination::Stdout(stdout) => stdout.as_fd(),
            Destination::File(file) => file.as_fd(),
            Destination::Nowhere(_) => return None,
        };
        fstat(descriptor)
            .is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode).is_file())
            .then_some(descriptor)
    }

    pub(super) fn is_file(&self) -> bool {
        self.file().is_some()
    }

    /// Hands on what has been written; with `durably`, to the disk if that is where it goes.
    pub(super) fn flush(&mut self, durably: bool) -> Result<()> {
        self.writer().flush().doing("write", self.name())?;
        if let Some(file) = durably.then(|| self.file()).flatten() {
            fsync(file).map_err(io::Error::from).doing("write", self.name())?;
        }
        Ok(())
    }

    pub fn write_part(&mut self, text: &str) -> Result<()> {
        self.writer().write_all(text.as_bytes()).doing("write", self.name())
    }

    /// Writes the last or only part, and commits.
    pub fn write_whole(mut self, text: &str) -> Result<()> {
        self.write_part(text)?;
        self.commit()
    }

    pub fn commit(mut self) -> Result<()> {
        match self {
            Destination::Stdout(ref mut stdout) => stdout.flush().doing("write", self.name()),
            Destination::File(file) => file.commit(),
            Destination::Nowhere(_) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn format(path: Option<&str>, flag: Option<Format>, on_terminal: bool) -> Result<Format> {
        Output { path: path.map(PathBuf::from), format: flag, ..Output::default() }.format_for(on_terminal)
    }

    #[test]
    fn the_flag_wins_then_the_extension_then_the_terminal() {
        for (path, flag, on_terminal, expected) in [
            (Some("out.csv"), Some(Format::Jsonl), false, Format::Jsonl),
            (Some("out.gz"), Some(Format::Csv), false, Format::Csv),
            (Some("OUT.Parquet"), None, false, Format::Parquet),
            (Some("out.ndjson"), None, false, Format::Jsonl),
            (Some("out.txt"), None, false, Format::Table),
            (Some("out"), None, false, Format::Csv),
            (Some("-"), None, true, Format::Table),
            (None, None, false, Format::Csv),
            (None, Some(Format::Parquet), false, Format::Parquet),
        ] {
            assert_eq!(format(path, flag, on_terminal).unwrap(), expected);
        }
    }

    #[test]
    fn unreadable_results_are_refused() {
        assert!(matches!(format(None, Some(Format::Parquet), true), Err(Error::Usage(_))));
        assert!(
            matches!(format(Some("out.csv.gz"), None, false), Err(Error::Usage(text)) if text.contains(".gz"))
        );
    }
}

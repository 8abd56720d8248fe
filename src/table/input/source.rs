//! Something that has rows, and the choice of its format.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::batch::RowBatch;
use super::container::{self, Content, Peeked, Unpacked, foreign_text};
use super::dialect::Dialect;
use super::encoding::{Decoder, Lookahead, has_plain_line_endings};
use super::folder::{Partition, partitions_of};
use super::json::{Frame, Framing};
use super::pipe::Pipe;
use super::rows::Rows;
use super::stored::{Progress, Stored};
use super::table::{self, Table};
use super::window::Window;
use super::{delimited, folder, json, lines, parquet, texts, workbook};
use crate::error::{Error, IoContext, Result};
use crate::support::spill::Scratch;

/// A live pipe is judged by the lines that come within this time of its first, up to so many bytes.
const PATIENCE: Duration = Duration::from_millis(25);
const MOST_HEAD_BYTES: usize = 1 << 20;

pub(crate) struct Source {
    kind: Kind,
    /// What a workbook or a pandas table has been made into, which is done once.
    converted: OnceLock<Converted>,
    /// The columns that the names of its folders add.
    partitions: Vec<Partition>,
}

struct Converted {
    text: Stored,
    is_sheet: bool,
    note: Option<String>,
}

impl From<Kind> for Source {
    fn from(kind: Kind) -> Source {
        Source { kind, converted: OnceLock::new(), partitions: Vec::new() }
    }
}

enum Kind {
    Whole(Stored),
    /// One of a folder's files. There may be more of them than can be open at once.
    Shard {
        name: String,
        path: PathBuf,
        size: u64,
        scratch: Scratch,
    },
    /// A pipe that is still open: its first lines, and the rest until a pass takes it.
    Live(Stored, Mutex<Option<Pipe>>),
    /// A program's texts.
    Texts(Arc<[RowBatch]>),
    Table(Arc<dyn Table>),
}

impl Source {
    /// The name of rows that come from no file.
    pub const PROGRAM: &str = "(added by a program)";

    /// Opens a file. A pipe is first read to its end. `-` is standard input.
    pub fn open(path: &Path, scratch: &Scratch) -> Result<Source> {
        let (name, file) = open_file(path)?;
        Ok(Source::from(Kind::Whole(Stored::new(name, file, scratch)?)))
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
        let (paths, mut with_rows, mut with_header) = (folder::shards(folder)?, Vec::new(), None);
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

    /// What else is wrong with it is left for its turn.
    fn is_empty(&self, dialect: &Dialect) -> Result<bool> {
        const LARGEST_EMPTY: u64 = 1 << 20;
        let Some(stored) = self.stored()?.filter(|stored| stored.size <= LARGEST_EMPTY) else {
            return Ok(false);
        };
        let mut start = Vec::new();
        let read = container::unpack(&stored, dialect.member.as_deref())
            .map(|it| it.stream.take(64).read_to_end(&mut start));
        let is_blank =
            matches!(read, Ok(Ok(..64))) && start.iter().all(|byte| b" \t\r\n[]\xEF\xBB\xBF".contains(byte));
        Ok(is_blank || self.rows(dialect).is_ok_and(|mut rows| matches!(rows.read(), Ok(None))))
    }

    /// `None` for what a program gives.
    fn stored(&self) -> Result<Option<Stored>> {
        Ok(Some(match &self.kind {
            Kind::Whole(stored) | Kind::Live(stored, _) => stored.clone(),
            Kind::Shard { name, path, size, scratch } => {
                let mut stored = Stored::new(name.clone(), File::open(path).doing("read", path)?, scratch)?;
                stored.size = *size;
                stored
            }
            Kind::Texts(_) | Kind::Table(_) => return Ok(None),
        }))
    }

    /// The same, but a pipe of plain text that does not end at once is left open.
    pub fn follow(path: &Path, encoding: Option<&str>, scratch: &Scratch) -> Result<Source> {
        let (name, file) = open_file(path)?;
        if file.metadata().doing("read", &name)?.is_file() {
            return Ok(Source::from(Kind::Whole(Stored::new(name, file, scratch)?)));
        }
        let mut pipe = Pipe::new(file);
        let head = pipe.first_lines(PATIENCE, MOST_HEAD_BYTES).doing("read", &name)?;
        let stored = Stored::spool(&name, head.as_slice(), scratch)?;
        let is_plain = container::unpack(&stored, None)
            .is_ok_and(|unpacked| matches!(unpacked.content, Content::Text) && !unpacked.was_packed);
        Ok(Source::from(match pipe.has_ended() {
            true => Kind::Whole(stored),
            false if is_plain && has_plain_line_endings(&head, encoding) => {
                Kind::Live(stored, Some(pipe).into())
            }
            false => Kind::Whole(Stored::spool(&name, head.as_slice().chain(pipe), scratch)?),
        }))
    }

    /// Rows of the one column `text`.
    pub fn of_texts(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Source {
        Source::from(Kind::Texts(RowBatch::in_batches(texts.into_iter().map(|text| [text])).into()))
    }

    pub(super) fn of_table(table: Arc<dyn Table>) -> Source {
        Source::from(Kind::Table(table))
    }

    #[cfg(test)]
    pub(super) fn spool(name: &str, stream: impl Read, scratch: &Scratch) -> Result<Source> {
        Ok(Source::from(Kind::Whole(Stored::spool(name, stream, scratch)?)))
    }

    pub fn is_live(&self) -> bool {
        matches!(self.kind, Kind::Live(..))
    }

    /// If only one line of a live pipe has come, waits for more, and says that it did.
    pub fn await_second_line(&mut self) -> Result<bool> {
        let Kind::Live(stored, pipe) = &mut self.kind else { return Ok(false) };
        let mut head = contents(stored)?;
        let pipe = pipe.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut();
        let Some(pipe) = pipe.filter(|_| !head.trim_ascii().contains(&b'\n')) else { return Ok(false) };
        head.extend(pipe.first_lines(PATIENCE, MOST_HEAD_BYTES).doing("read", &stored.name)?);
        *stored = Stored::spool(&stored.name, head.as_slice(), &stored.scratch)?;
        if pipe.has_ended() {
            self.kind = Kind::Whole(stored.clone());
        }
        Ok(true)
    }

    pub fn name(&self) -> &str {
        match &self.kind {
            Kind::Whole(stored) | Kind::Live(stored, _) => &stored.name,
            Kind::Shard { name, .. } => name,
            Kind::Texts(_) | Kind::Table(_) => Source::PROGRAM,
        }
    }

    /// In bytes, as it is stored.
    pub fn size(&self) -> u64 {
        match &self.kind {
            Kind::Whole(stored) | Kind::Live(stored, _) => stored.size,
            Kind::Shard { size, .. } => *size,
            Kind::Table(table) => table.bytes(),
            Kind::Texts(batches) => batches.iter().map(|it| it.content(0..it.len()).len() as u64).sum(),
        }
    }

    /// Starts a pass over the rows: of a live pipe, over those that came first.
    pub fn rows(&self, dialect: &Dialect) -> Result<Rows> {
        Ok(self.rows_by_format(dialect)?.in_partitions(if dialect.lines { &[] } else { &self.partitions }))
    }

    fn rows_by_format(&self, dialect: &Dialect) -> Result<Rows> {
        let stored = match (&self.kind, self.converted.get(), self.stored()?) {
            (Kind::Texts(batches), ..) => return Ok(texts::open(batches.clone())),
            (Kind::Table(rows), ..) => return table::open(self.name(), &**rows),
            (_, None, Some(stored)) => stored,
            (_, converted, _) => {
                return converted.expect("only a program's rows are not stored").rows(dialect);
            }
        };
        let Unpacked { stream, content, was_packed, progress } =
            container::unpack(&stored, dialect.member.as_deref())?;
        let converted = match content {
            Content::Parquet => return parquet::open(&seekable(&stored, stream, was_packed)?, stored.size),
            Content::Workbook(kind) => {
                let (text, note) = workbook::as_csv(&seekable(&stored, stream, was_packed)?, kind, dialect)?;
                Converted { text, is_sheet: true, note }
            }
            Content::Text => {
                let window = first_window(&stored, stream, progress, dialect)?;
                if dialect.lines || self.is_live() || !json::may_be_frame(window.bytes()) {
                    return rows_of_text(window, dialect);
                }
                match json::as_lines(&stored, window, &dialect.expected)? {
                    Frame { lines: Some(text), note } => Converted { text, is_sheet: false, note },
                    Frame { lines: None, note } => {
                        return Ok(rows_of_text(window_of(&stored, dialect)?, dialect)?.noting(note));
                    }
                }
            }
        };
        match self.kind {
            // It would stay open.
            Kind::Shard { .. } => converted.rows(dialect),
            _ => self.converted.get_or_init(|| converted).rows(dialect),
        }
    }

    /// A pass over a Parquet file that gives the text that format 1 made of it; `None` for any other file.
    pub fn rows_as_format_1(&self, dialect: &Dialect) -> Result<Option<Rows>> {
        let Some(stored) = self.stored()? else { return Ok(None) };
        match container::unpack(&stored, dialect.member.as_deref())? {
            Unpacked { stream, content: Content::Parquet, was_packed, .. } => {
                Ok(parquet::open_as_format_1(&seekable(&stored, stream, was_packed)?).ok())
            }
            _ => Ok(None),
        }
    }

    /// A pass without the columns of its partitions, as earlier releases read it; `None` if it has none.
    pub fn rows_without_partitions(&self, dialect: &Dialect) -> Result<Option<Rows>> {
        (!self.partitions.is_empty()).then(|| self.rows_by_format(dialect)).transpose()
    }

    /// Starts a pass that also follows a live pipe, which only one pass can.
    pub fn rows_to_the_end(&self, dialect: &Dialect) -> Result<Rows> {
        let Kind::Live(stored, pipe) = &self.kind else { return self.rows(dialect) };
        let pipe = pipe.lock().unwrap_or_else(PoisonError::into_inner).take().expect("a pipe is read once");
        let (readiness, progress) = (pipe.readiness(), stored.reader_at(0).progress());
        let decoder =
            Decoder::new(stored, dialect, Peeked::resuming(contents(stored)?, pipe), Lookahead::None)?;
        let mut window = Window::new(&stored.name, decoder, progress, Some(readiness));
        window.fill()?;
        rows_of_text(window, dialect)
    }
}

impl Converted {
    fn rows(&self, dialect: &Dialect) -> Result<Rows> {
        let dialect = Dialect { encoding: Some("utf-8".into()), member: None, ..dialect.clone() };
        let window = window_of(&self.text, &dialect)?;
        let rows = if self.is_sheet {
            delimited::open_sheet(window, &dialect)
        } else {
            json::open(window, Framing::Lines, &dialect.expected)
        };
        Ok(rows?.noting(self.note.clone()))
    }
}

/// Parquet and workbooks are read from their ends, which a stream does not allow.
fn seekable(stored: &Stored, unpacked: Peeked, was_packed: bool) -> Result<Stored> {
    if was_packed { Stored::spool(&stored.name, unpacked, &stored.scratch) } else { Ok(stored.clone()) }
}

fn window_of(stored: &Stored, dialect: &Dialect) -> Result<Window> {
    let unpacked = container::unpack(stored, dialect.member.as_deref())?;
    first_window(stored, unpacked.stream, unpacked.progress, dialect)
}

fn first_window(stored: &Stored, stream: Peeked, progress: Progress, dialect: &Dialect) -> Result<Window> {
    let mut window = Window::new(
        &stored.name,
        Decoder::new(stored, dialect, stream, Lookahead::WholeFile)?,
        progress,
        None,
    );
    window.fill().map(|()| window)
}

fn contents(stored: &Stored) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stored.reader_at(0).read_to_end(&mut bytes).doing("read", &stored.name).map(|_| bytes)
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

fn rows_of_text(window: Window, dialect: &Dialect) -> Result<Rows> {
    let text = window.bytes();
    match json::recognise(text) {
        _ if dialect.lines => Ok(lines::open(window)),
        Some(framing) => json::open(window, framing, &dialect.expected),
        None => match foreign_text(text).or_else(|| json::nameless_list(text).filter(|_| !dialect.no_header))
        {
            Some(problem) => Err(window.file_error(problem)),
            None => delimited::open(window, dialect),
        },
    }
}

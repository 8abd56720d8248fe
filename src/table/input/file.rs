//! The bytes of an input, which can be read any number of times. A stream is first copied to a temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Take, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::limits::HISTORY_LOG;
use crate::error::{Error, IoContext, Result};
use crate::support::spill::Scratch;

const BUFFER_BYTES: usize = 256 << 10;

/// Every pass stops at the size that the file had when it was opened.
#[derive(Clone, Debug)]
pub(super) struct InputFile {
    pub name: String,
    file: Arc<File>,
    pub size: u64,
    /// That of the user's own file, if this one was unpacked from it. ReadOffset is counted in those bytes.
    pub original_size: u64,
    pub scratch: Scratch,
}

impl InputFile {
    /// Anything but a plain file is first copied to a temporary one.
    pub fn new(name: String, file: File, scratch: &Scratch) -> Result<InputFile> {
        let metadata = file.metadata().doing("read", &name)?;
        // Standard input may have been read from already.
        if metadata.is_file() && (&file).stream_position().is_ok_and(|position| position == 0) {
            Ok(InputFile::of(name, file, metadata.len(), scratch))
        } else {
            InputFile::spool(&name, file, scratch)
        }
    }

    pub fn of(name: String, file: File, size: u64, scratch: &Scratch) -> InputFile {
        InputFile { name, file: file.into(), size, original_size: size, scratch: scratch.clone() }
    }

    /// Copies a stream to a temporary file.
    pub fn spool(name: &str, stream: impl Read, scratch: &Scratch) -> Result<InputFile> {
        let mut stream = BufReader::with_capacity(BUFFER_BYTES, stream);
        InputFile::temporary(name, scratch, |out| {
            loop {
                match stream.fill_buf() {
                    Ok([]) => return Ok(()),
                    Ok(bytes) => out.put(bytes)?,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => return Err(read_failure(name, None, error)),
                }
                stream.consume(stream.buffer().len());
            }
        })
    }

    /// A temporary file under the same name, with what `write` puts in it.
    pub fn temporary_with(&self, write: impl FnOnce(&mut TempWriter) -> Result<()>) -> Result<InputFile> {
        InputFile::temporary(&self.name, &self.scratch, write)
    }

    fn temporary(
        name: &str,
        scratch: &Scratch,
        write: impl FnOnce(&mut TempWriter) -> Result<()>,
    ) -> Result<InputFile> {
        let mut out =
            TempWriter { name, file: BufWriter::with_capacity(BUFFER_BYTES, scratch.file()?), size: 0 };
        write(&mut out)?;
        let file = out.file.into_inner().map_err(io::Error::from).doing("write a temporary copy of", name)?;
        Ok(InputFile::of(name.into(), file, out.size, scratch))
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::input(&self.name, None, problem)
    }

    pub fn contents(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.reader_at(0).read_to_end(&mut bytes).doing("read", &self.name).map(|_| bytes)
    }

    pub fn bytes_at(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.file.read_exact_at(&mut bytes, range.start).map(|()| bytes)
    }

    /// Reads back what [`TempWriter::put_record`] wrote in this part of the file.
    pub fn records(&self, bytes: Range<u64>) -> Records<'_> {
        let reader = BufReader::new(self.reader_at(bytes.start).take(bytes.end - bytes.start));
        Records { name: &self.name, reader }
    }

    /// A reader with an offset of its own, so that passes do not disturb each other.
    pub fn reader_at(&self, offset: u64) -> FileCursor {
        FileCursor { file: self.file.clone(), size: self.size, offset: Arc::new(AtomicU64::new(offset)) }
    }
}

pub(super) struct TempWriter<'a> {
    name: &'a str,
    file: BufWriter<File>,
    pub size: u64,
}

impl TempWriter<'_> {
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.size += bytes.len() as u64;
        self.file.write_all(bytes).doing("write a temporary copy of", self.name)
    }

    /// Puts the bytes after their length, for [`Records`].
    pub fn put_record(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(&(bytes.len() as u64).to_le_bytes()).and_then(|()| self.put(bytes))
    }
}

pub(super) struct Records<'a> {
    name: &'a str,
    reader: BufReader<Take<FileCursor>>,
}

impl Records<'_> {
    pub fn next(&mut self) -> Result<Option<Vec<u8>>> {
        let mut length = [0; 8];
        let mut read = || match self.reader.read_exact(&mut length) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            read => {
                let mut record = vec![0; read.map(|()| u64::from_le_bytes(length))? as usize];
                self.reader.read_exact(&mut record).map(|()| Some(record))
            }
        };
        read().doing("read a temporary copy of", self.name)
    }
}

pub(super) struct FileCursor {
    file: Arc<File>,
    size: u64,
    offset: Arc<AtomicU64>,
}

/// Tells how far a [`FileCursor`] has got, after a decompressor has taken ownership of it.
pub(super) struct ReadOffset(Arc<AtomicU64>);

impl ReadOffset {
    pub fn offset(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl FileCursor {
    pub fn progress(&self) -> ReadOffset {
        ReadOffset(self.offset.clone())
    }
}

impl Read for FileCursor {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let offset = self.offset.load(Relaxed);
        let count = self.size.saturating_sub(offset).min(into.len() as u64) as usize;
        self.file.read_exact_at(&mut into[..count], offset)?;
        self.offset.store(offset + count as u64, Relaxed);
        Ok(count)
    }
}

impl Seek for FileCursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(delta) => self.size.checked_add_signed(delta),
            SeekFrom::Current(delta) => self.offset.load(Relaxed).checked_add_signed(delta),
        };
        let offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        self.offset.store(offset, Relaxed);
        Ok(offset)
    }
}

/// Tells a failure of the system from a fault in the file.
pub(super) fn read_failure(file: &str, line: Option<u64>, error: io::Error) -> Error {
    if error.raw_os_error().is_some() {
        return Error::Io { action: format!("read {file}"), source: error };
    }
    let detail = error.to_string();
    let problem = if error.kind() == io::ErrorKind::UnexpectedEof {
        "the file is truncated: its data ends too early; copy or download it again".to_owned()
    } else if detail.contains("memory") {
        format!(
            "unpacking the file takes more than the limit of {} MiB; unpack it first",
            1 << (HISTORY_LOG - 20)
        )
    } else {
        format!("the compressed data is damaged ({detail}); copy or download the file again")
    };
    Error::input(file, line, problem)
}

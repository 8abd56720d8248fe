//! The bytes of an input, which can be read any number of times: a file, or a temporary copy of a stream.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Take, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::failure::read_failure;
use crate::error::{IoContext, Result};
use crate::support::spill::Scratch;

/// Every pass stops at the size that the file had when it was opened.
#[derive(Clone, Debug)]
pub(super) struct Stored {
    pub name: String,
    file: Arc<File>,
    pub size: u64,
    pub scratch: Scratch,
}

impl Stored {
    /// Anything but a plain file is first copied to a temporary one.
    pub fn new(name: String, file: File, scratch: &Scratch) -> Result<Stored> {
        let metadata = file.metadata().doing("read", &name)?;
        // Standard input may have been read from already.
        if metadata.is_file() && (&file).stream_position().is_ok_and(|position| position == 0) {
            Ok(Stored { name, file: Arc::new(file), size: metadata.len(), scratch: scratch.clone() })
        } else {
            Stored::spool(&name, file, scratch)
        }
    }

    pub fn spool(name: &str, mut stream: impl Read, scratch: &Scratch) -> Result<Stored> {
        let mut file = scratch.file()?;
        let mut buffer = vec![0; 256 << 10];
        let mut size = 0;
        loop {
            let count = match stream.read(&mut buffer) {
                Ok(0) => break,
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(read_failure(name, None, error)),
            };
            file.write_all(&buffer[..count]).doing("write a temporary copy of", name)?;
            size += count as u64;
        }
        Ok(Stored { name: name.to_owned(), file: Arc::new(file), size, scratch: scratch.clone() })
    }

    /// A temporary file of what `write` makes of this one.
    pub fn derive(&self, write: impl FnOnce(&mut Derived) -> Result<()>) -> Result<Stored> {
        let mut derived = Derived {
            name: &self.name,
            file: BufWriter::with_capacity(256 << 10, self.scratch.file()?),
            size: 0,
        };
        write(&mut derived)?;
        let file = derived
            .file
            .into_inner()
            .map_err(io::Error::from)
            .doing("write a temporary copy of", &self.name)?;
        Ok(Stored { file: file.into(), size: derived.size, ..self.clone() })
    }

    /// A reader with an offset of its own, so that passes do not disturb each other.
    pub fn reader_at(&self, offset: u64) -> SourceReader {
        SourceReader { file: self.file.clone(), size: self.size, offset: Arc::new(AtomicU64::new(offset)) }
    }
}

pub(super) struct Derived<'a> {
    name: &'a str,
    file: BufWriter<File>,
    pub size: u64,
}

impl Derived<'_> {
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.size += bytes.len() as u64;
        self.file.write_all(bytes).doing("write a temporary copy of", self.name)
    }

    /// Puts the bytes after their length, for [`Records`].
    pub fn put_record(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(&(bytes.len() as u64).to_le_bytes()).and_then(|()| self.put(bytes))
    }
}

/// Reads back what [`Derived::put_record`] wrote.
pub(super) struct Records<'a> {
    name: &'a str,
    reader: BufReader<Take<SourceReader>>,
}

impl Stored {
    pub fn records(&self, bytes: Range<u64>) -> Records<'_> {
        Records {
            name: &self.name,
            reader: BufReader::new(self.reader_at(bytes.start).take(bytes.end - bytes.start)),
        }
    }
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

pub(super) struct SourceReader {
    file: Arc<File>,
    size: u64,
    offset: Arc<AtomicU64>,
}

/// The offset of a [`SourceReader`] that is out of reach under a decompressor.
pub(super) struct Progress(Arc<AtomicU64>);

impl Progress {
    pub fn offset(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl SourceReader {
    pub fn progress(&self) -> Progress {
        Progress(self.offset.clone())
    }
}

impl Read for SourceReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let offset = self.offset.load(Relaxed);
        let count = self.size.saturating_sub(offset).min(into.len() as u64) as usize;
        self.file.read_exact_at(&mut into[..count], offset)?;
        self.offset.store(offset + count as u64, Relaxed);
        Ok(count)
    }
}

impl Seek for SourceReader {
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

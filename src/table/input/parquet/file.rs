//! Gives the `parquet` crate a file to read, and turns its failures into our errors.

use std::io::{BufReader, Read};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::error::{Error, Result};
use crate::table::input::file::{FileCursor, InputFile};
use crate::table::panics::catch_quietly;

/// Runs the crate's code, and says what its failure means.
pub(super) fn decoding<T>(
    file: &str,
    row: Option<u64>,
    work: impl FnOnce() -> Result<T, ParquetError>,
) -> Result<T> {
    let cause = match catch_quietly(work) {
        Some(Ok(value)) => return Ok(value),
        Some(Err(error)) if error.to_string().contains("CRC") => "a page fails its checksum".to_owned(),
        Some(Err(error)) => error.to_string(),
        None => "its values cannot be decoded".to_owned(),
    };
    let problem = format!("the Parquet file is truncated or damaged ({cause}); copy or export it again");
    Err(Error::input(file, row, problem))
}

/// The crate's own reader of a `File` moves its offset, which all passes over a source share.
pub(super) struct ParquetFile(pub InputFile);

impl Length for ParquetFile {
    fn len(&self) -> u64 {
        self.0.size
    }
}

impl ChunkReader for ParquetFile {
    type T = BufReader<FileCursor>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(self.0.reader_at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if length as u64 > self.len().saturating_sub(start) {
            return Err(ParquetError::EOF("a page lies past the end of the file".to_owned()));
        }
        let mut bytes = vec![0; length];
        self.0.reader_at(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

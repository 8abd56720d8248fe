//! Removes compression and zip archives, which are recognised by their first bytes.

mod gzip;
mod zip;

use std::io::{self, BufReader, Read};

pub(super) use self::zip::WORKBOOK_PARTS;
use super::file::{InputFile, ReadOffset, read_failure};
use super::limits::HISTORY_LOG;
use crate::error::Result;

/// Enough for a `.csv.gz` in a zip archive. The limit stops an archive that contains itself.
const MOST_LAYERS: usize = 3;
const HEAD_BYTES: u64 = 4096;

type Stream = Box<dyn Read + Send>;

pub(super) struct Unpacked {
    pub stream: PeekedStream,
    pub was_packed: bool,
    pub progress: ReadOffset,
}

impl Unpacked {
    /// For a format that is read from its end, which a stream does not allow. `file` is what was unpacked.
    pub fn into_seekable(self, file: &InputFile) -> Result<InputFile> {
        if !self.was_packed {
            return Ok(file.clone());
        }
        let mut copy = InputFile::spool(&file.name, self.stream, &file.scratch)?;
        copy.original_size = file.size;
        Ok(copy)
    }
}

/// `member` names the file to take from a zip archive. A workbook, which is such an archive, is left as it is.
pub(super) fn unpack(source: &InputFile, member: Option<&str>) -> Result<Unpacked> {
    let failed = |error| read_failure(&source.name, None, error);
    let buffered = |stream| BufReader::with_capacity(64 << 10, stream);
    let reader = source.reader_at(0);
    let (mut progress, mut was_packed) = (reader.progress(), false);
    let mut stream = PeekedStream::new(Box::new(reader));
    if is_zip(stream.head()) {
        let Some((inner, its_progress)) = zip::open(source, member)? else {
            return Ok(Unpacked { stream, was_packed, progress });
        };
        (stream, progress, was_packed) = (PeekedStream::new(Box::new(inner)), its_progress, true);
    }
    for _ in 0..=MOST_LAYERS {
        let inner: Stream = match stream.head() {
            [0x1F, 0x8B, ..] => Box::new(gzip::Members::new(buffered(stream))),
            // The second form is a skippable frame, with which pzstd starts.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                let mut decoder = zstd::Decoder::new(stream).map_err(failed)?;
                decoder.window_log_max(HISTORY_LOG).map_err(failed)?;
                Box::new(decoder)
            }
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
                use liblzma::stream::{CONCATENATED, Stream};
                let state = Stream::new_stream_decoder(1 << HISTORY_LOG, CONCATENATED);
                let state = state.map_err(|error| failed(error.into()))?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(buffered(stream), state))
            }
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, b'r', ..] => {
                Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(stream)))
            }
            head if is_zip(head) => {
                // A zip archive has its directory at its end, so it cannot be read as a stream.
                let inner = InputFile::spool(&source.name, stream, &source.scratch)?;
                if zip::open(&inner, None)?.is_some() {
                    return Err(source.error("this is a zip archive inside another archive; unpack it first"));
                }
                return Ok(Unpacked {
                    stream: PeekedStream::new(Box::new(inner.reader_at(0))),
                    was_packed,
                    progress,
                });
            }
            _ => return Ok(Unpacked { stream, was_packed, progress }),
        };
        (stream, was_packed) = (PeekedStream::new(inner), true);
    }
    Err(source.error(format!("the file is compressed more than {MOST_LAYERS} times over; unpack it first")))
}

pub(super) fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// A stream whose first bytes can be looked at before they are read.
pub(super) struct PeekedStream {
    head: io::Cursor<Vec<u8>>,
    /// Met while peeking, and kept until the bytes before it have been read.
    failure: Option<io::Error>,
    rest: Stream,
}

impl PeekedStream {
    fn new(mut rest: Stream) -> PeekedStream {
        let mut head = Vec::new();
        let failure = rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head).err();
        PeekedStream { head: io::Cursor::new(head), failure, rest }
    }

    /// For a pipe whose first bytes have been read already. Reading more of it now could block.
    pub fn resuming(head: Vec<u8>, rest: impl Read + Send + 'static) -> PeekedStream {
        PeekedStream { head: io::Cursor::new(head), failure: None, rest: Box::new(rest) }
    }

    pub fn head(&self) -> &[u8] {
        let head = self.head.get_ref();
        &head[..head.len().min(HEAD_BYTES as usize)]
    }
}

impl Read for PeekedStream {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self.head.read(into)? {
            0 if !into.is_empty() => self.failure.take().map_or_else(|| self.rest.read(into), Err),
            count => Ok(count),
        }
    }
}

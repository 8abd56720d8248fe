//! Takes off compression and archives, which are known by their first bytes.

mod gzip;
mod signatures;
mod stream;
mod zip;

use std::io::{self, Read};

pub(super) use self::signatures::{Workbook, foreign_text};
use self::stream::{Stream, buffered};
use self::zip::Opened;
use super::failure::{HISTORY_LOG, read_failure};
use super::stored::{Progress, Stored};
use crate::error::{Error, Result};

/// Enough for a `.csv.gz` in a zip archive, and an end to archives that contain themselves.
const MOST_LAYERS: usize = 3;
const HEAD_BYTES: u64 = 4096;

pub(super) enum Content {
    Text,
    Parquet,
    Workbook(Workbook),
}

pub(super) struct Unpacked {
    pub stream: Peeked,
    pub content: Content,
    pub was_packed: bool,
    pub progress: Progress,
}

pub(super) fn unpack(source: &Stored, member: Option<&str>) -> Result<Unpacked> {
    let refuse = |problem: String| Error::input(&source.name, None, problem);
    let failed = |error| read_failure(&source.name, None, error);
    let reader = source.reader_at(0);
    let mut progress = reader.progress();
    let mut stream = Peeked::new(Box::new(reader));
    let mut was_packed = false;
    if is_zip(stream.head()) {
        match zip::open(source, member)? {
            Opened::Member(inner, its_progress) => {
                (stream, progress, was_packed) = (Peeked::new(inner), its_progress, true)
            }
            Opened::Workbook(kind) => {
                return Ok(Unpacked { stream, content: Content::Workbook(kind), was_packed, progress });
            }
        }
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
            [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Ok(Unpacked {
                    stream,
                    content: Content::Workbook(Workbook::Xls),
                    was_packed,
                    progress,
                });
            }
            // A Parquet file goes on with a Thrift field header, which no column's name would.
            [b'P', b'A', b'R', b'1', 0..=0x1F, ..] => {
                return Ok(Unpacked { stream, content: Content::Parquet, was_packed, progress });
            }
            head if is_zip(head) => {
                // Its directory is at its end, which a stream does not allow.
                let inner = Stored::spool(&source.name, stream, &source.scratch)?;
                let Opened::Workbook(kind) = zip::open(&inner, None)? else {
                    return Err(refuse(
                        "this is a zip archive inside another archive; unpack it first".into(),
                    ));
                };
                let stream = Peeked::new(Box::new(inner.reader_at(0)));
                return Ok(Unpacked { stream, content: Content::Workbook(kind), was_packed, progress });
            }
            head => {
                return match signatures::foreign_format(head) {
                    Some(problem) => Err(refuse(problem)),
                    None => Ok(Unpacked { stream, content: Content::Text, was_packed, progress }),
                };
            }
        };
        (stream, was_packed) = (Peeked::new(inner), true);
    }
    Err(refuse(format!("the file is compressed more than {MOST_LAYERS} times over; unpack it first")))
}

fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// A stream whose first bytes can be looked at before they are read.
pub(super) struct Peeked {
    head: io::Cursor<Vec<u8>>,
    /// Met while peeking, and kept until the bytes before it have been read.
    failure: Option<io::Error>,
    rest: Stream,
}

impl Peeked {
    fn new(mut rest: Stream) -> Peeked {
        let mut head = Vec::new();
        let failure = rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head).err();
        Peeked { head: io::Cursor::new(head), failure, rest }
    }

    /// A stream that is not to be read ahead.
    pub fn resuming(head: Vec<u8>, rest: impl Read + Send + 'static) -> Peeked {
        Peeked { head: io::Cursor::new(head), failure: None, rest: Box::new(rest) }
    }

    pub fn head(&self) -> &[u8] {
        let head = self.head.get_ref();
        &head[..head.len().min(HEAD_BYTES as usize)]
    }
}

impl Read for Peeked {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self.head.read(into)? {
            0 if !into.is_empty() => self.failure.take().map_or_else(|| self.rest.read(into), Err),
            count => Ok(count),
        }
    }
}

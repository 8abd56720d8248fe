//! Converts a stream in any encoding to UTF-8. Bytes that cannot be decoded come out as invalid UTF-8. Each format checks
//! its rows for that anyway, so the error is reported with the row that has it.

mod detect;

use std::io::{self, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use self::detect::Detected;
use super::container::{self, PeekedStream};
use super::dialect::Dialect;
use super::file::{InputFile, read_failure};
use crate::error::{Error, Result};

const UNDECODABLE: u8 = 0xFF;
const CHUNK_BYTES: usize = 64 << 10;

/// Whether a text that starts so has lines that end in one byte.
pub(super) fn has_plain_line_endings(head: &[u8], dialect_encoding: Option<&str>) -> bool {
    let named = dialect_encoding.and_then(|label| by_label(label).ok());
    let known = Encoding::for_bom(head).map(|(encoding, _)| encoding).or(named).or(detect::utf16(head));
    known.is_none_or(Encoding::is_ascii_compatible)
}

pub(super) struct Decoder {
    stream: PeekedStream,
    mode: Mode,
    /// The encoding that a file taken for UTF-8 might have instead.
    alternative: Option<&'static Encoding>,
}

/// How far a second pass over the stored bytes can see.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lookahead {
    WholeFile,
    /// They are only the first lines of a live pipe.
    None,
}

enum Mode {
    /// All has been ASCII so far. The source is kept for a second pass that looks ahead.
    Undecided {
        source: InputFile,
        member: Option<String>,
        lookahead: Lookahead,
    },
    Utf8,
    Other(Transcoder),
}

impl Decoder {
    pub fn new(
        source: &InputFile,
        dialect: &Dialect,
        mut stream: PeekedStream,
        lookahead: Lookahead,
    ) -> Result<Decoder> {
        let named = dialect.encoding.as_deref().map(by_label).transpose()?;
        let marked = Encoding::for_bom(stream.head());
        let unmarked_utf16 = detect::utf16(stream.head());
        let known = marked.map(|(encoding, _)| encoding).or(named).or(unmarked_utf16);
        let is_utf16 = known.is_some_and(|encoding| [UTF_16LE, UTF_16BE].contains(&encoding));
        if !is_utf16 && detect::is_binary(stream.head(), dialect.delimiter) {
            let problem = "this is a binary file, not text; give a CSV, JSON Lines or Parquet file, \
                           or, if it is UTF-16, pass `encoding: utf-16le`";
            return Err(source.error(problem));
        }
        let mark = &mut [0; 3][..marked.map_or(0, |(_, length)| length)];
        stream.read_exact(mark).map_err(|error| read_failure(&source.name, None, error))?;
        let mode = match known {
            None => Mode::Undecided { source: source.clone(), member: dialect.member.clone(), lookahead },
            Some(encoding) if encoding == UTF_8 => Mode::Utf8,
            Some(encoding) => {
                Mode::Other(Transcoder::new(encoding, marked.is_none() && named.is_none(), &[]))
            }
        };
        Ok(Decoder { stream, mode, alternative: None })
    }

    /// Whether the bytes so far have come out as they went in.
    pub fn is_verbatim(&self) -> bool {
        !matches!(self.mode, Mode::Other(_))
    }

    pub fn note(&self) -> Option<String> {
        match &self.mode {
            Mode::Other(transcoder) if transcoder.inferred => {
                let name = transcoder.decoder.encoding().name();
                Some(format!("read as {name}, judging by its bytes; if that is wrong, pass `encoding`"))
            }
            _ => None,
        }
    }

    /// The problem of a row that came out as invalid UTF-8.
    pub fn undecodable(&self) -> String {
        let name = match &self.mode {
            Mode::Other(transcoder) if transcoder.inferred => {
                let name = transcoder.decoder.encoding().name();
                return format!(
                    "the file seems to be in {name}, but this row is damaged or in another encoding; \
                     mend it, or settle the encoding with `encoding`"
                );
            }
            Mode::Other(transcoder) => transcoder.decoder.encoding().name(),
            _ => UTF_8.name(),
        };
        let hint = self.alternative.map(|other| format!(" (perhaps {})", other.name())).unwrap_or_default();
        format!(
            "the row is not valid {name} text; mend it, or name the file's encoding with `encoding`{hint}"
        )
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let (source, member, lookahead) = match &mut self.mode {
            Mode::Utf8 => return self.stream.read(into),
            Mode::Other(transcoder) => return transcoder.read(&mut self.stream, into),
            Mode::Undecided { source, member, lookahead } => (source, member, *lookahead),
        };
        let count = self.stream.read(into)?;
        if into[..count].is_ascii() {
            return Ok(count);
        }
        let second_pass = container::unpack(source, member.as_deref()).map_err(io::Error::other)?;
        let beyond = if lookahead == Lookahead::None { &into[..count] } else { &[] };
        match detect::encoding_of(second_pass.stream.chain(beyond)) {
            Detected::Utf8 { alternative } => {
                (self.mode, self.alternative) = (Mode::Utf8, alternative);
                Ok(count)
            }
            Detected::Legacy(encoding) => {
                self.mode = Mode::Other(Transcoder::new(encoding, true, &into[..count]));
                self.read(into)
            }
        }
    }
}

/// Takes the standard's labels, and the spellings that Python and Windows use.
fn by_label(label: &str) -> Result<&'static Encoding> {
    let lower = label.trim().to_ascii_lowercase();
    let dashed = lower.replace('_', "-");
    let alias = match dashed.as_str() {
        "utf-8-sig" | "cp65001" => "utf-8",
        "utf16" | "utf16le" | "utf-16-le" => "utf-16le",
        "utf16be" | "utf-16-be" => "utf-16be",
        "latin-1" => "latin1",
        "cp874" => "windows-874",
        "cp932" | "shiftjis" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "macroman" | "mac-roman" => "macintosh",
        other => other,
    };
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(&lower).or_else(|| find(alias)).ok_or_else(|| {
        Error::Usage(format!(
            "`encoding: {label:?}` is not known; give a name such as \
             utf-8, utf-16le, windows-1252, gbk or shift_jis"
        ))
    })
}

struct Transcoder {
    decoder: encoding_rs::Decoder,
    inferred: bool,
    undecoded: Vec<u8>,
    decoded: io::Cursor<Vec<u8>>,
    /// How the stream ended, kept until the text before that has been read.
    ending: Option<io::Result<()>>,
}

impl Transcoder {
    fn new(encoding: &'static Encoding, inferred: bool, start: &[u8]) -> Transcoder {
        let decoder = encoding.new_decoder_without_bom_handling();
        Transcoder {
            decoder,
            inferred,
            undecoded: start.to_vec(),
            decoded: io::Cursor::default(),
            ending: None,
        }
    }

    fn read(&mut self, stream: &mut impl Read, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoded.read(into)?;
            match &mut self.ending {
                _ if count > 0 || into.is_empty() => return Ok(count),
                Some(ending) => return std::mem::replace(ending, Ok(())).map(|()| 0),
                None => self.decode_chunk(stream),
            }
        }
    }

    fn decode_chunk(&mut self, stream: &mut impl Read) {
        // One read, since a second could wait for a live pipe. What is left over from the last goes first.
        let (mut chunk, has_lines) = ([0; CHUNK_BYTES], self.undecoded.ends_with(b"\n"));
        match if has_lines { None } else { Some(stream.read(&mut chunk)) } {
            None => {}
            Some(Ok(0)) => self.ending = Some(Ok(())),
            Some(Ok(count)) => self.undecoded.extend_from_slice(&chunk[..count]),
            Some(Err(error)) => self.ending = Some(Err(error)),
        }
        // Whole lines are decoded where possible, so that each can be judged.
        let last_break = memchr::memrchr(b'\n', &self.undecoded).filter(|_| self.ending.is_none());
        let end = last_break.map_or(self.undecoded.len(), |at| at + 1);
        let mut decoded = Vec::new();
        for line in self.undecoded[..end].split_inclusive(|&byte| byte == b'\n') {
            if self.inferred && detect::is_stray_utf8(line, self.decoder.encoding()) {
                let ascii = Encoding::ascii_valid_up_to(line);
                decoded.extend([&line[..ascii], &[UNDECODABLE], &line[ascii..]].concat());
            } else {
                decode(&mut self.decoder, line, false, &mut decoded);
            }
        }
        if let Some(Ok(())) = self.ending {
            decode(&mut self.decoder, &[], true, &mut decoded);
        }
        self.undecoded.drain(..end);
        self.decoded = io::Cursor::new(decoded);
    }
}

fn decode(decoder: &mut encoding_rs::Decoder, mut bytes: &[u8], last: bool, into: &mut Vec<u8>) {
    let mut buffer = [0; 1024];
    loop {
        let (result, read, written) = decoder.decode_to_utf8_without_replacement(bytes, &mut buffer, last);
        into.extend_from_slice(&buffer[..written]);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => into.push(UNDECODABLE),
        }
    }
}

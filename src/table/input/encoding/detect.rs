//! Infers the encoding of a file that does not declare one. In doubt it chooses UTF-8: if that is wrong, the first row
//! that it affects is an error, whereas a wrong code page would go unnoticed.

use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252};

const EVIDENCE_BYTES: usize = 64 << 10;
/// With no invalid sequence, this many characters, or this many bytes after the first, settle it for UTF-8.
const ENOUGH_UTF8_CHARACTERS: usize = 16;
const ENOUGH_UTF8_BYTES: usize = 4 << 20;
/// With fewer non-ASCII bytes, chardetng's guess is too often wrong.
const ENOUGH_LEGACY_BYTES: usize = 24;
const COMMON_WESTERN: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÄÅÇÈÉÍÑÓÖØÚÜ‘’“”„–—…•€£©®™°«»¡¿½´·×§\u{a0}";

pub(super) enum Detected {
    Utf8 { alternative: Option<&'static Encoding> },
    Legacy(&'static Encoding),
}

/// UTF-16 without a mark, known by the zero byte beside each ASCII character.
pub(super) fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let has_line_end =
        |units: [[u8; 2]; 2]| head.chunks_exact(2).any(|unit| units.iter().any(|end| end == unit));
    let stands_out = |many: usize, few: usize| many >= 4 && many > 4 * few;
    if stands_out(zeros(1), zeros(0)) && (has_line_end([*b"\n\0", *b"\r\0"]) || zeros(1) > head.len() / 4) {
        Some(UTF_16LE)
    } else if stands_out(zeros(0), zeros(1))
        && (has_line_end([*b"\0\n", *b"\0\r"]) || zeros(0) > head.len() / 4)
    {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// Text may hold a few control characters, or be padded with zeros; random bytes are a tenth controls.
pub(super) fn is_binary(head: &[u8], delimiter: Option<u8>) -> bool {
    let is_control = |byte: u8| matches!(byte, 1..=8 | 14..=26 | 28..=31) && Some(byte) != delimiter;
    let controls = head.iter().filter(|&&byte| is_control(byte)).count();
    (controls > 4 && controls * 25 > head.len()) || head.starts_with(&[0, 0])
}

/// Whether a line of a file in `encoding` is too like UTF-8 for chance, as when two files have been joined.
pub(super) fn is_stray_utf8(line: &[u8], encoding: &'static Encoding) -> bool {
    let least = if encoding == WINDOWS_1252 { 2 } else { 24 };
    encoding.is_ascii_compatible()
        && !line.is_ascii()
        && simdutf8::basic::from_utf8(line).is_ok()
        && non_ascii(line) >= least
}

/// Reads as far as it takes to judge the stream.
pub(super) fn encoding_of(stream: impl Read) -> Detected {
    let words = non_ascii_words(stream);
    let (valid, invalid) = utf8_sequences(&words);
    if invalid == 0 {
        return Detected::Utf8 { alternative: None };
    }
    let guess = guess_despite_damage(&words);
    let runs = || words.split(u8::is_ascii).filter(|run| !run.is_empty());
    let valid_runs = runs().filter(|run| str::from_utf8(run).is_ok()).count();
    // East Asian code pages form valid UTF-8 by chance, but seldom, and seldom for a whole run.
    let is_damaged_utf8 = valid > 2 * invalid || valid_runs * 4 >= runs().count();
    // Western text has its accents singly, among ASCII letters.
    let is_sparse = non_ascii(&words) <= 2 * runs().count();
    if is_damaged_utf8 {
        Detected::Utf8 { alternative: None }
    } else if is_sparse && is_hungarian(&words) {
        Detected::Legacy(WINDOWS_1250)
    } else if is_sparse && is_common_western(&words) {
        Detected::Legacy(WINDOWS_1252)
    } else if non_ascii(&words) >= ENOUGH_LEGACY_BYTES && (guess != WINDOWS_1252 || is_sparse) {
        Detected::Legacy(guess)
    } else {
        Detected::Utf8 { alternative: Some(guess) }
    }
}

/// The words that hold non-ASCII bytes, with a space between them. A read error is left to the main pass.
fn non_ascii_words(mut stream: impl Read) -> Vec<u8> {
    let mut chunk = vec![0; 16 << 10];
    let mut words = Vec::new();
    let (mut word_start, mut since_first, mut is_valid) = (0, 0, true);
    while let Ok(count @ 1..) = stream.read(&mut chunk) {
        if chunk[..count].is_ascii() && words[word_start..].is_ascii() {
            words.truncate(word_start);
        } else {
            for &byte in &chunk[..count] {
                // No code page uses these bytes inside a character.
                if byte > b' ' {
                    words.push(byte);
                } else if words[word_start..].is_ascii() {
                    words.truncate(word_start);
                } else {
                    words.push(b' ');
                    word_start = words.len();
                }
            }
        }
        if word_start == 0 && words.is_ascii() {
            words.clear();
            continue;
        }
        since_first += count;
        if is_valid {
            let (characters, invalid) = utf8_sequences(&words);
            is_valid = invalid == 0;
            if is_valid && (characters >= ENOUGH_UTF8_CHARACTERS || since_first >= ENOUGH_UTF8_BYTES) {
                break;
            }
        }
        if words.len() >= EVIDENCE_BYTES {
            break;
        }
    }
    words
}

/// Counts the valid non-ASCII characters and the invalid sequences. One cut off by the end is neither.
fn utf8_sequences(mut bytes: &[u8]) -> (usize, usize) {
    let leads = |valid: &[u8]| valid.iter().filter(|&&byte| byte >= 0xC0).count();
    let (mut valid, mut invalid) = (0, 0);
    while let Err(error) = str::from_utf8(bytes) {
        valid += leads(&bytes[..error.valid_up_to()]);
        let Some(length) = error.error_len() else { return (valid, invalid) };
        invalid += 1;
        bytes = &bytes[error.valid_up_to() + length..];
    }
    (valid + leads(bytes), invalid)
}

/// One broken byte makes chardetng rule an encoding out, so parts of the evidence can outvote the whole.
fn guess_despite_damage(words: &[u8]) -> &'static Encoding {
    const PARTS: usize = 5;
    let whole = guess(words);
    let split: Vec<&[u8]> = words.split_inclusive(|&byte| byte == b' ').collect();
    let parts = split.chunks(split.len().div_ceil(PARTS).max(1)).map(<[_]>::concat);
    let votes: Vec<_> =
        parts.filter(|part| non_ascii(part) >= ENOUGH_LEGACY_BYTES).map(|part| guess(&part)).collect();
    let has_majority = |encoding| 2 * votes.iter().filter(|&&vote| vote == encoding).count() > votes.len();
    let is_ruled_out = |encoding: &'static Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(words).is_none()
    };
    votes.iter().copied().find(|&vote| has_majority(vote) && is_ruled_out(vote)).unwrap_or(whole)
}

fn guess(words: &[u8]) -> &'static Encoding {
    if is_japanese(words) {
        return SHIFT_JIS;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(words, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// Whether Windows-1252 makes only common characters of the words, and two together only beside an ASCII letter.
fn is_common_western(words: &[u8]) -> bool {
    let is_plausible = |(at, pair): (usize, &[u8])| {
        let neighbours = [at.checked_sub(1), Some(at + 2)].map(|at| words.get(at?));
        non_ascii(pair) < 2 || neighbours.into_iter().flatten().any(u8::is_ascii_alphabetic)
    };
    let text = WINDOWS_1252.decode_without_bom_handling(words).0;
    text.chars().all(|c| c.is_ascii() || COMMON_WESTERN.contains(c))
        && words.windows(2).enumerate().all(is_plausible)
}

/// chardetng can take Shift-JIS that is rich in kana for Windows-1251. Other code pages seldom read as kana.
fn is_japanese(words: &[u8]) -> bool {
    let text = SHIFT_JIS.decode_without_bom_handling(words).0;
    let kana = text.chars().filter(|c| ('ぁ'..='ヶ').contains(c)).count();
    kana >= 4 && 3 * kana > text.chars().filter(|c| !c.is_ascii()).count()
}

/// chardetng takes Hungarian for Windows-1252, which turns its ő into õ. Of the languages that do have õ,
/// Portuguese puts it before e, and Estonian has ä and no á.
fn is_hungarian(words: &[u8]) -> bool {
    let long_o = words.windows(2).filter(|pair| pair[0] == 0xF5 && pair[1] != b'e').count();
    long_o >= 3
        && long_o * 30 > non_ascii(words)
        && words.contains(&0xE1)
        && !words.contains(&0xE4)
        && is_common_western(words)
}

fn non_ascii(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| !byte.is_ascii()).count()
}

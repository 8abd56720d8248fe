//! The steps of normalisation that remove small differences: in case, accents, quotes and dashes, and links.

use std::borrow::Cow;

use icu_casemap::CaseMapper;
use unicode_normalization::UnicodeNormalization;

use super::unicode::{FOLDS, INVISIBLE, MARK, TAKES_ACCENTS, is, nfkc};

const DOT_ABOVE: char = '\u{307}';

/// The text with no difference of form, case or accents left.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    fold_accents(fold_case(nfkc(&visible(text)))).into_owned()
}

/// The text without the characters that are not drawn, such as soft hyphens.
pub(super) fn visible(text: &str) -> Cow<'_, str> {
    let is_invisible = |character| is(character, INVISIBLE);
    if text.contains(is_invisible) { text.replace(is_invisible, "").into() } else { text.into() }
}

/// Full case folding. The text must be in NFKC, and stays so. The dotted and the dotless i of Turkish both become `i`,
/// because a capital `I` can stand for either.
pub(super) fn fold_case(text: Cow<str>) -> Cow<str> {
    if !text.contains(|character| is(character, FOLDS) || matches!(character, 'ı' | DOT_ABOVE)) {
        return text;
    }
    let mut folded = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            _ if character.is_ascii() => folded.push(character.to_ascii_lowercase()),
            _ if is(character, FOLDS) => {
                folded += &CaseMapper::new().fold_string(character.encode_utf8(&mut [0; 4]))
            }
            _ => folded.push(character),
        }
    }
    let normal = nfkc(&folded).into_owned();
    match normal.contains(['ı', DOT_ABOVE]) {
        true => normal.replace('ı', "i").replace("i\u{307}", "i").into(),
        false => normal.into(),
    }
}

/// The ASCII character for a curly quote or a dash.
pub(super) fn typewritten(character: char) -> Option<u8> {
    match character {
        '\u{2018}'..='\u{201b}' => Some(b'\''),
        '\u{201c}'..='\u{201f}' => Some(b'"'),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some(b'-'),
        _ => None,
    }
}

/// Deletes the marks of Latin and Greek letters. The marks of other scripts stay, since they make other letters or vowels.
pub(super) fn fold_accents(text: Cow<str>) -> Cow<str> {
    if !text.contains(|character: char| !character.is_ascii() && is(character, TAKES_ACCENTS | MARK)) {
        return text;
    }
    let (mut plain, mut base_takes_accents) = (String::with_capacity(text.len()), false);
    for character in text.nfd() {
        if !is(character, MARK) {
            base_takes_accents = is(character, TAKES_ACCENTS);
        } else if base_takes_accents {
            continue;
        }
        match in_ascii(character) {
            Some(letters) => plain += letters,
            None => plain.push(character),
        }
    }
    nfkc(&plain).into_owned().into()
}

fn in_ascii(letter: char) -> Option<&'static str> {
    Some(match letter {
        'ø' => "o",
        'Ø' => "O",
        'ł' => "l",
        'Ł' => "L",
        'đ' => "d",
        'Đ' => "D",
        'æ' => "ae",
        'Æ' => "AE",
        'œ' => "oe",
        'Œ' => "OE",
        _ => return None,
    })
}

/// Deletes from each `http://`, `https://` or `www.`, in any case, to the next space.
pub(super) fn drop_urls(text: &mut Vec<u8>) {
    let (mut read, mut kept) = (0, 0);
    while let Some(start) = next_url(&text[read..]).map(|offset| read + offset) {
        text.copy_within(read..start, kept);
        kept += start - read;
        read = memchr::memchr(b' ', &text[start..]).map_or(text.len(), |length| start + length);
    }
    text.drain(kept..read);
}

fn next_url(text: &[u8]) -> Option<usize> {
    memchr::memchr2_iter(b':', b'.', text).find_map(|mark| {
        [("https", "://"), ("http", "://"), ("www", ".")].into_iter().find_map(|(word, ending)| {
            let start = mark.checked_sub(word.len())?;
            (text[mark..].starts_with(ending.as_bytes())
                && text[start..mark].eq_ignore_ascii_case(word.as_bytes()))
            .then_some(start)
        })
    })
}

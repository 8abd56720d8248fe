//! What Unicode 17.0 says of a character, looked up once and remembered.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use icu_casemap::CaseMapper;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;
use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfkc_quick};
use unicode_properties::{GeneralCategory, GeneralCategoryGroup as Group, UnicodeGeneralCategory};
use unicode_script::{Script, UnicodeScript};

/// A letter, a mark, a number or `_`.
pub(super) const WORD: u16 = 1;
/// Of a script that is written without spaces, and so a word by itself.
pub(super) const UNSPACED: u16 = 1 << 1;
pub(super) const NUMBER: u16 = 1 << 2;
/// Punctuation or a symbol.
pub(super) const PUNCTUATION: u16 = 1 << 3;
/// NFKC leaves it alone, and never joins it to what comes before.
pub(super) const STABLE: u16 = 1 << 4;
/// Lower-casing changes it.
pub(super) const UPPER: u16 = 1 << 5;
pub(super) const UNASSIGNED: u16 = 1 << 6;
/// Of a script that is written without spaces, and is cut into words by a dictionary.
pub(super) const BY_DICTIONARY: u16 = 1 << 7;
/// Default_Ignorable: it is not drawn.
pub(super) const INVISIBLE: u16 = 1 << 8;
/// Case folding changes it.
pub(super) const FOLDS: u16 = 1 << 9;
pub(super) const MARK: u16 = 1 << 10;
/// A letter whose marks are accents: Latin or Greek.
pub(super) const TAKES_ACCENTS: u16 = 1 << 11;
/// A mathematical sign, a currency sign or a picture.
pub(super) const SYMBOL: u16 = 1 << 12;
const KNOWN: u16 = 1 << 15;

/// Whether the character has any of these properties.
#[inline]
pub(super) fn is(character: char, properties: u16) -> bool {
    // The tables take several binary searches a character. Pages of this array that are never touched cost nothing.
    static REMEMBERED: [AtomicU16; char::MAX as usize + 1] = [const { AtomicU16::new(0) }; _];
    let slot = &REMEMBERED[character as usize];
    let mut found = slot.load(Relaxed);
    if found == 0 {
        found = look_up(character);
        slot.store(found, Relaxed);
    }
    found & properties != 0
}

#[cold]
fn look_up(character: char) -> u16 {
    let group = character.general_category_group();
    let unassigned = character.general_category() == GeneralCategory::Unassigned;
    let normal = is_nfkc_quick([character].into_iter()) == IsNormalized::Yes;
    [
        (WORD, matches!(group, Group::Letter | Group::Mark | Group::Number) || character == '_'),
        (
            UNSPACED,
            matches!(character.script(), Script::Han | Script::Hiragana | Script::Katakana | Script::Thai),
        ),
        (NUMBER, group == Group::Number),
        (PUNCTUATION, matches!(group, Group::Punctuation | Group::Symbol)),
        (STABLE, normal && canonical_combining_class(character) == 0),
        (UPPER, !unassigned && character.to_lowercase().ne([character])),
        (UNASSIGNED, unassigned),
        (
            BY_DICTIONARY,
            matches!(character.script(), Script::Thai | Script::Lao | Script::Khmer | Script::Myanmar),
        ),
        (INVISIBLE, CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(character)),
        (
            FOLDS,
            !unassigned
                && CaseMapper::new().fold_string(character.encode_utf8(&mut [0; 4])).chars().ne([character]),
        ),
        (MARK, group == Group::Mark),
        (SYMBOL, group == Group::Symbol && character.general_category() != GeneralCategory::ModifierSymbol),
        (
            TAKES_ACCENTS,
            group == Group::Letter && matches!(character.script(), Script::Latin | Script::Greek),
        ),
    ]
    .into_iter()
    .fold(KNOWN, |found, (property, holds)| if holds { found | property } else { found })
}

/// Normalises only each run of unstable characters, with the character before it.
pub(super) fn nfkc(text: &str) -> Cow<'_, str> {
    let mut normal = String::new();
    let mut rest = text;
    while let Some(unstable) = rest.find(|character| !is(character, STABLE)) {
        let start = rest.floor_char_boundary(unstable.saturating_sub(1));
        let end =
            rest[unstable..].find(|character| is(character, STABLE)).map_or(rest.len(), |at| unstable + at);
        normal.reserve(rest.len());
        normal.push_str(&rest[..start]);
        normal.extend(rest[start..end].nfkc());
        rest = &rest[end..];
    }
    if rest.len() == text.len() { text.into() } else { (normal + rest).into() }
}

/// Full lower-casing, final sigma included. The standard library's tables move with the compiler, so they are
/// never shown a character that was assigned after our version of Unicode.
pub(super) fn lowercase(text: &str) -> String {
    let mut lower = String::with_capacity(text.len());
    let mut done = 0;
    for (at, unassigned) in text.match_indices(|character| is(character, UNASSIGNED)) {
        lower += &text[done..at].to_lowercase();
        lower += unassigned;
        done = at + unassigned.len();
    }
    lower + &text[done..].to_lowercase()
}

/// The first boundary between characters at or after `at`, or else the end of the text.
#[inline(always)]
pub(super) fn boundary_from(text: &[u8], at: usize) -> usize {
    let is_continuation = |byte: u8| byte >> 6 == 0b10;
    (at..text.len()).find(|&at| !is_continuation(text[at])).unwrap_or(text.len())
}

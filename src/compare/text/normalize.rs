//! Normalises a text to NFKC, one case and single spaces. If asked, it also drops accents, links and punctuation.
//!
//! ASCII goes through vector code. Only the stretches between two spaces that hold other characters go through the
//! slower Unicode code. That gives the same result, because neither NFKC nor lower-casing looks across a space.

use std::borrow::Cow;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::ascii::{self, BLOCK, as_str, is_space};
use super::folding::{drop_urls, fold_accents, fold_case, typewritten, visible};
use super::unicode::{self, PUNCTUATION, UPPER, is, nfkc};
use super::version::Analysis;
use crate::settings::Settings;
use crate::support::kernels::Kernel;

#[derive(Clone, Copy)]
pub(super) struct Normalizer {
    pub analysis: Analysis,
    pub keep_case: bool,
    pub fold_accents: bool,
    pub drop_urls: bool,
    pub drop_punctuation: bool,
}

impl Normalizer {
    pub fn new(settings: &Settings, analysis: Analysis) -> Normalizer {
        let Settings { keep_case, fold_accents, drop_urls, drop_punctuation, .. } = *settings;
        Normalizer { analysis, keep_case, fold_accents, drop_urls, drop_punctuation }
    }

    /// Replaces the contents of `normal`.
    pub fn run(self, kernel: Kernel, text: &str, normal: &mut Vec<u8>) {
        normal.clear();
        // Links are recognised by their punctuation, so it has to stay until they are dropped.
        let first_pass = Normalizer { drop_punctuation: self.drop_punctuation && !self.drop_urls, ..self };
        kernel.vectorize(
            #[inline(always)]
            || first_pass.append(text, normal),
        );
        if self.drop_urls {
            drop_urls(normal);
            if self.drop_punctuation {
                *normal = as_str(normal).replace(|character| is(character, PUNCTUATION), "").into();
            }
        }
        collapse_spaces(normal);
    }

    #[inline(always)]
    fn append(self, mut text: &str, normal: &mut Vec<u8>) {
        while let at = ascii::prefix_length(text.as_bytes())
            && at < text.len()
        {
            let (before, after) = text.as_bytes().split_at(at);
            let start = before.iter().rposition(|&byte| is_space(byte)).map_or(0, |space| space + 1);
            let end = after.iter().position(|&byte| is_space(byte)).map_or(text.len(), |space| at + space);
            self.append_ascii(&before[..start], normal);
            self.append_unicode(&text[start..end], normal);
            text = &text[end..];
        }
        self.append_ascii(text.as_bytes(), normal);
    }

    #[inline(always)]
    fn append_ascii(self, text: &[u8], normal: &mut Vec<u8>) {
        let case_bit = if self.keep_case { 0 } else { b'a' - b'A' };
        let start = normal.len();
        if self.drop_punctuation {
            append_without_punctuation(text, normal);
        } else {
            normal.extend_from_slice(text);
        }
        for byte in &mut normal[start..] {
            let lower = *byte | if byte.is_ascii_uppercase() { case_bit } else { 0 };
            *byte = if is_space(lower) { b' ' } else { lower };
        }
    }

    /// Brings text in NFKC to one case.
    pub fn fold_case(self, text: Cow<str>) -> Cow<str> {
        match self.analysis {
            Analysis::First if text.chars().any(|character| is(character, UPPER)) => {
                unicode::lowercase(&text).into()
            }
            Analysis::First => text,
            Analysis::Second => fold_case(text),
        }
    }

    fn append_unicode(self, text: &str, normal: &mut Vec<u8>) {
        let is_second = self.analysis >= Analysis::Second;
        let text = if is_second { visible(text) } else { text.into() };
        let mut text = nfkc(&text);
        if !self.keep_case {
            text = self.fold_case(text);
        }
        if self.fold_accents {
            text = fold_accents(text);
        }
        let mut done = 0;
        for (at, character) in text.char_indices() {
            let replacement = match typewritten(character) {
                _ if character.is_whitespace() => Some(b' '),
                _ if self.drop_punctuation && is(character, PUNCTUATION) => None,
                Some(plain) if is_second => Some(plain),
                _ => continue,
            };
            normal.extend_from_slice(&text.as_bytes()[done..at]);
            normal.extend(replacement);
            done = at + character.len_utf8();
        }
        normal.extend_from_slice(&text.as_bytes()[done..]);
    }
}

#[inline(always)]
fn append_without_punctuation(text: &[u8], normal: &mut Vec<u8>) {
    for start in (0..text.len()).step_by(BLOCK) {
        let is_punctuation = |byte: u8| byte.is_ascii_graphic() & !ascii::is_alphanumeric(byte);
        let mut marks = ascii::bits(&ascii::block_at(text, start), is_punctuation);
        let mut from = start;
        loop {
            let to = text.len().min(start + marks.trailing_zeros() as usize);
            // Copying a whole block and cutting it back is quicker than a copy of unknown length.
            let end = normal.len() + to - from;
            match text[from..].first_chunk::<BLOCK>() {
                Some(block) => normal.extend_from_slice(block),
                None => normal.extend_from_slice(&text[from..to]),
            }
            normal.truncate(end);
            if marks == 0 {
                break;
            }
            from = to + 1;
            marks &= marks - 1;
        }
    }
}

/// Leaves one space of each run, and none at either end.
fn collapse_spaces(text: &mut Vec<u8>) {
    static TWO_SPACES: LazyLock<Finder> = LazyLock::new(|| Finder::new("  "));
    let (mut read, mut kept) = (0, 0);
    while let Some(spaces) = text[read..].iter().position(|&byte| byte != b' ') {
        read += spaces;
        let length = TWO_SPACES.find(&text[read..]).map_or(text.len() - read, |at| at + 1);
        if read != kept {
            text.copy_within(read..read + length, kept);
        }
        read += length;
        kept += length;
    }
    text.truncate(kept);
    text.pop_if(|last| *last == b' ');
}

//! The kinds of passage, and where a text's lines, paragraphs and sentences lie.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use icu_segmenter::SentenceSegmenter;

use crate::error::{Error, Result};

/// What [`Index::trim`](crate::Index::trim) takes for a passage. It is written `words:30`, `line`, `paragraph` or
/// `sentence`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Any run of this many words. Its cut takes the punctuation and the space that follow it.
    Words(u32),
    /// A line. Its cut takes its line ending.
    Line,
    /// The lines between blank lines. Its cut takes the blank lines that follow it.
    Paragraph,
    /// A sentence, by Unicode's rules (UAX #29). Its cut takes the space and any line ending that follow it.
    Sentence,
}

impl Default for Unit {
    fn default() -> Unit {
        Unit::Words(30)
    }
}

impl Unit {
    /// Visits the bytes of each line, paragraph or sentence.
    pub(super) fn for_each_span(self, text: &str, mut visit: impl FnMut(Range<usize>)) {
        if self == Unit::Sentence {
            let mut start = 0;
            for end in SentenceSegmenter::new(Default::default()).segment_str(text).filter(|&end| end > 0) {
                visit(std::mem::replace(&mut start, end)..end);
            }
            return;
        }
        let (mut span, mut follows_blank_line) = (0..0, false);
        let line_ends = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        for end in line_ends.chain((!text.ends_with('\n')).then_some(text.len())) {
            let line = &text[span.end..end];
            let is_blank = line.trim_start().is_empty();
            if !span.is_empty() && (self == Unit::Line || (follows_blank_line && !is_blank)) {
                visit(span.clone());
                span.start = span.end;
            }
            span.end = end;
            follows_blank_line = is_blank;
        }
        visit(span);
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Unit> {
        match (text, text.strip_prefix("words:").map(str::parse)) {
            (_, Some(Ok(size @ 1..))) => Ok(Unit::Words(size)),
            ("line", _) => Ok(Unit::Line),
            ("paragraph", _) => Ok(Unit::Paragraph),
            ("sentence", _) => Ok(Unit::Sentence),
            _ => Err(Error::usage("use words:N with N from 1, or line, paragraph or sentence")),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Unit::Words(size) => write!(f, "words:{size}"),
            Unit::Line => f.write_str("line"),
            Unit::Paragraph => f.write_str("paragraph"),
            Unit::Sentence => f.write_str("sentence"),
        }
    }
}

//! What does a field hold, beside its text? Enough to hand each row back as it came, and to read nested values.
//!
//! Every field is text, which is what is compared and shown. A row also has *notes* on the fields that text alone
//! would not restore, and its file has a [`Typing`] that says how to read them.

mod arrow;
mod as_text;
pub(crate) mod json;
mod notes;
mod path;
mod varint;

pub(crate) use arrow::*;
pub(crate) use as_text::{append_words, is_missing_word};
pub(crate) use notes::{Form, Header, Note, Typing, WholeRow, align_columns};
pub(crate) use path::Path;
pub(crate) use varint::{put_varint, take_varint};

/// How deep a value may be nested.
pub(crate) const DEPTH_LIMIT: usize = 100;

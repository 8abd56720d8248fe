//! What a field holds besides its text.
//!
//! Every field is text, whatever its format. Matching, ids and checkpoints see only that, so they need not know of types.
//! Where the text would not restore a value, as with a null, a JSON number or an Arrow timestamp, the row also has a
//! [`Note`] on that field. The [`Header`] of its file says how to read the notes. They let `dedup` and `filter` write rows
//! back as they came, and cost a CSV row nothing, since it seldom has any.

mod arrow;
pub(crate) mod json;
mod notes;
mod path;
mod varint;
mod words;

pub(crate) use arrow::*;
pub(crate) use notes::{Form, Header, Note, Typing, WholeRow, align_columns};
pub(crate) use path::Path;
pub(crate) use varint::{prefixed_values, put_prefixed, put_varint, take_varint};
pub(crate) use words::{append_words, is_missing_word};

/// How deep a value may be nested.
pub(crate) const DEPTH_LIMIT: usize = 100;

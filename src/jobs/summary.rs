//! What a job that writes rows says of itself.

use std::collections::BTreeMap;

/// What was written, and how it was found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The rows that were written.
    pub rows: u64,
    /// What was inferred, how matches were looked for, and what each shortcut has cost, in sentences.
    pub notes: Vec<String>,
    /// The result, in one line.
    pub conclusion: String,
    /// The numbers of the conclusion, by name. Each method that returns a summary lists its own.
    pub counts: BTreeMap<&'static str, u64>,
}

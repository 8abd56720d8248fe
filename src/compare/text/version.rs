//! The versions of the analysis. An index keeps the one that it was made with, so its scores never move.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Analysis {
    /// Lower-casing, a word for each Thai letter, and every value taken as it is written.
    First = 1,
    /// Case folding without what is invisible, dictionary words, missing values, and nested values decoded.
    Second = 2,
}

impl Analysis {
    pub const LATEST: Analysis = Analysis::Second;

    pub fn numbered(number: u32) -> Option<Analysis> {
        [Analysis::First, Analysis::Second].into_iter().find(|&analysis| analysis as u32 == number)
    }
}

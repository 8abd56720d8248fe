//! The versions of the analysis.
//!
//! An index keeps the version that it was made with. Otherwise an improvement would change its scores, and a new row
//! could fail to match its stored duplicate. So a change to the features of existing settings needs a new version.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Analysis {
    /// Text is lower-cased, each Thai letter is a word, and every value is taken as it is written.
    First = 1,
    /// Case is folded, invisible characters are dropped, and Thai and its like are cut by dictionaries. `NA` is a
    /// missing value, and a nested value is decoded.
    Second = 2,
}

impl Analysis {
    pub const LATEST: Analysis = Analysis::Second;

    pub fn numbered(number: u32) -> Option<Analysis> {
        [Analysis::First, Analysis::Second].into_iter().find(|&analysis| analysis as u32 == number)
    }
}

//! What a search asks for.

use crate::error::{Error, Result};

/// What to look for. The default is all that reaches the index's own threshold.
///
/// ```
/// let mut search = simidx::Search::default();
/// search.threshold = Some(0.6);
/// search.top = Some(10);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// The least similarity, in place of the index's. 0 means any overlap.
    pub threshold: Option<f64>,
    /// Only this many results: the most similar, or the largest clusters.
    pub top: Option<usize>,
    /// How candidates are found.
    pub method: Method,
    /// Score from signatures, not from features. Scores near the threshold then fall on either side of it.
    pub estimate: bool,
    /// Skip buckets of more distinct texts than this. The recall promise does not hold for the pairs in them.
    pub max_bucket: Option<usize>,
    /// Of documents with equal features, only the first takes part.
    pub distinct: bool,
    /// Only results with a document from a later batch than this.
    pub since: Option<u32>,
    /// Only matches with this many features or more in common.
    pub min_shared: Option<usize>,
    /// Only pairs whose values in these stored columns are equal. `source` is the file that a row came from, unless
    /// a column has that name. It is for pairs, clusters, duplicates, `eval` and `link`.
    pub within: Vec<String>,
    /// Only pairs whose values in this stored column differ. It is for the same, but not for `link`.
    pub across: Option<String>,
}

impl Search {
    pub(crate) fn has_rules(&self) -> bool {
        !self.within.is_empty() || self.across.is_some()
    }

    /// For a command that has no use for them.
    pub(crate) fn refuse_rules(&self, command: &str) -> Result<()> {
        if self.has_rules() {
            return Err(Error::Usage(format!(
                "`within` and `across` are not for {command}; use them with pairs, clusters, dedup or eval"
            )));
        }
        Ok(())
    }

    /// The stored columns that it reads, with those that are shown.
    pub(crate) fn columns(&self, shown: &[String]) -> Vec<String> {
        self.within.iter().chain(&self.across).chain(shown).cloned().collect()
    }
}

/// How candidates are found. Their scores are exact either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever keeps the recall promise more cheaply.
    #[default]
    Auto,
    /// Locality-sensitive hashing, which finds a pair at the threshold with the index's recall.
    Lsh,
    /// Prefix filtering, which finds every pair.
    Exact,
}

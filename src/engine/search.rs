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
    /// Only pairs whose values in these stored columns are equal. Numbers are compared by their value. `source` is the
    /// file that a row came from, unless a column has that name. `LEFT=RIGHT` is a column that two tables name
    /// differently. It is for pairs, clusters, duplicates, `eval` and `link`.
    pub within: Vec<String>,
    /// Only pairs whose values in this stored column differ. It is for the same, but not for `link`.
    pub across: Option<String>,
    /// No pair whose values in one of these stored columns are both present and differ, as two DOIs do. It is for the
    /// same as `within`.
    pub unless_differs: Vec<String>,
    /// No pair whose texts have different sets of numbers, as `128GB` and `256GB` do. It is for the same as `within`.
    pub same_numbers: bool,
}

impl Search {
    /// A value of [`Search::since`] that stands for the batch before the latest, whatever its number.
    pub const LAST_BATCH: u32 = u32::MAX;

    pub(crate) fn has_rules(&self) -> bool {
        self.same_numbers || self.rule_columns().next().is_some()
    }

    /// Whether the rules ask for equal values.
    pub(crate) fn needs_equal_values(&self) -> bool {
        self.same_numbers || !self.within.is_empty()
    }

    /// For a command that has no use for them.
    pub(crate) fn refuse_rules(&self, command: &str) -> Result<()> {
        if self.has_rules() {
            return Err(Error::Usage(format!(
                "`within`, `across`, `unless_differs` and `same_numbers` are not for {command}; \
                 use them with pairs, clusters, dedup or eval"
            )));
        }
        Ok(())
    }

    /// Each column of the rules as it was written, with the option that names it.
    pub(crate) fn rule_columns(&self) -> impl Iterator<Item = (&String, &'static str)> {
        let within = self.within.iter().map(|name| (name, "`within`"));
        let across = self.across.iter().map(|name| (name, "`across`"));
        within.chain(across).chain(self.unless_differs.iter().map(|name| (name, "`unless_differs`")))
    }

    /// The stored columns that it may read, with those that are shown.
    pub(crate) fn columns(&self, shown: &[String]) -> Vec<String> {
        let halves = |name: &'_ String| name.split_once('=').map(|(left, right)| [left.into(), right.into()]);
        let names = self.rule_columns().map(|(name, _)| name);
        let names = names.flat_map(|name| halves(name).into_iter().flatten().chain([name.clone()]));
        names.chain(shown.iter().cloned()).collect()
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

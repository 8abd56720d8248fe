//! How a job divides its memory.
//!
//! Each [`Part`] is one over some number of the working memory. What outgrows its part spills to disk, or is worked
//! through in several rounds. The parts add up to more than the whole, because a job needs only those of one or two
//! stages at a time, and seldom fills them all.

use bytemuck::Pod;

use super::context::Context;
use super::spill::{Array, Sorter};

/// The code, the threads' stacks, RocksDB and its block cache.
const FIXED_MEMORY: usize = 56 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Part {
    one_in: usize,
}

const fn one_in(one_in: usize) -> Part {
    Part { one_in }
}

// Held for the whole of a search.

/// The weights of features, under cosine.
pub(crate) const STATISTICS: Part = one_in(6);
/// Each of the two arrays that list the documents of each text.
pub(crate) const COPIES: Part = one_in(12);
/// Each of the two arrays that hold the rules' labels, of the documents and of the groups.
pub(crate) const LABELS: Part = one_in(16);
/// Each of the other arrays that the rules need.
pub(crate) const GROUPS: Part = one_in(32);
/// The turn of each document in `dedup`.
pub(crate) const PRIORITIES: Part = one_in(16);
/// Signatures that are computed for one search.
pub(crate) const NEW_SIGNATURES: Part = one_in(8);
/// The features of the texts that are being read.
pub(crate) const STREAMED_TEXTS: Part = one_in(16);

// Before candidates are looked for, and after.

/// A sort of all the texts, documents or groups, while no candidates are held.
pub(crate) const WHOLE_SORT: Part = one_in(4);
/// The sample by which an exact filter is chosen.
pub(crate) const SAMPLE: Part = one_in(16);

// Candidates from buckets.

/// The bucket entries of new signatures.
pub(crate) const BUCKET_SORT: Part = one_in(8);
/// The buckets that wait to be screened.
pub(crate) const WAITING_BUCKETS: Part = one_in(12);
/// The signatures of their texts.
pub(crate) const SCREENED_SIGNATURES: Part = one_in(4);
/// The pairs that have just passed the screen.
pub(crate) const SCREENED_PAIRS: Part = one_in(32);
/// Very large buckets, and their signatures.
pub(crate) const LARGE_BUCKETS: Part = one_in(12);

// Candidates from an exact filter.

/// The index of one block of texts.
pub(crate) const EXACT_INDEX: Part = one_in(3);
/// The features of that block, which are kept to probe it.
pub(crate) const EXACT_FEATURES: Part = one_in(4);
/// The counts that tell rare features from common ones.
pub(crate) const RARITY: Part = one_in(32);
/// What all the threads have just found.
pub(crate) const PROBE_RESULTS: Part = one_in(16);

// Candidates for containment.

/// The partitions of the features' occurrences, all together.
pub(crate) const OCCURRENCES: Part = one_in(4);
/// The searches of the partitions, all together.
pub(crate) const PARTITION_SEARCHES: Part = one_in(4);
/// The lists of texts that several features may turn out to have in common.
pub(crate) const MERGED_LISTS: Part = one_in(8);
/// The sort of the lists' members by text.
pub(crate) const MEMBERSHIP_SORT: Part = one_in(8);
/// Each of the five arrays that hold the lists, and who reads which.
pub(crate) const OVERLAPS: Part = one_in(32);

// Scoring.

/// The candidates that wait to be scored.
pub(crate) const WAITING_PAIRS: Part = one_in(12);
/// The features of their texts.
pub(crate) const SCORED_FEATURES: Part = one_in(4);

// Results.

/// Each sort of results: pairs, links, or dropped rows.
pub(crate) const RESULT_SORT: Part = one_in(8);
/// Each list of results that is kept as it comes.
pub(crate) const RESULT_LIST: Part = one_in(16);
/// The sort of `dedup`'s matches, both ways round.
pub(crate) const NEIGHBOUR_SORT: Part = one_in(6);
/// The same matches, once they are sorted.
pub(crate) const NEIGHBOURS: Part = one_in(12);
/// The documents that `dedup` keeps.
pub(crate) const KEPT: Part = one_in(32);
/// The rows that several threads encode for the output.
pub(crate) const ENCODED_ROWS: Part = one_in(4);

// Looking up the rows of another table.

/// The features of the side that is held in memory.
pub(crate) const LOOKUP_FEATURES: Part = one_in(6);
/// The most that the index of a whole corpus may turn out to take. It is tried if it seems to fit [`EXACT_INDEX`].
pub(crate) const LOOKUP_INDEX: Part = one_in(2);

// Looking up a stream of rows that are added, where statistics matter.

/// The frequency of every feature.
pub(crate) const LIVE_TERMS: Part = one_in(4);
/// The lists of texts and of terms that have been read.
pub(crate) const LIVE_CACHE: Part = one_in(4);

// `trim`.

/// The partitions of passages, all together.
pub(crate) const PASSAGES: Part = one_in(4);
/// The passages that threads have just found.
pub(crate) const NEW_PASSAGES: Part = one_in(4);
/// The bits that stand for the passages of `against`.
pub(crate) const REFERENCE_KEYS: Part = one_in(8);
/// The searches of the partitions, all together.
pub(crate) const PASSAGE_TALLIES: Part = one_in(2);
/// The places that those searches have found.
pub(crate) const REPEATS: Part = one_in(8);
/// Each of the two arrays that hold the rows' ids.
pub(crate) const ROW_IDS: Part = one_in(32);

// Matching by field.

/// The fields of all the rows, and all that matching makes of them. They do not spill, so more are refused.
pub(crate) const RECORDS: Part = one_in(1);
/// The whole rows that wait to be merged.
pub(crate) const MERGED_ROWS: Part = one_in(32);

/// The texts that a Spark task has received.
pub(crate) const TASK_TEXTS: Part = one_in(4);

// Adding to an index, and changing it.

/// The texts and ids that one round of an ingest remembers.
pub(crate) const INGEST_ROUND: Part = one_in(3);
/// The segment that an ingest will commit next, and as much again for those that wait behind it.
pub(crate) const SEGMENT: Part = one_in(8);
/// All the side tables together.
pub(crate) const SIDE_TABLES: Part = one_in(4);
/// The postings of the documents that an undo brings back.
pub(crate) const RESTORED_POSTINGS: Part = one_in(4);
/// The Bloom filters that lookups fill, for as long as the index is open.
pub(crate) const BLOOM_FILTERS: Part = one_in(8);

impl Context {
    /// In bytes.
    pub fn budget(&self, part: Part) -> usize {
        self.memory.saturating_sub(FIXED_MEMORY).max(self.memory / 4) / part.one_in
    }

    /// An array that spills when it outgrows this part.
    pub fn array<T: Pod>(&self, part: Part) -> Array<T> {
        Array::new(&self.scratch, self.budget(part))
    }

    /// A sorter that spills when it outgrows this part.
    pub fn sorter<T: Pod + Ord + Send>(&self, part: Part) -> Sorter<T> {
        Sorter::new(&self.scratch, self.budget(part))
    }
}

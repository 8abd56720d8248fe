//! Finds the matches that many rows of another table have in a corpus, without its buckets.
//!
//! One side is indexed in memory, and the other streams past it. If the corpus is not the smaller, the caller gives the rows
//! in blocks, each of which costs one pass over it. Under `top`, each row's threshold rises with its best matches so far.
//!
//! `bulk` chooses the method: `prefixes` as a rule, `counting` where those would rule little out, and `vectors` for embeddings.

mod bulk;
mod counting;
mod matches;
mod pass;
mod prefixes;
mod vectors;

pub(crate) use bulk::BulkLookup;
pub(crate) use matches::{Found, FoundGroup, Hit, LookupRow, best_documents};

//! Finds which documents are similar. It reads them through the trait [`Corpus`], so the same code serves an index and
//! a Spark task.
//!
//! The work is done on distinct texts, so a copy costs no signature and floods no bucket. A match of two texts becomes
//! pairs of documents only at the end. The stages, each of which uses only those above it, are:
//!
//! | stage | what it does |
//! | --- | --- |
//! | `search` | holds the user's options |
//! | `rules` | says which rows may be a pair, by their columns |
//! | `corpus` | reads texts as features and signatures, and lists the documents of each text |
//! | `plan` | picks bands or the exact method, so that the promised recall holds |
//! | `candidates` | finds pairs of texts that may match |
//! | `scoring` | computes their exact scores |
//! | `linear_pass` | finds buckets that bring near-copies together, where the search has no bands |
//! | `join` | runs those stages over one corpus, and gives each match to a sink |
//! | `lookup` | does the same for the rows of another table |
//! | `grouping` | turns matches into pairs of documents, clusters, duplicates or one-to-one links |
//!
//! `records` stands apart from those: it matches rows field by field, with weights that it learns.

mod candidates;
mod corpus;
mod grouping;
mod join;
mod linear_pass;
mod lookup;
mod plan;
pub(crate) mod records;
mod rules;
mod scoring;
mod search;

pub(crate) use candidates::Wanted;
pub(crate) use corpus::{Copies, Corpus, Groups, Scope, Signatures, StoredSignatures};
pub use grouping::Prefer;
pub(crate) use grouping::{
    Assignment, ClusterMember, Components, DocumentPair, OneToOne, PairStream, Priority, dedup, dedup_from,
};
pub(crate) use join::{Effort, Join};
pub(crate) use lookup::{BulkLookup, Found, FoundGroup, Hit, LookupRow, best_documents};
pub(crate) use plan::{Route, Strategy};
pub(crate) use rules::{Label, Row, RowLabels, Rules, SeenValues, Side, numbers_in};
pub(crate) use scoring::{GroupMatch, MatchSink};
pub use search::{Method, Search};

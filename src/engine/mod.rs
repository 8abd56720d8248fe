//! Which documents are similar? The work is done on distinct texts, in stages that each know only those before them.
//!
//! | stage | job |
//! | --- | --- |
//! | `corpus` | one state of the index, as features, signatures, and units of documents |
//! | `plan` | what is asked for, and which way keeps the recall promise |
//! | `candidates` | pairs of texts that may match, from buckets or from a prefix index |
//! | `scoring` | their exact scores |
//! | `join` | the seam: it hands the candidates to the scoring, and the matches to a sink |
//! | `questions` | pairs, clusters, duplicates and queries, each a sink that turns matches of units into documents |

mod candidates;
mod corpus;
mod join;
mod plan;
mod questions;
mod rules;
mod scoring;
mod search;

pub(crate) use candidates::Wanted;
pub(crate) use corpus::{Corpus, refit};
pub(crate) use join::{Effort, Join};
pub(crate) use plan::{Route, Strategy};
pub(crate) use questions::{
    Answer, Asked, Batch, DocumentPair, Found, Grouping, Histogram, Query, Vacancies, clusters, dedup,
    dedup_from, pairs, visit_buckets,
};
pub use questions::{Match, Prefer};
pub(crate) use rules::{Row, RowLabels, SeenValues, Side};
pub(crate) use scoring::UnitMatch;
pub use search::{Method, Search};
#[allow(unused_imports)]
pub(crate) use {
    questions::Priority,
    rules::{Label, Rules, numbers_in},
};

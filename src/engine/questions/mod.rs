//! What can be asked. Each question turns matches of units into an answer about documents.

mod batch;
mod best;
mod buckets;
mod claims;
mod clusters;
mod dedup;
mod histogram;
mod pairs;
mod preference;
mod query;
mod top;
mod vacancies;

pub(crate) use batch::{Asked, Batch};
pub(crate) use buckets::visit_buckets;
pub(crate) use clusters::{Grouping, clusters};
pub(crate) use dedup::{dedup, dedup_from};
pub(crate) use histogram::Histogram;
pub(crate) use pairs::{DocumentPair, pairs};
pub use preference::Prefer;
pub(crate) use preference::Priority;
pub use query::Match;
pub(crate) use query::{Answer, Found, Query};
pub(crate) use vacancies::Vacancies;

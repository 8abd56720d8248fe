//! Turns matches between groups into answers about documents. The jobs and Spark's tasks share these.

mod components;
mod dedup;
mod greedy;
mod one_to_one;
mod pairs;
mod preference;

pub(crate) use components::{ClusterMember, Components};
pub(crate) use dedup::{dedup, dedup_from};
pub(crate) use one_to_one::{Assignment, OneToOne};
pub(crate) use pairs::{DocumentPair, PairStream};
pub use preference::Prefer;
pub(crate) use preference::Priority;

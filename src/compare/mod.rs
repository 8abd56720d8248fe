//! What makes two documents alike: a text's features, their exact score, and the signature that finds candidates.

pub(crate) mod features;
pub(crate) mod metric;
pub(crate) mod sketch;
pub(crate) mod text;

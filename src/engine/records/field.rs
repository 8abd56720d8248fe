//! A column that is compared by itself.

use std::sync::Arc;

use crate::compare::fields::{Column, Kind, VectorColumn};

pub(crate) struct Field {
    /// What messages, explanations and a saved model call it.
    pub name: String,
    /// `None` takes the kind from the saved model, or else from the values.
    pub kind: Option<Kind>,
    pub values: Column,
    /// For the kind `vector`. These are compared, and `values` are only shown.
    pub vectors: Option<Arc<VectorColumn>>,
}

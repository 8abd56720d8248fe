//! A column that is compared by itself.

use crate::compare::fields::{Column, Kind};

pub(crate) struct Field {
    /// What messages, explanations and a saved model call it.
    pub name: String,
    /// `None` takes the kind from the saved model, or else from the values.
    pub kind: Option<Kind>,
    pub values: Column,
}

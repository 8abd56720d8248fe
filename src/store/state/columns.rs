//! Where documents came from, and which columns they have.

use serde::{Deserialize, Serialize};

/// Where the documents from `first` to the next origin came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub first: u32,
    pub source: String,
    /// A position among the headers.
    pub header: u32,
}

/// The columns that an ingest was told to use, which later ones use by default.
/// It is kept as JSON, so that it can gain fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ColumnChoice {
    pub text: Vec<String>,
    pub id: Option<String>,
    /// `None` keeps all.
    pub keep: Option<Vec<String>>,
    pub joins: Vec<Join>,
    pub no_header: bool,
    /// The column of vectors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vector: Option<String>,
    /// The name of the model that made them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
}

impl ColumnChoice {
    /// Makes this the last of the choices, which are in the order of their latest use.
    pub fn remember_in(&self, choices: &mut Vec<ColumnChoice>) {
        choices.retain(|earlier| earlier != self);
        choices.push(self.clone());
    }

    /// The model of an index. All its choices that name one name the same.
    pub fn model_among(choices: &[ColumnChoice]) -> Option<&String> {
        choices.iter().find_map(|choice| choice.model.as_ref())
    }

    /// The column of the vectors, in the latest of these that had one.
    pub fn vector_among(choices: &[ColumnChoice]) -> Option<&String> {
        choices.iter().rev().find_map(|choice| choice.vector.as_ref())
    }
}

/// A side table, and those of its columns that are added to the text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Join {
    pub file: String,
    pub columns: Vec<String>,
}

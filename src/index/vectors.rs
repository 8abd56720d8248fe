//! Adding and querying the vectors that a program holds.

use super::Index;
use crate::engine::Search;
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestReport, OnConflict};
use crate::jobs::stored::Match;
use crate::store::ColumnChoice;
use crate::support::vectors::Element;
use crate::table::input::{VectorPlace, lone_vector};

impl Index {
    /// [`Index::add`] for an index of [vectors](crate::Settings::for_vectors). If one has another length than the
    /// index's, or a number that is not finite, none is added.
    pub fn add_vectors(&self, vectors: impl IntoIterator<Item = impl AsRef<[f32]>>) -> Result<Vec<String>> {
        self.require_vectors()?;
        self.add(vectors.into_iter().map(packed))
    }

    /// [`Index::add_with_ids`] for an index of vectors.
    pub fn add_vectors_with_ids(
        &self,
        documents: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[f32]>)>,
        on_conflict: OnConflict,
    ) -> Result<IngestReport> {
        self.require_vectors()?;
        let documents = documents.into_iter().map(|(id, vector)| (id.as_ref().to_owned(), packed(vector)));
        self.add_with_ids(documents, on_conflict)
    }

    /// The documents whose vectors resemble this one, most similar first.
    pub fn query_vector(&self, vector: &[f32], search: &Search) -> Result<Vec<Match>> {
        self.require_vectors()?;
        self.query(&packed(vector), search)
    }

    /// The name of the model that made the index's vectors, if an ingest has
    /// [given one](crate::IngestOptions::vector_model).
    pub fn vector_model(&self) -> Option<String> {
        ColumnChoice::model_among(self.snapshot().column_choices()).cloned()
    }

    /// The query that `vector` stands for when there are no rows: itself, or the one vector of its `.npy` file.
    pub(crate) fn lone_vector(&self, vector: &str) -> Result<String> {
        match VectorPlace::named(vector) {
            _ if !self.settings.compares_vectors() => {
                Err(Error::usage("this index compares texts, not vectors; leave out `vector`"))
            }
            VectorPlace::File(path) => lone_vector(&path, &self.context.scratch),
            VectorPlace::Column(_) => Ok(vector.into()),
        }
    }

    fn require_vectors(&self) -> Result<()> {
        if self.settings.compares_vectors() {
            return Ok(());
        }
        Err(Error::usage("this index compares texts, not vectors; create one with Settings::for_vectors"))
    }
}

fn packed(vector: impl AsRef<[f32]>) -> String {
    Element::Float32.pack(&Vec::from_iter(vector.as_ref().iter().flat_map(|number| number.to_le_bytes())))
}

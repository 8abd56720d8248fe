//! What reading rows for an index of vectors adds: where the vectors are, and that they suit the index.

use std::sync::{Arc, OnceLock};

use super::columns::dialect;
use super::feed::{Feed, Selection};
use super::options::IngestOptions;
use crate::error::{Error, Result};
use crate::store::{ColumnChoice, Snapshot};
use crate::support::context::Context;
use crate::support::vectors::{check_length, parse};
use crate::table::input::{Dialect, Source, VectorPlace, VectorSource};

/// Tells the sources where their vectors are, if the index compares vectors.
pub(crate) fn find_vectors(
    sources: &mut [Source],
    options: &IngestOptions,
    index: &Snapshot,
    context: &Context,
) -> Result<()> {
    let choices = index.column_choices();
    if !index.settings().compares_vectors() {
        return match (&options.vector, &options.vector_model) {
            (None, None) => Ok(()),
            (Some(_), _) => Err(Error::usage(
                "this index compares texts, not vectors; leave out `vector`, or ingest into a new folder",
            )),
            (None, Some(_)) => Err(Error::usage("`vector_model` names the model of `vector`; give that too")),
        };
    }
    let remembered = ColumnChoice::vector_among(choices).map(String::as_str);
    let name = if options.lines { Some("text") } else { remembered };
    let Some(name) = options.vector.as_deref().or(name) else {
        return Err(Error::usage(
            "this index compares vectors; name their column or .npy file with `vector`",
        ));
    };
    let length = Arc::new(index.vector_length()?.map_or_else(OnceLock::new, OnceLock::from));
    let vectors = VectorSource { place: VectorPlace::named(name), length };
    Source::read_vectors(sources, &vectors, &dialect(options, choices), context)
}

/// Reads the rows once without adding any, so that a bad vector cannot leave a file half added.
pub(super) fn check_rows(
    sources: &[Source],
    dialect: &Dialect,
    mut selection: Selection,
    context: &Context,
) -> Result<()> {
    selection.is_resumable = false;
    for source in sources {
        context.stage("checking vectors", source.size());
        let mut feed = Feed::new(source.name(), source.rows(dialect)?, &mut selection);
        while feed.next()?.is_some() {
            context.progress.advance_to(feed.position());
            context.proceed()?;
        }
    }
    Ok(())
}

/// Refuses a program's vectors unless all suit the index. An empty text stands for no vector.
pub(crate) fn check_vectors(vectors: &[&str], index: &Snapshot) -> Result<()> {
    let (mut length, is_alone) = (index.vector_length()?, vectors.len() == 1);
    for (row, vector) in (1..).zip(vectors).filter(|(_, vector)| !vector.is_empty()) {
        let check = |vector: Vec<f64>| check_length(vector.len(), *length.get_or_insert(vector.len()));
        parse(vector).and_then(check).map_err(|problem| match is_alone {
            true => Error::Usage(format!("this index compares vectors: {problem}")),
            false => Error::input(Source::PROGRAM, Some(row), problem),
        })?;
    }
    Ok(())
}

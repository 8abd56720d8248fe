//! The name of the model that made an index's vectors. Those of two models can have one length, and their cosine would
//! then be a number that means nothing.

use super::options::IngestOptions;
use crate::error::{Error, Result};
use crate::store::ColumnChoice;
use crate::support::wording::excerpt;
use crate::table::value::Header;

/// The key in the metadata of an Arrow field under which `simidx.embed` names the model.
const MODEL_KEY: &str = "simidx.model";

/// The model that made the vectors in this column: the one that the options name, or else the column's own. It refuses
/// another than that of the earlier choices.
pub(super) fn model_of(
    header: &Header,
    column: usize,
    options: &IngestOptions,
    choices: &[ColumnChoice],
) -> Result<Option<String>> {
    let own = header.field(column).and_then(|field| field.metadata().get(MODEL_KEY));
    let model = options.vector_model.as_ref().or(own);
    match (model, ColumnChoice::model_among(choices)) {
        (Some(model), Some(earlier)) if model != earlier => Err(Error::Usage(format!(
            "these vectors are from the model \"{}\", and cannot be compared with those from \"{}\"; \
             embed the texts with that model, or use a new index",
            excerpt(model, 200),
            excerpt(earlier, 200)
        ))),
        _ => Ok(model.cloned()),
    }
}

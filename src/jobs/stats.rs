//! `stats`: an index's settings, counts and batches, or its buckets.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde_json::{Map, Value, json};

use crate::engine::{Search, Strategy};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::stored::{IndexCorpus, visit_buckets};
use crate::store::{ColumnChoice, Snapshot};
use crate::support::wording::counted;
use crate::table::output::{Cell, Column, Format, Kind, Output, RowWriter};

/// A table lists only so many of the latest batches.
const BATCHES_IN_A_TABLE: u32 = 100;

pub(crate) fn write_facts(index: &Snapshot, output: &Output) -> Result<()> {
    let facts = facts(index)?;
    if output.resolved_format()? != Format::Jsonl {
        return write_rows(&facts, index, output);
    }
    // There may be millions of batches, so they are written one by one.
    let (mut sink, facts) = (output.open_for_text()?, facts.to_string());
    let mut text = format!("{},\"batch_list\":[", facts.strip_suffix('}').unwrap_or_default());
    for_each_batch(index, 1, |batch| {
        text += &format!("{}{}", if batch.batch > 1 { "," } else { "" }, json!(batch));
        if text.len() < 1 << 16 { Ok(()) } else { sink.write_part(&std::mem::take(&mut text)) }
    })?;
    sink.write_whole(&(text + "]}\n"))
}

fn facts(index: &Snapshot) -> Result<Value> {
    let choice = index.column_choices().last();
    let strategy = Strategy::for_banding(index.settings(), &index.banding(), &Search::default())?;
    let settings: Map<_, _> =
        index.settings().describe().into_iter().map(|(flag, value)| (flag.into(), value.into())).collect();
    let mut facts = json!({
        "format_version": index.format,
        "analysis": index.analysis() as u32,
        "documents": index.live_documents(),
        "distinct_texts": index.live_texts(),
        "featureless_documents": index.live_documents() - index.documents_with_features(),
        "deleted_documents": index.deleted_documents(),
        "batches": index.batch_count(),
        "bytes": index.bytes(),
        "runs": index.run_count(),
        "bands": index.banding().bands,
        "rows": index.banding().rows,
        "recall": (strategy.recall_at(strategy.threshold) * 1e6).floor() / 1e6,
        "text_columns": choice.map_or(&[][..], |choice| &choice.text),
        "id_column": choice.and_then(|choice| choice.id.as_ref()),
        "stored_columns": index.columns()?,
    });
    if index.settings().compares_vectors() {
        facts["vector_column"] = json!(choice.and_then(|choice| choice.vector.as_ref()));
        facts["vector_length"] = json!(index.vector_length()?);
        facts["vector_model"] = json!(ColumnChoice::model_among(index.column_choices()));
    }
    facts["settings"] = settings.into();
    Ok(facts)
}

#[derive(serde::Serialize)]
struct BatchFacts {
    batch: u32,
    documents: u64,
    sources: Vec<String>,
    finished: bool,
}

fn for_each_batch(
    index: &Snapshot,
    first: u32,
    mut visit: impl FnMut(BatchFacts) -> Result<()>,
) -> Result<()> {
    index.for_each_batch(first, |batch, documents| {
        let mut sources = Vec::new();
        index.visit_origins(documents.start.into(), |origin, theirs| {
            sources.push(origin.source.clone());
            if theirs.end < documents.end { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let finished = index.open_batch() != Some(batch);
        visit(BatchFacts { batch, documents: index.live_among(documents), sources, finished })
    })
}

fn write_rows(facts: &Value, index: &Snapshot, output: &Output) -> Result<()> {
    fn plain(value: &Value) -> String {
        match value {
            Value::Null => "none".into(),
            Value::String(text) => text.clone(),
            Value::Array(values) => values.iter().map(plain).collect::<Vec<_>>().join(", "),
            other => other.to_string(),
        }
    }
    let mut writer =
        RowWriter::create(output, vec![Column::new("name", Kind::Id), Column::new("value", Kind::Text)])?;
    let mut write =
        |name: String, value: String| writer.write(&[Cell::Text(name.into()), Cell::Text(value.into())]);
    for (name, value) in facts.as_object().into_iter().flatten() {
        match value {
            Value::Object(settings) => settings
                .iter()
                .try_for_each(|(flag, value)| write(format!("setting {flag}"), plain(value)))?,
            _ => write(name.clone(), plain(value))?,
        }
    }
    let is_for_the_eye = output.is_standard_output() && output.resolved_format()? == Format::Table;
    let unlisted = if is_for_the_eye { index.batch_count().saturating_sub(BATCHES_IN_A_TABLE) } else { 0 };
    if unlisted > 0 {
        write(format!("batches 1 to {unlisted}"), "listed in the CSV format".into())?;
    }
    for_each_batch(index, unlisted + 1, |BatchFacts { batch, documents, sources, finished }| {
        let state = if finished { "" } else { " (unfinished)" };
        write(
            format!("batch {batch}"),
            format!("{}{state} from {}", counted(documents, "document"), sources.join(", ")),
        )
    })?;
    writer.finish().map(drop)
}

struct BucketRow {
    band: u32,
    key: u32,
    documents: u64,
    texts: u64,
    mean_similarity: Option<f64>,
}

/// All the buckets in order, or the `top` largest.
pub(crate) fn write_buckets(corpus: &IndexCorpus, top: Option<usize>, output: &Output) -> Result<Summary> {
    let mut columns =
        Vec::from(["band", "bucket", "size", "distinct_texts"].map(|name| Column::new(name, Kind::Integer)));
    columns.push(Column::new("mean_similarity", Kind::Score));
    let mut writer = RowWriter::create(output, columns)?;
    let mut write = |row: BucketRow| {
        output.announce(&corpus.context);
        let [a, b, c, d] = [row.band.into(), row.key.into(), row.documents, row.texts].map(Cell::Integer);
        writer.write(&[a, b, c, d, row.mean_similarity.map_or(Cell::Missing, Cell::Score)])
    };
    let mut largest = BTreeMap::new();
    visit_buckets(corpus, |bucket| {
        let (band, key, documents) = (bucket.band, bucket.key, bucket.documents);
        let place = (Reverse(documents), band, key);
        if top == Some(largest.len()) && largest.last_key_value().is_none_or(|(last, _)| place > *last) {
            return Ok(());
        }
        let (texts, mean_similarity) = (bucket.texts.len() as u64, bucket.mean_similarity()?);
        let row = BucketRow { band, key, documents, texts, mean_similarity };
        let Some(top) = top else { return write(row) };
        largest.insert(place, row);
        if largest.len() > top {
            largest.pop_last();
        }
        Ok(())
    })?;
    largest.into_values().try_for_each(write)?;
    let rows = writer.finish()?;
    let conclusion = format!("{} of {}", counted(rows, "bucket"), corpus.index.banding());
    Ok(Summary { rows, conclusion, ..Summary::default() })
}

//! What a binding needs beside the public API, to live in another language's process.

mod vectors;

use std::sync::atomic::Ordering::Relaxed;

use arrow_array::Array;
use arrow_schema::Field;

pub(crate) use self::vectors::VectorChoices;
pub(crate) use crate::jobs::trim::Fate;
pub(crate) use crate::table::input::{ArrowTable, RecordBatches, match_column, match_path};
pub(crate) use crate::table::output::Receiver;
pub(crate) use crate::table::value::{
    ArrayBuilder, ArrayValues, children, dictionary_leaves, is_supported, with_categories,
};

use super::{Data, Index};
use crate::error::Result;
use crate::jobs::dedup::{self, DedupOptions};
use crate::jobs::filter::{Best, DecisionSink, FilterOptions, FilterReport, RemovedRows};
use crate::jobs::ingest::InputRow;
use crate::jobs::report::diff::{compare, marked};
use crate::store::MAY_RAISE_FILE_LIMIT;
use crate::table::output::OptionalFile;
use crate::table::value::{Form, spell};

pub(crate) fn allow_raising_file_limit(is_allowed: bool) {
    MAY_RAISE_FILE_LIMIT.store(is_allowed, Relaxed);
}

/// Two texts as HTML, with their differences marked.
pub(crate) fn differences(a: &str, b: &str) -> [String; 2] {
    compare(a, b).map(|stretches| marked(&stretches).into_string())
}

/// A value as a CSV export would hold it.
pub(crate) enum Spelt {
    Text(String),
    /// A number, a boolean or a nested value.
    Json(String),
}

pub(crate) fn spell_all(field: &Field, array: &dyn Array) -> Vec<Option<Spelt>> {
    let values = ArrayValues::new(array);
    let spelt = |value: &[u8]| match spell(field, value) {
        (text, Some(Form::ArrowLiteral)) => Spelt::Json(text.into()),
        (text, _) => Spelt::Text(text.into()),
    };
    (0..array.len()).map(|row| values.get(row).as_deref().map(spelt)).collect()
}

impl Index {
    pub(crate) fn contains(&self, id: &str) -> Result<bool> {
        Ok(self.snapshot().documents().find(id)?.is_some())
    }

    /// Only the page of [`Index::dedup`], for a caller that takes the rows from its own table.
    pub(crate) fn write_dedup_report(&self, options: &DedupOptions) -> Result<()> {
        self.files().writes_report(&options.report).check()?;
        OptionalFile::open(options.report.as_deref())?
            .write(|| Ok(dedup::outcome(&self.corpus()?, options)?.page()))
    }

    /// Whether [`Index::filter`] would write each row, up to the last that it would.
    pub(crate) fn filter_mask(
        &self,
        data: Data,
        options: &FilterOptions,
        report: &mut FilterReport,
    ) -> Result<Vec<bool>> {
        self.files().reads_data(&data, &options.reading).check()?;
        let inputs = self.inputs(self.sources(data, &options.reading)?, &options.reading, options.add)?;
        let removed = RemovedRows::create(&self.corpus()?, &inputs, options)?;
        let mut mask = Mask { written: Vec::new(), removed, invert: options.invert };
        self.run_filter(&inputs, options, &mut mask, report).map(|()| mask.written)
    }
}

struct Mask {
    written: Vec<bool>,
    removed: Option<RemovedRows>,
    invert: bool,
}

impl DecisionSink for Mask {
    fn decided(&mut self, row: InputRow, best: Option<Best>) -> Result<()> {
        if best.is_some() == self.invert {
            self.written.resize(row.number() as usize - 1, false);
            self.written.push(true);
            return Ok(());
        }
        self.removed.as_mut().map_or(Ok(()), |removed| removed.write(row, best))
    }

    fn finish(&mut self) -> Result<Option<String>> {
        self.removed.take().map(|removed| removed.writer.finish()).transpose().map(|_| None)
    }

    /// The rows reach the caller only at the end, so none may be committed before the rest.
    fn streams(&self) -> bool {
        false
    }
}

//! The native side of `simidx.Index`: each method is conversions and one call.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use arrow_array::{Float64Array, Int64Array, RecordBatch};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use super::columns::Columns;
use super::errors::OrRaise;
use super::handle::Handle;
use super::job::lock;
use super::options::Options;
use super::tables::PyTable;
use super::values::Text;
use crate::index::hosted::{Fate, Receiver, VectorChoices};
use crate::index::{Data, FORMAT_VERSION, describe, holds_index};
use crate::{
    DedupOptions, Deletion, EvalOptions, FilterOptions, FilterReport, Index, IngestOptions, IngestReport,
    LinkOptions, Output, Result, Summary, TrimOptions,
};

/// An add of so many texts is over before anyone could interrupt it.
const FEW_TEXTS: usize = 256;

#[derive(FromPyObject)]
pub(super) enum Input<'py> {
    Table(Bound<'py, PyTable>),
    Files(Vec<PathBuf>),
}

impl From<Input<'_>> for Data {
    fn from(input: Input) -> Data {
        match input {
            Input::Table(table) => Data::Table(Arc::new(table.get().0.clone())),
            Input::Files(paths) => Data::Files(paths),
        }
    }
}

/// Rows, and the sentences that the command would print about them.
pub(super) type Answer = (PyTable, Vec<String>);

/// The rows that a job writes, as Arrow's batches.
#[derive(Default)]
pub(super) struct Collected(Arc<Mutex<Vec<RecordBatch>>>);

impl Collected {
    pub fn output(&self, show: &[String]) -> Output {
        Output { show: show.into(), receiver: Some(Receiver::Batches(self.0.clone())), ..Output::default() }
    }

    pub fn into_table(self) -> PyTable {
        let batches = std::mem::take(&mut *lock(&self.0));
        PyTable(Columns::of_batches(batches[0].schema(), &batches))
    }
}

#[derive(IntoPyObject)]
struct Trimmed {
    rows: PyTable,
    notes: Vec<String>,
    cuts: Option<PyTable>,
    /// A byte for each row that was read: 0 if it is dropped, 1 if it is unchanged, and 2 if it is changed.
    fates: Vec<u8>,
    /// The position of the text among the columns, if any row is changed.
    column: Option<usize>,
}

#[derive(IntoPyObject)]
struct Document {
    text: String,
    source: String,
    columns: Vec<(String, String)>,
}

#[pyclass(frozen, weakref, name = "Index", module = "simidx._native")]
pub(super) struct PyIndex(pub Handle);

impl PyIndex {
    /// How many documents were deleted, and the notes.
    fn delete_by(&self, py: Python, deletion: Deletion) -> PyResult<(u64, Vec<String>)> {
        let report = self.0.to_write(py)?.run(py, move |index| index.delete_by(&deletion))?;
        Ok((report.deleted, report.notes))
    }

    fn ingest_as<'py>(
        &self,
        py: Python<'py>,
        data: Data,
        reading: IngestOptions,
    ) -> PyResult<Bound<'py, PyDict>> {
        let report = self.0.to_write(py)?.run(py, move |index| {
            let mut report = IngestReport::default();
            index.ingest_counting(data, &reading, &mut report).map(|()| report)
        })?;
        let counts = [
            ("added", report.added),
            ("repeated", report.repeated),
            ("known", report.known),
            ("differing", report.differing),
            ("conflicting", report.conflicting),
            ("unsampled", report.unsampled),
            ("rejected", report.rejected),
            ("empty", report.empty),
            ("copies", report.copies),
            ("replaced", report.replaced),
            ("featureless", report.featureless),
            ("missing", report.missing),
        ];
        let fields = counts.into_py_dict(py)?;
        fields.set_item("batch", report.batch)?;
        fields.set_item("notes", report.notes).map(|()| fields)
    }

    fn filter_options(
        &self,
        py: Python,
        options: &Options,
        lists_removed: bool,
    ) -> PyResult<(FilterOptions, Option<Collected>)> {
        let Options { reading, search, add, invert, show, .. } = options.clone();
        add.then(|| self.0.to_write(py)).transpose()?;
        let list = lists_removed.then(Collected::default);
        let removed = list.as_ref().map(|list| list.output(&show));
        Ok((FilterOptions { reading, search, add, invert, removed, lists_row_numbers: true }, list))
    }

    fn collect(
        &self,
        py: Python,
        options: &Options,
        write: impl FnOnce(&Index, Options, &Output) -> Result<Summary> + Send + 'static,
    ) -> PyResult<Answer> {
        let options = options.clone();
        self.0.run(py, move |index| {
            let rows = Collected::default();
            let output = rows.output(&options.show);
            let Summary { mut notes, conclusion, .. } = write(index, options, &output)?;
            notes.extend((!conclusion.is_empty()).then_some(conclusion));
            Ok((rows.into_table(), notes))
        })
    }
}

#[pymethods]
impl PyIndex {
    #[staticmethod]
    fn open(
        py: Python,
        path: PathBuf,
        read_only: bool,
        options: &Options,
        watcher: Py<PyAny>,
    ) -> PyResult<PyIndex> {
        Handle::open(py, path, !read_only, options, watcher).map(PyIndex)
    }

    #[staticmethod]
    fn temporary(py: Python, options: &Options, watcher: Py<PyAny>) -> PyResult<PyIndex> {
        Handle::temporary(py, options, watcher).map(PyIndex)
    }

    /// Whether opening it to write would migrate it.
    #[staticmethod]
    fn has_earlier_format(path: PathBuf) -> bool {
        describe(&path).is_ok_and(|found| found.format < FORMAT_VERSION)
    }

    #[staticmethod]
    fn exists(path: PathBuf) -> bool {
        holds_index(&path)
    }

    fn discard_if_unused(&self, py: Python, options: &Options) -> PyResult<bool> {
        self.0.discard_if_unused(py, &options.settings)
    }

    fn compares_vectors(&self, py: Python) -> PyResult<bool> {
        Ok(self.0.index(py)?.settings().compares_vectors())
    }

    fn vector_choices(&self, py: Python) -> PyResult<Option<VectorChoices>> {
        Ok(self.0.index(py)?.vector_choices())
    }

    fn add_rows(&self, py: Python, data: Input, options: &Options) -> PyResult<Vec<String>> {
        let (data, reading) = (Data::from(data), options.reading.clone());
        self.0.to_write(py)?.run(py, move |index| index.add_rows(data, &reading))
    }

    fn close(&self, py: Python, stops_jobs: bool) -> PyResult<()> {
        self.0.close(py, stops_jobs)
    }

    fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    fn add(&self, py: Python, texts: Vec<Text>) -> PyResult<Vec<String>> {
        let is_few = texts.len() <= FEW_TEXTS;
        self.0.to_write(py)?.run_small(py, |_| is_few, move |index| index.add(texts))
    }

    fn add_with_ids(&self, py: Python, ids: Vec<Text>, texts: Vec<Text>, options: &Options) -> PyResult<()> {
        let (is_few, on_conflict) = (texts.len() <= FEW_TEXTS, options.reading.on_conflict);
        let add = move |index: &Index| index.add_with_ids(ids.iter().zip(&texts), on_conflict).map(drop);
        self.0.to_write(py)?.run_small(py, |_| is_few, add)
    }

    fn ingest<'py>(&self, py: Python<'py>, data: Input, options: &Options) -> PyResult<Bound<'py, PyDict>> {
        self.ingest_as(py, data.into(), options.reading.clone())
    }

    /// Ingests all that a temporary index will hold, with only the columns that `options` ask about, or with all.
    fn fill<'py>(
        &self,
        py: Python<'py>,
        data: Input,
        options: &Options,
        whole_rows: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let asked = (!whole_rows).then(|| options.columns());
        self.ingest_as(py, data.into(), options.reading.clone().for_one_question(asked))
    }

    /// The text of each row, the notes, and with `whole_rows` the rows themselves. Nothing is added.
    fn read_texts(
        &self,
        py: Python,
        data: Input,
        options: &Options,
        whole_rows: bool,
    ) -> PyResult<(Vec<String>, Vec<String>, Option<PyTable>)> {
        let (data, reading) = (Data::from(data), options.reading.clone());
        self.0.run(py, move |index| {
            let rows = whole_rows.then(Collected::default);
            let output = rows.as_ref().map(|rows| rows.output(&[]));
            let (texts, report) = index.read_texts(data, &reading, output.as_ref())?;
            Ok((texts, report.notes, rows.map(Collected::into_table)))
        })
    }

    fn query(
        &self,
        py: Python,
        subject: Text,
        is_id: bool,
        options: &Options,
    ) -> PyResult<Vec<(String, f64)>> {
        let search = options.search.clone();
        let ask = move |index: &Index| match is_id {
            true => index.query_id(subject.as_ref(), &search),
            false => index.query(subject.as_ref(), &search),
        };
        let found = self.0.run_small(py, |index| options.is_lookup(index.settings()), ask)?;
        Ok(found.into_iter().map(|it| (it.id, it.similarity)).collect())
    }

    /// The rows that are kept, and with `lists_removed` the list of the others.
    fn filter_files(
        &self,
        py: Python,
        files: Vec<PathBuf>,
        options: &Options,
        lists_removed: bool,
    ) -> PyResult<(Answer, Option<PyTable>)> {
        let (filter, removed) = self.filter_options(py, options, lists_removed)?;
        let kept = self.collect(py, options, move |index, _, output| {
            let notes = index.filter(&files, &filter, output)?.ingest.notes;
            Ok(Summary { notes, ..Summary::default() })
        })?;
        Ok((kept, removed.map(Collected::into_table)))
    }

    /// The same for a table, with a byte for each row that says whether it is kept.
    fn filter_table(
        &self,
        py: Python,
        table: &PyTable,
        options: &Options,
        lists_removed: bool,
    ) -> PyResult<(Vec<u8>, Vec<String>, Option<PyTable>)> {
        let (filter, removed) = self.filter_options(py, options, lists_removed)?;
        let (rows, data) = (table.0.len(), Data::Table(Arc::new(table.0.clone())));
        let is_quick = |index: &Index| rows == 1 && !options.add && options.is_lookup(index.settings());
        let (mut mask, notes) = self.0.run_small(py, is_quick, move |index| {
            let mut report = FilterReport::default();
            let mask = index.filter_mask(data, &filter, &mut report)?;
            // A loop over single rows must not read the whole index for each.
            report.ingest.notes.extend(if rows > 1 { index.warning_of_filter()? } else { None });
            Ok((mask, report.ingest.notes))
        })?;
        mask.resize(rows, false);
        Ok((mask.into_iter().map(u8::from).collect(), notes, removed.map(Collected::into_table)))
    }

    fn pairs(&self, py: Python, options: &Options) -> PyResult<Answer> {
        self.collect(py, options, |index, options, output| index.write_pairs(&options.search, output))
    }

    fn clusters(&self, py: Python, options: &Options) -> PyResult<Answer> {
        self.collect(py, options, |index, options, output| index.write_clusters(&options.search, output))
    }

    fn dedup(&self, py: Python, options: &Options, mark: bool) -> PyResult<Answer> {
        self.collect(py, options, move |index, Options { search, prefer, report, .. }, output| {
            index.dedup(&DedupOptions { search, prefer, mark, report, removed: None }, output)
        })
    }

    /// For each row of a temporary index, `duplicate_of` (a row, from 0) and `similarity`.
    fn marks(&self, py: Python, options: &Options) -> PyResult<PyTable> {
        let Options { search, prefer, report, .. } = options.clone();
        self.0.run(py, move |index| {
            let rows = index.stats().documents as usize;
            let (mut originals, mut similarities) = (vec![None; rows], vec![None; rows]);
            for pair in index.duplicates_preferring(&search, &prefer)? {
                let pair = pair?;
                let [kept, dropped] =
                    [pair.a, pair.b].map(|id| id.parse::<usize>().expect("rows are numbered") - 1);
                (originals[dropped], similarities[dropped]) = (Some(kept as i64), Some(pair.similarity));
            }
            index.write_dedup_report(&DedupOptions { search, prefer, report, ..DedupOptions::default() })?;
            Ok(PyTable(Columns::beside(&[
                Columns::of_array("duplicate_of", Int64Array::from(originals)),
                Columns::of_array("similarity", Float64Array::from(similarities)),
            ])))
        })
    }

    /// Trims `data`, or else the stored rows.
    fn trim(
        &self,
        py: Python,
        data: Option<Input>,
        against: Option<Input>,
        options: &Options,
        lists_cuts: bool,
    ) -> PyResult<Trimmed> {
        let (data, against) = (data.map(Data::from), against.map(Data::from));
        let (rows, cuts) = (Collected::default(), lists_cuts.then(Collected::default));
        let Options { reading, report, trim, .. } = options.clone();
        let (output, removed) = (rows.output(&[]), cuts.as_ref().map(|cuts| cuts.output(&[])));
        let options = TrimOptions { reading, report, removed, ..trim };
        let (notes, fates, column) = self.0.run(py, move |index| {
            let (mut fates, mut changed_column) = (Vec::new(), None);
            let report = index.trim_data(data, against, &options, &output, &mut |fate| match fate {
                Fate::Dropped => fates.push(0),
                Fate::Unchanged => fates.push(1),
                Fate::Changed { column } => {
                    fates.push(2);
                    changed_column = Some(column);
                }
            })?;
            Ok(([report.ingest.notes.clone(), vec![report.conclusion()]].concat(), fates, changed_column))
        })?;
        Ok(Trimmed { rows: rows.into_table(), notes, cuts: cuts.map(Collected::into_table), fates, column })
    }

    fn link(
        &self,
        py: Python,
        left: Input,
        options: &Options,
        one_to_one: bool,
        matched: bool,
        truth: Option<Input>,
    ) -> PyResult<Answer> {
        let (left, truth) = (left.into(), truth.map(Data::from));
        self.collect(py, options, move |index, Options { reading, search, report, .. }, output| {
            index.link_data(
                left,
                truth,
                &LinkOptions { reading, search, one_to_one, matched, report, truth: None },
                output,
            )
        })
    }

    fn eval(
        &self,
        py: Python,
        options: &Options,
        truth: Option<Input>,
        sample: usize,
        seed: u64,
    ) -> PyResult<Answer> {
        let truth = truth.map(Data::from);
        self.collect(py, options, move |index, Options { search, .. }, output| {
            index.eval_data(truth, &EvalOptions { search, truth: None, sample, seed }, output)
        })
    }

    fn report(&self, py: Python, page: PathBuf, options: &Options) -> PyResult<()> {
        let search = options.search.clone();
        self.0.run(py, move |index| index.report(&search, page).map(drop))
    }

    fn delete(&self, py: Python, ids: Vec<Text>) -> PyResult<(u64, Vec<String>)> {
        self.delete_by(py, Deletion::Ids(ids.iter().map(|id| id.as_ref().into()).collect()))
    }

    fn delete_ids_from(&self, py: Python, file: PathBuf) -> PyResult<(u64, Vec<String>)> {
        self.delete_by(py, Deletion::IdsFrom(file))
    }

    fn delete_where(&self, py: Python, conditions: Vec<(String, String)>) -> PyResult<(u64, Vec<String>)> {
        self.delete_by(py, Deletion::Where(conditions))
    }

    fn delete_batch(&self, py: Python, number: u32, force: bool) -> PyResult<(u64, Vec<String>)> {
        self.delete_by(py, Deletion::Batch { number, force })
    }

    fn compact(&self, py: Python) -> PyResult<()> {
        self.0.to_write(py)?.run(py, Index::compact)
    }

    fn check(&self, py: Python) -> PyResult<()> {
        self.0.run(py, Index::check)
    }

    fn backup(&self, py: Python, destination: PathBuf) -> PyResult<()> {
        self.0.run(py, move |index| index.backup(destination))
    }

    fn refresh(&self, py: Python) -> PyResult<()> {
        self.0.run(py, Index::refresh)
    }

    fn set_deferred_sync(&self, py: Python, defers: bool) -> PyResult<()> {
        self.0.to_write(py)?.run_small(py, |_| true, move |index| index.set_deferred_sync(defers))
    }

    fn sync(&self, py: Python) -> PyResult<()> {
        self.0.to_write(py)?.run_small(py, |_| true, Index::sync)
    }

    fn contains(&self, py: Python, id: Text) -> PyResult<bool> {
        let index = self.0.index(py)?;
        py.detach(|| index.contains(id.as_ref())).or_raise(py)
    }

    fn document(&self, py: Python, id: Text) -> PyResult<Option<Document>> {
        let index = self.0.index(py)?;
        let found = py.detach(|| index.document(id.as_ref())).or_raise(py)?;
        Ok(found.map(|it| Document { text: it.text, source: it.source, columns: it.columns }))
    }

    fn stats(&self, py: Python) -> PyResult<BTreeMap<&'static str, u64>> {
        let stats = self.0.index(py)?.stats();
        Ok(BTreeMap::from([
            ("documents", stats.documents),
            ("distinct_texts", stats.distinct_texts),
            ("batches", stats.batches.into()),
            ("bytes", stats.bytes),
            ("format_version", stats.format_version.into()),
            ("analysis", stats.analysis.into()),
        ]))
    }

    fn settings(&self, py: Python) -> PyResult<Vec<(&'static str, String)>> {
        Ok(self.0.index(py)?.settings().describe())
    }
}

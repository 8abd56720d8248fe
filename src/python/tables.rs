//! `_native.Table`, which carries every table to and from Python. Its methods work on whole columns.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{
    Array, ArrayRef, BooleanArray, Int64Array, RecordBatch, RecordBatchReader, new_empty_array,
};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema, SchemaRef};
use arrow_select::concat::concat;
use arrow_select::filter::filter_record_batch;
use arrow_select::take::take;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use super::columns::Columns;
use super::errors::{DATA, OrRaise, raise, unreadable};
use super::spool::{Spooler, rebuild};
use super::{stream, values};
use crate::index::hosted::{dictionary_leaves, is_supported};
use crate::{Error, Result};

/// A stream that is larger than this goes to a temporary file.
const MOST_HELD: usize = 32 << 20;
const BATCH_ROWS: usize = 64 << 10;
/// The key of a column's label in its field's metadata.
const LABEL: &str = "simidx.label";

#[pyclass(frozen, name = "Table", module = "simidx._native")]
pub(super) struct PyTable(pub Columns);

/// Gathers batches into a table.
struct TableBuilder {
    schema: SchemaRef,
    held: Vec<RecordBatch>,
    /// The bytes that may still be held.
    room: usize,
    spooler: Option<Spooler>,
    rows: usize,
}

impl TableBuilder {
    fn new(schema: SchemaRef, room: usize) -> TableBuilder {
        TableBuilder { schema, held: Vec::new(), room, spooler: None, rows: 0 }
    }

    fn push(&mut self, batch: RecordBatch) -> Result<(), ArrowError> {
        self.rows += batch.num_rows();
        self.room = self.room.saturating_sub(batch.get_array_memory_size());
        self.held.push(batch);
        if self.room == 0 && self.spooler.is_none() {
            self.spooler = Some(Spooler::new(&self.schema)?);
        }
        let Some(spooler) = &mut self.spooler else { return Ok(()) };
        self.held.drain(..).try_for_each(|batch| spooler.write(&batch))
    }

    fn finish(self, py: Python) -> PyResult<PyTable> {
        Ok(PyTable(match self.spooler.map(Spooler::finish).transpose().map_err(unreadable).or_raise(py)? {
            Some(spooled) => Columns::of_spooled(self.schema, self.rows, spooled),
            None => Columns::of_batches(self.schema, &self.held),
        }))
    }
}

impl PyTable {
    fn chunks(&self, column: usize) -> Result<Vec<ArrayRef>> {
        let batches = self.0.select(&[(column, String::new())]).batches_from(0, usize::MAX);
        batches.map(|batch| Ok(batch?.column(0).clone())).collect()
    }
}

#[pymethods]
impl PyTable {
    /// Reads an Arrow stream. `is_in_memory` says that holding its batches costs nothing.
    #[staticmethod]
    fn read(py: Python, source: &Bound<PyAny>, is_in_memory: bool) -> PyResult<PyTable> {
        let mut reader = stream::import(source)?;
        let mut builder =
            TableBuilder::new(reader.schema(), if is_in_memory { usize::MAX } else { MOST_HELD });
        while let Some(pushed) = py.detach(|| reader.next().map(|batch| builder.push(batch?))) {
            py.check_signals()?;
            pushed.map_err(unreadable).or_raise(py)?;
        }
        builder.finish(py)
    }

    /// Tables of the same columns, one after another.
    #[staticmethod]
    fn chain(py: Python, first: &Bound<PyTable>, rest: &Bound<PyAny>) -> PyResult<PyTable> {
        let mut builder = TableBuilder::new(first.get().0.schema.clone(), MOST_HELD);
        for table in std::iter::once(Ok(first.clone().into_any())).chain(rest.try_iter()?) {
            let table = table?.cast_into::<PyTable>()?.get().0.clone();
            if table.schema.fields() != builder.schema.fields() {
                let problem = "these rows have other columns or types than the first; give all the same";
                return Err(raise(py, Error::input(DATA, Some(builder.rows as u64 + 1), problem)));
            }
            let mut batches = table.batches_from(0, BATCH_ROWS);
            py.detach(|| batches.try_for_each(|batch| builder.push(batch?).map_err(unreadable)))
                .or_raise(py)?;
        }
        builder.finish(py)
    }

    /// One column, if the values are all strings or missing. With `are_json`, they spell nested values.
    #[staticmethod]
    #[pyo3(signature = (name, values, are_json = false))]
    fn of_texts(name: &str, values: &Bound<PyList>, are_json: bool) -> Option<PyTable> {
        Some(PyTable(Columns::of_texts(name, values::texts(values)?, are_json.then_some("arrow.json"))))
    }

    /// One column, if the values are all integers, all floats or all booleans, or missing.
    #[staticmethod]
    fn of_numbers(name: &str, values: &Bound<PyList>) -> Option<PyTable> {
        let integers = values::integers(values).map(|it| Columns::of_array(name, it));
        let numbers = integers.or_else(|| Some(Columns::of_array(name, values::floats(values)?)));
        numbers.or_else(|| Some(Columns::of_array(name, values::booleans(values)?))).map(PyTable)
    }

    #[staticmethod]
    fn beside(py: Python, tables: Vec<Bound<PyTable>>) -> PyResult<PyTable> {
        let tables = tables.iter().map(|table| table.get().0.in_memory()).collect::<Result<Vec<_>>>();
        Ok(PyTable(Columns::beside(&tables.or_raise(py)?)))
    }

    fn names(&self) -> Vec<String> {
        self.0.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    /// Arrow's names for the types of the columns.
    fn types(&self) -> Vec<String> {
        self.0.schema.fields().iter().map(|field| field.data_type().to_string()).collect()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    /// The interface lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        stream::export(py, self.0.schema.clone(), self.0.batches_from(0, usize::MAX))
    }

    /// Some of the columns, each by its position and under a name.
    fn select(&self, columns: Vec<(usize, String)>) -> PyTable {
        PyTable(self.0.select(&columns))
    }

    /// Some values of a column, of a table in memory.
    fn values<'py>(
        &self,
        py: Python<'py>,
        column: usize,
        start: usize,
        count: usize,
    ) -> PyResult<Bound<'py, PyList>> {
        let (all, mut left) = (PyList::empty(py), count);
        for batch in self.0.select(&[(column, String::new())]).batches_from(start, count.clamp(1, BATCH_ROWS))
        {
            let array = batch.or_raise(py)?.column(0).clone();
            let array = array.slice(0, left.min(array.len()));
            all.call_method1("extend", (values::to_python(py, self.0.schema.field(column), &array)?,))?;
            left -= array.len();
            if left == 0 {
                break;
            }
        }
        Ok(all)
    }

    /// A column of the numbers of rows, as integers from 0 in place of the command's from 1.
    fn rows(&self, py: Python, column: usize, name: &str) -> PyResult<PyTable> {
        let from_zero = |chunk: ArrayRef| -> ArrayRef {
            let numbers: Int64Array = match chunk.as_string_opt::<i32>() {
                Some(ids) => ids.iter().map(|id| id?.parse().ok()).collect(),
                None => chunk.as_primitive::<Int64Type>().clone(),
            };
            std::sync::Arc::new(numbers.unary::<_, Int64Type>(|number| number - 1))
        };
        let chunks = py.detach(|| self.chunks(column).map(|all| all.into_iter().map(from_zero).collect()));
        Ok(PyTable(Columns::of_chunks(Field::new(name, DataType::Int64, true), chunks.or_raise(py)?)))
    }

    /// The values of a column in the rows that the first column of `rows` lists.
    fn take(&self, py: Python, column: usize, rows: &PyTable, name: &str) -> PyResult<PyTable> {
        let field = self.0.schema.field(column).clone().with_name(name).with_nullable(true);
        let taken = py.detach(|| {
            let (field, whole) = match &self.chunks(column)?[..] {
                [] => (field.clone(), new_empty_array(field.data_type())),
                [whole] => (field, whole.clone()),
                // Arrow's own `concat` repeats the entries of dictionaries, until their keys run out.
                chunks if !dictionary_leaves(&field).is_empty() && is_supported(field.data_type()) => {
                    rebuild(&field, chunks).map_err(unreadable)?
                }
                chunks => {
                    (field, concat(&Vec::from_iter(chunks.iter().map(AsRef::as_ref))).map_err(unreadable)?)
                }
            };
            let chunks =
                rows.chunks(0)?.into_iter().map(|rows| take(&whole, &rows, None).map_err(unreadable));
            Ok(PyTable(Columns::of_chunks(field, chunks.collect::<Result<_>>()?)))
        });
        taken.or_raise(py)
    }

    /// The same columns, each with a label that stays with it through `select`, `take`, `filter` and `beside`.
    fn with_labels(&self, labels: Vec<String>) -> PyTable {
        let label = |(field, label): (&FieldRef, String)| {
            Field::clone(field).with_metadata(field.metadata().clone().with(LABEL, label))
        };
        let mut table = self.0.clone();
        table.schema =
            Schema::new(Vec::from_iter(table.schema.fields().iter().zip(labels).map(label))).into();
        PyTable(table)
    }

    fn labels(&self) -> Vec<Option<String>> {
        self.0.schema.fields().iter().map(|field| field.metadata().get(LABEL).cloned()).collect()
    }

    /// A byte for each row: whether it has no value in the column.
    fn nulls(&self, py: Python, column: usize) -> PyResult<Vec<u8>> {
        let chunks = self.chunks(column).or_raise(py)?;
        Ok(chunks.iter().flat_map(|chunk| (0..chunk.len()).map(|row| chunk.is_null(row).into())).collect())
    }

    /// The rows whose bytes in `mask` are not 0.
    fn filter(&self, py: Python, mask: &[u8]) -> PyResult<PyTable> {
        let mut mask = mask.iter().map(|&byte| byte != 0).chain(std::iter::repeat(false));
        let kept = |batch: Result<RecordBatch>| {
            let batch = batch?;
            let part = BooleanArray::from(Vec::from_iter(mask.by_ref().take(batch.num_rows())));
            filter_record_batch(&batch, &part).map_err(unreadable)
        };
        let batches = py.detach(|| self.0.batches_from(0, BATCH_ROWS).map(kept).collect::<Result<Vec<_>>>());
        Ok(PyTable(Columns::of_batches(self.0.schema.clone(), &batches.or_raise(py)?)))
    }
}

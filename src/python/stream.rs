//! Arrow's C stream interface, in the capsules that Python's table libraries exchange.

use std::ffi::CStr;

use arrow_array::RecordBatchIterator;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::errors::{OrRaise, unreadable};
use crate::index::hosted::RecordBatches;

const NAME: &CStr = c"arrow_array_stream";

#[allow(unsafe_code)]
pub(super) fn import(table: &Bound<PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(NAME))?;
    // SAFETY: by the Arrow PyCapsule interface, a capsule of this name holds an initialised ArrowArrayStream, which
    // `capsule` keeps alive here. `from_raw` moves it out and leaves a released one, which the capsule's destructor skips.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.cast().as_ptr()) };
    table.py().detach(|| RecordBatchStreamReader::try_new(stream)).map_err(unreadable).or_raise(table.py())
}

pub(super) fn export(py: Python, schema: SchemaRef, batches: RecordBatches) -> PyResult<Bound<PyCapsule>> {
    let batches = batches.map(|batch| batch.map_err(|error| ArrowError::ExternalError(error.into())));
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    PyCapsule::new_with_value(py, stream, NAME)
}

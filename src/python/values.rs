//! Python's values to Arrow's, and back.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, BooleanArray, Float64Array, Int64Array};
use arrow_schema::{DataType, Field};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyList, PyString};

use crate::index::hosted::{Spelt, spell_all};

/// A Python string, read in place without the GIL. A lone surrogate becomes U+FFFD, as in a JSON file.
pub(super) struct Text(PyBackedStr);

impl AsRef<str> for Text {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl FromPyObject<'_, '_> for Text {
    type Error = PyErr;

    fn extract(value: Borrowed<PyAny>) -> PyResult<Text> {
        let string = value.cast::<PyString>()?.to_owned();
        let mended = |_| {
            let units = string.call_method1("encode", ("utf-16", "surrogatepass"))?;
            units.call_method1("decode", ("utf-16", "replace"))?.extract()
        };
        PyBackedStr::try_from(string.clone()).or_else(mended).map(Text)
    }
}

/// The values, if each is missing or converts.
fn all_of<'py, T>(
    values: &Bound<'py, PyList>,
    convert: impl Fn(&Bound<'py, PyAny>) -> Option<T>,
) -> Option<Vec<Option<T>>> {
    let is_missing =
        |value: &Bound<PyAny>| value.is_none() || value.cast::<PyFloat>().is_ok_and(|it| it.value().is_nan());
    values
        .iter()
        .map(|value| if is_missing(&value) { Some(None) } else { convert(&value).map(Some) })
        .collect()
}

pub(super) fn texts(values: &Bound<PyList>) -> Option<Vec<Option<Text>>> {
    all_of(values, |value| value.extract().ok())
}

pub(super) fn integers(values: &Bound<PyList>) -> Option<Int64Array> {
    all_of(values, |value| value.cast_exact::<PyInt>().ok()?.extract::<i64>().ok()).map(Into::into)
}

pub(super) fn floats(values: &Bound<PyList>) -> Option<Float64Array> {
    all_of(values, |value| Some(value.cast::<PyFloat>().ok()?.value())).map(Into::into)
}

pub(super) fn booleans(values: &Bound<PyList>) -> Option<BooleanArray> {
    all_of(values, |value| Some(value.cast::<PyBool>().ok()?.is_true())).map(Into::into)
}

pub(super) fn to_python<'py>(
    py: Python<'py>,
    field: &Field,
    array: &dyn Array,
) -> PyResult<Bound<'py, PyList>> {
    let bytes = |value| PyBytes::new(py, value);
    match field.data_type() {
        DataType::Int64 if field.extension_type_name().is_none() => {
            PyList::new(py, array.as_primitive::<Int64Type>())
        }
        DataType::Float64 => PyList::new(py, array.as_primitive::<Float64Type>()),
        DataType::Binary => PyList::new(py, array.as_binary::<i32>().iter().map(|it| it.map(bytes))),
        DataType::LargeBinary => PyList::new(py, array.as_binary::<i64>().iter().map(|it| it.map(bytes))),
        DataType::BinaryView => PyList::new(py, array.as_binary_view().iter().map(|it| it.map(bytes))),
        kind => {
            let parsers = py.import("simidx._values")?;
            let (of_json, of_text) = match kind {
                _ if kind.is_decimal() => (parsers.getattr("decimal")?, None),
                DataType::Date32 | DataType::Date64 => (parsers.getattr("nested")?, Some("date")),
                DataType::Timestamp(..) => (parsers.getattr("nested")?, Some("timestamp")),
                DataType::Float16 | DataType::Float32 => (parsers.getattr("nested")?, Some("number")),
                _ => (parsers.getattr("nested")?, None),
            };
            let value = |spelt| match (spelt, of_text) {
                (Spelt::Json(json), _) => of_json.call1((json,)),
                (Spelt::Text(text), Some(parser)) => parsers.call_method1(parser, (text,)),
                (Spelt::Text(text), None) => Ok(PyString::new(py, &text).into_any()),
            };
            let values = spell_all(field, array).into_iter().map(|spelt| spelt.map(value).transpose());
            PyList::new(py, values.collect::<PyResult<Vec<_>>>()?)
        }
    }
}

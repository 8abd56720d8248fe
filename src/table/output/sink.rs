//! Rows as values, for a program that wants no file.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use super::row::{Cell, Column, Encoder, Kind, distinct_names, rounded};

/// One cell of a result.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value, as in the match of a row that has none.
    #[default]
    Missing,
    /// Text. Ids are always text.
    Text(String),
    /// A count, or the number of a group.
    Integer(u64),
    /// A similarity or a share, rounded to six decimals.
    Score(f64),
    /// A number, a boolean, a list or an object from the user's own row, as JSON.
    Json(String),
}

/// Takes a job's rows one at a time, so that a result of any size needs no memory. See [`Output::sink`](crate::Output::sink).
///
/// An error stops the job, which returns it as [`Error::Io`](crate::Error::Io).
pub trait RowSink: Send {
    /// Takes the names of the columns, once, before any row.
    fn columns(&mut self, names: Vec<String>) -> io::Result<()>;

    /// Takes the next row, which has a value for each column.
    fn row(&mut self, values: Vec<Value>) -> io::Result<()>;
}

/// A whole result in memory. See [`Rows::collect`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rows {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The rows, each with a value for each column.
    pub rows: Vec<Vec<Value>>,
}

impl RowSink for Rows {
    fn columns(&mut self, names: Vec<String>) -> io::Result<()> {
        *self = Rows { columns: names, rows: Vec::new() };
        Ok(())
    }

    fn row(&mut self, values: Vec<Value>) -> io::Result<()> {
        self.rows.push(values);
        Ok(())
    }
}

pub(super) type SharedSink = Arc<Mutex<dyn RowSink>>;

pub(super) struct ValueEncoder {
    sink: SharedSink,
    kinds: Vec<Kind>,
}

impl ValueEncoder {
    pub fn new(sink: SharedSink, columns: &[Column]) -> io::Result<ValueEncoder> {
        sink.lock().unwrap_or_else(PoisonError::into_inner).columns(distinct_names(columns))?;
        Ok(ValueEncoder { sink, kinds: columns.iter().map(|column| column.kind).collect() })
    }
}

impl Encoder for ValueEncoder {
    fn row(&mut self, row: &[Cell], _: &mut Vec<u8>) -> io::Result<()> {
        let value = |(cell, kind): (&Cell, &Kind)| match *cell {
            Cell::Integer(number) if *kind == Kind::Id => Value::Text(number.to_string()),
            Cell::Integer(number) => Value::Integer(number),
            Cell::Score(score) => Value::Score(rounded(score)),
            Cell::Json(ref json) => Value::Json(json.to_string()),
            _ => cell.text().map_or(Value::Missing, |text| Value::Text(text.into())),
        };
        let values = row.iter().zip(&self.kinds).map(value).collect();
        self.sink.lock().unwrap_or_else(PoisonError::into_inner).row(values)
    }
}

//! JSON Lines: an object for each row.

use std::io;

use super::row::{Cell, Column, Encoder, Kind, Setup, distinct_names};
use crate::table::value::json::{write_compact, write_string};

pub(super) fn start(setup: &Setup, _: &mut Vec<u8>) -> io::Result<Box<dyn Encoder>> {
    Ok(Box::new(JsonlEncoder::new(setup.columns)))
}

pub(super) struct JsonlEncoder {
    /// For each column, the bytes that come before its value.
    fields: Vec<(Vec<u8>, Kind)>,
}

impl JsonlEncoder {
    pub fn new(columns: &[Column]) -> JsonlEncoder {
        let fields =
            distinct_names(columns).into_iter().zip(columns).enumerate().map(|(index, (name, column))| {
                let mut key = if index == 0 { Vec::new() } else { vec![b','] };
                write_string(&name, &mut key);
                key.push(b':');
                (key, column.kind)
            });
        JsonlEncoder { fields: fields.collect() }
    }
}

impl Encoder for JsonlEncoder {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
        out.push(b'{');
        for ((key, kind), cell) in self.fields.iter().zip(row) {
            out.extend_from_slice(key);
            match cell {
                Cell::Text(text) | Cell::Quoted(text) | Cell::Moment(text) => write_string(text, out),
                Cell::Json(value) => write_compact(value, out),
                Cell::Missing => out.extend_from_slice(b"null"),
                Cell::Score(score) if !score.is_finite() => out.extend_from_slice(b"null"),
                number if kind.is_number() => number.append_to(out),
                number => {
                    out.push(b'"');
                    number.append_to(out);
                    out.push(b'"');
                }
            }
        }
        out.extend_from_slice(b"}\n");
        Ok(())
    }
}

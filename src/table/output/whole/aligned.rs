//! The values of users' rows in the columns and types of one output, for a job that makes one row out of several.

use std::borrow::Cow;

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::Float16Type;
use arrow_buffer::i256;
use arrow_schema::DataType;

use super::{ColumnUnion, RowScan};
use crate::error::Result;
use crate::table::output::{Cell, Column, Output};
use crate::table::value::{Header, WholeRow, is_missing_word};

pub(crate) struct Aligner<'a> {
    layout: ColumnUnion<'a>,
    has_arrow_types: bool,
}

#[derive(Clone)]
pub(crate) struct AlignedValue<'a> {
    /// As the output takes it.
    pub cell: Cell<'a>,
    /// `None` if the value is missing or blank.
    pub text: Option<Cow<'a, str>>,
    /// Whether its file says that it is no string.
    pub is_literal: bool,
}

impl<'a> Aligner<'a> {
    /// `survey` is called if the columns or their types depend on the rows.
    pub fn new(output: &Output, headers: Vec<&'a Header>, survey: RowScan) -> Result<Aligner<'a>> {
        let (mut layout, has_arrow_types) =
            (ColumnUnion::new(headers), output.has_arrow_types(output.resolved_format()?));
        if layout.depends_on_rows(has_arrow_types) {
            survey(&mut |header, row| layout.learn(header, row, has_arrow_types))?;
        }
        Ok(Aligner { layout, has_arrow_types })
    }

    pub fn names(&self) -> Vec<String> {
        self.layout.columns.iter().map(|column| column.name.clone()).collect()
    }

    pub fn columns(&self) -> Vec<Column> {
        self.layout.columns.iter().map(super::Shared::column).collect()
    }

    /// One for each column.
    pub fn values<'r>(&self, header: usize, row: &'r WholeRow) -> Vec<AlignedValue<'r>>
    where
        'a: 'r,
    {
        let missing = AlignedValue { cell: Cell::Missing, text: None, is_literal: false };
        let mut values = vec![missing; self.layout.columns.len()];
        self.layout.visit(header, row, |place, value| {
            let Ok(place) = place else { return };
            let text = match &value.cell {
                Cell::Quoted(text) | Cell::Moment(text) => Some(text.clone()),
                Cell::Text(text) | Cell::Json(text) => {
                    (!text.trim().is_empty() && !is_missing_word(text.as_bytes())).then(|| text.clone())
                }
                _ => None,
            };
            let is_literal = matches!(value.cell, Cell::Json(_));
            let cell =
                if self.has_arrow_types { self.layout.columns[place].for_parquet(value) } else { value.cell };
            values[place] = AlignedValue { cell, text, is_literal };
        });
        values
    }

    /// A number that was computed from a column's literals, in the column's type. `None` if that cannot hold it.
    pub fn number(&self, column: usize, number: String) -> Option<Cell<'static>> {
        if !self.has_arrow_types {
            return Some(Cell::Json(number.into()));
        }
        let field = self.layout.columns[column].column().field?;
        number_as(&number, field.data_type()).map(|bytes| Cell::Arrow(bytes.into()))
    }
}

fn number_as(number: &str, kind: &DataType) -> Option<Vec<u8>> {
    use DataType::*;
    Some(match kind {
        Dictionary(_, entry) => return number_as(number, entry),
        Float16 => {
            <Float16Type as ArrowPrimitiveType>::Native::from_f32(number.parse().ok()?).to_le_bytes().into()
        }
        Float32 => number.parse::<f32>().ok()?.to_le_bytes().into(),
        Float64 => number.parse::<f64>().ok()?.to_le_bytes().into(),
        &(Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale)) => {
            let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
            let digits = format!("{whole}{fraction:0<0$}", usize::try_from(scale).ok()?);
            let fits = digits.trim_start_matches(['-', '0']).len() <= precision.into();
            i256::from_string(&digits).filter(|_| fits)?.to_le_bytes()[..kind.primitive_width()?].into()
        }
        _ if kind.is_integer() => {
            let (number, bits) = (number.parse::<i128>().ok()?, 8 * kind.primitive_width()?);
            let range =
                if kind.is_signed_integer() { -(1 << (bits - 1))..1 << (bits - 1) } else { 0..1 << bits };
            range.contains(&number).then(|| number.to_le_bytes()[..bits / 8].into())?
        }
        Utf8 | LargeUtf8 | Utf8View => number.into(),
        _ => return None,
    })
}

//! Arrow's types that Parquet lacks, or that the `parquet` crate would write as plain numbers, as types that other
//! programs read. The conversions are those that PyArrow and DuckDB make when they write.

use std::borrow::Cow;

use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::DataType::{self, *};
use arrow_schema::IntervalUnit::MonthDayNano;
use arrow_schema::TimeUnit::{self, Millisecond, Second};
use arrow_schema::{ArrowError, Field};

use crate::table::value::{
    ArrayValues, build_array, children, decimals, family, is_int96, map_children, mark_as_interval, rescale,
};

/// The Julian day on which 1970 began.
const JULIAN_1970: i64 = 2_440_588;

/// The field as the file's Arrow schema describes it.
pub(super) fn described(field: &Field) -> Field {
    let retyped = |kind| field.clone().with_data_type(kind);
    match field.data_type() {
        // Readers take a dictionary back only if it is one of strings or bytes.
        Dictionary(_, values) if !matches!(family(values), Utf8 | Binary) => {
            described(&retyped(*values.clone()))
        }
        Timestamp(Second, zone) => retyped(Timestamp(Millisecond, zone.clone())),
        Time32(Second) => retyped(Time32(Millisecond)),
        Interval(MonthDayNano) => mark_as_interval(retyped(FixedSizeBinary(12))),
        _ => map_children(field, &mut described),
    }
}

/// A field without children, as it is given to the crate.
pub(super) fn encoded(leaf: Field) -> Field {
    if is_int96(&leaf) { leaf.with_data_type(FixedSizeBinary(12)) } else { leaf }
}

/// `to` is what [`described`] and [`encoded`] have made of the array's type.
pub(super) fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, String> {
    let failed = |error: ArrowError| error.to_string();
    if array.data_type() == to {
        return Ok(array.clone());
    } else if !children(array.data_type()).is_empty() {
        let data = array.to_data();
        let convert_child = |(child, field): (&arrow_data::ArrayData, &arrow_schema::FieldRef)| {
            convert(&make_array(child.clone()), field.data_type()).map(|child| child.to_data())
        };
        let converted =
            data.child_data().iter().zip(children(to)).map(convert_child).collect::<Result<_, _>>()?;
        return data
            .into_builder()
            .data_type(to.clone())
            .child_data(converted)
            .build()
            .map(make_array)
            .map_err(failed);
    }
    let values = ArrayValues::new(array);
    let values = (0..array.len()).map(|row| values.get(row));
    let build = |kind, values: Vec<Option<Cow<[u8]>>>| {
        build_array(kind, &Vec::from_iter(values.iter().map(Option::as_deref))).map_err(failed)
    };
    match array.data_type() {
        Dictionary(_, entries) => convert(&build(entries, values.collect())?, to),
        from => {
            let convert_one = |value: Cow<[u8]>| convert_value(&value, from, to).map(Cow::Owned);
            build(to, values.map(|value| value.map(convert_one).transpose()).collect::<Result<_, _>>()?)
        }
    }
}

fn convert_value(value: &[u8], from: &DataType, to: &DataType) -> Result<Vec<u8>, String> {
    let read = bytemuck::pod_read_unaligned::<i32>;
    match (from, to) {
        (&Timestamp(unit, _), FixedSizeBinary(_)) => Ok(int96(bytemuck::pod_read_unaligned(value), unit)),
        (Time32(_), _) => Ok(read(value).saturating_mul(1000).to_le_bytes().into()),
        (Interval(_), _) => {
            let nanoseconds: i64 = bytemuck::pod_read_unaligned(&value[8..]);
            let fits = nanoseconds % 1_000_000 == 0 && read(&value[..4]) >= 0 && read(&value[4..8]) >= 0;
            let milliseconds = u32::try_from(nanoseconds / 1_000_000).ok().filter(|_| fits).ok_or(
                "Parquet cannot hold an interval that is negative, finer than a millisecond, or over 1,193 hours \
                 beside its days; write CSV or JSON Lines, or convert the column",
            )?;
            Ok([&value[..8], &milliseconds.to_le_bytes()].concat())
        }
        _ => Ok(rescale(value, from, to).into()),
    }
}

/// The nanoseconds of the day, and then the Julian day.
fn int96(ticks: i64, unit: TimeUnit) -> Vec<u8> {
    let ticks_a_day = 86_400 * 10_i64.pow(decimals(unit));
    let nanoseconds = ticks.rem_euclid(ticks_a_day) * 10_i64.pow(9 - decimals(unit));
    let day = (ticks.div_euclid(ticks_a_day) + JULIAN_1970) as i32;
    [&nanoseconds.to_le_bytes()[..], &day.to_le_bytes()].concat()
}

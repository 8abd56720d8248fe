//! Gives the text of an Arrow value: what a CSV export would hold, or JSON for a nested value.

use std::borrow::Cow;

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::Float16Type;
use arrow_buffer::i256;
use arrow_schema::DataType::{self, *};
use arrow_schema::{Field, IntervalUnit};

use super::calendar::{clock, date, decimals, timestamp};
use super::marks::is_interval;
use super::period::{self, period};
use crate::table::value::DEPTH_LIMIT;
use crate::table::value::json::{self, write_string};
use crate::table::value::notes::Form;
use crate::table::value::varint::prefixed_values;

/// The text, and the note that it needs if it is not the value itself.
pub(crate) fn spell<'a>(field: &Field, value: &'a [u8]) -> (Cow<'a, str>, Option<Form>) {
    spell_as(field.data_type(), field, value)
}

fn spell_as<'a>(kind: &DataType, field: &Field, value: &'a [u8]) -> (Cow<'a, str>, Option<Form>) {
    let extension = || field.extension_type_name();
    let string = |text: String| (text.into(), Some(Form::ArrowString));
    let literal = |text: String| (text.into(), Some(Form::ArrowLiteral));
    let integer = || signed(value).as_i128() as i64;
    let float = |is_finite: bool, text: String| if is_finite { literal(text) } else { string(text) };
    match kind {
        Dictionary(_, entry) => spell_as(entry, field, value),
        FixedSizeBinary(16) if extension() == Some("arrow.uuid") => {
            string([0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex::encode(&value[part])).join("-"))
        }
        FixedSizeBinary(12) if is_interval(field) => {
            let [months, days, milliseconds] = [0, 4, 8].map(|start| widen(&value[start..start + 4], 0));
            string(interval(months, days, milliseconds, 3))
        }
        Interval(IntervalUnit::YearMonth) => string(interval(signed(value), i256::ZERO, i256::ZERO, 3)),
        Interval(IntervalUnit::DayTime) => {
            string(interval(i256::ZERO, signed(&value[..4]), signed(&value[4..]), 3))
        }
        Interval(IntervalUnit::MonthDayNano) => {
            string(interval(signed(&value[..4]), signed(&value[4..8]), signed(&value[8..]), 9))
        }
        Int64 if extension() == Some(period::EXTENSION) => {
            period(field, integer()).map_or_else(|| literal(integer().to_string()), string)
        }
        Utf8 | LargeUtf8 | Utf8View if extension() == Some("arrow.json") && is_nested_json(value) => {
            literal(String::from_utf8_lossy(value).into())
        }
        // Older writers do not mark their strings as such.
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => {
            simdutf8::basic::from_utf8(value)
                .map_or_else(|_| string(hex::encode(value)), |text| (text.into(), None))
        }
        Boolean => literal((value == [1]).to_string()),
        Int8 | Int16 | Int32 | Int64 => literal(itoa::Buffer::new().format(integer()).into()),
        UInt8 | UInt16 | UInt32 | UInt64 => literal(widen(value, 0).to_string()),
        Float16 | Float32 => {
            type Half = <Float16Type as ArrowPrimitiveType>::Native;
            let bits = integer() as u32;
            let number =
                if *kind == Float16 { Half::from_bits(bits as u16).to_f32() } else { f32::from_bits(bits) };
            float(number.is_finite(), format!("{number:?}"))
        }
        Float64 => {
            let number = f64::from_bits(integer() as u64);
            float(number.is_finite(), format!("{number:?}"))
        }
        &(Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale)) => {
            literal(decimal(signed(value), scale.into()))
        }
        Date32 => string(date(integer())),
        Date64 => string(date(integer().div_euclid(86_400_000))),
        &(Time32(unit) | Time64(unit)) => string(clock(integer(), unit)),
        Timestamp(unit, zone) => string(timestamp(integer(), *unit, zone.is_some())),
        &Duration(unit) => string(format!("PT{}S", decimal(signed(value), decimals(unit) as i32))),
        _ => {
            let mut json = Vec::new();
            write_nested(kind, value, &mut json);
            literal(String::from_utf8_lossy(&json).into())
        }
    }
}

fn is_nested_json(value: &[u8]) -> bool {
    str::from_utf8(value)
        .is_ok_and(|it| json::is_nested(it) && json::parts(it).is_ok() && json::depth(it) <= DEPTH_LIMIT)
}

/// The seconds have three decimals, or six or nine where they need them.
fn interval(months: i256, days: i256, ticks: i256, decimals: i32) -> String {
    let mut seconds = decimal(ticks, decimals);
    for _ in 1..decimals / 3 {
        seconds.truncate(seconds.strip_suffix("000").unwrap_or(&seconds).len());
    }
    format!("P{months}M{days}DT{seconds}S")
}

fn widen(value: &[u8], fill: u8) -> i256 {
    let mut bytes = [fill; 32];
    bytes.iter_mut().zip(value).for_each(|(place, byte)| *place = *byte);
    i256::from_le_bytes(bytes)
}

fn signed(value: &[u8]) -> i256 {
    widen(value, if value.last().is_some_and(|top| top >> 7 == 1) { 0xFF } else { 0 })
}

fn decimal(number: i256, scale: i32) -> String {
    let (written, places) = (number.to_string(), scale.unsigned_abs() as usize);
    if scale <= 0 {
        return if number == i256::ZERO { written } else { written + &"0".repeat(places) };
    }
    let digits = format!("{:0>1$}", written.trim_start_matches('-'), places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{}{whole}.{fraction}", if number.is_negative() { "-" } else { "" })
}

fn write_json(field: &Field, value: Option<&[u8]>, out: &mut Vec<u8>) {
    match value.map(|value| spell(field, value)) {
        None => out.extend_from_slice(b"null"),
        Some((text, Some(Form::ArrowLiteral))) => out.extend_from_slice(text.as_bytes()),
        Some((text, _)) => write_string(&text, out),
    }
}

fn write_nested(kind: &DataType, value: &[u8], out: &mut Vec<u8>) {
    let [open, close] = if matches!(kind, Struct(_) | Map(..)) { *b"{}" } else { *b"[]" };
    out.push(open);
    for (position, part) in prefixed_values(value).enumerate() {
        out.extend((position > 0).then_some(b','));
        let (key, field, part) = match kind {
            Struct(fields) => (Some(fields[position].name().into()), &fields[position], part),
            Map(entry, _) => {
                let (Struct(fields), mut pair) =
                    (entry.data_type(), prefixed_values(part.unwrap_or_default()))
                else {
                    continue;
                };
                (
                    Some(spell(&fields[0], pair.next().flatten().unwrap_or_default()).0),
                    &fields[1],
                    pair.next().flatten(),
                )
            }
            List(field) | LargeList(field) | FixedSizeList(field, _) => (None, field, part),
            _ => continue,
        };
        if let Some(key) = key {
            write_string(&key, out);
            out.push(b':');
        }
        write_json(field, part, out);
    }
    out.push(close);
}

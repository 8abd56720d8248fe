//! One Arrow type for a column that several files have, each in a type of its own.

use std::borrow::Cow;

use arrow_schema::DataType::{self, *};
use arrow_schema::{Field, TimeUnit};

use super::calendar::decimals;
use super::categories::{Categories, listed_categories};
use super::leaves::{children, with_children};
use super::marks::is_int96;
use crate::table::value::varint::{prefixed_values, put_prefixed};

/// A field that holds the values of all of these, if one does.
///
/// Each value's bytes are the same in it as in its own field, except for timestamps in other units, which [`rescale`]
/// converts.
pub(crate) fn common_field(fields: &[&Field]) -> Option<Field> {
    let Some(unit) = common_unit(fields) else { return merged(fields) };
    let in_unit = |field: &&Field| match field.data_type() {
        Timestamp(_, zone) => Field::clone(field).with_data_type(Timestamp(unit, zone.clone())),
        _ => Field::clone(field),
    };
    let fields = Vec::from_iter(fields.iter().map(in_unit));
    merged(&Vec::from_iter(&fields))
}

/// A value of the type `from` as one of the type `to`, which may have its timestamps in other units.
pub(crate) fn rescale<'a>(value: &'a [u8], from: &DataType, to: &DataType) -> Cow<'a, [u8]> {
    if !units_differ(from, to) {
        return value.into();
    }
    if let (&Timestamp(from, _), &Timestamp(to, _), Ok(ticks)) = (from, to, value.try_into()) {
        let (ticks, factor) = (i64::from_le_bytes(ticks), 10_i64.pow(decimals(from).abs_diff(decimals(to))));
        let ticks =
            if from > to { ticks.div_euclid(factor) } else { ticks.saturating_mul(factor).max(-i64::MAX) };
        return ticks.to_le_bytes().to_vec().into();
    }
    let mut rescaled = Vec::new();
    // A list has one child for all its elements.
    for (part, (from, to)) in prefixed_values(value).zip(children(from).iter().zip(children(to)).cycle()) {
        put_prefixed(
            part.map(|part| rescale(part, from.data_type(), to.data_type())).as_deref(),
            &mut rescaled,
        );
    }
    rescaled.into()
}

fn units_differ(a: &DataType, b: &DataType) -> bool {
    match (a, b) {
        (Timestamp(a, _), Timestamp(b, _)) => a != b,
        _ => children(a).iter().zip(children(b)).any(|(a, b)| units_differ(a.data_type(), b.data_type())),
    }
}

/// Microseconds hold every date of the coarser units, but nanoseconds end in the year 2262. An INT96 column is read in
/// microseconds only where it goes beyond that year, so its other files have to follow.
fn common_unit(fields: &[&Field]) -> Option<TimeUnit> {
    let unit = |field: &&Field| if let Timestamp(unit, _) = field.data_type() { Some(*unit) } else { None };
    let units = || fields.iter().filter_map(unit);
    match fields.iter().filter(|field| unit(field).is_some()).all(|field| is_int96(field)) {
        true => units().min(),
        false => units().max().filter(|&finest| finest != TimeUnit::Nanosecond),
    }
}

fn merged(all: &[&Field]) -> Option<Field> {
    // A writer that saw only nulls in a column could not tell its type.
    let fields = Vec::from_iter(all.iter().copied().filter(|field| *family(field.data_type()) != Null));
    // The column stays a dictionary only if it is one in every file.
    let first = fields.iter().min_by_key(|field| matches!(field.data_type(), Dictionary(..)));
    let Some(&first) = first else { return all.first().map(|&field| field.clone()) };
    let meaning = |field: &Field| {
        [field.extension_type_name(), field.extension_type_metadata()].map(|it| it.map(String::from))
    };
    if !fields
        .iter()
        .all(|it| meaning(it) == meaning(first) && is_laid_out_alike(it.data_type(), first.data_type()))
    {
        return None;
    }
    let common_child = |position: usize| {
        common_field(&Vec::from_iter(fields.iter().map(|field| &*children(field.data_type())[position])))
    };
    let common_children = (0..children(first.data_type()).len()).map(common_child).collect::<Option<_>>()?;
    let common = (first.clone())
        .with_nullable(all.iter().any(|field| field.is_nullable()))
        .with_data_type(with_children(first.data_type(), common_children));
    if fields.len() == 1 || !matches!(first.data_type(), Dictionary(..)) {
        return Some(common);
    }
    let mut categories = Categories::new(first);
    for field in fields {
        match listed_categories(field) {
            Some(listed) => categories.add(listed),
            None => categories.is_incomplete = true,
        }
    }
    Some(categories.attach_to(common))
}

/// Leaves out the types of their children.
fn is_laid_out_alike(a: &DataType, b: &DataType) -> bool {
    match (a, b) {
        (List(_) | LargeList(_), List(_) | LargeList(_)) | (Map(..), Map(..)) => true,
        (FixedSizeList(_, a), FixedSizeList(_, b)) => a == b,
        (Struct(a), Struct(b)) => a.iter().map(|it| it.name()).eq(b.iter().map(|it| it.name())),
        _ => family(a) == family(b),
    }
}

/// The simplest type whose values have the same bytes.
pub(crate) fn family(kind: &DataType) -> &DataType {
    match kind {
        Dictionary(_, values) => family(values),
        LargeUtf8 | Utf8View => &Utf8,
        LargeBinary | BinaryView => &Binary,
        kind => kind,
    }
}

//! Takes the bytes of each value from an Arrow array.

use std::borrow::Cow;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, OffsetSizeTrait};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow_schema::DataType::{self, *};

use super::leaves::children;
use crate::table::value::varint::put_prefixed;

pub(crate) fn is_supported(kind: &DataType) -> bool {
    match kind {
        Union(..) | RunEndEncoded(..) | ListView(_) | LargeListView(_) => false,
        Dictionary(_, values) => is_supported(values),
        _ => children(kind).iter().all(|child| is_supported(child.data_type())),
    }
}

/// An array of a supported type, ready to give its values.
pub(crate) struct ArrayValues {
    nulls: Option<NullBuffer>,
    values: Values,
}

enum Values {
    Fixed { bytes: Buffer, width: usize },
    Booleans(BooleanBuffer),
    Variable { array: ArrayRef, value: ValueOf },
    Lists { ranges: Vec<Range<usize>>, elements: Box<ArrayValues> },
    Structs(Vec<ArrayValues>),
    Dictionary { keys: Vec<usize>, entries: Box<ArrayValues> },
}

type ValueOf = fn(&dyn Array, usize) -> &[u8];

impl ArrayValues {
    pub fn new(array: &dyn Array) -> ArrayValues {
        fn ranges<O: OffsetSizeTrait>(offsets: &[O]) -> Vec<Range<usize>> {
            offsets.windows(2).map(|ends| ends[0].as_usize()..ends[1].as_usize()).collect()
        }
        let variable = |value: ValueOf| Values::Variable { array: array.slice(0, array.len()), value };
        let lists = |ranges, elements: &dyn Array| Values::Lists {
            ranges,
            elements: ArrayValues::new(elements).into(),
        };
        let values = match array.data_type() {
            Null => Values::Structs(Vec::new()),
            Boolean => Values::Booleans(array.as_boolean().values().clone()),
            Utf8 => variable(|array, row| array.as_string::<i32>().value(row).as_bytes()),
            LargeUtf8 => variable(|array, row| array.as_string::<i64>().value(row).as_bytes()),
            Utf8View => variable(|array, row| array.as_string_view().value(row).as_bytes()),
            Binary => variable(|array, row| array.as_binary::<i32>().value(row)),
            LargeBinary => variable(|array, row| array.as_binary::<i64>().value(row)),
            BinaryView => variable(|array, row| array.as_binary_view().value(row)),
            FixedSizeBinary(_) => variable(|array, row| array.as_fixed_size_binary().value(row)),
            List(_) => lists(ranges(array.as_list::<i32>().offsets()), array.as_list::<i32>().values()),
            LargeList(_) => lists(ranges(array.as_list::<i64>().offsets()), array.as_list::<i64>().values()),
            Map(..) => lists(ranges(array.as_map().offsets()), array.as_map().entries()),
            &FixedSizeList(_, size) => {
                let ranges = (0..array.len()).map(|row| row * size as usize..(row + 1) * size as usize);
                lists(ranges.collect(), array.as_fixed_size_list().values())
            }
            Struct(_) => Values::Structs(
                array.as_struct().columns().iter().map(|it: &ArrayRef| ArrayValues::new(it)).collect(),
            ),
            Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                let keys =
                    if dictionary.values().is_empty() { Vec::new() } else { dictionary.normalized_keys() };
                Values::Dictionary { keys, entries: ArrayValues::new(dictionary.values()).into() }
            }
            primitive => {
                let (data, width) = (array.to_data(), primitive.primitive_width().unwrap_or(0));
                Values::Fixed { bytes: data.buffers()[0].slice(data.offset() * width), width }
            }
        };
        ArrayValues { nulls: array.logical_nulls(), values }
    }

    /// A lower bound on the length of the value's text, found without gathering it. A small file can hold a list that
    /// names one long string many times.
    pub fn least_length(&self, row: usize) -> usize {
        match &self.values {
            _ if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) => 0,
            Values::Fixed { .. } | Values::Booleans(_) => 0,
            Values::Variable { array, value } => value(array, row).len(),
            Values::Dictionary { keys, entries } => entries.least_length(keys[row]),
            Values::Lists { ranges, elements } if matches!(elements.values, Values::Fixed { .. }) => {
                ranges[row].len()
            }
            Values::Lists { ranges, elements } => {
                ranges[row].clone().map(|it| 1 + elements.least_length(it)).sum()
            }
            Values::Structs(fields) => fields.iter().map(|field| field.least_length(row)).sum(),
        }
    }

    /// The bytes of a list's elements, end to end, if they have a fixed width and none is a null.
    pub fn elements(&self, row: usize) -> Option<&[u8]> {
        let Values::Lists { ranges, elements } = &self.values else { return None };
        let (Values::Fixed { bytes, width }, range) = (&elements.values, &ranges[row]) else { return None };
        let has_nulls = |nulls: &Option<NullBuffer>, Range { start, end }: Range<usize>| {
            nulls
                .as_ref()
                .is_some_and(|it| it.null_count() > 0 && it.slice(start, end - start).null_count() > 0)
        };
        let is_whole = !has_nulls(&self.nulls, row..row + 1) && !has_nulls(&elements.nulls, range.clone());
        is_whole.then(|| &bytes[range.start * width..range.end * width])
    }

    /// `None` for a null.
    pub fn get(&self, row: usize) -> Option<Cow<'_, [u8]>> {
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return None;
        }
        let mut bytes = Vec::new();
        match &self.values {
            Values::Fixed { bytes, width } => return Some(bytes[row * width..][..*width].into()),
            Values::Variable { array, value } => return Some(value(array, row).into()),
            Values::Dictionary { keys, entries } => return entries.get(keys[row]),
            Values::Booleans(bits) => bytes.push(bits.value(row).into()),
            Values::Lists { ranges, elements } => {
                ranges[row]
                    .clone()
                    .for_each(|element| put_prefixed(elements.get(element).as_deref(), &mut bytes));
            }
            Values::Structs(fields) => {
                fields.iter().for_each(|it| put_prefixed(it.get(row).as_deref(), &mut bytes))
            }
        }
        Some(bytes.into())
    }
}

//! Builds an Arrow array from the bytes of its values.

use arrow_array::{Array, ArrayRef, BinaryViewArray, make_array};
use arrow_buffer::{BooleanBuffer, Buffer, MutableBuffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::DataType::{self, *};
use arrow_schema::{ArrowError, Field};
use foldhash::HashMap;

use super::categories::{listed_categories, unlisted};
use super::leaves::{dictionary_leaves, map_leaves};
use crate::table::value::varint::prefixed_values;

type ValueBytes<'a> = Option<&'a [u8]>;

/// The first entries of each dictionary within a type, in order.
type Dictionaries<'a> = std::slice::Iter<'a, Vec<Vec<u8>>>;

/// Builds the arrays of one column. Their dictionaries start with the categories that its field lists.
pub(crate) struct ArrayBuilder {
    /// That of the arrays.
    pub field: Field,
    categories: Vec<Vec<Vec<u8>>>,
}

impl ArrayBuilder {
    pub fn new(field: Field) -> ArrayBuilder {
        let listed = |leaf: &Field| listed_categories(leaf).unwrap_or_default();
        let categories = dictionary_leaves(&field).iter().map(listed).collect();
        let field = Field::clone(&map_leaves(&vec![field].into(), &mut |_, leaf| unlisted(leaf))[0]);
        ArrayBuilder { field, categories }
    }

    pub fn build(&self, values: &[ValueBytes]) -> Result<ArrayRef, ArrowError> {
        build(self.field.data_type(), values, &mut self.categories.iter()).map(make_array)
    }
}

pub(crate) fn build_array(kind: &DataType, values: &[ValueBytes]) -> Result<ArrayRef, ArrowError> {
    build(kind, values, &mut [].iter()).map(make_array)
}

fn build(
    kind: &DataType,
    values: &[ValueBytes],
    dictionaries: &mut Dictionaries,
) -> Result<ArrayData, ArrowError> {
    let nulls =
        Some(NullBuffer::from_iter(values.iter().map(Option::is_some))).filter(|it| it.null_count() > 0);
    let builder = ArrayData::builder(kind.clone()).len(values.len()).nulls(nulls);
    let present = || values.iter().map(|value| value.unwrap_or_default());
    let offset_width = if matches!(kind, LargeUtf8 | LargeBinary | LargeList(_)) { 8 } else { 4 };
    match kind {
        Null => return Ok(ArrayData::new_null(kind, values.len())),
        Boolean => builder.add_buffer(BooleanBuffer::from_iter(present().map(|it| it == [1])).into_inner()),
        Utf8 | Binary | LargeUtf8 | LargeBinary => {
            let mut bytes = MutableBuffer::new(present().map(<[u8]>::len).sum());
            present().for_each(|value| bytes.extend_from_slice(value));
            builder.add_buffer(offsets(present().map(<[u8]>::len), offset_width)?).add_buffer(bytes.into())
        }
        Utf8View | BinaryView => BinaryViewArray::from_iter(values.iter().copied())
            .into_data()
            .into_builder()
            .data_type(kind.clone()),
        List(child) | LargeList(child) | Map(child, _) => builder
            .add_buffer(offsets(present().map(|list| prefixed_values(list).count()), offset_width)?)
            .add_child_data(build(
                child.data_type(),
                &Vec::from_iter(present().flat_map(prefixed_values)),
                dictionaries,
            )?),
        FixedSizeList(child, size) => {
            let elements = present()
                .flat_map(|list| prefixed_values(list).chain(std::iter::repeat(None)).take(*size as usize));
            builder.add_child_data(build(child.data_type(), &Vec::from_iter(elements), dictionaries)?)
        }
        Struct(fields) => {
            let mut rows = Vec::from_iter(present().map(prefixed_values));
            let mut next_field = |kind| {
                build(kind, &Vec::from_iter(rows.iter_mut().map(|row| row.next().flatten())), dictionaries)
            };
            builder.child_data(
                fields.iter().map(|field| next_field(field.data_type())).collect::<Result<_, _>>()?,
            )
        }
        Dictionary(key, entry) => {
            let mut entries =
                Vec::from_iter(dictionaries.next().into_iter().flatten().map(|it| Some(&it[..])));
            let mut places = HashMap::from_iter(entries.iter().copied().zip(0..));
            let keys = Vec::from_iter(values.iter().map(|&value| match value {
                None => 0,
                Some(_) => *places.entry(value).or_insert_with(|| {
                    entries.push(value);
                    entries.len() - 1
                }),
            }));
            let keys = integers(keys, key.primitive_width().unwrap_or(4), key.is_signed_integer())?;
            builder.add_buffer(keys).add_child_data(build(entry, &entries, &mut [].iter())?)
        }
        fixed => {
            let width = if let FixedSizeBinary(width) = *fixed {
                width as usize
            } else {
                fixed.primitive_width().unwrap_or(0)
            };
            let mut bytes = MutableBuffer::from_len_zeroed(width * values.len());
            for (row, value) in present().enumerate().filter(|(_, value)| value.len() == width) {
                bytes[row * width..][..width].copy_from_slice(value);
            }
            builder.add_buffer(bytes.into())
        }
    }
    .build()
}

fn offsets(lengths: impl Iterator<Item = usize>, width: usize) -> Result<Buffer, ArrowError> {
    let ends = lengths.scan(0, |end, length| {
        *end += length;
        Some(*end)
    });
    integers(std::iter::once(0).chain(ends), width, true)
}

fn integers(
    numbers: impl IntoIterator<Item = usize>,
    width: usize,
    is_signed: bool,
) -> Result<Buffer, ArrowError> {
    let mut bytes = MutableBuffer::new(0);
    for number in numbers {
        if number as u128 >> (8 * width - usize::from(is_signed)) > 0 {
            return Err(ArrowError::DictionaryKeyOverflowError);
        }
        bytes.extend_from_slice(&(number as u64).to_le_bytes()[..width]);
    }
    Ok(bytes.into())
}

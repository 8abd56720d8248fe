//! Values that may be null, end to end.

use crate::table::value::varint::{put_varint, take_varint};

pub(crate) fn put_frame(value: Option<&[u8]>, out: &mut Vec<u8>) {
    put_varint(out, value.map_or(0, |value| value.len() as u64 + 1));
    out.extend_from_slice(value.unwrap_or_default());
}

pub(crate) fn frames(mut bytes: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || match take_varint(&mut bytes)? {
        0 => Some(None),
        length => bytes.split_off(..length as usize - 1).map(Some),
    })
}

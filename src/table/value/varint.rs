//! Integers of variable length (LEB128), and values that are prefixed with their length as one.

pub(crate) fn put_varint(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

pub(crate) fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// Appends a value after its length plus 1, or a 0 for a null.
pub(crate) fn put_prefixed(value: Option<&[u8]>, out: &mut Vec<u8>) {
    put_varint(out, value.map_or(0, |value| value.len() as u64 + 1));
    out.extend_from_slice(value.unwrap_or_default());
}

/// The values that [`put_prefixed`] appended one after another.
pub(crate) fn prefixed_values(mut bytes: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || match take_varint(&mut bytes)? {
        0 => Some(None),
        length => bytes.split_off(..length as usize - 1).map(Some),
    })
}

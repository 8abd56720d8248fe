//! Tests on 64 bytes of text at a time, written so that the compiler turns them into vector instructions.

use wide::i8x16;

/// The bytes in a block, each of which gets one bit of a `u64`.
pub(super) const BLOCK: usize = 64;

/// The length of the ASCII at the start of the text.
#[inline(always)]
pub(super) fn prefix_length(text: &[u8]) -> usize {
    let mut length = 0;
    while let Some(block) = text[length..].first_chunk()
        && is_ascii(block)
    {
        length += BLOCK;
    }
    let ascii = bits(&block_at(text, length), |byte| byte.is_ascii()).trailing_ones();
    text.len().min(length + ascii as usize)
}

#[inline(always)]
pub(super) fn is_ascii(block: &[u8; BLOCK]) -> bool {
    let mut all = 0;
    for chunk in block.as_chunks().0 {
        all |= u64::from_le_bytes(*chunk);
    }
    all & 0x8080_8080_8080_8080 == 0
}

/// The block that starts at `start`. Zeros fill any part that is past the end of the text.
#[inline(always)]
pub(super) fn block_at(text: &[u8], start: usize) -> [u8; BLOCK] {
    if let Some(block) = text[start..].first_chunk() {
        return *block;
    }
    let mut block = [0; BLOCK];
    block[..text.len() - start].copy_from_slice(&text[start..]);
    block
}

/// Bit `i` says whether byte `i` passes the test.
#[inline(always)]
pub(super) fn bits(block: &[u8; BLOCK], test: impl Fn(u8) -> bool) -> u64 {
    let mut flags = [0; BLOCK];
    for (flag, &byte) in flags.iter_mut().zip(block) {
        *flag = -i8::from(test(byte));
    }
    let mut bits = 0;
    for (index, flags) in flags.as_chunks().0.iter().enumerate() {
        bits |= u64::from(i8x16::from_array(*flags).to_bitmask()) << (16 * index);
    }
    bits
}

#[inline(always)]
pub(super) fn is_alphanumeric(byte: u8) -> bool {
    (byte | 0x20).is_ascii_lowercase() | byte.is_ascii_digit()
}

/// White_Space in ASCII. `is_ascii_whitespace` leaves out the vertical tab.
#[inline(always)]
pub(super) fn is_space(byte: u8) -> bool {
    (byte == b' ') | (byte.wrapping_sub(b'\t') <= b'\r' - b'\t')
}

/// Normalised text is held as bytes, which vector code can write without `unsafe`.
pub(super) fn as_str(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).expect("normalised text is UTF-8, and is cut only between characters")
}

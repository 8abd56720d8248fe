//! What one layer of packing hands to the next.

use std::io::{BufReader, Read};

pub(super) type Stream = Box<dyn Read + Send>;

pub(super) fn buffered<R: Read>(stream: R) -> BufReader<R> {
    BufReader::with_capacity(64 << 10, stream)
}

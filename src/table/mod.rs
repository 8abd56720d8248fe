//! Reading and writing rows, in every format, with the types that they came with.

pub(crate) mod input;
pub(crate) mod output;
mod panics;
pub(crate) mod value;

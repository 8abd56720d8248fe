//! Compares two values of one field. The field's kind decides what is looked at, and the answer is one of a few
//! levels, with the rarity of what the values share. What a level is worth is learnt in `engine::records`.

mod column;
mod date;
mod kind;
mod levels;
mod number;
mod token_sets;
mod values;
mod vectors;

#[cfg(test)]
mod tests;

pub(crate) use column::{Column, ValueId};
pub(crate) use date::{DateOrder, parse_date};
pub(crate) use kind::Kind;
pub(crate) use levels::{CODE_WITHIN, COSINES, Scale};
pub(crate) use number::{DecimalMark, parse_number};
pub(crate) use token_sets::{TokenSets, hash, mix, runs_of_digits, windows};
pub(crate) use values::{Values, kind_of};
pub(crate) use vectors::{DistinctVectors, VectorColumn};

//! What is asked of the matching.

use super::field::Field;
use super::model::Model;

/// A row's place in the columns, from 0. With two tables, the left one's rows come first and the right one's follow.
pub(crate) type Row = u32;

/// Which pairs of rows may match. No entity holds two rows that may not, unless a verdict joins them.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    /// For each row, a number that it shares only with rows that have the same values in every rule's columns.
    pub classes: &'a [u32],
    /// The same for every rule but `across`. May be empty if that rule is not in use.
    pub classes_without_across: &'a [u32],
    /// For each row, a number for its value of `across`, or 0 if it has none. Rows with the same value may not match.
    /// May be empty.
    pub across: &'a [u32],
    /// For each row, a number that a row must share to match it, so that other groups are never searched. May be empty.
    pub groups: &'a [u32],
    /// The whole test. It is given the lower row first, and its answer depends only on the two classes.
    pub allows: &'a (dyn Fn(Row, Row) -> bool + Sync),
}

/// A person's answer on two rows. A yes always joins them, a no always parts them, and both teach the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Verdict {
    pub a: Row,
    pub b: Row,
    pub is_match: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    /// At least one, all with the same number of rows.
    pub fields: &'a [Field],
    pub rules: Option<Rules<'a>>,
    /// With a model nothing is learnt. One for other fields or kinds is a usage error.
    pub model: Option<&'a Model>,
    /// The caller refuses verdicts that contradict each other. If some still do, the yes wins.
    pub verdicts: &'a [Verdict],
    /// The least confidence of a match.
    pub threshold: f64,
}

/// What else is asked of two tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Linking {
    /// The first rows of the columns are the left table's.
    pub left_rows: usize,
    /// No row is in two links, unless verdicts say so.
    pub one_to_one: bool,
    /// The most links of a left row.
    pub top: Option<usize>,
}

/// Two rows, the lower first, and the confidence that they match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pair {
    pub a: Row,
    pub b: Row,
    pub confidence: f32,
}

//! Noticing a rule whose values never meet. That is nearly always a wrong column, or two spellings of the same values.

use foldhash::HashSet;

use super::labels::{Label, RowLabels};

/// A column with more different values than this is not judged.
const MOST_VALUES: usize = 200_000;

/// What the rows of one side have in each column of the rules.
#[derive(Clone, Debug, Default)]
pub(crate) struct SeenValues {
    pub(super) rows: u64,
    pub(super) columns: Vec<Seen>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Seen {
    values: HashSet<Label>,
    /// The rows whose value is not missing.
    present: u64,
}

impl SeenValues {
    pub fn add(&mut self, row: &RowLabels) {
        self.rows += 1;
        self.columns.resize_with(row.values.len(), Seen::default);
        for (seen, &value) in self.columns.iter_mut().zip(&row.values).filter(|(_, it)| **it != Label::ANY) {
            seen.present += 1;
            if seen.is_complete() {
                seen.values.insert(value);
            }
        }
    }
}

impl Seen {
    fn is_complete(&self) -> bool {
        self.values.len() < MOST_VALUES
    }

    pub fn is_empty(&self) -> bool {
        self.present == 0
    }

    pub fn never_repeats(&self) -> bool {
        self.values.len() as u64 == self.present
    }

    pub fn is_constant(&self, rows: u64) -> bool {
        self.values.len() == 1 && self.present == rows
    }

    pub fn never_meets(&self, other: &Seen) -> bool {
        self.is_complete() && other.is_complete() && self.values.is_disjoint(&other.values)
    }
}

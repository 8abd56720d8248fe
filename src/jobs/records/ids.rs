//! Finding a row by its id, as that comes back from a spreadsheet or a data frame.

use std::ops::Range;

use rayon::prelude::*;

use super::fields::without_zero_fraction;
use crate::compare::fields::Column;
use crate::engine::records::Row;

pub(super) struct IdLookup<'a> {
    ids: &'a Column,
    /// In the order of the [essence] of their ids, and then of the ids.
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Found {
    Row(Row),
    Unknown,
    /// Several rows have the id.
    Ambiguous,
}

/// What is left of an id whatever a spreadsheet does to it. It takes `007` for a number, and may keep the `'` that CSV
/// puts before a formula.
fn essence(id: &str) -> &str {
    let id = without_zero_fraction(id.trim().trim_start_matches('\''));
    if id.bytes().all(|byte| byte.is_ascii_digit()) {
        return &id[id.bytes().take_while(|&byte| byte == b'0').count().min(id.len().saturating_sub(1))..];
    }
    id
}

impl<'a> IdLookup<'a> {
    pub fn new(ids: &'a Column, rows: Range<Row>) -> IdLookup<'a> {
        let mut rows = Vec::from_iter(rows);
        rows.par_sort_by_key(|&row| {
            let id = ids.get(row as usize);
            (essence(id), id)
        });
        IdLookup { ids, rows }
    }

    fn id(&self, row: Row) -> &'a str {
        self.ids.get(row as usize)
    }

    /// The row with this very id, or else the only one whose id could have been changed into it.
    pub fn find(&self, id: &str) -> Found {
        let wanted = essence(id);
        let alike = &self.rows[self.rows.partition_point(|&row| essence(self.id(row)) < wanted)..];
        let alike = &alike[..alike.partition_point(|&row| essence(self.id(row)) == wanted)];
        let same = &alike[alike.partition_point(|&row| self.id(row) < id)..];
        let same = &same[..same.partition_point(|&row| self.id(row) == id)];
        match if same.is_empty() { alike } else { same } {
            [] => Found::Unknown,
            &[row] => Found::Row(row),
            _ => Found::Ambiguous,
        }
    }

    /// An id that several rows have.
    pub fn repeated(&self) -> Option<&'a str> {
        self.rows.windows(2).find(|pair| self.id(pair[0]) == self.id(pair[1])).map(|pair| self.id(pair[0]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_found_as_a_spreadsheet_returns_it() {
        let ids = Column::from_iter(["007", "=A1", "12", "012", "x", "x", "0", "05", "005"]);
        let lookup = IdLookup::new(&ids, 0..9);
        for (id, row) in [("7", 0), ("7.0", 0), ("'=A1", 1), ("12", 2), ("012", 3), (" 0 ", 6)] {
            assert_eq!(lookup.find(id), Found::Row(row), "{id}");
        }
        assert_eq!(["x", "5"].map(|id| lookup.find(id)), [Found::Ambiguous; 2]);
        assert_eq!(["X", "", "70"].map(|id| lookup.find(id)), [Found::Unknown; 3]);
        assert_eq!(lookup.repeated(), Some("x"));
    }
}

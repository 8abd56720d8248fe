//! The rows that are looked up, and their matches.

use bytemuck::{Pod, Zeroable};

use crate::compare::features::Features;
use crate::compare::metric::Score;
use crate::engine::corpus::Groups;
use crate::engine::rules::RowLabels;
use crate::error::Result;
use crate::support::ids::{DocId, GroupId};
use crate::support::spill::{Sorted, sort_key};

/// A row that is looked up.
pub(crate) struct LookupRow {
    pub features: Features,
    pub labels: RowLabels,
}

/// A document that matches a row.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Found {
    pub document: DocId,
    pub score: Score,
}

/// A group that matches a row.
#[derive(Clone, Copy)]
pub(crate) struct FoundGroup {
    pub group: GroupId,
    pub score: Score,
}

sort_key! {
    /// A match of a numbered row. Sorted, each row's matches come together, the best first.
    pub(crate) struct Hit { row, rank, group: GroupId }
}

impl Sorted<Hit> {
    /// Takes the matches of this row, which must be the next that has any.
    pub fn pop_row(&mut self, row: u32) -> Result<Vec<FoundGroup>> {
        let hits = std::iter::from_fn(|| self.pop_if(|hit| hit.row == row).transpose());
        hits.map(|hit| hit.map(|hit| FoundGroup { group: hit.group, score: Score::of_rank(hit.rank) }))
            .collect()
    }
}

/// The documents of a row's matches, which come best first: the most similar first, and of equals the earlier. It has the
/// `top` best, and one more if that ties with them.
pub(crate) fn best_documents(
    groups: &Groups,
    matches: &[FoundGroup],
    top: Option<usize>,
) -> Result<Vec<Found>> {
    let (top, mut found) = (top.unwrap_or(usize::MAX), Vec::<Found>::new());
    for &FoundGroup { group, score } in matches {
        if found.len() < top || found.last().is_some_and(|last| last.score == score) {
            let documents = groups.recent_documents(group)?;
            found.extend(
                documents.iter().take(top.saturating_add(1)).map(|&document| Found { document, score }),
            );
        }
    }
    found.sort_by_key(|found| (found.score.rank(), found.document));
    Ok(found)
}

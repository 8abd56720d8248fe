//! Links that use no row of either side twice. Matches are taken from the most similar down; of equals, the earlier left
//! row goes first, and gets the earliest document that is still free.

use crate::engine::corpus::{Corpus, Groups};
use crate::engine::lookup::FoundGroup;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId};
use crate::support::sets::NumberSet;
use crate::support::spill::{Sorted, Sorter, sort_key};

sort_key! {
    /// A match of a left row. Sorted, matches are in the order in which they are taken.
    struct Offer { rank, row, group: GroupId }
}

sort_key! {
    /// The link that a left row has got.
    pub(crate) struct Assignment { row, document: DocId, rank }
}

pub(crate) struct OneToOne<'a> {
    corpus: &'a dyn Corpus,
    offers: Sorter<Offer>,
    /// Every left row's number is below this.
    rows: u32,
}

impl<'a> OneToOne<'a> {
    pub fn new(corpus: &'a dyn Corpus) -> OneToOne<'a> {
        OneToOne { corpus, offers: corpus.context().sorter(budget::RESULT_SORT), rows: 0 }
    }

    /// Adds all the matches of a left row.
    pub fn offer(&mut self, row: u32, matches: &[FoundGroup]) -> Result<()> {
        self.rows = self.rows.max(row + 1);
        matches
            .iter()
            .try_for_each(|it| self.offers.push(Offer { rank: it.score.rank(), row, group: it.group }))
    }

    /// Returns the links in the order of their rows, and the number of rows whose best match was tied with another.
    pub fn assign(self, groups: &Groups) -> Result<(Sorted<Assignment>, u64)> {
        let (context, mut offers) = (self.corpus.context(), self.offers.finish()?);
        let (mut links, mut taken) =
            (context.sorter(budget::RESULT_SORT), NumberSet::new(self.corpus.document_count()));
        let (mut seen, mut linked, mut tied) = (NumberSet::new(self.rows), NumberSet::new(self.rows), 0);
        while let Some(Offer { rank, row, .. }) = offers.peek() {
            let (mut equally_good, mut earliest_free) = (0, None);
            while let Some(Offer { group, .. }) =
                offers.pop_if(|next| (next.rank, next.row) == (rank, row))?
            {
                if !linked.contains(row) && groups.copies.live.contains(groups.text(group)?) {
                    let documents = groups.recent_documents(group)?;
                    // A group gives out its documents in order, so those that are taken come first.
                    let free = documents.get(documents.partition_point(|&document| taken.contains(document)));
                    earliest_free = earliest_free.into_iter().chain(free.copied()).min();
                    equally_good += documents.len();
                }
            }
            tied += u64::from(!seen.contains(row) && equally_good > 1);
            seen.insert(row);
            if let Some(document) = earliest_free {
                linked.insert(row);
                taken.insert(document);
                links.push(Assignment { row, document, rank })?;
            }
            context.proceed()?;
        }
        Ok((links.finish()?, tied))
    }
}

//! The matches that `link` gives each row of the left side.

use super::options::LinkOptions;
use crate::compare::metric::Score;
use crate::engine::{Corpus, Found, Query, Search, Vacancies};
use crate::error::{Error, Result};
use crate::jobs::ingest::{InputRow, Inputs};
use crate::jobs::lookup::{Matched, match_rows};
use crate::support::sets::NumberSet;
use crate::support::spill::{Sorter, sort_key};

sort_key! {
    /// A row of the left side, by its place among those that are read, and a unit of the right side.
    struct Offer { rank, row, unit }
}

sort_key! {
    struct Taken { row, document, rank }
}

pub(crate) struct Linker<'a> {
    pub query: Query<'a>,
    inputs: &'a Inputs<'a>,
    is_one_to_one: bool,
}

impl<'a> Linker<'a> {
    pub fn new(corpus: &'a Corpus, inputs: &'a Inputs, options: &LinkOptions) -> Result<Linker<'a>> {
        if options.search.across.is_some() {
            return Err(Error::Usage("link pairs only rows of different sides; leave out `across`".into()));
        }
        if options.search.top == Some(0) {
            return Err(Error::Usage("`top: 0` would give no row a match; use 1 or more".into()));
        }
        // A row whose best matches are taken gets its next best, however far down that is.
        let top = (!options.one_to_one).then(|| options.search.top.unwrap_or(1));
        let left = Vec::from_iter(inputs.columns.iter().map(|columns| &columns.written));
        let query = Query::with_rules(corpus, &Search { top, ..options.search.clone() }, &left)?;
        let query = if options.one_to_one { query.finding_units() } else { query };
        Ok(Linker { query, inputs, is_one_to_one: options.one_to_one })
    }

    /// Visits each row and its matches, in order.
    pub fn run(&self, mut visit: impl FnMut(InputRow, Vec<Found>) -> Result<()>) -> Result<Matched> {
        if !self.is_one_to_one {
            return match_rows(&self.query, self.inputs, visit);
        }
        let context = &self.query.corpus.context;
        let (mut offers, mut rows) = (Sorter::new(&context.scratch, context.share(8)), 0u32);
        let matched = match_rows(&self.query, self.inputs, |_, found| {
            let row = rows;
            rows = rows.checked_add(1).ok_or_else(|| {
                Error::Usage("`one_to_one` takes 4,294,967,295 rows; split the left side".into())
            })?;
            found
                .iter()
                .try_for_each(|it| offers.push(Offer { rank: it.score.rank(), row, unit: it.document }))
        })?;

        let (mut offers, mut taken) = (offers.finish()?, Sorter::new(&context.scratch, context.share(8)));
        let (mut left, mut right, mut tied) =
            (NumberSet::new(rows), Vacancies::new(&self.query)?, Vec::new());
        let (mut offered, mut rows_with_ties) = (NumberSet::new(rows), 0);
        while let Some(Offer { rank, row, .. }) = offers.peek() {
            tied.clear();
            while let Some(offer) = offers.pop_if(|next| (next.rank, next.row) == (rank, row))? {
                tied.push(offer.unit);
            }
            if !offered.contains(row) {
                offered.insert(row);
                rows_with_ties += u64::from(right.are_several(&tied)?);
            }
            if !left.contains(row)
                && let Some(document) = right.take_first(&tied)?
            {
                left.insert(row);
                taken.push(Taken { row, document, rank })?;
            }
            context.proceed()?;
        }

        let (mut taken, mut places) = (taken.finish()?, 0..rows);
        self.inputs.for_each_part("writing", |part| {
            part.rows().zip(places.by_ref()).try_for_each(|(row, place)| {
                let own = taken.pop_if(|next| next.row == place)?;
                visit(
                    row,
                    Vec::from_iter(
                        own.map(|it| Found { document: it.document, score: Score::of_rank(it.rank) }),
                    ),
                )
            })
        })?;
        Ok(Matched { tied: rows_with_ties, ..matched })
    }
}

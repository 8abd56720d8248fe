//! The matches that `link` gives each row of the left side.

use super::options::LinkOptions;
use crate::compare::metric::Score;
use crate::engine::{Found, OneToOne, Search};
use crate::error::{Error, Result};
use crate::jobs::ingest::{InputRow, Inputs};
use crate::jobs::lookup::{Matched, answer_rows, match_rows};
use crate::jobs::stored::{IndexCorpus, Query};
use crate::support::ids::DocId;

pub(crate) struct Linker<'a> {
    pub query: Query<'a>,
    inputs: &'a Inputs<'a>,
    is_one_to_one: bool,
}

impl<'a> Linker<'a> {
    pub fn new(corpus: &'a IndexCorpus, inputs: &'a Inputs, options: &LinkOptions) -> Result<Linker<'a>> {
        if options.search.across.is_some() {
            return Err(Error::Usage("link pairs only rows of different sides; leave out `across`".into()));
        }
        if options.search.top == Some(0) {
            return Err(Error::Usage("`top: 0` would give no row a match; use 1 or more".into()));
        }
        // A row whose best matches are taken gets its next best, however far down that is.
        let top = (!options.one_to_one).then(|| options.search.top.unwrap_or(1));
        let left = Vec::from_iter(inputs.columns.iter().map(|columns| &columns.written));
        let mut query =
            Query::with_rules(corpus, &Search { top, ..options.search.clone() }, &left)?.for_rows(inputs)?;
        query.finds_groups = options.one_to_one;
        Ok(Linker { query, inputs, is_one_to_one: options.one_to_one })
    }

    /// Visits each row and its matches, in order.
    pub fn run(&self, mut visit: impl FnMut(InputRow, Vec<Found>) -> Result<()>) -> Result<Matched> {
        if !self.is_one_to_one {
            return match_rows(&self.query, self.inputs, visit);
        }
        let (corpus, mut offers, mut rows) =
            (self.query.corpus, OneToOne::new(self.query.corpus), 0..u32::MAX);
        let matched = answer_rows(&self.query, self.inputs, &mut |_, answer| {
            let too_many = || Error::usage("`one_to_one` takes 4,294,967,295 rows; split the left side");
            offers.offer(rows.next().ok_or_else(too_many)?, &answer.groups)
        })?;
        let (mut taken, tied) = offers.assign(&self.query.strategy(true).groups(corpus, DocId(0))?)?;
        let mut places = 0..rows.start;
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
        Ok(Matched { tied, ..matched })
    }
}

//! The job behind `pairs`, `clusters`, `dedup` and `eval`: all the matches among the units of documents.

use super::candidates::{Pairing, Task, Wanted, find_crowd, from_buckets, from_crowd, from_exact};
use super::corpus::{Corpus, Sketches, Units};
use super::plan::{Route, Strategy};
use super::scoring::{Sink, UnitMatch, Verifier};
use crate::compare::metric::Score;
use crate::error::Result;
use crate::support::sets::NumberSet;

/// What a join did, for its closing summary.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    /// Pairs of distinct texts that were scored from their features.
    pub verified: u64,
    pub skipped_buckets: u64,
}

pub(crate) struct Join<'a> {
    pub corpus: &'a Corpus,
    pub strategy: &'a Strategy,
    pub units: Units,
    sketches: Option<Sketches<'a>>,
}

impl<'a> Join<'a> {
    pub fn new(corpus: &'a Corpus, strategy: &'a Strategy) -> Result<Join<'a>> {
        Join::from_document(0, corpus, strategy)
    }

    /// Without the documents before `first`.
    pub fn from_document(first: u32, corpus: &'a Corpus, strategy: &'a Strategy) -> Result<Join<'a>> {
        let units = Units::load(corpus, strategy, first)?;
        let sketches = match strategy.route {
            Route::Lsh { layout, .. } => Some(Sketches::new(corpus, layout)?),
            Route::Exact => None,
        };
        Ok(Join { corpus, strategy, units, sketches })
    }

    /// Visits each match among the copies of one text: a unit with itself, or two units. Texts with too few features
    /// match nothing, not even their copies.
    pub fn visit_copies(&self, mut visit: impl FnMut(UnitMatch) -> Result<()>) -> Result<()> {
        let units = &self.units;
        let mut admit = |text: u32| {
            units.visit_links([text; 2], |[a, b]| match a < b || (a == b && units.documents(a)?.len() > 1) {
                true => visit(UnitMatch { units: [a, b], score: Score::PERFECT }),
                false => Ok(()),
            })
        };
        let (mut repeated, least) =
            (units.copies.repeated.iter(), self.strategy.search.min_shared.unwrap_or(1).max(1));
        if self.corpus.settings().is_fitted() || least > 1 {
            self.corpus.stream(repeated, |texts, features| {
                texts
                    .iter()
                    .zip(features)
                    .filter(|(_, it)| it.len() >= least)
                    .try_for_each(|(&text, _)| admit(text))
            })?;
        } else {
            repeated.try_for_each(admit)?;
        }
        Ok(())
    }

    /// Gives the sink each wanted match of the units of two different texts, once.
    pub fn run(&self, wanted: Wanted, sink: &mut dyn Sink) -> Result<Effort> {
        self.run_with(Pairing::Every(wanted), sink)
    }

    /// Gives the sink some matches inside large buckets, in linear time. They settle most of a group of
    /// near-copies, so that a later [`Join::run`] can leave its pairs out.
    pub fn scout(&self, sink: &mut dyn Sink) -> Result<Effort> {
        self.run_with(Pairing::Scouting, sink)
    }

    /// The texts of very large buckets, if there are any.
    pub fn crowd(&self) -> Result<Option<NumberSet>> {
        self.sketches.as_ref().map_or(Ok(None), |sketches| find_crowd(self.task(self.strategy), sketches))
    }

    /// The same as [`Join::run`] for all pairs, but of those within the crowd, only for the scores from `floor` up.
    pub fn run_above(&self, floor: f64, crowd: &NumberSet, sink: &mut dyn Sink) -> Result<Effort> {
        let (Some(sketches), Route::Lsh { screen, .. }) = (&self.sketches, self.strategy.route) else {
            return self.run(Wanted::All, sink);
        };
        let raised = Strategy { threshold: floor, ..self.strategy.clone() };
        let mut verifier = Verifier::new(self.corpus, &self.units, raised.bar(self.corpus.settings()), sink);
        from_crowd(self.task(&raised), crowd, sketches, screen, &mut verifier)?;
        let mut effort = Effort { verified: verifier.finish()?, skipped_buckets: 0 };
        let component = |text| if crowd.contains(text) { 0 } else { Wanted::UNSETTLED };
        let components = Vec::from_iter((0..self.corpus.index.manifest.texts).map(component));
        effort += self.run(Wanted::Across(&components), sink)?;
        Ok(effort)
    }

    fn task(&'a self, strategy: &'a Strategy) -> Task<'a> {
        Task { corpus: self.corpus, strategy, units: &self.units }
    }

    fn run_with(&self, pairing: Pairing, sink: &mut dyn Sink) -> Result<Effort> {
        let mut verifier =
            Verifier::new(self.corpus, &self.units, self.strategy.bar(self.corpus.settings()), sink);
        let task = self.task(self.strategy);
        let mut skipped_buckets = 0;
        match (&self.sketches, self.strategy.route, pairing) {
            (Some(sketches), Route::Lsh { screen, .. }, _) => {
                skipped_buckets = from_buckets(task, sketches, screen, pairing, &mut verifier)?;
            }
            (.., Pairing::Every(wanted)) => from_exact(task, wanted, &mut verifier)?,
            (.., Pairing::Scouting) => {}
        }
        Ok(Effort { verified: verifier.finish()?, skipped_buckets })
    }
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Effort) {
        self.verified += other.verified;
        // Every pass skips the same buckets.
        self.skipped_buckets = self.skipped_buckets.max(other.skipped_buckets);
    }
}

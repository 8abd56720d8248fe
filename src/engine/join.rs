//! Finds the matches within one corpus: it hands the candidates to the scoring, and the matches to a sink.

use super::candidates::{
    JoinInput, Leader, Overlaps, Pairing, Wanted, from_buckets, from_exact, from_large_buckets, from_vectors,
    texts_in_large_buckets,
};
use super::corpus::{Corpus, Groups, Signatures};
use super::linear_pass::signatures_for;
use super::plan::{Route, Strategy};
use super::scoring::{GroupMatch, MatchSink, Verifier};
use crate::compare::metric::Score;
use crate::error::Result;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::NumberSet;

/// What a join did, for its closing summary.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    /// Pairs of distinct texts that were scored from their features.
    pub verified: u64,
    pub skipped_buckets: u64,
}

pub(crate) struct Join<'a> {
    pub corpus: &'a dyn Corpus,
    pub strategy: &'a Strategy,
    pub groups: Groups,
    /// With the screen of their buckets. Only the route of the bands has them.
    signatures: Option<(Signatures<'a>, u32)>,
    overlaps: Option<Overlaps>,
}

impl<'a> Join<'a> {
    pub fn new(corpus: &'a dyn Corpus, strategy: &'a Strategy) -> Result<Join<'a>> {
        Join::from_document(DocId(0), corpus, strategy)
    }

    /// Without the documents before `first`.
    pub fn from_document(first: DocId, corpus: &'a dyn Corpus, strategy: &'a Strategy) -> Result<Join<'a>> {
        let groups = strategy.groups(corpus, first)?;
        let signatures = match strategy.route {
            Route::Lsh { banding, screen } => Some((Signatures::new(corpus, banding)?, screen)),
            _ => None,
        };
        let input = JoinInput { corpus, strategy, groups: &groups };
        let overlaps = Overlaps::suit(input).then(|| Overlaps::new(input)).transpose()?;
        Ok(Join { corpus, strategy, groups, overlaps, signatures })
    }

    /// Gives the sink each match among the copies of one text: a group with itself, or two of the text's groups. A text
    /// with too few features matches nothing, not even its copies.
    pub fn match_copies(&self, sink: &mut dyn MatchSink) -> Result<()> {
        let mut match_text = |text: TextId| {
            self.groups.visit_group_pairs([text; 2], |[a, b]| {
                let has_pairs = a < b || (a == b && self.groups.documents(a)?.len() > 1);
                if has_pairs {
                    sink.accept(&[GroupMatch { groups: [a, b], score: Score::PERFECT }])
                } else {
                    Ok(())
                }
            })
        };
        let mut repeated = self.groups.copies.repeated.iter();
        let least = self.strategy.search.min_shared.unwrap_or(1).max(1);
        if !self.corpus.settings().needs_statistics() && least == 1 {
            return repeated.try_for_each(match_text);
        }
        self.corpus.stream(repeated, |texts, features| {
            let with_enough = texts.iter().zip(features).filter(|(_, features)| features.len() >= least);
            with_enough.into_iter().try_for_each(|(&text, _)| match_text(text))
        })
    }

    /// Gives the sink each wanted match between the groups of two different texts, once.
    pub fn run(&self, wanted: Wanted, sink: &mut dyn MatchSink) -> Result<Effort> {
        self.run_with(Pairing::Every(wanted), sink)
    }

    /// Gives the sink some of the matches inside large buckets, in linear time: those of each text with the bucket's
    /// `leader`, and with its neighbour. They settle most of a set of near-copies, whose other pairs a later
    /// [`Join::run`] can then leave out. A match may come more than once.
    pub fn linear_pass(&self, leader: Leader, sink: &mut dyn MatchSink) -> Result<Effort> {
        self.run_with(Pairing::Linear(leader), sink)
    }

    /// The texts of very large buckets, if there are any.
    pub fn texts_in_large_buckets(&self) -> Result<Option<NumberSet<TextId>>> {
        // They are wanted for a prefix index, which vectors cannot have.
        let signatures = self.signatures.as_ref().filter(|_| !self.corpus.settings().compares_vectors());
        signatures.map_or(Ok(None), |(it, _)| texts_in_large_buckets(self.input(self.strategy), it))
    }

    /// The same as [`Join::run`] for all pairs, except that two of the `texts` match only if they score `floor` or more.
    pub fn run_above(
        &self,
        floor: f64,
        texts: &NumberSet<TextId>,
        sink: &mut dyn MatchSink,
    ) -> Result<Effort> {
        let Some((signatures, screen)) = &self.signatures else {
            return self.run(Wanted::All, sink);
        };
        let raised = Strategy { threshold: floor, ..self.strategy.clone() };
        let mut verifier = Verifier::new(self.input(&raised), sink);
        from_large_buckets(self.input(&raised), texts, signatures, *screen, &mut verifier)?;
        let mut effort = Effort { verified: verifier.finish()?, skipped_buckets: 0 };
        let component = |text| if texts.contains(text) { 0 } else { Wanted::NO_COMPONENT };
        let components = Vec::from_iter(TextId::range(0..self.corpus.text_count()).map(component));
        effort += self.run(Wanted::Unconnected(&components), sink)?;
        Ok(effort)
    }

    fn input(&'a self, strategy: &'a Strategy) -> JoinInput<'a> {
        JoinInput { corpus: self.corpus, strategy, groups: &self.groups }
    }

    fn run_with(&self, pairing: Pairing, sink: &mut dyn MatchSink) -> Result<Effort> {
        let input = self.input(self.strategy);
        let (mut verifier, mut effort) = (Verifier::new(input, sink), Effort::default());
        match (&self.signatures, &self.overlaps, pairing) {
            (Some((signatures, screen)), ..) => {
                effort.skipped_buckets = from_buckets(input, signatures, *screen, pairing, &mut verifier)?;
            }
            (_, Some(overlaps), _) => overlaps.find(input, pairing, &mut verifier)?,
            (.., Pairing::Every(wanted)) if self.corpus.settings().compares_vectors() => {
                effort.verified = from_vectors(input, wanted, &mut verifier)?;
            }
            (.., Pairing::Every(wanted)) => from_exact(input, wanted, &mut verifier)?,
            (.., Pairing::Linear(_)) if self.strategy.search.estimate => {}
            (.., Pairing::Linear(_)) => {
                if let Some((signatures, screen)) = signatures_for(self.corpus, self.strategy)? {
                    effort.skipped_buckets =
                        from_buckets(input, &signatures, screen, pairing, &mut verifier)?;
                }
            }
        }
        effort.verified += verifier.finish()?;
        Ok(effort)
    }
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Effort) {
        self.verified += other.verified;
        // Every pass skips the same buckets.
        self.skipped_buckets = self.skipped_buckets.max(other.skipped_buckets);
    }
}

//! From matches of units to pairs of documents, most similar first, then by the earlier and the later document.
//!
//! A text with 100,000 copies has five billion pairs. So only *leads* are sorted: a document, and a unit whose
//! later copies all pair with it. They become pairs as they are read.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::best::BestRanks;
use super::top::{higher_thresholds, run_for_the_best};
use crate::compare::metric::Score;
use crate::engine::candidates::Wanted;
use crate::engine::corpus::{Corpus, Label, Lead, Units};
use crate::engine::join::{Effort, Join};
use crate::engine::plan::Strategy;
use crate::engine::scoring::{Sink, UnitMatch};
use crate::error::Result;
use crate::support::spill::{Sorted, Sorter, sort_key};

#[derive(Clone, Copy, Debug)]
pub(crate) struct DocumentPair {
    /// The earlier first.
    pub documents: [u32; 2],
    pub score: Score,
}

sort_key! {
    /// A document pairs with those of a unit from `first_partner` on, as far as `across` allows.
    struct RankedLead { rank, document, first_partner, partner_unit }
}

struct Leads<'a> {
    units: &'a Units,
    first_recent: u32,
    top: usize,
    sorter: Sorter<RankedLead>,
    best: BestRanks,
    pairs: u64,
}

impl Leads<'_> {
    fn add(&mut self, rank: u32, unit: u32, partner_unit: u32) -> Result<()> {
        let mut room = self.top;
        self.units.visit_leads([unit, partner_unit], self.first_recent, |Lead { document, from, pairs }| {
            if room == 0 || !self.best.admit(rank) {
                return Ok(ControlFlow::Break(()));
            }
            (room, self.pairs) = (room - 1, self.pairs + pairs);
            let lead = RankedLead { rank, document, first_partner: from, partner_unit };
            self.sorter.push(lead).map(ControlFlow::Continue)
        })
    }
}

impl Sink for Leads<'_> {
    fn accept(&mut self, matches: &[UnitMatch]) -> Result<()> {
        matches.iter().try_for_each(|&UnitMatch { units: [a, b], score }| {
            self.add(score.rank(), a, b)?;
            if a == b { Ok(()) } else { self.add(score.rank(), b, a) }
        })
    }

    fn floor(&self) -> f64 {
        self.best.floor()
    }
}

pub(crate) fn pairs(corpus: &Corpus, strategy: &Strategy) -> Result<PairStream> {
    for threshold in higher_thresholds(strategy) {
        let (stream, floor) = find_pairs(corpus, &Strategy { threshold, ..strategy.clone() })?;
        if floor >= threshold {
            return Ok(stream);
        }
    }
    find_pairs(corpus, strategy).map(|(stream, _)| stream)
}

/// Also returns the similarity below which `top` has ruled pairs out.
fn find_pairs(corpus: &Corpus, strategy: &Strategy) -> Result<(PairStream, f64)> {
    let (join, context) = (Join::new(corpus, strategy)?, &corpus.context);
    let (units, top) = (&join.units, strategy.search.top.unwrap_or(usize::MAX));
    let sorter = Sorter::new(&context.scratch, context.share(8)).keeping(strategy.search.top);
    let best = BestRanks::new(strategy.search.top);
    let mut leads = Leads { units, first_recent: strategy.first_recent, top, sorter, best, pairs: 0 };
    join.visit_copies(|copies| leads.accept(&[copies]))?;
    let effort = match strategy.first_recent {
        0 => run_for_the_best(&join, &mut leads)?,
        _ => join.run(Wanted::Touching(&units.copies.recent), &mut leads)?,
    };

    let floor = leads.floor();
    let (remaining, leads) = (leads.pairs.min(top as u64), leads.sorter.finish()?);
    let (partners, allowed) = Default::default();
    Ok((PairStream { leads, units: join.units, remaining, effort, lead: [0; 2], partners, allowed }, floor))
}

pub(crate) struct PairStream {
    leads: Sorted<RankedLead>,
    units: Units,
    pub remaining: u64,
    pub effort: Effort,
    /// The rank and the document of the leads being read, and their partners that are left, the next last.
    lead: [u32; 2],
    partners: Vec<u32>,
    allowed: Allowed,
}

/// The documents of a unit that pair with one value of `across`. Copies often ask for the same in a row.
#[derive(Default)]
struct Allowed {
    asked: Option<(u32, Label)>,
    documents: Vec<u32>,
}

impl Allowed {
    fn of<'a>(&'a mut self, units: &'a Units, unit: u32, document: u32) -> Result<Cow<'a, [u32]>> {
        let label = units.labels_of_document(document)?.across;
        if label == Label::ANY {
            return units.documents(unit);
        }
        if self.asked.replace((unit, label)) != Some((unit, label)) {
            self.documents.clear();
            for &partner in units.documents(unit)?.iter() {
                self.documents.extend(units.allow(document, partner)?.then_some(partner));
            }
        }
        Ok(Cow::from(&self.documents))
    }
}

impl PairStream {
    pub fn next(&mut self) -> Result<Option<DocumentPair>> {
        if self.remaining == 0 {
            return Ok(None);
        }
        if self.partners.is_empty() {
            let Some(RankedLead { rank, document, .. }) = self.leads.peek() else { return Ok(None) };
            self.lead = [rank, document];
            while let Some(RankedLead { first_partner: first, partner_unit: unit, .. }) =
                self.leads.pop_if(|lead| [lead.rank, lead.document] == self.lead)?
            {
                let partners = self.allowed.of(&self.units, unit, document)?;
                self.partners.extend(partners[partners.partition_point(|&it| it < first)..].iter().rev());
            }
            self.partners.sort_by(|a, b| b.cmp(a));
        }
        self.remaining -= 1;
        let [rank, document] = self.lead;
        Ok(self
            .partners
            .pop()
            .map(|partner| DocumentPair { documents: [document, partner], score: Score::of_rank(rank) }))
    }
}

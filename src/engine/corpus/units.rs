//! The documents that take part in a search, in *units*: the copies of one text that have the same values of
//! `within`. Matches are found between texts, and reported between units. Without rules, a unit is a text.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use foldhash::HashMap;

use super::copies::{Copies, Scope};
use super::distinct::drop_equals;
use super::rules::{Label, Labels, Rules};
use super::texts::Corpus;
use crate::engine::plan::Strategy;
use crate::error::Result;

pub(crate) struct Units {
    pub copies: Copies,
    /// All their numbers are below this.
    pub end: u32,
    rules: Option<Rules>,
    has_across: bool,
}

/// A document, and the later ones of another unit that it pairs with.
pub(crate) struct Lead {
    pub document: u32,
    /// None of them is before this one.
    pub from: u32,
    pub pairs: u64,
}

impl Units {
    /// Without the documents before `first`.
    pub(in crate::engine) fn load(corpus: &Corpus, strategy: &Strategy, first: u32) -> Result<Units> {
        let search = &strategy.search;
        let scope = Scope { first, since: strategy.first_recent, first_only: search.distinct };
        let mut copies = Copies::load(corpus, scope)?;
        if search.distinct {
            drop_equals(corpus, &mut copies)?;
        }
        let takes_part = |text: u32, document: u32| {
            let is_in_scope = document >= first && copies.live.contains(text);
            Ok(is_in_scope && (!search.distinct || copies.first(text)? == document))
        };
        let rules = search.has_rules().then(|| Rules::load(corpus, search, takes_part)).transpose()?;
        let end = rules.as_ref().map_or(corpus.index.manifest.texts, |rules| rules.units.len() as u32 - 1);
        Ok(Units { copies, end, rules, has_across: search.across.is_some() })
    }

    /// Those of a live text.
    pub fn of_text(&self, text: u32) -> Result<Range<u32>> {
        let Some(rules) = &self.rules else { return Ok(text..text + 1) };
        Ok(rules.first_units.at(text as usize)?..rules.first_units.at(text as usize + 1)?)
    }

    /// The one that has this document of the text.
    pub fn of_document(&self, text: u32, document: u32) -> Result<Option<u32>> {
        let Some(rules) = &self.rules else { return Ok(Some(text)) };
        let (numbers, within) = (self.of_text(text)?, self.labels_of_document(document)?.within);
        let units = rules.units.get(numbers.start as usize..numbers.end as usize)?;
        Ok(units
            .binary_search_by_key(&within, |it| it.labels.within)
            .ok()
            .map(|at| numbers.start + at as u32))
    }

    pub fn text(&self, unit: u32) -> Result<u32> {
        self.rules.as_ref().map_or(Ok(unit), |rules| Ok(rules.units.at(unit as usize)?.text))
    }

    /// In rising order.
    pub fn documents(&self, unit: u32) -> Result<Cow<'_, [u32]>> {
        let Some(rules) = &self.rules else { return self.copies.of(unit) };
        let ends = rules.units.get(unit as usize..unit as usize + 2)?;
        rules.documents.get(ends[0].start as usize..ends[1].start as usize)
    }

    pub fn first_document(&self, unit: u32) -> Result<u32> {
        let Some(rules) = &self.rules else { return self.copies.first(unit) };
        rules.documents.at(rules.units.at(unit as usize)?.start as usize)
    }

    pub fn labels(&self, unit: u32) -> Result<Labels> {
        self.rules.as_ref().map_or(Ok(Labels::default()), |rules| Ok(rules.units.at(unit as usize)?.labels))
    }

    pub fn labels_of_document(&self, document: u32) -> Result<Labels> {
        self.rules.as_ref().map_or(Ok(Labels::default()), |rules| rules.of_documents.at(document as usize))
    }

    #[inline]
    pub fn labels_of_text(&self, text: u32) -> Labels {
        self.rules.as_ref().map_or(Labels::default(), |rules| rules.of_texts[text as usize])
    }

    /// Whether the rules let two documents be a pair.
    pub fn allow(&self, a: u32, b: u32) -> Result<bool> {
        Ok(self.labels_of_document(a)?.may_pair(self.labels_of_document(b)?))
    }

    /// If the two texts match, so do these of their units.
    pub fn visit_links(&self, texts: [u32; 2], mut visit: impl FnMut([u32; 2])) -> Result<()> {
        let Some(rules) = &self.rules else {
            visit(texts);
            return Ok(());
        };
        let [a, b] = [self.of_text(texts[0])?, self.of_text(texts[1])?];
        let (fewer, more) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let others = rules.units.get(more.start as usize..more.end as usize)?;
        for unit in fewer {
            let labels = self.labels(unit)?;
            let found = others.binary_search_by_key(&labels.within, |other| other.labels.within);
            if let Some(at) = found.ok().filter(|&at| labels.may_pair(others[at].labels)) {
                visit([unit, more.start + at as u32]);
            }
        }
        Ok(())
    }

    /// Visits in order each document of `unit` that pairs with later ones of `partner`, from `first_recent` on.
    pub fn visit_leads(
        &self,
        [unit, partner]: [u32; 2],
        first_recent: u32,
        mut visit: impl FnMut(Lead) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (documents, partners) = (self.documents(unit)?, self.documents(partner)?);
        let mut partners = &partners[partners.partition_point(|&partner| partner < first_recent)..];
        // How many of the partners that are left have each value of `across`.
        let mut alike = HashMap::<Label, u64>::default();
        for &partner in partners.iter().take_while(|_| self.has_across) {
            *alike.entry(self.labels_of_document(partner)?.across).or_default() += 1;
        }
        for &document in documents.iter() {
            let passed;
            (passed, partners) = partners.split_at(partners.partition_point(|&partner| partner <= document));
            let Some(&from) = partners.first() else { break };
            let mut pairs = partners.len() as u64;
            if self.has_across {
                for &partner in passed {
                    alike.entry(self.labels_of_document(partner)?.across).and_modify(|count| *count -= 1);
                }
                pairs -= alike.get(&self.labels_of_document(document)?.across).unwrap_or(&0);
            }
            if pairs > 0 && visit(Lead { document, from, pairs })?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// How many pairs of documents two units make, or one with itself.
    pub fn count_pairs(&self, [a, b]: [u32; 2]) -> Result<u64> {
        if !self.has_across {
            let (of_a, of_b) = (self.documents(a)?.len() as u64, self.documents(b)?.len() as u64);
            return Ok(if a == b { of_a * (of_a - 1) / 2 } else { of_a * of_b });
        }
        let mut count = 0;
        for units in [[a, b], [b, a]].into_iter().take(if a == b { 1 } else { 2 }) {
            self.visit_leads(units, 0, |lead| {
                count += lead.pairs;
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(count)
    }
}

//! The documents that take part in a search, in *units*: the copies of one text that have the same values of
//! `within`. Matches are found between texts, and reported between units. Without rules, a unit is a text.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use foldhash::HashMap;

use super::copies::{Copies, Scope};
use super::distinct::drop_equals;
use super::rules::Split;
use super::texts::Corpus;
use crate::engine::plan::Strategy;
use crate::engine::rules::{Label, Labels, RowLabels, visit_agreeing};
use crate::error::Result;

pub(crate) struct Units {
    pub copies: Copies,
    /// All their numbers are below this.
    pub end: u32,
    rules: Option<Split>,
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
        let split = |rules| Split::load(corpus, rules, search.unless_differs.len(), takes_part);
        let rules = strategy.rules.as_deref().map(split).transpose()?;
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
        if self.rules.is_none() {
            return Ok(Some(text));
        }
        for unit in self.in_group(text, self.labels_of_document(document)?.within)? {
            if self.documents(unit)?.binary_search(&document).is_ok() {
                return Ok(Some(unit));
            }
        }
        Ok(None)
    }

    /// The units of a text that have this label of `within`.
    fn in_group(&self, text: u32, within: Label) -> Result<Range<u32>> {
        let (all, Some(rules)) = (self.of_text(text)?, &self.rules) else { return self.of_text(text) };
        let units = rules.units.get(all.start as usize..all.end as usize)?;
        let start = units.partition_point(|unit| unit.labels.within < within) as u32;
        let end = units.partition_point(|unit| unit.labels.within <= within) as u32;
        Ok(all.start + start..all.start + end)
    }

    /// The labels of a document's values in the columns of `unless_differs`.
    fn optional_labels(&self, document: u32) -> Result<Cow<'_, [Label]>> {
        let Some(Split { optional, optional_columns: width @ 1.., .. }) = &self.rules else {
            return Ok(Cow::from(&[]));
        };
        optional.get(document as usize * width..(document as usize + 1) * width)
    }

    /// Whether the rules let a row of another table match the documents of a unit.
    pub fn admits(&self, unit: u32, row: &RowLabels) -> Result<bool> {
        Ok(self.rules.is_none()
            || row.may_pair(self.labels(unit)?, &self.optional_labels(self.first_document(unit)?)?))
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
        let (ours, theirs) = (self.optional_labels(a)?, self.optional_labels(b)?);
        Ok(self.labels_of_document(a)?.may_pair(self.labels_of_document(b)?)
            && ours.iter().zip(theirs.iter()).all(|(a, &b)| a.agrees_with(b)))
    }

    /// If the two texts match, so do these of their units. A text with itself gives each pair of its units both ways
    /// round, and each unit with itself.
    pub fn visit_links(&self, [a, b]: [u32; 2], mut visit: impl FnMut([u32; 2]) -> Result<()>) -> Result<()> {
        let Some(rules) = &self.rules else { return visit([a, b]) };
        let [fewer, more] = if self.of_text(a)?.len() <= self.of_text(b)?.len() { [a, b] } else { [b, a] };
        let mut link = |a, b| if self.labels(a)?.may_pair(self.labels(b)?) { visit([a, b]) } else { Ok(()) };
        let mut left = self.of_text(fewer)?;
        while !left.is_empty() {
            let within = self.labels(left.start)?.within;
            let (ours, theirs) = (self.in_group(fewer, within)?, self.in_group(more, within)?);
            left.start = ours.end;
            if rules.optional_columns == 0 {
                theirs.into_iter().try_for_each(|other| link(ours.start, other))?;
                continue;
            }
            let labelled = |unit| Ok((unit, self.optional_labels(self.first_document(unit)?)?));
            let [ours, theirs] = [ours, theirs].map(|units| units.map(labelled).collect::<Result<Vec<_>>>());
            visit_agreeing(&mut ours?, &mut theirs?, 0, &mut link)?;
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

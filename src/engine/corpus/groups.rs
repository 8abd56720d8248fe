//! The documents that take part in a search, in groups.
//!
//! A *group* is the copies of one text that have the same values in the columns of `within` and `unless_differs`.
//! Without rules, each text is one group, with the text's own number. Two texts are scored once, and their match is then
//! reported for each pair of their groups that the rules allow. `across` makes no groups, since copies with a thousand
//! different values would then make half a million matches. It is checked when groups become documents.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use foldhash::HashMap;

use super::copies::{Copies, Scope};
use super::distinct::drop_equal_texts;
use super::labelling::Labelling;
use super::source::Corpus;
use crate::engine::rules::{Label, Labels, RowLabels, Rules, visit_agreeing};
use crate::error::Result;
use crate::support::ids::{DocId, GroupId, TextId};

pub(crate) struct Groups {
    pub copies: Copies,
    /// Every group's number is below this.
    pub count: u32,
    pub first_recent: DocId,
    labelling: Option<Labelling>,
    has_across: bool,
}

/// The pairs of one document with the later documents of a group.
pub(crate) struct PairRun {
    pub document: DocId,
    /// None of its partners is before this one.
    pub first_partner: DocId,
    pub pairs: u64,
}

impl Groups {
    pub fn load(corpus: &dyn Corpus, rules: Option<&Rules>, scope: Scope) -> Result<Groups> {
        let mut copies = Copies::load(corpus, scope)?;
        if scope.distinct {
            drop_equal_texts(corpus, &mut copies)?;
        }
        let takes_part = |text, document| {
            let is_in_scope = document >= scope.first && copies.live.contains(text);
            Ok(is_in_scope && (!scope.distinct || copies.first(text)? == document))
        };
        let labelling = rules.map(|rules| Labelling::load(corpus, rules, takes_part)).transpose()?;
        let count = labelling.as_ref().map_or(corpus.text_count(), |it| it.groups.len() as u32 - 1);
        let has_across = rules.is_some_and(Rules::has_across);
        Ok(Groups { copies, count, first_recent: scope.first_recent, labelling, has_across })
    }

    /// The groups of a live text.
    pub fn of_text(&self, text: TextId) -> Result<impl ExactSizeIterator<Item = GroupId> + use<>> {
        self.numbers_of(text).map(GroupId::range)
    }

    fn numbers_of(&self, text: TextId) -> Result<Range<u32>> {
        let Some(Labelling { first_groups, .. }) = &self.labelling else { return Ok(text.0..text.0 + 1) };
        Ok(first_groups.at(text.index())?.0..first_groups.at(text.index() + 1)?.0)
    }

    /// The numbers of those groups of a text that have this label of `within`.
    fn numbers_within(&self, text: TextId, within: Label) -> Result<Range<u32>> {
        let all = self.numbers_of(text)?;
        let Some(labelling) = &self.labelling else { return Ok(all) };
        let groups = labelling.groups.get(all.start as usize..all.end as usize)?;
        let start = groups.partition_point(|group| group.labels.within < within) as u32;
        let end = groups.partition_point(|group| group.labels.within <= within) as u32;
        Ok(all.start + start..all.start + end)
    }

    /// The group of a document that has this text, if the document takes part.
    pub fn of_document(&self, text: TextId, document: DocId) -> Result<Option<GroupId>> {
        for group in GroupId::range(self.numbers_within(text, self.labels_of_document(document)?.within)?) {
            if self.labelling.is_none() || self.documents(group)?.binary_search(&document).is_ok() {
                return Ok(Some(group));
            }
        }
        Ok(None)
    }

    pub fn text(&self, group: GroupId) -> Result<TextId> {
        self.labelling.as_ref().map_or(Ok(TextId(group.0)), |it| Ok(it.groups.at(group.index())?.text))
    }

    /// In rising order.
    pub fn documents(&self, group: GroupId) -> Result<Cow<'_, [DocId]>> {
        let Some(labelling) = &self.labelling else { return self.copies.of(TextId(group.0)) };
        let ends = labelling.groups.get(group.index()..group.index() + 2)?;
        labelling.documents.get(ends[0].start as usize..ends[1].start as usize)
    }

    /// Those of its documents that may be a result, in rising order.
    pub fn recent_documents(&self, group: GroupId) -> Result<Cow<'_, [DocId]>> {
        let documents = self.documents(group)?;
        let start = documents.partition_point(|&document| document < self.first_recent);
        Ok(match documents {
            Cow::Borrowed(documents) => Cow::Borrowed(&documents[start..]),
            Cow::Owned(mut documents) => Cow::Owned(documents.split_off(start)),
        })
    }

    pub fn first_document(&self, group: GroupId) -> Result<DocId> {
        let Some(labelling) = &self.labelling else { return self.copies.first(TextId(group.0)) };
        labelling.documents.at(labelling.groups.at(group.index())?.start as usize)
    }

    pub(in crate::engine) fn labels(&self, group: GroupId) -> Result<Labels> {
        self.labelling.as_ref().map_or(Ok(Labels::default()), |it| Ok(it.groups.at(group.index())?.labels))
    }

    pub(in crate::engine) fn labels_of_document(&self, document: DocId) -> Result<Labels> {
        self.labelling.as_ref().map_or(Ok(Labels::default()), |it| it.of_documents.at(document.index()))
    }

    #[inline]
    pub(in crate::engine) fn labels_of_text(&self, text: TextId) -> Labels {
        self.labelling.as_ref().map_or(Labels::default(), |it| it.of_texts[text.index()])
    }

    /// The labels that a group's documents have in the columns of `unless_differs`.
    fn optional_labels(&self, group: GroupId) -> Result<Cow<'_, [Label]>> {
        let Some(Labelling { optional, optional_columns: width @ 1.., .. }) = &self.labelling else {
            return Ok(Cow::from(&[]));
        };
        let start = self.first_document(group)?.index() * width;
        optional.get(start..start + width)
    }

    /// The labels with which a group is looked up, as if it were a row of another table.
    pub fn row_labels(&self, group: GroupId) -> Result<RowLabels> {
        Ok(RowLabels::new(self.labels(group)?, self.optional_labels(group)?.into()))
    }

    /// Whether the rules let a row of another table match the documents of a group.
    pub fn admits(&self, group: GroupId, row: &RowLabels) -> Result<bool> {
        Ok(self.labelling.is_none() || row.may_pair(self.labels(group)?, &self.optional_labels(group)?))
    }

    /// Whether `across` lets two documents be a pair, given that their groups match.
    pub fn allow(&self, a: DocId, b: DocId) -> Result<bool> {
        Ok(self.labels_of_document(a)?.may_pair(self.labels_of_document(b)?))
    }

    /// Visits the pairs of groups that match if these two texts do. A text with itself gives each pair of its groups
    /// both ways round, and each group with itself.
    pub(in crate::engine) fn visit_group_pairs(
        &self,
        [a, b]: [TextId; 2],
        mut visit: impl FnMut([GroupId; 2]) -> Result<()>,
    ) -> Result<()> {
        let Some(labelling) = &self.labelling else { return visit([GroupId(a.0), GroupId(b.0)]) };
        let [fewer, more] = if self.of_text(a)?.len() <= self.of_text(b)?.len() { [a, b] } else { [b, a] };
        let mut pair = |a, b| if self.labels(a)?.may_pair(self.labels(b)?) { visit([a, b]) } else { Ok(()) };
        let mut left = self.numbers_of(fewer)?;
        while !left.is_empty() {
            let (first, within) = (GroupId(left.start), self.labels(GroupId(left.start))?.within);
            let theirs = GroupId::range(self.numbers_within(more, within)?);
            if labelling.optional_columns == 0 {
                theirs.into_iter().try_for_each(|other| pair(first, other))?;
                left.start += 1;
                continue;
            }
            let ours = self.numbers_within(fewer, within)?;
            left.start = ours.end;
            let labelled = |group| Ok((group, self.optional_labels(group)?));
            let mut ours = GroupId::range(ours).map(labelled).collect::<Result<Vec<_>>>()?;
            visit_agreeing(&mut ours, &mut theirs.map(labelled).collect::<Result<Vec<_>>>()?, 0, &mut pair)?;
        }
        Ok(())
    }

    /// Visits, in order, each document of `group` that pairs with later and recent documents of `partner`.
    pub(in crate::engine) fn visit_pair_runs(
        &self,
        [group, partner]: [GroupId; 2],
        first_recent: DocId,
        mut visit: impl FnMut(PairRun) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (documents, partners) = (self.documents(group)?, self.documents(partner)?);
        let mut partners = &partners[partners.partition_point(|&partner| partner < first_recent)..];
        // How many of the partners that are left have each value of `across`.
        let mut alike = HashMap::<Label, u64>::default();
        for &partner in partners.iter().take_while(|_| self.has_across) {
            *alike.entry(self.labels_of_document(partner)?.across).or_default() += 1;
        }
        for &document in documents.iter() {
            let passed;
            (passed, partners) = partners.split_at(partners.partition_point(|&partner| partner <= document));
            let Some(&first_partner) = partners.first() else { break };
            let mut pairs = partners.len() as u64;
            if self.has_across {
                for &partner in passed {
                    alike.entry(self.labels_of_document(partner)?.across).and_modify(|count| *count -= 1);
                }
                pairs -= alike.get(&self.labels_of_document(document)?.across).unwrap_or(&0);
            }
            if pairs > 0 && visit(PairRun { document, first_partner, pairs })?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// How many pairs of documents two groups make, or one with itself.
    pub fn count_pairs(&self, [a, b]: [GroupId; 2]) -> Result<u64> {
        if !self.has_across {
            let (of_a, of_b) = (self.documents(a)?.len() as u64, self.documents(b)?.len() as u64);
            return Ok(if a == b { of_a * (of_a - 1) / 2 } else { of_a * of_b });
        }
        let mut count = 0;
        for groups in [[a, b], [b, a]].into_iter().take(if a == b { 1 } else { 2 }) {
            self.visit_pair_runs(groups, DocId(0), |run| {
                count += run.pairs;
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(count)
    }
}

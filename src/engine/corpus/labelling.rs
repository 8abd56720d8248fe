//! Reads every row's labels under the rules, and sorts the documents of each text into groups by them.

use bytemuck::{Pod, Zeroable};

use super::source::Corpus;
use crate::engine::rules::{Label, Labels, RowLabels, Rules, SeenValues, Side};
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId, TextId};
use crate::support::spill::{Array, Sorted};

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Group {
    pub labels: Labels,
    pub text: TextId,
    /// Where its documents start in [`Labelling::documents`]. They end where those of the next group start.
    pub start: u32,
}

/// The fields are in the order by which documents fall into groups.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct LabelledDocument {
    text: u64,
    within: Label,
    /// One label for all its values of `unless_differs`.
    optional: Label,
    document: u64,
    across: Label,
}

pub(super) struct Labelling {
    pub of_documents: Array<Labels>,
    /// For each document, `optional_columns` labels: its values of `unless_differs`.
    pub optional: Array<Label>,
    pub optional_columns: usize,
    /// What the documents of each text have in common, by which candidates are ruled out before they are scored. Without
    /// `within`, its place is taken by the first column of `unless_differs`: a missing value there meets every other, just
    /// as a text does whose copies have several values of `within`.
    pub of_texts: Vec<Labels>,
    /// Where each text's groups start, and where the last one's end.
    pub first_groups: Array<GroupId>,
    /// By text and then by label. One more follows the last, to mark the end of its documents.
    pub groups: Array<Group>,
    pub documents: Array<DocId>,
}

impl Labelling {
    /// `takes_part` is asked about each live document and its text.
    pub fn load(
        corpus: &dyn Corpus,
        rules: &Rules,
        takes_part: impl Fn(TextId, DocId) -> Result<bool>,
    ) -> Result<Labelling> {
        let context = corpus.context();
        let mut all = Labelling {
            of_documents: context.array(budget::LABELS),
            optional: context.array(budget::GROUPS),
            optional_columns: rules.optional_columns(),
            of_texts: vec![Labels::default(); corpus.text_count() as usize],
            first_groups: context.array(budget::GROUPS),
            groups: context.array(budget::LABELS),
            documents: context.array(budget::GROUPS),
        };
        let (mut sorter, mut seen) = (context.sorter(budget::WHOLE_SORT), SeenValues::default());
        corpus.visit_rows(
            |row| Ok(rules.labels(row, Side::Right)),
            |document, read| {
                let Some((text, row)) = read else {
                    all.optional.extend(&vec![Label::ANY; all.optional_columns])?;
                    return all.of_documents.extend(&[Labels::default()]);
                };
                seen.add(&row);
                let RowLabels { labels: labels @ Labels { within, across }, optional, .. } = row;
                all.optional.extend(&optional)?;
                all.of_documents.extend(&[labels])?;
                if !takes_part(text, document)? {
                    return Ok(());
                }
                let (text, document, optional) =
                    (text.0.into(), document.0.into(), Label::of_labels(&optional));
                sorter.push(LabelledDocument { text, within, optional, document, across })
            },
        )?;
        rules.remember(Side::Right, seen);
        all.form_groups(sorter.finish()?, corpus.text_count()).map(|()| all)
    }

    fn form_groups(&mut self, mut sorted: Sorted<LabelledDocument>, texts: u32) -> Result<()> {
        let group_of = |it: LabelledDocument| (it.text, it.within, it.optional);
        for text in TextId::range(0..texts) {
            let first_group = self.groups.len();
            self.first_groups.extend(&[GroupId(first_group as u32)])?;
            while let Some(first) = sorted.peek().filter(|it| it.text == u64::from(text.0)) {
                let (mut labels, start) =
                    (Labels { within: first.within, across: first.across }, self.documents.len());
                while let Some(next) = sorted.pop_if(|next| group_of(next) == group_of(first))? {
                    labels.across = labels.across.common(next.across);
                    self.documents.extend(&[DocId(next.document as u32)])?;
                }
                let is_first = self.groups.len() == first_group;
                self.groups.extend(&[Group { labels, text, start: start as u32 }])?;
                if labels.within == Label::ANY && self.optional_columns > 0 {
                    labels.within = self.optional.at(first.document as usize * self.optional_columns)?;
                }
                let of_text = &mut self.of_texts[text.index()];
                *of_text = if is_first { labels } else { of_text.common(labels) };
            }
        }
        self.first_groups.extend(&[GroupId(self.groups.len() as u32)])?;
        self.groups.extend(&[Group { start: self.documents.len() as u32, ..Group::default() }])
    }
}

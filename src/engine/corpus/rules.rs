//! The labels of the documents under the rules, and the units that they split the texts into.

use bytemuck::{Pod, Zeroable};

use super::columns::Read;
use super::texts::Corpus;
use crate::engine::rules::{Label, Labels, Row, RowLabels, Rules, SeenValues, Side};
use crate::error::Result;
use crate::store::StoredRow;
use crate::support::spill::{Array, Sorter};

/// The documents of one text that have the same labels, but for that of `across`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Unit {
    pub labels: Labels,
    pub text: u32,
    /// The place of its first document in the list. They end where the next unit's start.
    pub start: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Labelled {
    text: u64,
    within: Label,
    /// One label for all its values of `unless_differs`.
    optional: Label,
    document: u64,
    across: Label,
}

pub(super) struct Split {
    pub of_documents: Array<Labels>,
    /// For each document, `optional_columns` labels: its values of `unless_differs`.
    pub optional: Array<Label>,
    pub optional_columns: usize,
    pub of_texts: Vec<Labels>,
    /// Where each text's units start, and where the last one's end.
    pub first_units: Array<u32>,
    /// By text and then by label. One more follows the last.
    pub units: Array<Unit>,
    pub documents: Array<u32>,
}

impl Split {
    /// `takes_part` is asked about a text and one of its live documents.
    pub fn load(
        corpus: &Corpus,
        rules: &Rules,
        optional_columns: usize,
        takes_part: impl Fn(u32, u32) -> Result<bool>,
    ) -> Result<Split> {
        let (context, texts) = (&corpus.context, corpus.index.manifest.texts);
        let (scratch, budget) = (&context.scratch, context.share(32));
        let mut split = Split {
            of_documents: Array::new(scratch, 2 * budget),
            optional: Array::new(scratch, budget),
            optional_columns,
            of_texts: vec![Labels::default(); texts as usize],
            first_units: Array::new(scratch, budget),
            units: Array::new(scratch, 2 * budget),
            documents: Array::new(scratch, budget),
        };
        let (mut sorter, mut seen) = (Sorter::new(scratch, context.share(4)), SeenValues::default());
        let label = |row: &StoredRow| {
            let (header, source) = (corpus.index.header(&row.origin)?, &row.origin.source);
            Ok(rules.labels(&Row { header, whole: row.whole(), text: &row.text, source }, Side::Right))
        };
        corpus.visit_rows(label, |document, read| {
            let Some(Read { text, value: row }) = read else {
                split.optional.extend(&vec![Label::ANY; optional_columns])?;
                return split.of_documents.extend(&[Labels::default()]);
            };
            seen.add(&row);
            let RowLabels { labels: labels @ Labels { within, across }, optional, .. } = row;
            split.optional.extend(&optional)?;
            split.of_documents.extend(&[labels])?;
            if !takes_part(text, document)? {
                return Ok(());
            }
            let optional = Label::of_labels(&optional);
            sorter.push(Labelled { text: text.into(), within, optional, document: document.into(), across })
        })?;
        rules.remember(Side::Right, seen);

        let (mut sorted, unit_of) = (sorter.finish()?, |it: Labelled| (it.text, it.within, it.optional));
        for text in 0..texts {
            let first_unit = split.units.len();
            split.first_units.extend(&[first_unit as u32])?;
            while let Some(first) = sorted.peek().filter(|it| it.text == u64::from(text)) {
                let labels = Labels { within: first.within, across: first.across };
                let mut unit = Unit { labels, text, start: split.documents.len() as u32 };
                while let Some(next) = sorted.pop_if(|next| unit_of(next) == unit_of(first))? {
                    unit.labels.across = unit.labels.across.common(next.across);
                    split.documents.extend(&[next.document as u32])?;
                }
                let common = &mut split.of_texts[text as usize];
                *common =
                    if split.units.len() == first_unit { unit.labels } else { common.common(unit.labels) };
                split.units.extend(&[unit])?;
            }
        }
        split.first_units.extend(&[split.units.len() as u32])?;
        split.units.extend(&[Unit { start: split.documents.len() as u32, ..Unit::default() }])?;
        Ok(split)
    }
}

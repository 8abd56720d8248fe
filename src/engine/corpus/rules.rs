//! `within` and `across`: the labels of the documents, and the units that they split the texts into.

use bytemuck::{Pod, Zeroable};

use super::columns::{Read, StoredColumn};
use super::texts::Corpus;
use crate::engine::plan::Search;
use crate::error::Result;
use crate::store::StoredRow;
use crate::support::spill::{Array, Sorter};

/// A hash of a document's values in the columns of one rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Label(u64);

impl Label {
    /// Of documents whose labels differ, and of all where there is no such rule.
    pub const MIXED: Label = Label(0);

    pub fn of<'a>(values: impl ExactSizeIterator<Item = &'a str>) -> Label {
        if values.len() == 0 {
            return Label::MIXED;
        }
        let mut hasher = blake3::Hasher::new();
        values.for_each(|value| _ = hasher.update(value.as_bytes()).update(&[0xFF]));
        Label(bytemuck::pod_read_unaligned::<u64>(&hasher.finalize().as_bytes()[..8]) | 1)
    }

    /// What keeps the features of its documents apart from those of the others, in a hash table.
    pub(in crate::engine) fn salt(self) -> u64 {
        self.0
    }

    fn and(self, other: Label) -> Label {
        if self == other { self } else { Label::MIXED }
    }
}

/// Those of a document, or what several have in common.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Labels {
    pub within: Label,
    pub across: Label,
}

impl Labels {
    fn and(self, other: Labels) -> Labels {
        Labels { within: self.within.and(other.within), across: self.across.and(other.across) }
    }

    /// Exact for two documents and for two units. For two texts, it errs only towards yes.
    #[inline]
    pub fn may_pair(self, other: Labels) -> bool {
        (self.within == other.within || self.within == Label::MIXED || other.within == Label::MIXED)
            && (self.across != other.across || self.across == Label::MIXED)
    }
}

/// The documents of one text that have the same values of `within`.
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
    document: u64,
    across: Label,
}

pub(super) struct Rules {
    pub of_documents: Array<Labels>,
    pub of_texts: Vec<Labels>,
    /// Where each text's units start, and where the last one's end.
    pub first_units: Array<u32>,
    /// By text and then by label. One more follows the last.
    pub units: Array<Unit>,
    pub documents: Array<u32>,
}

impl Rules {
    /// `takes_part` is asked about a text and one of its live documents.
    pub fn load(
        corpus: &Corpus,
        search: &Search,
        takes_part: impl Fn(u32, u32) -> Result<bool>,
    ) -> Result<Rules> {
        let (context, texts) = (&corpus.context, corpus.index.manifest.texts);
        let within = search.within.iter().map(|name| StoredColumn::find(corpus, name, "`within`"));
        let across = search.across.iter().map(|name| StoredColumn::find(corpus, name, "`across`"));
        let (within, across) = (within.collect::<Result<Vec<_>>>()?, across.collect::<Result<Vec<_>>>()?);
        let label =
            |columns: &[StoredColumn], row: &StoredRow| Label::of(columns.iter().map(|it| it.of(row)));

        let (scratch, budget) = (&context.scratch, context.share(32));
        let mut rules = Rules {
            of_documents: Array::new(scratch, 2 * budget),
            of_texts: vec![Labels::default(); texts as usize],
            first_units: Array::new(scratch, budget),
            units: Array::new(scratch, 2 * budget),
            documents: Array::new(scratch, budget),
        };
        let mut sorter = Sorter::new(scratch, context.share(4));
        corpus.visit_rows(
            |row| Ok(Labels { within: label(&within, row), across: label(&across, row) }),
            |document, read| {
                rules.of_documents.extend(&[read.as_ref().map_or(Labels::default(), |read| read.value)])?;
                match read {
                    Some(Read { text, value: Labels { within, across } }) if takes_part(text, document)? => {
                        sorter.push(Labelled { text: text.into(), within, document: document.into(), across })
                    }
                    _ => Ok(()),
                }
            },
        )?;

        let mut sorted = sorter.finish()?;
        for text in 0..texts {
            let first_unit = rules.units.len();
            rules.first_units.extend(&[first_unit as u32])?;
            while let Some(Labelled { within, across, .. }) =
                sorted.peek().filter(|it| it.text == u64::from(text))
            {
                let mut unit =
                    Unit { labels: Labels { within, across }, text, start: rules.documents.len() as u32 };
                while let Some(next) =
                    sorted.pop_if(|next| (next.text, next.within) == (text.into(), within))?
                {
                    unit.labels.across = unit.labels.across.and(next.across);
                    rules.documents.extend(&[next.document as u32])?;
                }
                let common = &mut rules.of_texts[text as usize];
                *common = if rules.units.len() == first_unit { unit.labels } else { common.and(unit.labels) };
                rules.units.extend(&[unit])?;
            }
        }
        rules.first_units.extend(&[rules.units.len() as u32])?;
        rules.units.extend(&[Unit { start: rules.documents.len() as u32, ..Unit::default() }])?;
        Ok(rules)
    }
}

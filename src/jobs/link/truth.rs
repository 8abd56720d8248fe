//! The links between two sides, measured against labelled pairs.

use foldhash::{HashMap, HashSet};

use super::matches::Linker;
use crate::error::Result;
use crate::jobs::eval::{IdDirectory, LabelFile, LabelRow, Labels, Scores};
use crate::jobs::histogram::Histogram;
use crate::jobs::ingest::Inputs;
use crate::jobs::lookup::Matched;
use crate::jobs::stored::IndexCorpus;

/// The rows of the left side that a file of labels may mean, by their places among those that are read.
#[derive(Default)]
struct LeftRows {
    places: HashMap<String, u32>,
    texts: HashMap<u32, String>,
}

impl IdDirectory for LeftRows {
    fn number(&mut self, id: &str) -> Result<Option<u32>> {
        Ok(self.places.get(id).copied())
    }

    fn text_of(&mut self, number: u32) -> Result<&str> {
        Ok(self.texts.get(&number).map_or("", String::as_str))
    }
}

pub(crate) fn label_links(file: &LabelFile, corpus: &IndexCorpus, inputs: &Inputs) -> Result<Labels> {
    let named = HashSet::from_iter(file.rows.iter().flat_map(LabelRow::possible_ids));
    let sampled = HashSet::from_iter(file.inspected_rows().flat_map(LabelRow::possible_ids));
    let (mut left, mut places) = (LeftRows::default(), 0..u32::MAX);
    inputs.for_each_part("reading ids", |part| {
        for (row, place) in part.rows().zip(places.by_ref()).filter(|(row, _)| named.contains(&*row.label()))
        {
            if sampled.contains(&*row.label()) {
                left.texts.insert(place, corpus.settings().shown_part(&row.text()?).into());
            }
            left.places.entry(row.label().into()).or_insert(place);
        }
        Ok(())
    })?;
    Labels::new(file, &mut [&mut left, &mut corpus.index.documents()])
}

/// Of the left rows that have a labelled match.
#[derive(Default)]
pub(crate) struct Placing {
    pub rows: u64,
    /// Those whose best link is one, and those with one among their links.
    pub first: u64,
    pub listed: u64,
}

pub(crate) fn score_links(linker: &Linker, labels: &Labels) -> Result<(Scores, Placing, Matched)> {
    let (mut all, mut right, mut placing, mut place) =
        (Histogram::default(), Histogram::default(), Placing::default(), 0u32);
    let mut wrong = Histogram::default();
    let matched = linker.run(|_, found| {
        let verdicts = Vec::from_iter(found.iter().map(|it| labels.is_match(place, it.document.0)));
        for (found, &is_right) in found.iter().zip(&verdicts) {
            all.add(found.score, 1);
            right.add(found.score, is_right.into());
            wrong.add(found.score, labels.is_non_match(place, found.document.0).into());
        }
        placing.rows += u64::from(labels.has_match(place));
        placing.first += u64::from(verdicts.first() == Some(&true));
        placing.listed += u64::from(verdicts.contains(&true));
        place = place.saturating_add(1);
        Ok(())
    })?;
    let scores = Scores::new(&all, &right, labels, linker.query.strategy(true).threshold);
    Ok((scores.with_non_matches(&wrong, labels), placing, matched))
}

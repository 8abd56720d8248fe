//! What the page of a dedup shows.

use roaring::RoaringBitmap;

use super::options::DedupOptions;
use crate::engine::{self, DocumentPair, Search, Strategy};
use crate::error::Result;
use crate::jobs::report::name_of;
use crate::jobs::report::outcome::{Example, Group, GroupSizes, Outcome, Spread, near_miss_threshold};
use crate::jobs::stored::IndexCorpus;
use crate::support::ids::DocId;

/// The rows that nearly went are those that a second dedup, at a lower threshold, drops as well.
pub(crate) fn outcome(corpus: &IndexCorpus, options: &DedupOptions) -> Result<Outcome> {
    let strategy = Strategy::choose(corpus, &options.search)?;
    let (cut, lowest) = (strategy.threshold, near_miss_threshold(strategy.threshold));
    let (mut originals, mut duplicates) = (corpus.index.documents(), corpus.index.documents());
    let mut spread = Spread::new(cut);
    let mut count = |DocumentPair { documents: [original, duplicate], score }| {
        spread.add(score.similarity(), || {
            Ok(Example {
                ids: [originals.id(original)?.into(), duplicates.id(duplicate)?.into()],
                values: vec![(
                    String::new(),
                    [originals.shown_text(original)?.into(), duplicates.shown_text(duplicate)?.into()],
                )],
                explanation: String::new(),
            })
        })
    };

    let (mut dropped, mut sizes) = (RoaringBitmap::new(), GroupSizes::new(&corpus.context));
    let mut removals = engine::dedup(corpus, &strategy, &options.prefer)?;
    while let Some(pair) = removals.next()? {
        dropped.insert(pair.documents[1].0);
        sizes.add_to(pair.documents[0])?;
        count(pair)?;
    }
    drop(removals);
    let looser = Strategy::choose(corpus, &Search { threshold: Some(lowest), ..options.search.clone() })?;
    let mut removals = engine::dedup(corpus, &looser, &options.prefer)?;
    while let Some(pair) = removals.next()? {
        if pair.score.similarity() < cut && !dropped.contains(pair.documents[1].0) {
            count(pair)?;
        }
    }

    let mut group = |(kept, duplicates): (DocId, u64)| {
        Ok(Group {
            id: originals.id(kept)?.into(),
            size: duplicates + 1,
            text: originals.shown_text(kept)?.into(),
        })
    };
    let (index, settings) = (&corpus.index, corpus.settings());
    let rows = index.live_among(strategy.first_recent.0..index.document_count());
    Ok(Outcome {
        heading: "Duplicates in",
        subject: name_of(corpus)?,
        method: format!("{} · {strategy}", settings.comparison()),
        totals: vec![("rows read", rows), ("kept", rows - dropped.len()), ("duplicates", dropped.len())],
        score_name: "similarity",
        spread_note: format!(
            "Each duplicate, by its similarity to the row that is kept. Below the cut are the rows that a threshold of {lowest} would add."
        ),
        spread,
        weights: Vec::new(),
        groups_heading: "The rows with the most duplicates",
        groups: sizes.largest()?.into_iter().map(&mut group).collect::<Result<_>>()?,
    })
}

//! What the page of a link shows.

use super::matches::Linker;
use super::options::LinkOptions;
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::ingest::Inputs;
use crate::jobs::report::name_of;
use crate::jobs::report::outcome::{Example, Group, GroupSizes, Outcome, Spread, near_miss_threshold};
use crate::jobs::stored::IndexCorpus;

/// A second link, at a lower threshold, finds each row's best match on either side of the cut.
pub(super) fn outcome(
    corpus: &IndexCorpus,
    inputs: &Inputs,
    options: &LinkOptions,
    done: &Summary,
) -> Result<Outcome> {
    let settings = corpus.settings();
    let cut = options.search.threshold.unwrap_or(settings.threshold);
    let (mut looser, lowest) = (options.clone(), near_miss_threshold(cut));
    (looser.search.threshold, looser.search.top) = (Some(lowest), Some(1));

    let (mut spread, mut sizes) = (Spread::new(cut), GroupSizes::new(&corpus.context));
    let mut reader = corpus.index.documents();
    Linker::new(corpus, inputs, &looser)?.run(|row, found| {
        let Some(best) = found.first() else { return Ok(()) };
        if best.score.similarity() >= cut {
            sizes.add_to(best.document)?;
        }
        spread.add(best.score.similarity(), || {
            Ok(Example {
                ids: [row.label().into(), reader.id(best.document)?.into()],
                values: vec![(
                    String::new(),
                    [
                        corpus.settings().shown_part(&row.text()?).into(),
                        reader.shown_text(best.document)?.into(),
                    ],
                )],
                explanation: String::new(),
            })
        })
    })?;

    let shared = sizes.largest()?.into_iter().filter(|&(_, size)| size > 1);
    let group = |(right, size)| {
        Ok(Group { id: reader.id(right)?.into(), size, text: reader.shown_text(right)?.into() })
    };
    let (matched, unmatched) = (done.counts["matched"], done.counts["unmatched"]);
    Ok(Outcome {
        heading: "Links to",
        subject: name_of(corpus)?,
        method: settings.comparison(),
        totals: vec![
            ("left rows", matched + unmatched),
            ("right rows", corpus.index.live_documents()),
            ("with a match", matched),
            ("without", unmatched),
        ],
        score_name: "similarity",
        spread_note: format!("Each left row, by its best match, down to {lowest}."),
        spread,
        weights: Vec::new(),
        groups_heading: "The right rows that several left rows match",
        groups: shared.map(group).collect::<Result<_>>()?,
    })
}

//! `pairs`: every pair of documents at or above the threshold, the most similar first.

mod search;

pub(crate) use self::search::find_pairs;
use crate::engine::{DocumentPair, Search, Strategy};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::show::Show;
use crate::jobs::stored::IndexCorpus;
use crate::support::context::timed;
use crate::support::wording::counted;
use crate::table::output::{Cell, Column, Kind, Output, RowWriter};

pub(crate) fn write_pairs(corpus: &IndexCorpus, search: &Search, output: &Output) -> Result<Summary> {
    let (show, strategy) = (Show::new(corpus, output)?, Strategy::choose(corpus, search)?);
    let mut columns = Column::list([("id_a", Kind::Id), ("id_b", Kind::Id), ("similarity", Kind::Score)]);
    columns.extend(show.columns(&["_a", "_b"]));
    let mut writer = RowWriter::create(output, columns)?;
    let mut pairs = find_pairs(corpus, &strategy)?;

    corpus.context.stage("writing", pairs.remaining);
    output.announce(&corpus.context);
    let (mut earlier, mut later) = (corpus.index.documents(), corpus.index.documents());
    let (index, mut written) = (&corpus.index, 0u64);
    timed("output", || {
        pairs.for_each(|DocumentPair { documents: [a, b], score }| {
            let rows = if show.is_empty() { None } else { Some([earlier.row(a)?, later.row(b)?]) };
            // An id that is only a number needs no string, which counts over millions of pairs.
            let [a, b] = match index.has_ids() {
                true => [Cell::Text(earlier.id(a)?), Cell::Text(later.id(b)?)],
                false => [Cell::Integer(corpus.index.ordinal(a)), Cell::Integer(corpus.index.ordinal(b))],
            };
            let cells = [a, b, Cell::Score(score.similarity())];
            match &rows {
                None => writer.write(&cells)?,
                Some(rows) => {
                    let shown =
                        show.cells(corpus, &[Some(&rows[0]), Some(&rows[1])], Some((&rows[0].text, score)))?;
                    writer.write(&Vec::from_iter(cells.into_iter().chain(shown)))?;
                }
            }
            written += 1;
            if written % 1024 == 0 { corpus.context.advance(1024) } else { Ok(()) }
        })
    })?;
    let rows = writer.finish()?;

    let mut notes = Vec::from_iter(corpus.featureless_warning()?);
    notes.extend(strategy.describe(pairs.effort.skipped_buckets));
    let conclusion = format!(
        "{} at or above {} among {}; {} verified",
        counted(rows, "pair"),
        strategy.threshold,
        counted(index.live_documents(), "document"),
        counted(pairs.effort.verified, "candidate"),
    );
    let counts = [("documents", index.live_documents()), ("verified", pairs.effort.verified)].into();
    Ok(Summary { rows, notes, conclusion, counts })
}

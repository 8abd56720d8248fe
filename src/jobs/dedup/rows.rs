//! Writing the rows that are kept, and the list of those that are dropped.

use super::options::DedupOptions;
use super::page::outcome;
use crate::engine::{self, DocumentPair, Prefer, Strategy};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::show::Show;
use crate::jobs::stored::IndexCorpus;
use crate::settings::Metric;
use crate::store::{Snapshot, StoredRow};
use crate::support::budget;
use crate::support::wording::{Thousands, counted};
use crate::table::output::{Cell, Column, Kind, OptionalFile, Output, RowWriter, WholeWriter, WriteOptions};
use crate::table::value::{Header, WholeRow};

pub(crate) fn write_kept(corpus: &IndexCorpus, options: &DedupOptions, output: &Output) -> Result<Summary> {
    let (index, strategy) = (&corpus.index, Strategy::choose(corpus, &options.search)?);
    let (live, nameless) = (corpus.index.live_headers()?, header_of_no_rows(index));
    let headers =
        if live.is_empty() { vec![&nameless] } else { live.iter().map(|&it| &index.headers()[it]).collect() };
    let header_of =
        |row: &StoredRow| live.iter().position(|&header| header == row.origin.header as usize).unwrap_or(0);
    let documents = corpus.index.live_document_ids(strategy.first_recent);
    let mut survey = |visit: &mut dyn FnMut(usize, &WholeRow)| {
        let mut reader = corpus.index.documents();
        documents
            .clone()
            .try_for_each(|document| reader.row(document).map(|row| visit(header_of(&row), &row.whole())))
    };
    let marks = Column::list([("duplicate_of", Kind::Id), ("similarity", Kind::Score)]);
    let marks = if options.mark { marks } else { Vec::new() };
    let spare_memory = corpus.context.budget(budget::ENCODED_ROWS);
    let writing = WriteOptions { spare_memory, ..WriteOptions::default() };
    let mut kept = WholeWriter::create(output, headers, marks, writing, Some(&mut survey))?;
    let show = Show::if_asked(corpus, options.removed.as_ref())?;
    let mut columns = Column::list([("id", Kind::Id), ("kept_id", Kind::Id), ("similarity", Kind::Score)]);
    columns.extend(show.columns_named(|name| vec![name.into(), format!("kept_{name}")]));
    let mut removed =
        options.removed.as_ref().map(|removed| RowWriter::create(removed, columns)).transpose()?;
    let page = OptionalFile::open(options.report.as_deref())?;
    let mut removals = engine::dedup(corpus, &strategy, &options.prefer)?;

    corpus.context.stage("writing", (index.document_count() - strategy.first_recent.0).into());
    output.announce(&corpus.context);
    let (mut reader, mut keepers) = (corpus.index.documents(), corpus.index.documents());
    let (mut next_removal, mut dropped) = (removals.next()?, 0);
    // Under containment a fragment matches the whole, and the order of the file then decides which of them stays.
    let may_keep_fragments =
        corpus.settings().metric == Metric::Containment && options.prefer == Prefer::First;
    let mut lost_to_fragments = 0;
    for document in documents {
        if document.0 % 1024 == 0 {
            corpus.context.advance(1024)?;
        }
        let mut marks = [Cell::Missing, Cell::Missing];
        if let Some(DocumentPair { documents: [keeper, _], score }) =
            next_removal.filter(|it| it.documents[1] == document)
        {
            if may_keep_fragments {
                let (whole, part) = (
                    reader.shown_text(document)?.chars().count(),
                    keepers.shown_text(keeper)?.chars().count(),
                );
                lost_to_fragments += u64::from(2 * whole > 3 * part);
            }
            let (kept_id, similarity) =
                (Cell::Text(keepers.id(keeper)?.into_owned().into()), Cell::Score(score.similarity()));
            if let Some(removed) = &mut removed {
                let rows =
                    if show.is_empty() { None } else { Some([reader.row(document)?, keepers.row(keeper)?]) };
                let mut cells = vec![Cell::Text(reader.id(document)?), kept_id.clone(), similarity.clone()];
                if let Some([row, kept]) = &rows {
                    cells.extend(show.cells(corpus, &[Some(row), Some(kept)], Some((&row.text, score)))?);
                }
                removed.write(&cells)?;
            }
            (next_removal, dropped, marks) = (removals.next()?, dropped + 1, [kept_id, similarity]);
            if !options.mark {
                continue;
            }
        }
        let row = reader.row(document)?;
        kept.write(header_of(&row), &row.whole(), if options.mark { &marks } else { &[] })?;
    }
    removed.map(RowWriter::finish).transpose()?;
    let written = kept.writer.finish()?;

    let (all, fate) = if options.mark { (written, "marked") } else { (written + dropped, "dropped") };
    let conclusion = format!(
        "of {}: {} kept, {} {fate} at or above {}",
        counted(all, "row"),
        Thousands(all - dropped),
        Thousands(dropped),
        strategy.threshold,
    );
    let counts = [("kept", all - dropped), ("dropped", dropped)].into();
    let mut notes = strategy.describe(removals.effort.skipped_buckets);
    if lost_to_fragments > 0 {
        notes.push(format!(
            "warning: {} {fate} in favour of a much shorter one that came first; `prefer: longest` keeps the whole text, and drops the excerpt",
            counted(lost_to_fragments, "row")
        ));
    }
    drop(removals);
    page.write(|| Ok(outcome(corpus, options)?.page()))?;
    Ok(Summary { rows: written, notes, conclusion, counts })
}

/// An index without documents still writes a header.
fn header_of_no_rows(index: &Snapshot) -> Header {
    Header::of_strings(
        index.column_choices().last().map_or(vec!["text".into()], |choice| choice.text.clone()),
    )
}

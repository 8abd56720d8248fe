//! `query`: the documents that resemble one text, or each row of a file.

use crate::engine::{Found, Search};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::ingest::Inputs;
use crate::jobs::lookup::match_rows;
use crate::jobs::show::{Show, Showable};
use crate::jobs::stored::{IndexCorpus, Query};
use crate::store::DocumentReader;
use crate::support::ids::DocId;
use crate::support::wording::counted;
use crate::table::output::{Cell, Column, Kind, Output, RowWriter};

/// The matches of a text, but for one document.
pub(crate) fn write_matches(
    corpus: &IndexCorpus,
    text: &str,
    leave_out: Option<DocId>,
    search: &Search,
    output: &Output,
) -> Result<Summary> {
    let (query, mut matches) = (Query::new(corpus, search)?, Matches::create(corpus, output, false)?);
    let (features, mut notes) = (query.features_of(text)?, Vec::new());
    if features.is_empty() {
        notes.push(match corpus.settings().compares_vectors() {
            true => "the vector is null or all zeros, so it matches nothing".into(),
            false => "the text has too few features that the index compares, so it matches nothing".into(),
        });
    }
    let answer = query.one(&features, leave_out)?;
    output.announce(&corpus.context);
    matches.write(None, text, &answer.found)?;
    notes.extend(query.strategy(false).describe(answer.skipped_buckets));
    matches.finish(&query, "", notes)
}

/// The matches of each row of the inputs.
pub(crate) fn write_matches_of_rows(
    corpus: &IndexCorpus,
    inputs: &Inputs,
    search: &Search,
    output: &Output,
) -> Result<Summary> {
    let (query, mut matches) =
        (Query::new(corpus, search)?.for_rows(inputs)?, Matches::create(corpus, output, true)?);
    let mut announce = Some(|| output.announce(&corpus.context));
    let matched = match_rows(&query, inputs, |row, found| {
        announce.take().into_iter().for_each(|announce| announce());
        matches.write(Some(&row.label()), &row.text()?, &found)
    })?;
    output.announce(&corpus.context);
    matches.finish(&query, &format!(" for {}", matched.counted_rows("")), matched.notes(&query))
}

struct Matches<'a> {
    writer: RowWriter,
    reader: DocumentReader<'a>,
    show: Show,
    corpus: &'a IndexCorpus,
}

impl<'a> Matches<'a> {
    fn create(corpus: &'a IndexCorpus, output: &Output, has_many_queries: bool) -> Result<Matches<'a>> {
        let show = Show::new(corpus, output)?;
        let mut columns = Vec::from_iter(has_many_queries.then(|| Column::new("query_id", Kind::Id)));
        columns.extend(Column::list([("id", Kind::Id), ("similarity", Kind::Score)]));
        columns.extend(show.columns(&[""]));
        Ok(Matches {
            writer: RowWriter::create(output, columns)?,
            reader: corpus.index.documents(),
            show,
            corpus,
        })
    }

    fn write(&mut self, query_id: Option<&str>, text: &str, found: &[Found]) -> Result<()> {
        for &Found { document, score } in found {
            let row = if self.show.is_empty() { None } else { Some(self.reader.row(document)?) };
            let mut cells = Vec::from_iter(query_id.map(|id| Cell::Text(id.into())));
            cells.extend([Cell::Text(self.reader.id(document)?), Cell::Score(score.similarity())]);
            cells.extend(self.show.cells(
                self.corpus,
                &[row.as_ref().map(|row| row as &dyn Showable)],
                Some((text, score)),
            )?);
            self.writer.write(&cells)?;
        }
        Ok(())
    }

    fn finish(self, query: &Query, asked: &str, notes: Vec<String>) -> Result<Summary> {
        let (rows, threshold) = (self.writer.finish()?, query.strategy(false).threshold);
        let hint = if rows == 0 && threshold > 0.3 { "; a lower `threshold` finds looser ones" } else { "" };
        let conclusion = format!("{} at or above {threshold}{asked}{hint}", counted(rows, "match"));
        Ok(Summary { rows, notes, conclusion, ..Summary::default() })
    }
}

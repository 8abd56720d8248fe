//! The rows of `link`.

use super::matches::Linker;
use super::options::LinkOptions;
use super::page::outcome;
use super::truth::{label_links, score_links};
use crate::error::{Error, Result};
use crate::jobs::Summary;
use crate::jobs::eval::{LabelFile, ScoreTable};
use crate::jobs::ingest::{InputRow, Inputs};
use crate::jobs::show::{Show, Showable};
use crate::jobs::stored::IndexCorpus;
use crate::support::wording::{Thousands, counted};
use crate::table::input::Data;
use crate::table::output::{Cell, Column, Kind, OptionalFile, Output, RowWriter};

struct Left<'a> {
    row: InputRow<'a>,
    text: &'a str,
}

impl Showable for Left<'_> {
    fn text(&self) -> &str {
        self.text
    }

    fn source(&self) -> &str {
        self.row.part.source
    }

    fn value(&self, column: &str) -> Option<&str> {
        self.row.value(column)
    }
}

pub(crate) fn write_links(
    corpus: &IndexCorpus,
    inputs: &Inputs,
    truth: Option<Data>,
    options: &LinkOptions,
    output: &Output,
) -> Result<Summary> {
    let linker = Linker::new(corpus, inputs, options)?;
    if let Some(truth) = truth {
        if options.report.is_some() {
            return Err(Error::usage("`truth` scores the links in place of making them; leave out `report`"));
        }
        return against_labels(&linker, inputs, truth, output);
    }
    let page = OptionalFile::open(options.report.as_deref())?;
    let show = Show::with_others(corpus, output, |name| inputs.have_column(name))?;
    let mut columns =
        Column::list([("id_left", Kind::Id), ("id_right", Kind::Id), ("similarity", Kind::Score)]);
    columns.extend(show.columns(&["_left", "_right"]));
    let (mut writer, mut reader) = (RowWriter::create(output, columns)?, corpus.index.documents());
    let (mut announce, mut linked) = (Some(|| output.announce(&corpus.context)), 0);

    let matched = linker.run(|row, found| {
        announce.take().into_iter().for_each(|announce| announce());
        let (id, text) = (Cell::Text(row.label()), row.text()?);
        let left = Left { row, text: corpus.settings().shown_part(&text) };
        linked += u64::from(!found.is_empty());
        if found.is_empty() && !options.matched {
            let shown = show.cells(corpus, &[Some(&left), None], None)?;
            writer.write(&[vec![id.clone(), Cell::Missing, Cell::Missing], shown].concat())?;
        }
        for found in found {
            let right = if show.is_empty() { None } else { Some(reader.row(found.document)?) };
            let sides = [Some(&left as &dyn Showable), right.as_ref().map(|row| row as &dyn Showable)];
            let mut cells = vec![
                id.clone(),
                Cell::Text(reader.id(found.document)?),
                Cell::Score(found.score.similarity()),
            ];
            cells.extend(show.cells(corpus, &sides, Some((left.text, found.score)))?);
            writer.write(&cells)?;
        }
        Ok(())
    })?;
    output.announce(&corpus.context);
    let ties = match matched.tied {
        0 => String::new(),
        tied => format!("; the best match is tied for {}", counted(tied, "row")),
    };
    let conclusion = format!(
        "of {}: {} with a match at or above {} among {}, {} without{ties}",
        matched.counted_rows(" on the left"),
        Thousands(linked),
        linker.query.strategy(true).threshold,
        Thousands(corpus.index.live_documents()),
        Thousands(matched.rows.added - linked),
    );
    let counts =
        [("matched", linked), ("unmatched", matched.rows.added - linked), ("tied", matched.tied)].into();
    let mut notes = matched.notes(&linker.query);
    if matched.tied > 0 && !options.one_to_one && options.search.top.unwrap_or(1) == 1 {
        notes.push(
            "of tied matches the earliest is listed; `top: 2` shows the next, and `within` can part them"
                .into(),
        );
    }
    let summary = Summary { rows: writer.finish()?, notes, conclusion, counts };
    page.write(|| Ok(outcome(corpus, inputs, options, &summary)?.page())).map(|()| summary)
}

fn against_labels(linker: &Linker, inputs: &Inputs, truth: Data, output: &Output) -> Result<Summary> {
    let corpus = linker.query.corpus;
    let file = LabelFile::read(truth, &corpus.context.scratch)?;
    let (labels, table) = (label_links(&file, corpus, inputs)?, ScoreTable::create(output)?);
    let (scores, placing, matched) = score_links(linker, &labels)?;
    output.announce(&corpus.context);
    let [first, listed] = [placing.first, placing.listed].map(|rows| rows as f64 / placing.rows as f64);
    let placed = format!(
        "of {} with a labelled match, {first:.3} have it first, and {listed:.3} among their links",
        counted(placing.rows, "left row")
    );
    table.write(
        &scores,
        [matched.notes(&linker.query), vec![labels.describe(&file, !corpus.index.has_ids()), placed]]
            .concat(),
    )
}

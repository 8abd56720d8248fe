//! The last pass: the rows with their cuts made, and the list of those cuts.

use std::ops::Range;

use super::gather::Census;
use super::ids::Ids;
use super::options::{TrimOptions, TrimReport};
use super::ranking::Leaders;
use super::repeats::{Repeat, Repeats};
use super::rows::{Batch, TextRows};
use super::text_field::{joined, remainders};
use crate::compare::text::passages::has_word;
use crate::error::{Error, Result};
use crate::table::output::{Cell, Column, Kind, Output, RowWriter, WholeWriter};
use crate::table::value::{Header, WholeRow};

/// What became of a row.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "python"), expect(dead_code))]
pub(crate) enum Fate {
    Dropped,
    Unchanged,
    /// With the position of its text among its columns.
    Changed {
        column: usize,
    },
}

/// What the earlier passes have found.
pub(super) struct Findings {
    pub census: Census,
    pub repeats: Repeats,
    pub leaders: Leaders,
}

pub(super) struct Trimmer<'a> {
    source: &'a TextRows<'a>,
    rows: WholeWriter<'a>,
    removed: Option<RowWriter>,
    keep_empty: bool,
    report: TrimReport,
}

impl<'a> Trimmer<'a> {
    pub fn create(
        source: &'a TextRows<'a>,
        headers: &'a [Header],
        options: &TrimOptions,
        output: &Output,
    ) -> Result<Trimmer<'a>> {
        let mut survey = |visit: &mut dyn FnMut(usize, &WholeRow)| {
            let pass = source.for_each_batch("surveying", |batch| {
                (0..batch.len())
                    .map(|position| batch.row(position))
                    .for_each(|(row, header)| visit(header, &row));
                Ok(())
            });
            pass.map(drop)
        };
        let rows = WholeWriter::create(
            output,
            headers.iter().collect(),
            Vec::new(),
            source.writing(),
            Some(&mut survey),
        )?;
        let columns = Column::list([
            ("id", Kind::Id),
            ("start", Kind::Integer),
            ("end", Kind::Integer),
            ("first_id", Kind::Id),
            ("text", Kind::Text),
        ]);
        let removed =
            options.removed.as_ref().map(|removed| RowWriter::create(removed, columns)).transpose()?;
        Ok(Trimmer { source, rows, removed, keep_empty: options.keep_empty, report: TrimReport::default() })
    }

    pub fn write(&mut self, findings: &mut Findings, observe: &mut dyn FnMut(Fate)) -> Result<TrimReport> {
        let mut next_row = findings.census.first_own_row;
        let passed_over = self.source.for_each_batch("writing", |batch| {
            let cuts =
                findings.repeats.take_until(next_row.saturating_add(batch.len() as u32), batch.bytes())?;
            let mut cuts = cuts.chunk_by(|a, b| a.place.row == b.place.row).peekable();
            for position in 0..batch.len() {
                let own = cuts.next_if(|cuts| cuts[0].place.row == next_row).unwrap_or_default();
                let fate = self.write_row(&batch, position, own, findings)?;
                *match fate {
                    Fate::Dropped => &mut self.report.dropped,
                    Fate::Unchanged => &mut self.report.unchanged,
                    Fate::Changed { .. } => &mut self.report.changed,
                } += 1;
                observe(fate);
                next_row = next_row.saturating_add(1);
            }
            Ok(())
        })?;
        if next_row != findings.census.rows {
            return Err(self.input_has_changed());
        }
        Ok(TrimReport { ingest: passed_over, ..self.report.clone() })
    }

    /// The rows come last, since they may take the place of the input.
    pub fn finish(self) -> Result<()> {
        self.removed.into_iter().chain([self.rows.writer]).try_for_each(|writer| writer.finish().map(drop))
    }

    fn write_row(
        &mut self,
        batch: &Batch,
        position: usize,
        cuts: &[Repeat],
        findings: &mut Findings,
    ) -> Result<Fate> {
        let (row, header) = batch.row(position);
        let field = batch.text_field(position, &row, header).expect("the job's own rows have one text field");
        let strings = field.strings(&row);
        self.report.characters += strings.iter().map(|it| it.text.chars().count() as u64).sum::<u64>();
        let Some(first) = cuts.first() else {
            return self.rows.write(header, &row, &[]).map(|()| Fate::Unchanged);
        };
        let (id, text) = (batch.id(position), joined(&strings));
        let spans = Vec::from_iter(cuts.iter().map(|cut| cut.place.start as usize..cut.place.end as usize));
        if spans.iter().any(|span| text.get(span.clone()).is_none()) {
            return Err(self.input_has_changed());
        }
        findings.leaders.fetch(first.place.row, &id, &text);
        self.list_cuts(&id, &text, cuts.iter().zip(spans.iter().cloned()), findings.census.ids.as_ref())?;
        if !self.keep_empty && !remainders(&text, spans.iter().cloned()).any(has_word) {
            return Ok(Fate::Dropped);
        }
        let Some(new) = field.cut(&row, &strings, &spans) else {
            let problem = format!(
                "row {id:?} has a repeated passage in a value that is no string, such as a date; name only strings \
                 with `text`"
            );
            return Err(Error::input(&self.source.name(), None, problem));
        };
        let (mut row, _) = batch.row(position);
        field.replace(&mut row, &new);
        self.rows.write(header, &row, &[]).map(|()| Fate::Changed { column: field.column })
    }

    fn list_cuts<'c>(
        &mut self,
        id: &str,
        text: &str,
        cuts: impl Iterator<Item = (&'c Repeat, Range<usize>)>,
        ids: Option<&Ids>,
    ) -> Result<()> {
        // The end of the last cut, in bytes and in characters.
        let (mut byte, mut end) = (0, 0);
        for (cut, span) in cuts {
            let start = end + text[byte..span.start].chars().count() as u64;
            (byte, end) = (span.end, start + text[span.clone()].chars().count() as u64);
            self.report.cuts += 1;
            self.report.characters_cut += end - start;
            if let Some((removed, ids)) = self.removed.as_mut().zip(ids) {
                removed.write(&[
                    Cell::Text(id.into()),
                    Cell::Integer(start),
                    Cell::Integer(end),
                    Cell::Text(ids.get(cut.first_row)?.into()),
                    Cell::Text(text[span].into()),
                ])?;
            }
        }
        Ok(())
    }

    fn input_has_changed(&self) -> Error {
        Error::input(
            &self.source.name(),
            None,
            "it changed while it was being read; trim it again once it is whole",
        )
    }
}

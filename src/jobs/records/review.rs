//! The most doubtful pairs, side by side, for a person to judge.

use super::ids::IdLookup;
use super::returned::Returned;
use super::show::why;
use super::table::Table;
use crate::engine::records::{Matcher, Pair};
use crate::error::{Error, Result};
use crate::support::context::Context;
use crate::support::wording::{counted, excerpt};
use crate::table::input::Data;
use crate::table::output::{Cell, Column, Kind, Output, RowWriter};

/// What the two rows of a pair are called, in one table or in two.
pub(super) fn suffixes(tables: usize) -> [&'static str; 2] {
    if tables == 1 { ["_a", "_b"] } else { ["_left", "_right"] }
}

/// Refuses to write over a review that someone has begun to fill in.
pub(super) fn protect_verdicts(output: &Output, context: &Context) -> Result<()> {
    let Some(path) = output.place().filter(|path| path.is_file()) else { return Ok(()) };
    let mut is_review = false;
    // Reading stops at the first verdict, or at a malformed row, which may hide one.
    let reading = Returned::for_each(Data::files(&[path]), "verdict", context, |file| {
        let Some(column) = file.column("verdict") else { return Ok(()) };
        is_review = true;
        file.for_each_row(context, |batch, row| {
            batch.field(row, column).trim().is_empty().then_some(()).ok_or(String::new())
        })
    });
    context.proceed()?;
    if is_review && reading.is_err() {
        return Err(Error::usage(format!(
            "{} has been filled in, and `review` would destroy its verdicts; give it to `verdicts`, and name another file for the review",
            path.display()
        )));
    }
    Ok(())
}

pub(super) struct Review<'a> {
    writer: RowWriter,
    table: &'a Table,
    /// The positions of the shown columns that are no fields.
    shown: Vec<usize>,
}

impl<'a> Review<'a> {
    pub fn create(output: &Output, table: &'a Table) -> Result<Review<'a>> {
        if let Some(id) =
            table.sides.iter().find_map(|rows| IdLookup::new(&table.ids, rows.clone()).repeated())
        {
            return Err(Error::usage(format!(
                "several rows have the id \"{}\", so a verdict could not say which it means; for `review`, give as \
                 `id` a column that tells them apart, or none",
                excerpt(id, 80)
            )));
        }
        let is_extra = |&at: &usize| table.shown[at].adds_to(&table.fields);
        let (shown, suffixes) =
            (Vec::from_iter((0..table.shown.len()).filter(is_extra)), suffixes(table.sides.len()));

        let mut columns = Vec::from(suffixes.map(|suffix| Column::new(format!("id{suffix}"), Kind::Id)));
        columns.push(Column::new("verdict", Kind::Text).with_choices(&["yes", "no"]));
        for field in &table.fields {
            let names = field.name.split_once('=').filter(|_| !field.name.contains('['));
            let names = names.map_or([&*field.name; 2], Into::into);
            columns
                .extend([0, 1].map(|side| Column::new([names[side], suffixes[side]].concat(), Kind::Text)));
        }
        columns.extend(shown.iter().flat_map(|&at| table.shown[at].columns(&suffixes)));
        columns.extend(Column::list([
            ("differs", Kind::Text),
            ("confidence", Kind::Score),
            ("why", Kind::Text),
        ]));
        Ok(Review { writer: RowWriter::create(output, columns)?, table, shown })
    }

    /// Returns what was written, in words.
    pub fn write(mut self, pairs: &[Pair], matcher: &Matcher) -> Result<String> {
        let table = self.table;
        for &Pair { a, b, confidence } in pairs {
            let mut cells =
                vec![Cell::Text(table.id(a).into()), Cell::Text(table.id(b).into()), Cell::Missing];
            let (mut highlighted, mut differing) = (Vec::new(), Vec::new());
            for field in &table.fields {
                let values = [a, b].map(|row| field.values.get(row as usize));
                if !values.contains(&"") && values[0].to_lowercase() != values[1].to_lowercase() {
                    highlighted.extend([cells.len(), cells.len() + 1]);
                    differing.push(field.name.as_str());
                }
                cells.extend(
                    values.map(
                        |value| {
                            if value.is_empty() { Cell::Missing } else { Cell::Text(value.into()) }
                        },
                    ),
                );
            }
            for &at in &self.shown {
                table.shown[at].append_cells(&[Some(a), Some(b)], None, (&table.fields, matcher), &mut cells);
            }
            cells.push(Cell::Text(differing.join(", ").into()));
            cells.extend([Cell::Score(confidence.into()), Cell::Text(why(matcher, a, b).into())]);
            self.writer.write_highlighted(&cells, &highlighted)?;
        }
        Ok(match self.writer.finish()? {
            0 => "the review is empty, since no pair is left in doubt".into(),
            pairs => format!(
                "the review has {}; write yes or no as each one's verdict, and give the file to `verdicts`",
                counted(pairs, "pair")
            ),
        })
    }
}

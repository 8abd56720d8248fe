//! `resolve`: the entity of each row of one table.

use std::collections::BTreeMap;

use super::matching::{Matching, to_show};
use super::merge::Merger;
use super::options::{ResolveOptions, SideInputs};
use super::page;
use super::previous::Previous;
use super::source::{RowSource, SourceRow};
use super::truth::Truth;
use crate::engine::records::{self, Membership, Resolution, Row, Task};
use crate::error::Result;
use crate::jobs::Summary;
use crate::support::context::Context;
use crate::support::wording::{Thousands, counted};
use crate::table::output::{Cell, Column, Kind, Output, RowWriter, WholeWriter, WriteOptions};
use crate::table::value::WholeRow;

/// What is written. It is opened before the matching, so that a mistake does not wait for that.
enum Writer<'a> {
    Ids(RowWriter),
    Marked(WholeWriter<'a>),
    Merged(Merger<'a>),
    Scores(Truth),
}

pub(crate) fn write_entities(
    source: &RowSource,
    options: &ResolveOptions,
    inputs: SideInputs,
    output: &Output,
    context: &Context,
) -> Result<Summary> {
    options.check(&inputs, output)?;
    let (sources, shown) = ([source], to_show(output)?);
    let shown = if options.mark || options.merge { &output.show } else { &shown };
    let matching = Matching::prepare(&sources, &options.matching, shown, inputs.verdicts, context)?;
    let (table, threshold) = (&matching.table, options.matching.threshold());
    let previous = inputs.previous.map(|data| Previous::read(data, source, table, context)).transpose()?;
    let writer = match inputs.truth {
        Some(labels) => Writer::Scores(Truth::read(labels, source, table, output, context)?),
        None => Writer::of_rows(source, &matching, options, output, context)?,
    };
    let side_outputs = matching.open_side_outputs()?;

    let allows = |a, b| matching.allows(a, b);
    let (task, mut judged) = (matching.task(&allows), None);
    if !task.verdicts.is_empty() {
        let untold = records::resolve(Task { verdicts: &[], ..task }, context)?.rows;
        judged =
            Some(matching.describe_judged(|a, b| untold[a as usize].entity == untold[b as usize].entity));
    }
    let resolution = records::resolve(task, context)?;
    let mut notes = matching.finish(
        side_outputs,
        &resolution.matcher,
        |count| resolution.doubtful(count),
        || page::of_entities(&matching, &resolution),
    )?;
    notes.extend(judged);

    let entities = Vec::from_iter(resolution.rows.iter().map(|row| row.entity - 1));
    let (conclusion, mut counts) = conclude(&entities, resolution.entities as usize, threshold);
    counts.insert("rejected", table.rejected);
    let mut numbers = Vec::from_iter(1..=u64::from(resolution.entities));
    if let Some(previous) = previous {
        let changes;
        (numbers, changes) = previous.renumber(&entities, numbers.len());
        notes.push(previous.describe(&changes));
        notes.extend(source.goes_by_position().then(|| {
            "warning: rows go by their numbers, so `previous` holds only if rows were added at the end; give `id`".into()
        }));
        let renumbered = changes.renumbered;
        counts.extend([
            ("new", changes.new),
            ("joined", changes.joined),
            ("split", changes.split),
            ("renumbered", renumbered),
        ]);
    }
    let numbers = Vec::from_iter(entities.iter().map(|&entity| numbers[entity as usize]));

    let added = |row: usize| added_cells(&matching, &resolution, row, numbers[row]);
    let rows = match writer {
        Writer::Scores(truth) => {
            output.announce(context);
            return truth.write_for_entities(&entities, threshold, notes);
        }
        Writer::Ids(mut writer) => {
            output.announce(context);
            for row in 0..table.rows() {
                context.proceed()?;
                writer.write(&[vec![matching.id_cell(row as Row)], added(row)].concat())?;
            }
            writer.finish()?
        }
        Writer::Marked(mut writer) => {
            output.announce(context);
            let write = |position, row: SourceRow| writer.write(row.layout, &row.whole, &added(position));
            source.read_again("writing", table.rows(), context, write)?;
            writer.writer.finish()?
        }
        Writer::Merged(merger) => {
            notes.extend_from_slice(merger.notes());
            output.announce(context);
            merger.write(&numbers, context)?
        }
    };
    Ok(Summary { rows, notes, conclusion, counts })
}

impl<'a> Writer<'a> {
    fn of_rows(
        source: &'a RowSource,
        matching: &Matching,
        options: &ResolveOptions,
        output: &Output,
        context: &Context,
    ) -> Result<Writer<'a>> {
        let mut added = Column::list([("entity", Kind::Integer), ("confidence", Kind::Score)]);
        added.extend(matching.shown_columns(&[""]));
        if options.merge {
            return Merger::create(source, &matching.table, &options.take, output, context)
                .map(Writer::Merged);
        } else if !options.mark {
            return RowWriter::create(output, [vec![Column::new("id", Kind::Id)], added].concat())
                .map(Writer::Ids);
        }
        let mut survey =
            |visit: &mut dyn FnMut(usize, &WholeRow)| source.survey(matching.table.rows(), context, visit);
        WholeWriter::create(output, source.headers(), added, WriteOptions::default(), Some(&mut survey))
            .map(Writer::Marked)
    }
}

/// A row's `entity` and `confidence`, and what is shown of it.
fn added_cells<'a>(
    matching: &'a Matching,
    resolution: &Resolution,
    row: usize,
    number: u64,
) -> Vec<Cell<'a>> {
    let (Membership { confidence, nearest, .. }, row) = (resolution.rows[row], row as Row);
    let mut cells =
        vec![Cell::Integer(number), confidence.map_or(Cell::Missing, |it| Cell::Score(it.into()))];
    matching.append_shown(&[Some(row)], nearest.map(|other| (row, other)), &resolution.matcher, &mut cells);
    cells
}

fn conclude(entities: &[u32], count: usize, threshold: f64) -> (String, BTreeMap<&'static str, u64>) {
    let mut sizes = vec![0u64; count];
    entities.iter().for_each(|&entity| sizes[entity as usize] += 1);
    let (count, alone) = (count as u64, sizes.iter().filter(|&&size| size == 1).count() as u64);
    let mut conclusion = format!(
        "of {}: {} {} at confidence {threshold}, {} with one row and {} with more",
        counted(entities.len() as u64, "row"),
        Thousands(count),
        if count == 1 { "entity" } else { "entities" },
        Thousands(alone),
        Thousands(count - alone)
    );
    if let Some(&largest) = sizes.iter().max().filter(|&&size| size > 1) {
        conclusion += &format!("; the largest has {}", Thousands(largest));
    }
    (conclusion, [("entities", count), ("alone", alone)].into())
}

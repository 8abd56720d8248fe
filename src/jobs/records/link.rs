//! `link` by fields: for each row of one table, the rows of another that describe the same thing.

use super::matching::{Matching, to_show};
use super::options::{FieldLinkOptions, SideInputs};
use super::page;
use super::source::RowSource;
use super::truth::{Truth, is_linked};
use crate::engine::records::{self, Linkage, Linking, Pair, Task};
use crate::error::Result;
use crate::jobs::Summary;
use crate::support::context::Context;
use crate::support::wording::{Thousands, counted};
use crate::table::output::{Cell, Column, Kind, Output, RowWriter};

enum Writer {
    Links(RowWriter),
    Scores(Box<Truth>),
}

pub(crate) fn write_field_links(
    sources: [&RowSource; 2],
    options: &FieldLinkOptions,
    inputs: SideInputs,
    output: &Output,
    context: &Context,
) -> Result<Summary> {
    options.check()?;
    let matching =
        Matching::prepare(&sources, &options.matching, &to_show(output)?, inputs.verdicts, context)?;
    let (table, threshold) = (&matching.table, options.matching.threshold());
    let writer = match inputs.truth {
        Some(labels) => Writer::Scores(Truth::read(labels, sources[0], table, output, context)?.into()),
        None => {
            let own =
                Column::list([("id_left", Kind::Id), ("id_right", Kind::Id), ("confidence", Kind::Score)]);
            Writer::Links(RowWriter::create(
                output,
                [own, matching.shown_columns(&["_left", "_right"])].concat(),
            )?)
        }
    };
    let side_outputs = matching.open_side_outputs()?;

    let allows = |a, b| matching.allows(a, b);
    let (task, top) = (matching.task(&allows), Some(options.matching.search.top.unwrap_or(1)));
    let linking = Linking { left_rows: table.sides[0].len(), one_to_one: options.one_to_one, top };
    let mut judged = None;
    if !task.verdicts.is_empty() {
        let untold = records::link(Task { verdicts: &[], ..task }, linking, context)?;
        judged = Some(matching.describe_judged(|a, b| is_linked(&untold.links, a, b)));
    }
    let linkage = records::link(task, linking, context)?;
    let mut notes = matching.finish(
        side_outputs,
        &linkage.matcher,
        |count| linkage.doubtful(count),
        || page::of_links(&matching, &linkage),
    )?;
    notes.extend(judged);

    output.announce(context);
    let writer = match writer {
        Writer::Scores(truth) => return truth.write_for_links(&linkage.links, threshold, notes),
        Writer::Links(writer) => writer,
    };
    let rows = write_rows(writer, &matching, &linkage, options.matched, context)?;
    let [left, right] = [0, 1].map(|side| table.sides[side].len() as u64);
    let matched = linkage.links.chunk_by(|a, b| a.a == b.a).count() as u64;
    let tied = linkage.tied_rows();
    let ties = match tied {
        0 => String::new(),
        _ => format!("; the best match is tied for {}", counted(tied, "row")),
    };
    if tied > 0 && !options.one_to_one && top == Some(1) {
        notes.push(
            "of tied matches one is listed; `top: 2` shows the next, and more `fields` can part them".into(),
        );
    }
    let conclusion = format!(
        "of {} on the left: {} with a match at or above confidence {threshold} among {}, {} without{ties}",
        counted(left, "row"),
        Thousands(matched),
        Thousands(right),
        Thousands(left - matched),
    );
    let counts =
        [("matched", matched), ("unmatched", left - matched), ("tied", tied), ("rejected", table.rejected)]
            .into();
    Ok(Summary { rows, notes, conclusion, counts })
}

fn write_rows(
    mut writer: RowWriter,
    matching: &Matching,
    linkage: &Linkage,
    only_matched: bool,
    context: &Context,
) -> Result<u64> {
    let mut links = &linkage.links[..];
    for left in matching.table.sides[0].clone() {
        context.proceed()?;
        let own;
        (own, links) = links.split_at(links.iter().take_while(|link| link.a == left).count());
        if own.is_empty() && !only_matched {
            let mut cells = vec![matching.id_cell(left), Cell::Missing, Cell::Missing];
            matching.append_shown(&[Some(left), None], None, &linkage.matcher, &mut cells);
            writer.write(&cells)?;
        }
        for &Pair { a, b, confidence } in own {
            let mut cells = vec![matching.id_cell(a), matching.id_cell(b), Cell::Score(confidence.into())];
            matching.append_shown(&[Some(a), Some(b)], Some((a, b)), &linkage.matcher, &mut cells);
            writer.write(&cells)?;
        }
    }
    writer.finish()
}

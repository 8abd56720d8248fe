//! What the page of a `resolve` or a link by fields shows.

use std::cmp::Reverse;

use super::matching::Matching;
use super::show::{text_of, why};
use super::truth::is_linked;
use crate::engine::records::{FieldSummary, Linkage, Matcher, Pair, Resolution, Row};
use crate::error::Result;
use crate::jobs::report::outcome::{Example, FieldWeight, Group, Outcome, Spread};

const GROUPS: usize = 10;

pub(super) fn of_entities(matching: &Matching, resolution: &Resolution) -> Result<Outcome> {
    let entity = |row: Row| resolution.rows[row as usize].entity;
    let mut groups = vec![(0, 0); resolution.entities as usize];
    for row in matching.table.sides[0].clone().rev() {
        let (first, size) = &mut groups[entity(row) as usize - 1];
        (*first, *size) = (row, *size + 1);
    }
    let alone = groups.iter().filter(|&&(_, size)| size == 1).count() as u64;
    let (rows, entities) = (matching.table.rows() as u64, resolution.entities.into());
    Ok(Outcome {
        heading: "Entities of",
        totals: vec![
            ("rows", rows),
            ("entities", entities),
            ("with one row", alone),
            ("with more", entities - alone),
        ],
        groups_heading: "The largest entities",
        groups: largest(groups, matching),
        ..outcome(matching, &resolution.matcher, resolution.pairs(), |a, b| entity(a) == entity(b))?
    })
}

pub(super) fn of_links(matching: &Matching, linkage: &Linkage) -> Result<Outcome> {
    let [left, right] = [0, 1].map(|side| matching.table.sides[side].len() as u64);
    let matched = linkage.links.chunk_by(|a, b| a.a == b.a).count() as u64;
    let mut linked = Vec::from_iter(linkage.links.iter().map(|link| link.b));
    linked.sort_unstable();
    let groups = linked.chunk_by(|a, b| a == b).map(|links| (links[0], links.len() as u64)).collect();
    Ok(Outcome {
        heading: "Links to",
        totals: vec![
            ("left rows", left),
            ("right rows", right),
            ("with a match", matched),
            ("without", left - matched),
        ],
        groups_heading: "The right rows that several left rows match",
        groups: largest(groups, matching),
        ..outcome(matching, &linkage.matcher, linkage.pairs(), |a, b| is_linked(&linkage.links, a, b))?
    })
}

/// What both pages have.
fn outcome(
    matching: &Matching,
    matcher: &Matcher,
    pairs: impl Iterator<Item = Pair>,
    is_joined: impl Fn(Row, Row) -> bool,
) -> Result<Outcome> {
    let (table, cut) = (&matching.table, matching.threshold());
    let mut spread = Spread::new(cut);
    for Pair { a, b, confidence } in
        pairs.filter(|it| is_joined(it.a, it.b) == (f64::from(it.confidence) >= cut))
    {
        spread.add(confidence.into(), || {
            let values = table
                .fields
                .iter()
                .map(|it| (it.name.clone(), [a, b].map(|row| it.values.get(row as usize).into())));
            Ok(Example {
                ids: [a, b].map(|row| table.id(row).into()),
                values: values.collect(),
                explanation: why(matcher, a, b),
            })
        })?;
    }
    let weight = |field: FieldSummary| FieldWeight {
        name: field.name,
        kind: field.kind.to_string(),
        agreement: field.agreement.into(),
        disagreement: field.disagreement.into(),
    };
    Ok(Outcome {
        heading: "",
        subject: matching.subject(),
        method: "Rows were compared field by field, with weights that were learnt from the rows.".into(),
        totals: Vec::new(),
        score_name: "confidence",
        spread_note: "The pairs that were compared, less those that other rows or a rule have overruled."
            .into(),
        spread,
        weights: matcher.fields().into_iter().map(weight).collect(),
        groups_heading: "",
        groups: Vec::new(),
    })
}

/// Each group is the row that stands for it, and its size.
fn largest(mut groups: Vec<(Row, u64)>, matching: &Matching) -> Vec<Group> {
    groups.retain(|&(_, size)| size > 1);
    groups.sort_by_key(|&(_, size)| Reverse(size));
    let table = &matching.table;
    let group = |(row, size)| Group { id: table.id(row).into(), size, text: text_of(&table.fields, row) };
    groups.into_iter().take(GROUPS).map(group).collect()
}

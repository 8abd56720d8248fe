//! Groups the rows of one table into entities.

use foldhash::HashSet;

use super::clustering::{Partition, cluster, spread};
use super::matcher::Matcher;
use super::scores::{best_first, sigmoid};
use super::table::Record;
use super::task::{Pair, Row, Task};
use crate::error::Result;
use crate::support::context::Context;
use crate::support::parallel;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Membership {
    /// From 1, by first appearance.
    pub entity: u32,
    /// That the row belongs with the others of its entity. `None` for a row alone.
    pub confidence: Option<f32>,
    /// Another row of the entity that is much like it, to explain it by.
    pub nearest: Option<Row>,
}

pub(crate) struct Resolution<'a> {
    pub matcher: Matcher<'a>,
    pub rows: Vec<Membership>,
    pub entities: u32,
    threshold: f32,
}

pub(crate) fn resolve<'a>(task: Task<'a>, context: &Context) -> Result<Resolution<'a>> {
    let matcher = Matcher::new(&task, None, context)?;
    let (table, threshold) = (&matcher.table, task.threshold as f32);
    context.stage("clustering", 0);
    let score = |a, b| matcher.score(a, b);
    let partition = cluster(table, &matcher.pairs, &matcher.scores, score, threshold, context)?;

    context.stage("scoring entities", 0);
    let belonging = |record| context.proceed().map(|()| belonging(&matcher, &partition, record, threshold));
    let mut belongings = parallel::try_map(table.records(), |record| belonging(record as Record))?;
    for (&(a, b), _) in table.verdicts.iter().filter(|&((a, b), &is_match)| is_match && a != b) {
        (belongings[a as usize], belongings[b as usize]) = (Some((1.0, b)), Some((1.0, a)));
    }

    let (mut numbers, mut entities) = (vec![0; table.records()], 0);
    let membership = |row: Row| {
        let record = table.record_of(row);
        let (number, belonging) = (&mut numbers[partition.of(record) as usize], belongings[record as usize]);
        if *number == 0 || belonging.is_none() {
            entities += 1;
            *number = entities;
        }
        let nearest =
            belonging.and_then(|(_, other)| table.rows(other).iter().copied().find(|&it| it != row));
        Membership { entity: *number, confidence: belonging.map(|(confidence, _)| confidence), nearest }
    };
    let rows = (0..table.row_count() as Row).map(membership).collect();
    Ok(Resolution { matcher, rows, entities, threshold })
}

/// The confidence that a record's rows belong in their entity, and the best match among those that it is tried with.
fn belonging(
    matcher: &Matcher,
    partition: &Partition,
    record: Record,
    threshold: f32,
) -> Option<(f32, Record)> {
    let members = partition.members(record);
    let others = spread(members, 6).filter(|&other| other != record);
    let scored = Vec::from_iter(others.map(|other| (matcher.score(record, other), other)));
    let Some(&(_, nearest)) = scored.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else {
        // Copies that say too little, such as a common first name alone, are not joined.
        let of_copies = sigmoid(matcher.scores[matcher.pairs.binary_search(&(record, record)).ok()?]);
        return (of_copies >= threshold).then_some((of_copies, record));
    };
    let mean = scored.iter().map(|&(score, _)| sigmoid(score)).sum::<f32>() / scored.len() as f32;
    Some((mean.max(threshold), nearest))
}

impl Resolution<'_> {
    /// The candidates, under the threshold too. Of a set of copies, only one row is paired.
    pub fn pairs(&self) -> impl Iterator<Item = Pair> {
        (0..self.matcher.pairs.len()).filter_map(|place| self.pair(place))
    }

    fn pair(&self, place: usize) -> Option<Pair> {
        let (table, (a, b)) = (&self.matcher.table, self.matcher.pairs[place]);
        let (first, second) = (table.rows(a)[0], *table.rows(b).get(usize::from(a == b))?);
        let confidence = table.verdict(a, b).map_or(sigmoid(self.matcher.scores[place]), f32::from);
        Some(Pair { a: first.min(second), b: first.max(second), confidence })
    }

    /// The pairs whose answer is most in doubt, that one first. There is one for any two entities, and none for two
    /// that a verdict has parted. Within an entity, the pair is that of the row that belongs least.
    pub fn doubtful(&self, count: usize) -> Vec<Pair> {
        let table = &self.matcher.table;
        let entity = |row: Row| self.rows[row as usize].entity;
        let entities = |a: Row, b: Row| (entity(a).min(entity(b)), entity(a).max(entity(b)));
        let parted = table.verdicts.keys().map(|&(a, b)| entities(table.rows(a)[0], table.rows(b)[0]));
        let mut asked = HashSet::from_iter(parted.filter(|(a, b)| a != b));

        let mut pairs = Vec::new();
        for place in best_first(&self.matcher.scores, f32::NEG_INFINITY) {
            let Some(pair) = self.pair(place as usize) else { continue };
            if pair.confidence < self.threshold && pairs.len() >= 4 * count {
                break;
            }
            if entity(pair.a) != entity(pair.b) && asked.insert(entities(pair.a, pair.b)) {
                pairs.push(pair);
            }
        }
        pairs.extend((0..).zip(&self.rows).filter_map(|(row, membership): (Row, _)| {
            let (other, confidence) = membership.nearest.zip(membership.confidence)?;
            Some(Pair { a: row.min(other), b: row.max(other), confidence })
        }));
        let doubt = |pair: &Pair| (pair.confidence - self.threshold).abs();
        pairs.sort_by(|a, b| doubt(a).total_cmp(&doubt(b)));
        pairs.retain(|&Pair { a, b, .. }| {
            table.verdict(table.record_of(a), table.record_of(b)).is_none()
                && (entity(a) != entity(b) || asked.insert(entities(a, b)))
        });
        pairs.truncate(count);
        pairs
    }
}

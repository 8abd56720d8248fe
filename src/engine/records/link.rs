//! Which rows of the right table are the same as each row of the left one?

use rayon::prelude::*;

use super::assignment::{best_first, probabilities};
use super::matcher::Matcher;
use super::regression::sigmoid;
use super::table::Record;
use super::task::{Pair, Row, Task};
use crate::error::Result;
use crate::support::context::Context;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Linking {
    /// The first rows of the columns are the left table's.
    pub left_rows: usize,
    /// No row is in two links, unless verdicts say so.
    pub one_to_one: bool,
    /// The most links of a left row.
    pub top: Option<usize>,
}

pub(crate) struct Linkage<'a> {
    pub matcher: Matcher<'a>,
    /// In the order of the left rows, each one's best first.
    pub links: Vec<Pair>,
    /// Those of the matcher's pairs.
    confidences: Vec<f32>,
    threshold: f32,
}

pub(crate) fn link<'a>(task: Task<'a>, linking: Linking, context: &Context) -> Result<Linkage<'a>> {
    let matcher = Matcher::new(&task, Some(linking.left_rows as Row), context)?;
    context.stage("linking", 0);
    let assigned = probabilities(&matcher.table, &matcher.pairs, &matcher.scores);
    let confidences = allowing_for_duplicates(&matcher, &assigned, context)?;
    let (table, threshold) = (&matcher.table, task.threshold as f32);

    // Of duplicates, the one that the assignment prefers is linked first.
    let rank = |(place, &(a, b)): (usize, &(Record, Record))| match table.verdict(a, b) {
        Some(true) => f32::INFINITY,
        None if confidences[place] >= threshold => confidences[place] + assigned[place],
        _ => -1.0,
    };
    let ranks = Vec::from_iter(matcher.pairs.iter().enumerate().map(rank));
    let top = linking.top.unwrap_or(usize::MAX);
    // For each record, how many of its rows are taken; or if links are not one to one, how many links each row has.
    let mut used = vec![0; table.records()];
    let mut links = Vec::new();
    for place in best_first(&ranks, 0.0) {
        context.proceed()?;
        let ((a, b), confidence) = (matcher.pairs[place as usize], confidences[place as usize]);
        let (left, right) = if table.is_right(a) { (b, a) } else { (a, b) };
        let [used_left, used_right] = match table.verdict(a, b) {
            Some(_) => [0, 0],
            None => [left, right].map(|record| used[record as usize]),
        };
        let (left_rows, right_rows) = (table.rows(left).iter(), table.rows(right).iter());
        let link = |(&a, &b)| Pair { a, b, confidence };
        if linking.one_to_one {
            let pairs = left_rows.skip(used_left).zip(right_rows.skip(used_right));
            used[left as usize] += pairs.len();
            used[right as usize] += pairs.len();
            links.extend(pairs.map(link));
        } else {
            let right_rows = right_rows.take(top.saturating_sub(used_left));
            used[left as usize] += right_rows.len();
            links.extend(left_rows.flat_map(|a| right_rows.clone().map(move |b| (a, b))).map(link));
        }
    }
    links.par_sort_by(|x, y| x.a.cmp(&y.a).then(y.confidence.total_cmp(&x.confidence)));
    Ok(Linkage { matcher, links, confidences, threshold })
}

/// Two rivals may be duplicates of each other, and then both match. So a pair's confidence is the probability that
/// one of its records is assigned to the other, or to a duplicate of the other.
fn allowing_for_duplicates(matcher: &Matcher, assigned: &[f32], context: &Context) -> Result<Vec<f32>> {
    const RIVALS_TRIED: usize = 4;
    let mut partners: Vec<Vec<(Record, f32)>> = vec![Vec::new(); matcher.table.records()];
    for place in best_first(assigned, 0.005) {
        let ((a, b), probability) = (matcher.pairs[place as usize], assigned[place as usize]);
        partners[a as usize].push((b, probability));
        partners[b as usize].push((a, probability));
    }
    let through_rivals = |record: Record, other: Record| {
        let rivals = partners[record as usize].iter().filter(|&&(rival, _)| rival != other);
        let (mut tried, mut same) = (f32::MIN_POSITIVE, 0.0);
        for &(rival, probability) in rivals.clone().take(RIVALS_TRIED) {
            tried += probability;
            same += probability * sigmoid(matcher.score(rival, other) - 0.0);
        }
        same / tried * rivals.map(|&(_, probability)| probability).sum::<f32>()
    };
    let confidence = |((&(a, b), &score), &assigned): ((&(Record, Record), &f32), &f32)| {
        context.proceed()?;
        let alone = sigmoid(score);
        Ok(match matcher.table.verdict(a, b) {
            Some(is_match) => f32::from(is_match),
            None if alone - assigned < 0.02 => assigned,
            None => alone.min(assigned + through_rivals(a, b).max(through_rivals(b, a))),
        })
    };
    matcher.pairs.par_iter().zip(&matcher.scores).zip(assigned).map(confidence).collect()
}

impl Linkage<'_> {
    /// The candidates, under the threshold too. Of a set of copies, only one row is paired.
    pub fn pairs(&self) -> impl Iterator<Item = Pair> {
        self.matcher.pairs.iter().zip(&self.confidences).map(|(&(a, b), &confidence)| {
            let [a, b] = [a, b].map(|record| self.matcher.table.rows(record)[0]);
            Pair { a: a.min(b), b: a.max(b), confidence }
        })
    }

    /// The pairs whose answer is most in doubt, that one first. None has a verdict.
    pub fn doubtful(&self, count: usize) -> Vec<Pair> {
        let open = self
            .pairs()
            .zip(&self.matcher.pairs)
            .filter(|&(_, &(a, b))| self.matcher.table.verdict(a, b).is_none());
        let mut pairs = Vec::from_iter(open.map(|(pair, _)| pair));
        let doubt = |pair: &Pair| (pair.confidence - self.threshold).abs();
        pairs.par_sort_by(|a, b| doubt(a).total_cmp(&doubt(b)));
        pairs.truncate(count);
        pairs
    }
}

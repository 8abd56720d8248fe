//! Finds, for each row of the left table, the rows of the right one that are the same thing.

use rayon::prelude::*;

use super::assignment::Assignment;
use super::matcher::Matcher;
use super::scores::{best_first, logit, sigmoid};
use super::table::Record;
use super::task::{Linking, Pair, Task};
use crate::error::{Error, Result};
use crate::support::context::Context;
use crate::support::parallel;

pub(crate) struct Linkage<'a> {
    pub matcher: Matcher<'a>,
    /// In the order of the left rows, each one's best first.
    pub links: Vec<Pair>,
    /// Those of the matcher's pairs.
    confidences: Vec<f32>,
    threshold: f32,
}

pub(crate) fn link<'a>(task: Task<'a>, linking: Linking, context: &Context) -> Result<Linkage<'a>> {
    let matcher = Matcher::new(&task, Some(linking), context)?;
    context.stage("linking", 0);
    let (table, threshold) = (&matcher.table, task.threshold as f32);
    let assignment = Assignment::new(table, &matcher.pairs, &matcher.scores);
    let confidence = |pair| {
        context.proceed()?;
        let confidence = assignment.confidence(pair, |a, b| matcher.score(a, b));
        // Duplicates explain why a good pair has rivals. They are no reason to think better of a poor one.
        Ok(if confidence >= 0.5 {
            softened(confidence)
        } else {
            assignment.probabilities[pair].min(confidence)
        })
    };
    let confidences = parallel::try_map::<f32, Error>(matcher.pairs.len(), confidence)?;

    // Of duplicates, the one that the assignment prefers is linked first.
    let rank = |(place, &(a, b)): (usize, &(Record, Record))| match table.verdict(a, b) {
        Some(true) => f32::INFINITY,
        None if confidences[place] >= threshold => {
            confidences[place] / 100.0 + assignment.probabilities[place]
        }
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

/// A model that has learnt from its own labels is too sure of itself. Halving the log odds about makes up for that.
fn softened(confidence: f32) -> f32 {
    sigmoid(logit(confidence.clamp(0.0, 1.0)) / 2.0)
}

impl Linkage<'_> {
    /// The candidates, under the threshold too. Of a set of copies, only one row is paired.
    pub fn pairs(&self) -> impl Iterator<Item = Pair> {
        self.matcher.pairs.iter().zip(&self.confidences).map(|(&(a, b), &confidence)| {
            let [a, b] = [a, b].map(|record| self.matcher.table.rows(record)[0]);
            Pair { a: a.min(b), b: a.max(b), confidence }
        })
    }

    /// How many left rows have several right rows as their best match.
    pub fn tied_rows(&self) -> u64 {
        let table = &self.matcher.table;
        // For each left record, its best confidence and how many right rows have that.
        let mut best = vec![(self.threshold, 0); table.records()];
        for (&(a, b), &confidence) in self.matcher.pairs.iter().zip(&self.confidences) {
            let (left, right) = if table.is_right(a) { (b, a) } else { (a, b) };
            let (highest, rows) = &mut best[left as usize];
            if confidence > *highest {
                (*highest, *rows) = (confidence, 0);
            }
            if confidence == *highest {
                *rows += table.rows(right).len();
            }
        }
        let tied = (0..).zip(best).filter(|&(_, (_, rows))| rows > 1);
        tied.map(|(left, _)| table.rows(left).len() as u64).sum()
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

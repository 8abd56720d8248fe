//! Precision and recall at each threshold. A pair that is not labelled as a match counts as none.

use foldhash::HashMap;

use super::{Judged, Labels, ratio, steps_from};
use crate::engine::{Effort, GroupMatch, Join, Strategy};
use crate::error::Result;
use crate::jobs::histogram::Histogram;
use crate::jobs::stored::IndexCorpus;
use crate::support::ids::{DocId, GroupId};

#[derive(Clone, Copy)]
pub(crate) struct Score {
    pub threshold: f64,
    pub pairs: u64,
    pub true_pairs: u64,
    labelled: u64,
}

impl Score {
    pub fn precision(&self) -> Option<f64> {
        ratio(self.true_pairs, self.pairs)
    }

    pub fn recall(&self) -> f64 {
        self.true_pairs as f64 / self.labelled as f64
    }

    pub fn f1(&self) -> f64 {
        2.0 * self.true_pairs as f64 / (self.pairs + self.labelled) as f64
    }
}

pub(crate) struct Scores {
    /// At each step from the strategy's threshold up, and at the best.
    pub by_threshold: Vec<Score>,
    /// To a hundredth; of equally good thresholds, the highest.
    pub best: Score,
    /// At the best threshold, if some pairs are labelled as no match.
    pub judged: Option<Judged>,
}

impl Scores {
    /// For a job that has only one threshold to give.
    pub(crate) fn at(threshold: f64, pairs: u64, true_pairs: u64, labels: &Labels) -> Scores {
        let score = Score { threshold, pairs, true_pairs, labelled: labels.match_count() };
        Scores { by_threshold: vec![score], best: score, judged: None }
    }

    /// From the similarities of all that was found from `lowest` up, and of what was rightly found.
    pub(crate) fn new(found: &Histogram, right: &Histogram, labels: &Labels, lowest: f64) -> Scores {
        let score = |at: usize| Score {
            threshold: (at as f64 / 1000.0).max(lowest),
            pairs: found.from(at),
            true_pairs: right.from(at),
            labelled: labels.match_count(),
        };
        let first = Histogram::place(lowest);
        let tried = (first..Histogram::END).filter(|at| *at == first || at % 10 == 0);
        let best = tried.max_by(|&a, &b| score(a).f1().total_cmp(&score(b).f1())).unwrap_or(first);
        let listed: std::collections::BTreeSet<usize> = steps_from(first).chain([best]).collect();
        Scores { by_threshold: listed.into_iter().map(score).collect(), best: score(best), judged: None }
    }

    /// `wrong` has the similarities of the pairs that were found, and are labelled as no match.
    pub(crate) fn with_non_matches(self, wrong: &Histogram, labels: &Labels) -> Scores {
        let judged = labels.has_non_matches().then(|| Judged {
            pairs: labels.judged_pairs().count() as u64,
            matches: labels.match_count(),
            joined: self.best.true_pairs + wrong.from(Histogram::place(self.best.threshold)),
            rightly_joined: self.best.true_pairs,
        });
        Scores { judged, ..self }
    }
}

pub(crate) fn score_thresholds(
    corpus: &IndexCorpus,
    strategy: &Strategy,
    labels: &Labels,
) -> Result<(Scores, Effort)> {
    let (join, mut reader) = (Join::new(corpus, strategy)?, corpus.index.documents());
    let mut labelled = HashMap::<GroupId, Vec<DocId>>::default();
    for document in labels.labelled_documents().into_iter().map(DocId) {
        if let Some(group) = join.groups.of_document(reader.text_id(document)?, document)? {
            labelled.entry(group).or_default().push(document);
        }
    }
    let (mut right, mut wrong) = (Histogram::default(), Histogram::default());
    let (found, effort) = Histogram::of_pairs(&join, |found: GroupMatch| {
        let [ours, theirs] = found.groups.map(|group| labelled.get(&group).map_or(&[][..], Vec::as_slice));
        let is_one_group = found.groups[0] == found.groups[1];
        for (position, &a) in ours.iter().enumerate() {
            for &b in &theirs[if is_one_group { position + 1 } else { 0 }..] {
                right.add(found.score, u64::from(labels.is_match(a.0, b.0) && join.groups.allow(a, b)?));
                wrong.add(found.score, u64::from(labels.is_non_match(a.0, b.0) && join.groups.allow(a, b)?));
            }
        }
        Ok(())
    })?;
    Ok((Scores::new(&found, &right, labels, strategy.threshold).with_non_matches(&wrong, labels), effort))
}

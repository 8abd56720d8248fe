//! Finds the matches that many rows of another table have in a corpus of vectors.
//!
//! The rows are held in memory, and the corpus streams past them in small blocks. Under `top`, each row's threshold rises
//! with its best matches so far.

use std::sync::{Mutex, PoisonError};

use super::candidates::{Block, PROBES_A_TASK, Probers, VectorSample};
use super::corpus::{Corpus, Groups};
use super::plan::Strategy;
use super::rules::RowLabels;
use super::scoring::BestRanks;
use crate::compare::features::Features;
use crate::compare::metric::Score;
use crate::error::Result;
use crate::support::ids::GroupId;
use crate::support::parallel;

/// Gives `accept` the place of a row, a group that it matches, and their score. Under `top`, most of the matches that
/// cannot be among a row's best are left out.
pub(super) fn look_up_vectors(
    corpus: &dyn Corpus,
    strategy: &Strategy,
    groups: &Groups,
    rows: &[(&Features, &RowLabels)],
    mut accept: impl FnMut(u32, GroupId, Score) -> Result<()>,
) -> Result<()> {
    let (context, rule) = (corpus.context(), strategy.match_rule(corpus.settings()));
    let filter = VectorSample::take(corpus, strategy.threshold)?.filter_for(strategy.route);
    let summaries = parallel::map(rows.len(), |at| filter.summarise(rows[at].0));
    // Only one thread at a time has a task, so its lock is never waited for.
    let best_of =
        |rows: usize| Mutex::new(Vec::from_iter((0..rows).map(|_| BestRanks::new(strategy.search.top))));
    let tasks =
        Vec::from_iter(summaries.chunks(PROBES_A_TASK).map(|it| (Vec::from_iter(it), best_of(it.len()))));
    let mut probers = Probers::<()>::new(context);

    context.stage("comparing", groups.copies.recent.len() as u64);
    let summary = |text: &str| Ok(filter.summarise(corpus.features(text)?));
    corpus.stream_as(groups.copies.recent.iter(), &summary, |texts, members| {
        let block = Block::new(&filter, texts.iter().copied().zip(members).collect());
        let probe = |task: usize, _: &mut (), found: &mut Vec<(u32, GroupId, Score)>| {
            let (probes, best) = &tasks[task];
            let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
            let mut floors = Vec::from_iter(best.iter().map(|best| best.floor().max(rule.floor)));
            block.search(probes, &mut floors, block.members.len(), |probe, member, floor| {
                let ((text, member), row) = (&block.members[member], task * PROBES_A_TASK + probe);
                let (vector, labels) = rows[row];
                let Some(score) = rule.raised_to(*floor).score(vector, &member.vector) else { return Ok(()) };
                for group in groups.of_text(*text)? {
                    if groups.admits(group, labels)?
                        && !groups.recent_documents(group)?.is_empty()
                        && best[probe].admit(score.rank())
                    {
                        found.push((row as u32, group, score));
                    }
                }
                *floor = best[probe].floor().max(rule.floor);
                Ok(())
            })
        };
        probers.run(tasks.len(), probe, |found| {
            found.into_iter().try_for_each(|(row, group, score)| accept(row, group, score))
        })?;
        context.advance(texts.len() as u64)
    })
}

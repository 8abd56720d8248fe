//! The lookup of embedding vectors. The corpus streams past the rows in small blocks.

use super::matches::Hit;
use super::pass::{HitSink, Pass};
use crate::engine::candidates::{Block, PROBES_A_TASK, Probers, VectorSample};
use crate::error::Result;
use crate::support::parallel;

pub(super) fn search_vectors(pass: &Pass, accept: HitSink) -> Result<()> {
    let (corpus, context, rows) = (pass.corpus, pass.corpus.context(), pass.rows);
    let (sample, route) = (VectorSample::take(corpus, pass.strategy.threshold)?, pass.strategy.route);
    let filter = if pass.strategy.search.top.is_some() {
        sample.filter_for_best(route)
    } else {
        sample.filter_for(route)
    };
    let summaries = parallel::map(rows.len(), |at| filter.summarise(&rows[at].features));
    let tasks = Vec::from_iter(summaries.chunks(PROBES_A_TASK).map(Vec::from_iter));
    let mut probers = Probers::<()>::new(context);

    let summary = |text: &str| Ok(filter.summarise(corpus.features(text)?));
    corpus.stream_as(pass.start_comparing(), &summary, |texts, members| {
        let block = Block::new(&filter, texts.iter().copied().zip(members).collect());
        let probe = |task: usize, _: &mut (), hits: &mut Vec<Hit>| {
            let (probes, first_row) = (&tasks[task], task * PROBES_A_TASK);
            let mut floors = Vec::from_iter((0..probes.len()).map(|probe| pass.floor(first_row + probe)));
            block.search(probes, &mut floors, block.members.len(), |probe, member, floor| {
                let ((text, member), row) = (&block.members[member], first_row + probe);
                if let Some(score) = pass.rule.raised_to(*floor).score(&rows[row].features, &member.vector) {
                    pass.add_hits(row, *text, score, hits)?;
                    *floor = pass.floor(row);
                }
                Ok(())
            })
        };
        probers.run(tasks.len(), probe, &mut *accept)?;
        context.advance(texts.len() as u64)
    })
}

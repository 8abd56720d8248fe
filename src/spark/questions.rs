//! The steps that find matches. Each runs the engine on its tiles, and writes pairs of rows.

use super::documents::Reader;
use super::lines::Lines;
use super::plan::Plan;
use super::tiles::Tiles;
use crate::compare::metric::Score;
use crate::engine::{
    self, Assignment, BulkLookup, ClusterMember, Components, Corpus, DocumentPair, FoundGroup, GroupMatch,
    Groups, Hit, Join, LookupRow, OneToOne, PairStream, Route, Strategy, Wanted, best_documents,
};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::{DocId, GroupId, TextId};
use crate::support::sets::NumberSet;
use crate::support::spill::Scratch;

/// For one task, beside the keys of its rows.
const MEMORY: usize = 768 << 20;

pub(super) struct Task<'a> {
    plan: &'a Plan,
    tiles: &'a Tiles<'a>,
    /// Its recent documents are those of the right side.
    strategy: &'a Strategy,
    write: &'a mut dyn FnMut(DocId, DocId, Score) -> Result<()>,
}

pub(super) fn answer(
    plan: &Plan,
    lines: &mut Lines,
    top: Option<usize>,
    question: fn(Task) -> Result<()>,
) -> Result<()> {
    let (reader, context) =
        (Reader::new(plan)?, Context { memory: MEMORY, ..Context::new(Scratch::new(None)) });
    while let Some(tiles) = &Tiles::read(&reader, &context, lines)? {
        let write = &mut |a, b, score: Score| {
            lines.write(format_args!("{}\t{}\t{:.6}", tiles.key(a), tiles.key(b), score.similarity()))
        };
        question(Task { plan, tiles, strategy: &plan.strategy(tiles, tiles.count > 1, top)?, write })?;
    }
    Ok(())
}

pub(super) fn pairs(Task { tiles, strategy, write, .. }: Task) -> Result<()> {
    let mut pairs = PairStream::new(Join::new(tiles, strategy)?, |join, sink| {
        if tiles.has_sides() {
            return join.run(Wanted::Between(&join.groups.copies.recent), sink);
        }
        join.match_copies(sink)?;
        join.run(Wanted::All, sink)
    })?;
    while let Some(DocumentPair { documents: [a, b], score }) = pairs.next()? {
        write(a, b, score)?;
    }
    Ok(())
}

pub(super) fn clusters(Task { tiles, strategy, write, .. }: Task) -> Result<()> {
    let join = Join::new(tiles, strategy)?;
    let mut components = Components::new(&join);
    // The matches within a side are another tile's, but they do no harm, and with bands they save comparing near-copies.
    match strategy.route {
        Route::Exact if tiles.has_sides() => {
            join.run(Wanted::Between(&join.groups.copies.recent), &mut components)?
        }
        _ => components.connect_all(&join)?,
    };
    let mut members = components.into_members(&join)?;
    while let Some(ClusterMember { component, first_document: first, .. }) = members.peek() {
        while let Some(ClusterMember { group, .. }) = members.pop_if(|next| next.component == component)? {
            let documents = join.groups.documents(group)?;
            documents
                .iter()
                .filter(|&&it| it != first)
                .try_for_each(|&it| write(it, first, Score::default()))?;
        }
    }
    Ok(())
}

pub(super) fn dedup(Task { plan, tiles, strategy, write }: Task) -> Result<()> {
    let mut removals = engine::dedup(tiles, strategy, &plan.prefer.as_deref().unwrap_or("first").parse()?)?;
    while let Some(DocumentPair { documents: [kept, dropped], score }) = removals.next()? {
        write(dropped, kept, score)?;
    }
    Ok(())
}

pub(super) fn link(Task { tiles, strategy, write, .. }: Task) -> Result<()> {
    let top = strategy.search.top;
    let visit = |groups: &Groups, left, matches: &[FoundGroup]| {
        let best = best_documents(groups, matches, top)?;
        let best = best.iter().take(top.unwrap_or(usize::MAX));
        groups
            .documents(left)?
            .iter()
            .try_for_each(|&row| best.clone().try_for_each(|it| write(row, it.document, it.score)))
    };
    visit_left_groups(tiles, strategy, visit).map(drop)
}

pub(super) fn one_to_one(Task { tiles, strategy, write, .. }: Task) -> Result<()> {
    let mut offers = OneToOne::new(tiles);
    let groups = visit_left_groups(tiles, strategy, |groups, left, matches| {
        groups.documents(left)?.iter().try_for_each(|row| offers.offer(row.0, matches))
    })?;
    let (mut links, _) = offers.assign(&groups)?;
    while let Some(Assignment { row, document, rank }) = links.pop()? {
        write(DocId(row), document, Score::of_rank(rank))?;
    }
    Ok(())
}

/// One match is enough. With bands, a linear pass finds one for most near-copies, and only the other rows are searched.
pub(super) fn filter(task: Task) -> Result<()> {
    if task.strategy.route == Route::Exact {
        return link(task);
    }
    let (join, mut matched) = (Join::new(task.tiles, task.strategy)?, foldhash::HashMap::default());
    let (groups, right) = (&join.groups, &join.groups.copies.recent);
    let record = |matched: &mut foldhash::HashMap<GroupId, FoundGroup>, found| {
        by_sides(groups, found)
            .map(|found| found.into_iter().for_each(|(left, found)| _ = matched.insert(left, found)))
    };
    let on_the_right =
        |texts: &[TextId]| Ok(texts.iter().position(|&text| right.contains(text)).unwrap_or(0));
    join.linear_pass(&on_the_right, &mut |found| record(&mut matched, found))?;
    let mut open = NumberSet::new(task.tiles.text_count());
    for text in groups.copies.live.iter().filter(|&text| !right.contains(text)) {
        if groups.of_text(text)?.any(|group| !matched.contains_key(&group)) {
            open.insert(text);
        }
    }
    join.run(Wanted::Between(&open), &mut |found| record(&mut matched, found))?;
    matched.into_iter().try_for_each(|(left, FoundGroup { group, score })| {
        groups
            .documents(left)?
            .iter()
            .try_for_each(|&row| (task.write)(row, groups.first_document(group)?, score))
    })
}

/// The left group of a match, and what it has found on the right. `None` if both groups are on one side.
fn by_sides(
    groups: &Groups,
    GroupMatch { groups: [a, b], score }: GroupMatch,
) -> Result<Option<(GroupId, FoundGroup)>> {
    let is_left = |group| groups.first_document(group).map(|first| first < groups.first_recent);
    let (left, group) = if is_left(a)? { (a, b) } else { (b, a) };
    Ok((is_left(a)? != is_left(b)?).then_some((left, FoundGroup { group, score })))
}

/// Visits the groups of the left side, each with its matches on the right, the best first.
fn visit_left_groups(
    corpus: &dyn Corpus,
    strategy: &Strategy,
    mut visit: impl FnMut(&Groups, GroupId, &[FoundGroup]) -> Result<()>,
) -> Result<Groups> {
    if strategy.route != Route::Exact {
        let (join, mut hits) = (Join::new(corpus, strategy)?, corpus.context().sorter(budget::RESULT_SORT));
        join.run(Wanted::Between(&join.groups.copies.recent), &mut |found| {
            let hit = |(left, it): (GroupId, FoundGroup)| Hit {
                row: left.0,
                rank: it.score.rank(),
                group: it.group,
            };
            by_sides(&join.groups, found)?.map_or(Ok(()), |found| hits.push(hit(found)))
        })?;
        let mut hits = hits.finish()?;
        while let Some(Hit { row, .. }) = hits.peek() {
            visit(&join.groups, GroupId(row), &hits.pop_row(row)?)?;
        }
        return Ok(join.groups);
    }
    let lookup = BulkLookup::new(corpus, strategy)?.with_index()?;
    let groups = &lookup.groups;
    corpus.stream(
        groups.copies.live.iter().filter(|&text| !groups.copies.recent.contains(text)),
        |texts, features| {
            let (mut lefts, mut rows) = (Vec::new(), Vec::new());
            for (&text, features) in texts.iter().zip(features) {
                for group in groups.of_text(text)? {
                    lefts.push(group);
                    rows.push(LookupRow { features: features.clone(), labels: groups.row_labels(group)? });
                }
            }
            let mut hits = lookup.find(&rows)?;
            (0..).zip(lefts).try_for_each(|(row, left)| visit(groups, left, &hits.pop_row(row)?))
        },
    )?;
    Ok(lookup.groups)
}

//! Finds the documents that resemble one text. A query reads only its buckets, or its terms' lists, and its candidates.

use foldhash::HashMap;
use rayon::prelude::*;

use super::candidates::Screened;
use super::corpus::IndexCorpus;
use super::shared_candidates::{SharedCandidates, SignedRow, rows_that_share_buckets};
use crate::compare::features::Features;
use crate::compare::metric::{Score, floor_of};
use crate::compare::sketch::Banding;
use crate::engine::{Found, FoundGroup, LookupRow, Method, Route, Search, Strategy};
use crate::error::Result;
use crate::jobs::ingest::{Inputs, check_vectors};
use crate::store::DocumentReader;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId, TextId};
use crate::support::parallel;
use crate::support::spill::sort_key;
use crate::support::vectors;
use crate::table::value::Header;

/// A document that resembles a query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The document's id.
    pub id: String,
    /// From 0 to 1, rounded to six decimals.
    pub similarity: f64,
}

impl Match {
    pub(crate) fn new(found: Found, reader: &mut DocumentReader) -> Result<Match> {
        Ok(Match { id: reader.id(found.document)?.into(), similarity: found.score.similarity() })
    }
}

/// What one query found.
#[derive(Default)]
pub(crate) struct Answer {
    /// Most similar first.
    pub found: Vec<Found>,
    /// In place of `found`, if the query [finds groups](Query::finds_groups).
    pub groups: Vec<FoundGroup>,
    /// Whether another document scores as high as the first, even if `top` has cut it off.
    pub is_tied: bool,
    pub skipped_buckets: u64,
}

impl Answer {
    /// The first `top` of some matches, which include all that tie with the best.
    pub fn new(mut found: Vec<Found>, top: Option<usize>, skipped_buckets: u64) -> Answer {
        let is_tied = found.get(1).is_some_and(|second| second.score == found[0].score);
        found.truncate(top.unwrap_or(usize::MAX));
        Answer { found, groups: Vec::new(), is_tied, skipped_buckets }
    }
}

sort_key! {
    /// A text that matches.
    struct Hit { rank, text: TextId }
}

/// Where the candidates of one query come from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Buckets {
        screen: u32,
    },
    /// Below the threshold of the bands, every stored signature is screened.
    Signatures {
        screen: u32,
    },
    /// The inverted index, which is never stale as a fit is, and misses nothing.
    Terms,
    Texts,
}

pub(crate) struct Query<'a> {
    pub corpus: &'a IndexCorpus,
    strategy: Strategy,
    source: Source,
    /// The route of a batch that reads the whole index.
    scanning_route: Route,
    /// Whether it answers with groups, each of which stands for all its documents.
    pub finds_groups: bool,
}

impl<'a> Query<'a> {
    pub fn new(corpus: &'a IndexCorpus, search: &Search) -> Result<Query<'a>> {
        search.refuse_rules("query or filter")?;
        Query::with_rules(corpus, search, &[])
    }

    /// The same with rules, which only a batch heeds. `left` has the headers of the rows that are looked up.
    pub fn with_rules(corpus: &'a IndexCorpus, search: &Search, left: &[&Header]) -> Result<Query<'a>> {
        let (index, settings) = (&corpus.index, corpus.settings());
        let strategy =
            Strategy::for_banding(settings, &index.banding(), search)?.applied_to(corpus, Some(left))?;
        let source = match strategy.route {
            _ if index.lists_terms() && !search.has_rules() => Source::Terms,
            _ if settings.needs_statistics() || search.has_rules() => Source::Texts,
            Route::Lsh { banding, screen } if banding == index.banding() => Source::Buckets { screen },
            _ => match index.banding().screen(strategy.threshold, settings.recall) {
                screen if screen > 0 && search.method != Method::Exact => Source::Signatures { screen },
                _ => Source::Texts,
            },
        };
        Ok(Query { corpus, strategy, source, scanning_route: Route::Exact, finds_groups: false })
    }

    /// For looking up the rows of these inputs. A vector's buckets are many, so unless the rows are few, one pass over the
    /// index is quicker than reading them.
    pub fn for_rows(mut self, inputs: &Inputs) -> Result<Query<'a>> {
        // A lookup costs about as much as passing over a thousand vectors, and a row has about a thousand bytes.
        let are_few =
            inputs.are_live() || inputs.bytes() + inputs.bytes_beside() < self.corpus.index.live_texts();
        if self.corpus.settings().compares_vectors()
            && !are_few
            && let Some(route) = self.strategy.route_for_many_vectors(self.corpus)?
        {
            (self.source, self.scanning_route) = (Source::Texts, route);
        }
        Ok(self)
    }

    /// The way that [`Query::one`] takes, or with `many`, a batch.
    pub fn strategy(&self, many: bool) -> Strategy {
        let route = match self.source {
            Source::Buckets { .. } => self.strategy.route,
            Source::Signatures { screen } if !many => {
                Route::Lsh { banding: Banding { bands: 1, rows: 0, ..self.corpus.index.banding() }, screen }
            }
            _ if many => self.scanning_route,
            _ => Route::Exact,
        };
        Strategy { route, ..self.strategy.clone() }
    }

    /// Whether a batch reads the whole index.
    pub fn scans(&self) -> bool {
        !matches!(self.source, Source::Buckets { .. })
    }

    /// The same as [`Query::one`], but it sorts the text's features only if a bucket has something to compare them with.
    pub fn text(&self, text: &str, leave_out: Option<DocId>) -> Result<Answer> {
        let corpus = self.corpus;
        if corpus.settings().compares_vectors() {
            return self.one(&self.features_of(text)?, leave_out);
        }
        let (Source::Buckets { screen }, 0..=1) = (self.source, corpus.settings().min_features) else {
            return self.one(&corpus.features(text)?, leave_out);
        };
        let sign = |windows: &[u64]| (!windows.is_empty()).then(|| corpus.signature(windows, &[]));
        let Some(signature) = corpus.analyzer.with_hashes(text, sign) else { return Ok(Answer::default()) };
        let near = corpus.in_buckets(&signature, self.strategy.search.max_bucket)?;
        let passed = corpus.screen(&signature, screen, near.texts)?;
        let hits = if passed.is_empty() { Vec::new() } else { self.score(&corpus.features(text)?, passed)? };
        self.answer(hits, leave_out, near.skipped_buckets)
    }

    /// It refuses a vector that does not suit the index.
    pub fn features_of(&self, text: &str) -> Result<Features> {
        if self.corpus.settings().compares_vectors() {
            check_vectors(&[vectors::split(text).1], &self.corpus.index)?;
        }
        self.corpus.features(text)
    }

    pub fn one(&self, features: &Features, leave_out: Option<DocId>) -> Result<Answer> {
        let corpus = self.corpus;
        let signature = || corpus.signature(&features.hashes, &features.weights);
        let hits = match self.source {
            _ if features.is_empty() => Vec::new(),
            Source::Buckets { screen } => {
                return self.by_buckets(features, &signature(), screen, leave_out);
            }
            Source::Signatures { screen } => {
                self.score(features, corpus.screen(&signature(), screen, self.live_texts())?)?
            }
            Source::Terms => self.by_terms(features)?,
            Source::Texts => self.verify(features, self.live_texts())?,
        };
        self.answer(hits, leave_out, 0)
    }

    /// Visits the answer that [`Query::one`] gives each row, in order. Returns how many texts it loaded for rows that share
    /// their candidates, which another call would load again.
    pub fn each(&self, rows: &[LookupRow], visit: impl FnMut(Answer) -> Result<()>) -> Result<usize> {
        let (corpus, search) = (self.corpus, &self.strategy.search);
        let may_share =
            corpus.scorer().counting().is_some() && !search.estimate && search.max_bucket.is_none();
        let (Source::Buckets { screen }, true) = (self.source, may_share) else {
            return visit_in_order(rows.len(), |at| self.one(&rows[at].features, None), visit).map(|()| 0);
        };
        let sign =
            |hashes: &[u64]| if hashes.is_empty() { Vec::new() } else { corpus.signature(hashes, &[]) };
        let rows = parallel::map(rows.len(), |at| SignedRow {
            features: &rows[at].features,
            signature: sign(&rows[at].features.hashes),
        });

        let (mut shared, mut shared_by_row) = (Vec::new(), vec![None; rows.len()]);
        let mut room = corpus.context.budget(budget::LOOKUP_INDEX);
        for places in rows_that_share_buckets(&rows, corpus.index.banding()) {
            let sharing = Vec::from_iter(places.iter().map(|&at| &rows[at]));
            if let Some(candidates) = SharedCandidates::load(corpus, &sharing, room)? {
                places.iter().for_each(|&at| shared_by_row[at] = Some(shared.len()));
                room = room.saturating_sub(candidates.bytes);
                shared.push(candidates);
            }
        }
        // One more than `top` shows a tie.
        let top = search.top.filter(|_| !search.distinct && search.since.is_none());
        let (most, rule) =
            (top.unwrap_or(usize::MAX).saturating_add(1), self.strategy.match_rule(corpus.settings()));
        let answer = |at: usize| match (&rows[at], shared_by_row[at]) {
            (row, _) if row.features.is_empty() => Ok(Answer::default()),
            (row, None) => self.by_buckets(row.features, &row.signature, screen, None),
            (row, Some(set)) => {
                let matches = shared[set].matches(row, rule, screen, most);
                self.answer(matches.map(|(score, text)| Hit { rank: score.rank(), text }).collect(), None, 0)
            }
        };
        visit_in_order(rows.len(), answer, visit)?;
        Ok(shared.iter().map(|candidates| candidates.count).sum())
    }

    fn by_buckets(
        &self,
        query: &Features,
        signature: &[u8],
        screen: u32,
        leave_out: Option<DocId>,
    ) -> Result<Answer> {
        let near = self.corpus.in_buckets(signature, self.strategy.search.max_bucket)?;
        let hits = self.score(query, self.corpus.screen(signature, screen, near.texts)?)?;
        self.answer(hits, leave_out, near.skipped_buckets)
    }

    fn live_texts(&self) -> impl Iterator<Item = TextId> + Clone {
        self.corpus.index.live_text_ids().filter(|&text| !self.corpus.index.is_blank(text))
    }

    fn score(&self, features: &Features, passed: Vec<Screened>) -> Result<Vec<Hit>> {
        if !self.strategy.search.estimate {
            return self.verify(features, passed.into_iter().map(|it| it.text));
        }
        let banding = self.corpus.index.banding();
        let estimates = passed.into_iter().map(|it| (banding.estimate(it.agreement), it.text));
        let reached = estimates.filter(|&(estimate, _)| estimate >= floor_of(self.strategy.threshold));
        Ok(reached.map(|(estimate, text)| Hit { rank: Score::new(estimate).rank(), text }).collect())
    }

    fn verify(&self, query: &Features, candidates: impl Iterator<Item = TextId>) -> Result<Vec<Hit>> {
        let (mut hits, rule) = (Vec::new(), self.strategy.match_rule(self.corpus.settings()));
        self.corpus.as_dyn().stream(candidates, |texts, features| {
            hits.par_extend(texts.par_iter().zip(features).with_min_len(64).filter_map(
                |(&text, features)| Some(Hit { rank: rule.score(query, &features)?.rank(), text }),
            ));
            Ok(())
        })?;
        Ok(hits)
    }

    fn by_terms(&self, query: &Features) -> Result<Vec<Hit>> {
        let search = &self.strategy.search;
        let needed = |score: f64| self.corpus.scorer().share_needed(score) - 1e-6;
        let candidates = self.corpus.by_terms(query, needed(self.strategy.threshold))?;

        // One more than `top`, since one hit may be the query's own document.
        let enough = search.top.filter(|_| !search.distinct && search.since.is_none());
        let mut hits: Vec<Hit> = Vec::new();
        for candidates in candidates.chunks(if enough.is_some() { 256 } else { usize::MAX }) {
            let worst = enough.and_then(|top| hits.get(top)).map(|hit| Score::of_rank(hit.rank).similarity());
            if worst.is_some_and(|worst| candidates[0].share < needed(worst) - 1e-5) {
                break;
            }
            let mut texts: Vec<TextId> = candidates.iter().map(|it| it.text).collect();
            texts.sort_unstable();
            hits.extend(self.verify(query, texts.into_iter())?);
            hits.sort();
        }
        Ok(hits)
    }

    fn answer(&self, mut hits: Vec<Hit>, leave_out: Option<DocId>, skipped_buckets: u64) -> Result<Answer> {
        hits.sort_unstable();
        if !self.finds_groups {
            return Ok(Answer::new(
                self.documents(&hits, leave_out)?,
                self.strategy.search.top,
                skipped_buckets,
            ));
        }
        // Rules never come this way, so each text is one group.
        let group = |hit: &Hit| FoundGroup { group: GroupId(hit.text.0), score: Score::of_rank(hit.rank) };
        Ok(Answer { groups: hits.iter().map(group).collect(), skipped_buckets, ..Answer::default() })
    }

    fn documents(&self, hits: &[Hit], leave_out: Option<DocId>) -> Result<Vec<Found>> {
        let (top, mut found) = (self.strategy.search.top.unwrap_or(usize::MAX), Vec::new());
        let mut lookup = None;
        // One copy may be the query's own document.
        let enough = if self.strategy.first_recent == DocId(0) { top.saturating_add(1) } else { usize::MAX };
        for tied in hits.chunk_by(|a, b| a.rank == b.rank) {
            if found.len() >= top {
                break;
            }
            let lookup = lookup.get_or_insert_with(|| self.corpus.index.posting_lookup());
            let copies =
                tied.iter().map(|hit| lookup.copies(hit.text, enough)).collect::<Result<Vec<_>>>()?;
            let mut documents =
                if self.strategy.search.distinct { self.firsts(tied, &copies)? } else { copies.concat() };
            documents
                .retain(|&document| document >= self.strategy.first_recent && Some(document) != leave_out);
            documents.sort();
            found.extend(
                documents.into_iter().map(|document| Found { document, score: Score::of_rank(tied[0].rank) }),
            );
        }
        Ok(found)
    }

    /// The first document of each set of equal features. Equal features are always tied.
    fn firsts(&self, tied: &[Hit], copies: &[Vec<DocId>]) -> Result<Vec<DocId>> {
        let (mut firsts, mut copies) = (HashMap::<u128, DocId>::default(), copies.iter());
        self.corpus.as_dyn().stream(tied.iter().map(|hit| hit.text), |_, features| {
            for (features, copies) in features.iter().zip(copies.by_ref()) {
                let first = firsts.entry(features.digest()).or_insert(DocId(u32::MAX));
                *first = copies.iter().copied().fold(*first, DocId::min);
            }
            Ok(())
        })?;
        Ok(firsts.into_values().collect())
    }
}

/// Answers the rows below `count` on every core, so few at a time that the answers take little memory.
fn visit_in_order(
    count: usize,
    answer: impl Fn(usize) -> Result<Answer> + Sync,
    mut visit: impl FnMut(Answer) -> Result<()>,
) -> Result<()> {
    let at_once = 64 * rayon::current_num_threads();
    (0..count).step_by(at_once).try_for_each(|first| {
        let answers = parallel::try_map(at_once.min(count - first), |at| answer(first + at))?;
        answers.into_iter().try_for_each(&mut visit)
    })
}

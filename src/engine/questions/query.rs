//! What resembles one text? A query reads only its buckets, or its terms' lists, and its candidates.

use foldhash::HashMap;
use rayon::prelude::*;

use crate::compare::features::Features;
use crate::compare::metric::{Score, floor_of};
use crate::compare::sketch::Layout;
use crate::engine::candidates::Screened;
use crate::engine::corpus::Corpus;
use crate::engine::plan::{Method, Route, Search, Strategy};
use crate::error::Result;
use crate::store::DocumentReader;
use crate::support::spill::sort_key;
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

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Found {
    pub document: u32,
    pub score: Score,
}

impl Found {
    pub fn named(self, reader: &mut DocumentReader) -> Result<Match> {
        Ok(Match { id: reader.id(self.document)?.into(), similarity: self.score.similarity() })
    }
}

/// What one query found.
#[derive(Default)]
pub(crate) struct Answer {
    /// Most similar first.
    pub found: Vec<Found>,
    /// Whether another document scores as high as the first, even if `top` has cut it off.
    pub is_tied: bool,
    pub skipped_buckets: u64,
}

impl Answer {
    /// The first `top` of some matches, which include all that tie with the best.
    pub(super) fn new(mut found: Vec<Found>, top: Option<usize>, skipped_buckets: u64) -> Answer {
        let is_tied = found.get(1).is_some_and(|second| second.score == found[0].score);
        found.truncate(top.unwrap_or(usize::MAX));
        Answer { found, is_tied, skipped_buckets }
    }
}

sort_key! {
    /// A text that matches.
    struct Hit { rank, text }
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
    pub corpus: &'a Corpus,
    pub(super) strategy: Strategy,
    source: Source,
    /// Whether a [`Found`] has the number of a unit, which stands for all its documents.
    pub(super) finds_units: bool,
}

impl<'a> Query<'a> {
    pub fn new(corpus: &'a Corpus, search: &Search) -> Result<Query<'a>> {
        search.refuse_rules("query or filter")?;
        Query::with_rules(corpus, search, &[])
    }

    /// The same with rules, which only a batch heeds. `left` has the headers of the rows that are looked up.
    pub fn with_rules(corpus: &'a Corpus, search: &Search, left: &[&Header]) -> Result<Query<'a>> {
        let manifest = &corpus.index.manifest;
        let strategy = Strategy::for_tables(Some(left), &corpus.index, search)?;
        let source = match strategy.route {
            _ if manifest.lists_terms() && !search.has_rules() => Source::Terms,
            _ if manifest.settings.is_fitted() || search.has_rules() => Source::Texts,
            Route::Lsh { layout, screen } if layout == manifest.layout => Source::Buckets { screen },
            _ => match manifest.layout.screen(strategy.threshold, manifest.settings.recall) {
                screen if screen > 0 && search.method != Method::Exact => Source::Signatures { screen },
                _ => Source::Texts,
            },
        };
        Ok(Query { corpus, strategy, source, finds_units: false })
    }

    /// The same, with one match for all the copies of a text. [`Vacancies`](super::Vacancies) leads to their documents.
    pub fn finding_units(self) -> Query<'a> {
        Query { finds_units: true, ..self }
    }

    /// The way that [`Query::one`] takes, or with `many`, a batch.
    pub fn strategy(&self, many: bool) -> Strategy {
        let route = match self.source {
            Source::Buckets { .. } => self.strategy.route,
            Source::Signatures { screen } if !many => Route::Lsh {
                layout: Layout { bands: 1, rows: 0, ..self.corpus.index.manifest.layout },
                screen,
            },
            _ => Route::Exact,
        };
        Strategy { route, ..self.strategy.clone() }
    }

    /// Whether a batch reads the whole index.
    pub fn scans(&self) -> bool {
        !matches!(self.source, Source::Buckets { .. })
    }

    /// The same as [`Query::one`], but it sorts the text's features only if a bucket has something to compare them with.
    pub fn text(&self, text: &str, leave_out: Option<u32>) -> Result<Answer> {
        let corpus = self.corpus;
        let (Source::Buckets { screen }, 0..=1) = (self.source, corpus.settings().min_features) else {
            return self.one(&corpus.features(text)?, leave_out);
        };
        let sign = |windows: &[u64]| (!windows.is_empty()).then(|| corpus.signature(windows));
        let Some(signature) = corpus.analyzer.with_hashes(text, sign) else { return Ok(Answer::default()) };
        let near = corpus.in_buckets(&signature, self.strategy.search.max_bucket)?;
        let passed = corpus.screen(&signature, screen, near.texts)?;
        let hits = if passed.is_empty() { Vec::new() } else { self.score(&corpus.features(text)?, passed)? };
        Ok(Answer::new(self.documents(hits, leave_out)?, self.strategy.search.top, near.skipped_buckets))
    }

    pub fn one(&self, features: &Features, leave_out: Option<u32>) -> Result<Answer> {
        let (corpus, mut skipped_buckets) = (self.corpus, 0);
        let hits = match self.source {
            _ if features.is_empty() => Vec::new(),
            Source::Buckets { screen } => {
                let signature = corpus.signature(&features.hashes);
                let near = corpus.in_buckets(&signature, self.strategy.search.max_bucket)?;
                skipped_buckets = near.skipped_buckets;
                self.score(features, corpus.screen(&signature, screen, near.texts)?)?
            }
            Source::Signatures { screen } => self.score(
                features,
                corpus.screen(&corpus.signature(&features.hashes), screen, self.live_texts())?,
            )?,
            Source::Terms => self.by_terms(features)?,
            Source::Texts => self.verify(features, self.live_texts())?,
        };
        Ok(Answer::new(self.documents(hits, leave_out)?, self.strategy.search.top, skipped_buckets))
    }

    fn live_texts(&self) -> impl Iterator<Item = u32> + Clone {
        let manifest = &self.corpus.index.manifest;
        (0..manifest.texts)
            .filter(|&text| !manifest.dead_texts.contains(text) && !manifest.blank_texts.contains(text))
    }

    fn score(&self, features: &Features, passed: Vec<Screened>) -> Result<Vec<Hit>> {
        if !self.strategy.search.estimate {
            return self.verify(features, passed.into_iter().map(|it| it.text));
        }
        let layout = self.corpus.index.manifest.layout;
        let estimates = passed.into_iter().map(|it| (layout.estimate(it.agreement), it.text));
        let reached = estimates.filter(|&(estimate, _)| estimate >= floor_of(self.strategy.threshold));
        Ok(reached.map(|(estimate, text)| Hit { rank: Score::new(estimate).rank(), text }).collect())
    }

    fn verify(&self, query: &Features, candidates: impl Iterator<Item = u32>) -> Result<Vec<Hit>> {
        let (mut hits, bar) = (Vec::new(), self.strategy.bar(self.corpus.settings()));
        self.corpus.stream(candidates, |texts, features| {
            hits.par_extend(texts.par_iter().zip(features).with_min_len(64).filter_map(
                |(&text, features)| Some(Hit { rank: bar.score(query, &features)?.rank(), text }),
            ));
            Ok(())
        })?;
        Ok(hits)
    }

    fn by_terms(&self, query: &Features) -> Result<Vec<Hit>> {
        let search = &self.strategy.search;
        let needed = |score: f64| self.corpus.measure().share_needed(score) - 1e-6;
        let candidates = self.corpus.by_terms(query, needed(self.strategy.threshold))?;

        // One more than `top`, since one hit may be the query's own document.
        let enough = search.top.filter(|_| !search.distinct && search.since.is_none());
        let mut hits: Vec<Hit> = Vec::new();
        for candidates in candidates.chunks(if enough.is_some() { 256 } else { usize::MAX }) {
            let worst = enough.and_then(|top| hits.get(top)).map(|hit| Score::of_rank(hit.rank).similarity());
            if worst.is_some_and(|worst| candidates[0].share < needed(worst) - 1e-5) {
                break;
            }
            let mut texts: Vec<u32> = candidates.iter().map(|it| it.text).collect();
            texts.sort_unstable();
            hits.extend(self.verify(query, texts.into_iter())?);
            hits.sort();
        }
        Ok(hits)
    }

    fn documents(&self, mut hits: Vec<Hit>, leave_out: Option<u32>) -> Result<Vec<Found>> {
        let (top, mut found) = (self.strategy.search.top.unwrap_or(usize::MAX), Vec::new());
        let mut finder = None;
        hits.sort_unstable();
        if self.finds_units {
            return Ok(hits
                .iter()
                .map(|hit| Found { document: hit.text, score: Score::of_rank(hit.rank) })
                .collect());
        }
        // One copy may be the query's own document.
        let enough = if self.strategy.first_recent == 0 { top.saturating_add(1) } else { usize::MAX };
        for tied in hits.chunk_by(|a, b| a.rank == b.rank) {
            if found.len() >= top {
                break;
            }
            let finder = finder.get_or_insert_with(|| self.corpus.index.finder());
            let copies =
                tied.iter().map(|hit| finder.copies(hit.text, enough)).collect::<Result<Vec<_>>>()?;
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
    fn firsts(&self, tied: &[Hit], copies: &[Vec<u32>]) -> Result<Vec<u32>> {
        let (mut firsts, mut copies) = (HashMap::<u128, u32>::default(), copies.iter());
        self.corpus.stream(tied.iter().map(|hit| hit.text), |_, features| {
            for (features, copies) in features.iter().zip(copies.by_ref()) {
                let first = firsts.entry(features.digest()).or_insert(u32::MAX);
                *first = copies.iter().copied().fold(*first, u32::min);
            }
            Ok(())
        })?;
        Ok(firsts.into_values().collect())
    }
}

//! What resembles each of many texts? With bands, each is looked up by itself. Otherwise the smaller side is put in a
//! prefix index, and the larger streams past it. Under `top`, each query's threshold rises with its best matches.

use std::collections::BinaryHeap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::best::BestRanks;
use super::query::{Answer, Found, Query};
use crate::compare::features::Features;
use crate::compare::metric::{Partners, Score};
use crate::engine::candidates::{Candidate, Goal, Member, PrefixIndex, Probe, Probers, Rarity, Sums};
use crate::engine::corpus::{Label, Units};
use crate::engine::rules::RowLabels;
use crate::error::Result;
use crate::store::Records;
use crate::support::context::timed;
use crate::support::spill::{Sorter, sort_key};

/// The corpus's size is judged by this many texts.
const SAMPLE: usize = 100;
/// What a feature takes in memory, in the prefix index and beside it.
const BYTES_A_FEATURE: usize = 44;

/// One of the texts that are asked about.
pub(crate) struct Asked {
    pub features: Features,
    pub labels: RowLabels,
}

sort_key! {
    /// A unit that matches one of the queries.
    struct Hit { query, rank, unit }
}

/// What a scan of the corpus needs.
struct Scan {
    units: Units,
    rarity: Rarity,
}

/// The whole corpus, indexed.
struct Resident<'a> {
    index: PrefixIndex<'a>,
    features: Vec<Features>,
    /// For each member, its unit and its text's place in `features`.
    members: Vec<(u32, usize)>,
}

pub(crate) struct Batch<'a> {
    query: &'a Query<'a>,
    /// Loaded when it is first needed.
    scan: OnceLock<Scan>,
}

/// A batch that is ready for queries.
pub(crate) struct Answerer<'a> {
    batch: &'a Batch<'a>,
    resident: Option<Resident<'a>>,
}

impl<'a> Batch<'a> {
    pub fn new(query: &'a Query<'a>) -> Batch<'a> {
        Batch { query, scan: OnceLock::new() }
    }

    /// For queries from about so many bytes of input.
    pub fn prepare(&'a self, bytes: u64) -> Result<Answerer<'a>> {
        let is_the_smaller_side = self.query.scans() && self.fits_and_is_less_than(bytes)?;
        Ok(Answerer { batch: self, resident: if is_the_smaller_side { self.index_corpus()? } else { None } })
    }

    fn fits_and_is_less_than(&self, bytes: u64) -> Result<bool> {
        let (corpus, mut text_bytes, mut features) = (self.query.corpus, 0, 0);
        let (sample, mut texts) = (corpus.sample(SAMPLE)?, corpus.index.records(Records::Texts));
        for &text in &sample {
            let text = texts.text(text)?;
            (text_bytes, features) = (text_bytes + text.len(), features + 4 + corpus.features(text)?.len());
        }
        let scale = corpus.index.manifest.live_texts() as f64 / sample.len().max(1) as f64;
        let fits = scale * (features * BYTES_A_FEATURE) as f64 <= corpus.context.share(3) as f64;
        Ok(fits && scale * text_bytes as f64 <= bytes as f64)
    }

    fn scan(&self) -> Result<&Scan> {
        if let Some(scan) = self.scan.get() {
            return Ok(scan);
        }
        let (corpus, strategy) = (self.query.corpus, &self.query.strategy);
        let scan = Scan { units: Units::load(corpus, strategy, 0)?, rarity: Rarity::measure(corpus)? };
        Ok(self.scan.get_or_init(|| scan))
    }

    fn goal(&self) -> Goal {
        Goal {
            measure: self.query.corpus.measure(),
            threshold: self.query.strategy.threshold,
            partners: Partners::Any,
        }
    }

    /// Visits each unit of a text that has a document to give, with its group.
    fn visit_units(&self, text: u32, mut visit: impl FnMut(u32, Label) -> Result<()>) -> Result<()> {
        let (units, first_recent) = (&self.scan()?.units, self.query.strategy.first_recent);
        for unit in units.of_text(text)? {
            if first_recent == 0 || units.documents(unit)?.last() >= Some(&first_recent) {
                visit(unit, units.labels(unit)?.within)?;
            }
        }
        Ok(())
    }

    /// `None` if it turns out not to fit.
    fn index_corpus(&'a self) -> Result<Option<Resident<'a>>> {
        let (corpus, Scan { units, rarity }, goal) = (self.query.corpus, self.scan()?, self.goal());
        let texts = Vec::from_iter(units.copies.recent.iter());
        let features = corpus.load(&texts, corpus.context.share(6))?;
        let (mut members, mut groups, mut bytes) = (Vec::new(), Vec::new(), 0);
        for (place, (&text, features)) in texts.iter().zip(&features).enumerate() {
            self.visit_units(text, |unit, group| {
                members.push((unit, place));
                groups.push(group);
                bytes += (4 + features.len()) * BYTES_A_FEATURE;
                Ok(())
            })?;
        }
        if features.len() < texts.len() || bytes > corpus.context.share(2).min(16 << 30) {
            return Ok(None);
        }
        let member = |at: usize| Member::new(at as u32, &features[members[at].1], groups[at], goal, rarity);
        let indexed = (0..members.len()).into_par_iter().map(member).collect();
        let index = timed("index", || PrefixIndex::new(indexed, goal, rarity));
        Ok(Some(Resident { index, features, members }))
    }

    /// Each query probes the corpus, and scores its candidates from the likeliest down.
    fn probe_corpus(&self, resident: &Resident, asked: &[Asked], hits: &mut Sorter<Hit>) -> Result<()> {
        let (corpus, strategy, units) = (self.query.corpus, &self.query.strategy, &self.scan()?.units);
        let bar = strategy.bar(corpus.settings());
        let probe = |query: usize, sums: &mut Sums, hits: &mut Vec<Hit>| {
            let (Asked { features: text, labels }, mut candidates) = (&asked[query], Vec::new());
            // The bits of positive floats sort as they do.
            resident.index.probe(
                Probe { text, group: labels.labels.within, own_number: None },
                sums,
                |found| candidates.push((found.bound.to_bits(), found.number)),
            );
            let (mut candidates, mut best) =
                (BinaryHeap::from(candidates), BestRanks::new(strategy.search.top));
            while let Some((_, member)) =
                candidates.pop().filter(|it| f64::from(f32::from_bits(it.0)) >= best.floor())
            {
                let (unit, place) = resident.members[member as usize];
                if units.admits(unit, labels)?
                    && let Some(score) = bar.score(text, &resident.features[place])
                    && best.admit(score.rank())
                {
                    hits.push(Hit { query: query as u32, rank: score.rank(), unit });
                }
            }
            Ok(())
        };
        Probers::new(&corpus.context)
            .run(asked.len(), probe, |found| found.into_iter().try_for_each(|it| hits.push(it)))
    }

    /// The corpus probes the queries.
    fn probe_queries(&self, asked: &[Asked], hits: &mut Sorter<Hit>) -> Result<()> {
        let (corpus, strategy) = (self.query.corpus, &self.query.strategy);
        let (Scan { units, rarity }, goal, bar) =
            (self.scan()?, self.goal(), strategy.bar(corpus.settings()));
        let member = |(at, it): (usize, &Asked)| {
            Member::new(at as u32, &it.features, it.labels.labels.within, goal, rarity)
        };
        let members = asked.par_iter().enumerate().map(member).collect();
        let mut index = timed("index", || PrefixIndex::new(members, goal, rarity));
        let mut best = Vec::from_iter(asked.iter().map(|_| BestRanks::new(strategy.search.top)));
        let (mut probers, mut seen) = (Probers::new(&corpus.context), 0);

        corpus.context.stage("comparing", units.copies.recent.len() as u64);
        corpus.stream(units.copies.recent.iter(), |mut texts, features| {
            let mut features = features.as_slice();
            while !texts.is_empty() {
                // Thresholds rise between rounds. While they are low most pairs pass, so the first rounds are short.
                let (round, mut risen) = ((seen / 2).max(2).min(texts.len()), Vec::new());
                let probe = |at: usize, sums: &mut Sums, found: &mut Vec<(Hit, u32)>| {
                    let text = &features[at];
                    self.visit_units(texts[at], |unit, group| {
                        let mut candidates = Vec::new();
                        index.probe(Probe { text, group, own_number: None }, sums, |it| candidates.push(it));
                        for Candidate { number: query, place, .. } in candidates {
                            let Asked { features, labels } = &asked[query as usize];
                            if units.admits(unit, labels)?
                                && let Some(score) = bar.score(features, text)
                            {
                                found.push((Hit { query, rank: score.rank(), unit }, place));
                            }
                        }
                        Ok(())
                    })
                };
                probers.run(round, probe, |found| {
                    for (hit, place) in found {
                        if best[hit.query as usize].admit(hit.rank) {
                            risen.extend(strategy.search.top.map(|_| (hit.query, place)));
                            hits.push(hit)?;
                        }
                    }
                    Ok(())
                })?;
                risen
                    .into_iter()
                    .for_each(|(query, place)| index.raise_threshold(place, best[query as usize].floor()));
                (texts, features, seen) = (&texts[round..], &features[round..], seen + round);
                corpus.context.progress.advance(round as u64);
            }
            Ok(())
        })
    }

    /// Visits the answer of each of `count` queries.
    fn answer(
        &self,
        count: usize,
        hits: Sorter<Hit>,
        mut visit: impl FnMut(usize, Answer) -> Result<()>,
    ) -> Result<()> {
        let (units, strategy, mut hits) = (&self.scan()?.units, &self.query.strategy, hits.finish()?);
        let top = strategy.search.top.unwrap_or(usize::MAX);
        for query in 0..count {
            let mut found = Vec::<Found>::new();
            while let Some(Hit { rank, unit, .. }) = hits.pop_if(|hit| hit.query as usize == query)? {
                let score = Score::of_rank(rank);
                if self.query.finds_units {
                    found.push(Found { document: unit, score });
                } else if found.len() < top || found.last().is_some_and(|last| last.score == score) {
                    let documents = units.documents(unit)?;
                    let recent = &documents[documents.partition_point(|&it| it < strategy.first_recent)..];
                    found.extend(recent.iter().take(top.max(2)).map(|&document| Found { document, score }));
                }
            }
            found.sort_by_key(|found| (found.score.rank(), found.document));
            visit(query, Answer::new(found, strategy.search.top, 0))?;
        }
        Ok(())
    }
}

impl Answerer<'_> {
    /// Whether each call reads the whole index, so that it should get as many texts at once as fit.
    pub fn rereads_the_index(&self) -> bool {
        self.batch.query.scans() && self.resident.is_none()
    }

    /// Visits the position and the answer of each query, in order.
    pub fn each(&self, asked: &[Asked], mut visit: impl FnMut(usize, Answer) -> Result<()>) -> Result<()> {
        let (query, context) = (self.batch.query, &self.batch.query.corpus.context);
        let mut hits = Sorter::new(&context.scratch, context.share(8));
        match &self.resident {
            Some(resident) => self.batch.probe_corpus(resident, asked, &mut hits)?,
            None if query.scans() && (asked.len() > 1 || query.strategy.search.has_rules()) => {
                self.batch.probe_queries(asked, &mut hits)?
            }
            None => {
                let at_once = 64 * rayon::current_num_threads();
                return (0..).step_by(at_once).zip(asked.chunks(at_once)).try_for_each(|(first, asked)| {
                    let answers = asked.par_iter().map(|it| query.one(&it.features, None));
                    let answers = answers.collect::<Result<Vec<_>>>()?;
                    (first..).zip(answers).try_for_each(|(position, answer)| visit(position, answer))
                });
            }
        }
        self.batch.answer(asked.len(), hits, visit)
    }
}

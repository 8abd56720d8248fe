//! Chooses between bands and the exact method, for `method: auto`.
//!
//! A small corpus takes the exact method, and one with selective stored bands takes those. Otherwise the first steps of
//! both methods are run on a sample, and their counts are scaled to the corpus. The choice rests on the live texts, the
//! settings and the threshold alone: every count is a sum of integers, so not even the order of the texts can tip it.

use super::rarity::Goal;
use super::vectors::VectorSample;
use crate::compare::metric::ProbeSizes;
use crate::compare::sketch::{Banding, Work, plan_for_index};
use crate::engine::corpus::Corpus;
use crate::engine::plan::{Method, Route, Search, Strategy};
use crate::error::Result;
use crate::settings::Settings;
use crate::support::context::timed;
use crate::support::kernels::Kernel;

/// Up to this many texts, the exact method takes no time worth saving.
const FEW_TEXTS: u64 = 2000;
/// Stored bands of this many rows seldom collide by chance, and need no text to be read.
const SELECTIVE_ROWS: u32 = 5;
/// Unrelated texts are about this similar. Bands are of no use if those share a bucket more often than `MOST_CHANCE`.
const UNRELATED: f64 = 0.05;
const MOST_CHANCE: f64 = 0.01;
const SAMPLE: usize = 600;
/// A longer text is sampled by this many of its features.
const MOST_FEATURES: usize = 2000;

impl Strategy {
    /// For a job over the whole corpus.
    pub fn choose(corpus: &dyn Corpus, search: &Search) -> Result<Strategy> {
        let mut strategy = Strategy::by_bands(corpus, search)?;
        strategy.route = match strategy.route {
            Route::Lsh { banding, screen } if strategy.is_free_to_choose(corpus) => {
                if corpus.settings().compares_vectors() {
                    route_for_vectors(corpus, strategy.threshold, Some((banding, screen)))?
                } else if exact_is_cheaper(corpus, strategy.threshold, banding, screen)? {
                    Route::Exact
                } else {
                    strategy.route
                }
            }
            route => route,
        };
        Ok(strategy)
    }

    /// For looking up many vectors in one pass over the corpus. `None` if the search asks for its own route.
    pub fn route_for_many_vectors(&self, corpus: &dyn Corpus) -> Result<Option<Route>> {
        self.is_free_to_choose(corpus).then(|| route_for_vectors(corpus, self.threshold, None)).transpose()
    }

    fn is_free_to_choose(&self, corpus: &dyn Corpus) -> bool {
        let are_stored = matches!(self.route, Route::Lsh { banding, .. } if banding == corpus.banding());
        let wants_bands = self.search.estimate
            || self.search.max_bucket.is_some()
            || (are_stored && corpus.settings().bands.is_some());
        self.search.method == Method::Auto && !wants_bands
    }

    /// The choice where no sample can be had, as on Spark's driver. `is_lookup` says that the rows of another table are
    /// looked up, which an index does in its buckets however few they are.
    pub fn choose_by_size(
        settings: &Settings,
        search: &Search,
        documents: u64,
        is_lookup: bool,
    ) -> Result<Strategy> {
        let mut strategy = Strategy::for_banding(settings, &plan_for_index(settings)?, search)?;
        if let (Route::Lsh { banding, .. }, Method::Auto, None) =
            (strategy.route, search.method, settings.bands)
        {
            let is_small = documents <= FEW_TEXTS && (!is_lookup || settings.needs_statistics());
            if is_small || banding.recall(UNRELATED, 0) > MOST_CHANCE {
                strategy.route = Route::Exact;
            }
        }
        Ok(strategy)
    }
}

fn exact_is_cheaper(corpus: &dyn Corpus, threshold: f64, banding: Banding, screen: u32) -> Result<bool> {
    // Whether signatures that depend on statistics are still current depends on how the rows came in. The choice must not,
    // so they are taken to be stale.
    let is_stored = banding == corpus.banding() && !corpus.settings().needs_statistics();
    if corpus.live_texts() <= FEW_TEXTS || (is_stored && banding.rows >= SELECTIVE_ROWS) {
        return Ok(corpus.live_texts() <= FEW_TEXTS);
    }
    let (mut sample, mut signatures, mut features) = (Vec::new(), Vec::new(), 0);
    let texts = corpus.sample(SAMPLE)?;
    corpus.stream(texts.iter().copied(), |_, loaded| {
        for mut text in loaded.into_iter().filter(|text| !text.is_empty()) {
            banding.sign(Kernel::chosen(), &text.hashes, &text.weights, &mut signatures);
            features += text.len();
            text.hashes.truncate(MOST_FEATURES);
            text.weights.truncate(MOST_FEATURES);
            sample.push(text.clone());
        }
        Ok(())
    })?;
    let (collisions, unrelated) = collisions(banding, screen, threshold, &signatures);
    let scale = corpus.live_texts() as f64 / texts.len() as f64;
    let (features, mean_features) = (features as f64 * scale, features as f64 / sample.len().max(1) as f64);

    let goal = Goal { scorer: corpus.scorer(), threshold, probe_sizes: ProbeSizes::Any };
    let accumulated = scale * scale * goal.meetings(&sample) as f64;
    let exact = Work { loaded: 2.0 * features, probed: features, accumulated, ..Work::default() };
    let sketched = if is_stored { 0.0 } else { features };
    let lsh = Work {
        loaded: sketched,
        hashed: sketched * f64::from(banding.slots),
        read_entries: scale * sample.len() as f64 * f64::from(banding.bands),
        screened: scale * scale * collisions as f64,
        verified: scale * scale * unrelated as f64 * mean_features,
        ..Work::default()
    };
    Ok(exact.nanoseconds() < lsh.nanoseconds())
}

/// The cheapest of the exact method, a scan, and any bands with their screen.
fn route_for_vectors(corpus: &dyn Corpus, threshold: f64, bands: Option<(Banding, u32)>) -> Result<Route> {
    if corpus.live_texts() <= FEW_TEXTS {
        return Ok(Route::Exact);
    }
    let sample = timed("plan", || VectorSample::take(corpus, threshold))?;
    let (route, nanoseconds) = timed("plan", || sample.cheaper_route(corpus.settings().recall));
    let Some((banding, screen)) = bands else { return Ok(route) };
    let mut signatures = Vec::new();
    banding.sign_all(Kernel::chosen(), &sample.vectors, &mut signatures);
    let (collisions, unrelated) = collisions(banding, screen, threshold, &signatures);
    let (vectors, length) = (sample.scale * sample.vectors.len() as f64, sample.length() as f64);
    let sketched = if banding == corpus.banding() { 0.0 } else { vectors * length };
    let lsh = Work {
        hashed: sketched * f64::from(banding.slots),
        read_entries: vectors * f64::from(banding.bands),
        screened: sample.scale.powi(2) * collisions as f64,
        verified: sample.scale.powi(2) * unrelated as f64 * length,
        ..Work::default()
    };
    Ok(if lsh.nanoseconds() < nanoseconds { Route::Lsh { banding, screen } } else { route })
}

/// The meetings in buckets, and the dissimilar pairs that would pass the screen.
fn collisions(banding: Banding, screen: u32, threshold: f64, signatures: &[u8]) -> (u64, u64) {
    let signatures: Vec<&[u8]> = signatures.chunks(banding.bytes()).collect();
    let (mut collisions, mut met) = (0, vec![false; signatures.len().pow(2)]);
    for band in 0..banding.bands {
        let mut keys: Vec<(u32, usize)> =
            signatures.iter().map(|it| banding.key(it, band)).zip(0..).collect();
        keys.sort_unstable();
        for bucket in keys.chunk_by(|a, b| a.0 == b.0) {
            for (position, (_, a)) in bucket.iter().enumerate() {
                collisions += position as u64;
                bucket[..position].iter().for_each(|(_, b)| met[a * signatures.len() + b] = true);
            }
        }
    }
    let agreements = (0..met.len()).filter(|&pair| met[pair]).map(|pair| {
        banding.agreement(signatures[pair / signatures.len()], signatures[pair % signatures.len()])
    });
    (
        collisions,
        agreements.filter(|&agreement| agreement >= screen && banding.estimate(agreement) < threshold).count()
            as u64,
    )
}

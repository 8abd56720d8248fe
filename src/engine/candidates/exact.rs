//! Candidates that miss no pair.
//!
//! There are three filters. Prefixes take nearly linear time where features are rare, as windows of words are. Windows of
//! characters are common, so long sets of them are compared by bitmaps, and short texts only at the rarest feature that they
//! share. All three give the same matches, so a sample chooses among them by estimated time alone.

use super::bitmaps::{Bitmap, Bitmaps};
use super::blockwise::{BlockIndex, from_blocks};
use super::first_shared::{FirstShared, Ranked};
use super::input::{CandidateSink, JoinInput, Wanted};
use super::prefix_join::from_prefixes;
use super::rarity::{Goal, Rarity};
use crate::compare::features::Features;
use crate::compare::metric::{MARGIN, ProbeSizes};
use crate::engine::corpus::Corpus;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::TextId;

/// Up to this many texts, choosing would take longer than any filter does.
const FEW_TEXTS: usize = 2000;
const SAMPLE: usize = 400;
/// Texts of up to this many features, on average, are told apart by 128 bits.
const SHORT: usize = 40;
/// Below these, a signature or a bitmap lets too many pairs through.
const LEAST_COSINE: f64 = 0.5;
const LEAST_FOR_BITMAPS: f64 = 0.3;

// Measured costs, in nanoseconds.
const PREFIX_A_FEATURE: f64 = 100.0;
const PREFIX_A_MEETING: f64 = 0.5;
const A_CANDIDATE: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Filter {
    /// Near linear where features are rare, and the only one for containment and for `within`.
    Prefixes,
    /// A few nanoseconds a pair, for long sets of common features.
    Bitmaps,
    /// For short texts.
    FirstShared,
}

pub(in crate::engine) fn from_exact(
    input: JoinInput,
    wanted: Wanted,
    sink: &mut dyn CandidateSink,
) -> Result<()> {
    Filter::choose(input, wanted)?.run(input, wanted, sink)
}

impl Filter {
    pub(super) fn run(self, input: JoinInput, wanted: Wanted, sink: &mut dyn CandidateSink) -> Result<()> {
        let (corpus, cosine) = (input.corpus, least_cosine(input));
        match self {
            Filter::Prefixes => from_prefixes(input, &input.groups.copies.live, wanted, sink),
            Filter::Bitmaps => {
                let summary = |text: &str| {
                    let mut bitmap = Bitmap::default();
                    corpus.with_unsorted_features(text, &mut |set, least| {
                        bitmap = Bitmap::new(set, least, cosine)
                    })?;
                    Ok(bitmap)
                };
                from_blocks::<Bitmaps>(input, wanted, cosine, summary, sink)
            }
            Filter::FirstShared => {
                let rarity = Rarity::measure(corpus)?;
                let summary = |text: &str| Ok(Ranked::new(&corpus.features(text)?, &rarity, cosine));
                from_blocks::<FirstShared>(input, wanted, cosine, summary, sink)
            }
        }
    }

    fn choose(input: JoinInput, wanted: Wanted) -> Result<Filter> {
        let (corpus, texts) = (input.corpus, input.groups.copies.live.len());
        if texts <= FEW_TEXTS || input.strategy.search.needs_equal_values() || least_cosine(input) == 0.0 {
            return Ok(Filter::Prefixes);
        }
        let sample = sample(corpus)?;
        let mean_features = sample.iter().map(Features::len).sum::<usize>() / sample.len().max(1);
        if mean_features <= SHORT && least_cosine(input) >= LEAST_COSINE * MARGIN {
            return Ok(Filter::FirstShared);
        }
        if corpus.scorer().counting().is_none() || input.strategy.threshold < LEAST_FOR_BITMAPS {
            return Ok(Filter::Prefixes);
        }
        let indexed = input.groups.copies.live.iter().filter(|&text| wanted.indexes(text)).count() as f64;
        let scale = indexed * (2.0 * texts as f64 - indexed) / (sample.len() as f64).powi(2);
        let goal = Goal {
            scorer: corpus.scorer(),
            threshold: input.strategy.threshold,
            probe_sizes: ProbeSizes::NoSmaller,
        };
        let prefixes = (texts * mean_features) as f64 * PREFIX_A_FEATURE
            + scale * goal.meetings(&sample) as f64 * PREFIX_A_MEETING;
        Ok(if scale * cost_of_bitmaps(input, &sample) < prefixes {
            Filter::Bitmaps
        } else {
            Filter::Prefixes
        })
    }
}

fn least_cosine(input: JoinInput) -> f64 {
    input.corpus.scorer().least_cosine(input.strategy.threshold) * MARGIN
}

/// Fewer, if they are long.
fn sample(corpus: &dyn Corpus) -> Result<Vec<Features>> {
    corpus.load(&corpus.sample(SAMPLE)?, corpus.context().budget(budget::SAMPLE).min(8 << 20))
}

/// Among the sample. Bitmaps hide small differences, so they pass many near-copies that just miss the threshold.
fn cost_of_bitmaps(input: JoinInput, sample: &[Features]) -> f64 {
    let (cosine, rule) = (least_cosine(input), input.strategy.match_rule(input.corpus.settings()));
    let bitmaps = sample.iter().map(|text| Bitmap::new(&text.hashes, 1, cosine));
    let (bitmaps, mut passed) = (Bitmaps::new((0..).map(TextId).zip(bitmaps).collect(), cosine), Vec::new());
    (0..bitmaps.steps()).for_each(|step| bitmaps.join(step, &mut passed));
    let stride = passed.len() / SAMPLE + 1;
    let is_false =
        |pair: &&[TextId; 2]| rule.score(&sample[pair[0].index()], &sample[pair[1].index()]).is_none();
    bitmaps.nanoseconds()
        + (stride * passed.iter().step_by(stride).filter(is_false).count()) as f64 * A_CANDIDATE
}

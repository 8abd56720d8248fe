//! Candidates that miss no pair.
//!
//! There are four filters. Prefixes take nearly linear time where features are rare, as windows of words are. Single words
//! and windows of characters are common. So long sets of them are compared by bitmaps, or in tiles if they have weights, and
//! short texts only at the rarest feature that they share. All four give the same matches, so a sample chooses among them by
//! estimated time alone.

use super::bitmaps::{Bitmap, Bitmaps};
use super::blockwise::{BlockIndex, from_blocks};
use super::first_shared::{FirstShared, Ranked};
use super::input::{CandidateSink, JoinInput, Wanted};
use super::prefix_join::from_prefixes;
use super::rarity::{Goal, Rarity};
use super::rounded::Rounded;
use super::tiles::Tiles;
use crate::compare::features::Features;
use crate::compare::metric::{MARGIN, ProbeSizes};
use crate::engine::corpus::Corpus;
use crate::error::Result;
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
pub(super) const PREFIX_A_FEATURE: f64 = 100.0;
const PREFIX_A_MEETING: f64 = 0.5;
/// Lists with weights cannot be added as rows of bits.
const PREFIX_A_WEIGHTED_MEETING: f64 = 2.0;
const TILES_A_PAIR: f64 = 0.1;
const TILES_A_PAIR_AND_FEATURE: f64 = 0.005;
const A_CANDIDATE: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Filter {
    /// Near linear where features are rare, and the only one for containment and for `within`.
    Prefixes,
    /// A few nanoseconds a pair, for long sets of common features.
    Bitmaps,
    /// For short texts.
    FirstShared,
    /// Under a nanosecond a pair, for common features with weights.
    Tiles,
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
            Filter::Tiles => {
                let summary = |text: &str| Ok(Rounded::new(&corpus.features(text)?));
                from_blocks::<Tiles>(input, wanted, cosine, summary, sink)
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
        let (other, cost_among_sample, a_meeting) = if corpus.scorer().needs_weights() {
            (Filter::Tiles, cost_of_tiles(input, &sample, mean_features), PREFIX_A_WEIGHTED_MEETING)
        } else if corpus.scorer().counting().is_some() && input.strategy.threshold >= LEAST_FOR_BITMAPS {
            (Filter::Bitmaps, cost_of_bitmaps(input, &sample), PREFIX_A_MEETING)
        } else {
            return Ok(Filter::Prefixes);
        };
        let indexed = input.groups.copies.live.iter().filter(|&text| wanted.indexes(text)).count() as f64;
        let scale = indexed * (2.0 * texts as f64 - indexed) / (sample.len() as f64).powi(2);
        let goal = Goal {
            scorer: corpus.scorer(),
            threshold: input.strategy.threshold,
            probe_sizes: ProbeSizes::NoSmaller,
        };
        let prefixes = (texts * mean_features) as f64 * PREFIX_A_FEATURE
            + scale * goal.meetings(&sample) as f64 * a_meeting;
        Ok(if scale * cost_among_sample < prefixes { other } else { Filter::Prefixes })
    }
}

fn least_cosine(input: JoinInput) -> f64 {
    input.corpus.scorer().least_cosine(input.strategy.threshold) * MARGIN
}

/// Fewer, if they are long.
fn sample(corpus: &dyn Corpus) -> Result<Vec<Features>> {
    corpus.load_sample(&corpus.sample(SAMPLE)?)
}

/// Among the sample. Bitmaps hide small differences, so they pass many near-copies that just miss the threshold.
fn cost_of_bitmaps(input: JoinInput, sample: &[Features]) -> f64 {
    let cosine = least_cosine(input);
    let bitmaps = sample.iter().map(|text| Bitmap::new(&text.hashes, 1, cosine));
    let bitmaps = Bitmaps::new((0..).map(TextId).zip(bitmaps).collect(), cosine);
    bitmaps.nanoseconds() + false_candidates(input, &bitmaps, sample) * A_CANDIDATE
}

/// Among the sample. Tiles round the weights, so they pass many pairs of very long texts, each of which is slow to score.
fn cost_of_tiles(input: JoinInput, sample: &[Features], mean_features: usize) -> f64 {
    let tiles =
        Tiles::new((0..).map(TextId).zip(sample.iter().map(Rounded::new)).collect(), least_cosine(input));
    let (pairs, features) = (sample.len().pow(2) as f64 / 2.0, mean_features as f64);
    pairs * (TILES_A_PAIR + TILES_A_PAIR_AND_FEATURE * features)
        + false_candidates(input, &tiles, sample) * A_CANDIDATE.max(5.0 * features)
}

/// About how many pairs pass a block of the sample, and do not match.
fn false_candidates(input: JoinInput, block: &impl BlockIndex, sample: &[Features]) -> f64 {
    let (rule, mut passed) = (input.strategy.match_rule(input.corpus.settings()), Vec::new());
    (0..block.steps()).for_each(|step| block.join(step, &mut passed));
    let stride = passed.len() / SAMPLE + 1;
    let is_false =
        |pair: &&[TextId; 2]| rule.score(&sample[pair[0].index()], &sample[pair[1].index()]).is_none();
    (stride * passed.iter().step_by(stride).filter(is_false).count()) as f64
}

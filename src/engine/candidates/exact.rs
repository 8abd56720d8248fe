//! Candidates that miss no pair. Three filters give them, each for its kind of text. The matches are the same whichever
//! is taken, so the choice is by estimated time alone.

use super::bitmaps::{Bitmap, Bitmaps};
use super::blockwise::{Block, from_blocks};
use super::first_shared::{FirstShared, Ranked};
use super::prefix_join::from_prefixes;
use super::rarity::{Goal, Rarity};
use super::task::{Judge, Task, Wanted};
use crate::compare::features::Features;
use crate::compare::metric::{MARGIN, Partners};
use crate::engine::corpus::Corpus;
use crate::error::Result;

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

pub(in crate::engine) fn from_exact(task: Task, wanted: Wanted, judge: &mut dyn Judge) -> Result<()> {
    Filter::choose(task, wanted)?.run(task, wanted, judge)
}

impl Filter {
    pub(super) fn run(self, task: Task, wanted: Wanted, judge: &mut dyn Judge) -> Result<()> {
        let (corpus, cosine) = (task.corpus, least_cosine(task));
        match self {
            Filter::Prefixes => from_prefixes(task, &task.units.copies.live, wanted, judge),
            Filter::Bitmaps => {
                let outline =
                    |text: &str| corpus.with_set(text, |set, least| Bitmap::new(set, least, cosine));
                from_blocks::<Bitmaps>(task, wanted, cosine, outline, judge)
            }
            Filter::FirstShared => {
                let rarity = Rarity::measure(corpus)?;
                let outline = |text: &str| Ok(Ranked::new(&corpus.features(text)?, &rarity, cosine));
                from_blocks::<FirstShared>(task, wanted, cosine, outline, judge)
            }
        }
    }

    fn choose(task: Task, wanted: Wanted) -> Result<Filter> {
        let (corpus, texts) = (task.corpus, task.units.copies.live.len());
        if texts <= FEW_TEXTS || task.strategy.search.has_groups() || least_cosine(task) == 0.0 {
            return Ok(Filter::Prefixes);
        }
        let sample = sample(corpus)?;
        let mean_features = sample.iter().map(Features::len).sum::<usize>() / sample.len().max(1);
        if mean_features <= SHORT && least_cosine(task) >= LEAST_COSINE * MARGIN {
            return Ok(Filter::FirstShared);
        }
        if corpus.measure().counting().is_none() || task.strategy.threshold < LEAST_FOR_BITMAPS {
            return Ok(Filter::Prefixes);
        }
        let indexed = task.units.copies.live.iter().filter(|&text| wanted.indexes(text)).count() as f64;
        let scale = indexed * (2.0 * texts as f64 - indexed) / (sample.len() as f64).powi(2);
        let goal = Goal {
            measure: corpus.measure(),
            threshold: task.strategy.threshold,
            partners: Partners::NoSmaller,
        };
        let prefixes = (texts * mean_features) as f64 * PREFIX_A_FEATURE
            + scale * goal.meetings(&sample) as f64 * PREFIX_A_MEETING;
        Ok(if scale * cost_of_bitmaps(task, &sample) < prefixes { Filter::Bitmaps } else { Filter::Prefixes })
    }
}

fn least_cosine(task: Task) -> f64 {
    task.corpus.measure().least_cosine(task.strategy.threshold) * MARGIN
}

/// Fewer, if they are long.
fn sample(corpus: &Corpus) -> Result<Vec<Features>> {
    corpus.load(&corpus.sample(SAMPLE)?, corpus.context.share(16).min(8 << 20))
}

/// Among the sample. Bitmaps hide small differences, so they pass a crowd of near-copies that just miss the threshold.
fn cost_of_bitmaps(task: Task, sample: &[Features]) -> f64 {
    let (cosine, bar) = (least_cosine(task), task.strategy.bar(task.corpus.settings()));
    let outlines = sample.iter().map(|text| Bitmap::new(&text.hashes, 1, cosine));
    let (bitmaps, mut passed) = (Bitmaps::new((0..).zip(outlines).collect(), cosine), Vec::new());
    (0..bitmaps.steps()).for_each(|step| bitmaps.join(step, &mut passed));
    let stride = passed.len() / SAMPLE + 1;
    let is_false =
        |pair: &&[u32; 2]| bar.score(&sample[pair[0] as usize], &sample[pair[1] as usize]).is_none();
    bitmaps.nanoseconds()
        + (stride * passed.iter().step_by(stride).filter(is_false).count()) as f64 * A_CANDIDATE
}

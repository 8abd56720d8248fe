//! Chooses the number of bands and of rows in each.
//!
//! Many choices keep the promised recall. The planner takes the cheapest for a million documents, and counts the
//! unrelated pairs that common words bring into one bucket as part of the cost.

use super::banding::{Banding, SCREEN_SHARE};
use super::cost::Work;
use super::family::{MOST_SLOTS, SlotWidth};
use crate::error::{Error, Result};
use crate::settings::{Settings, Shingle};

/// The size of corpus that plans are made for. The real size is not known when an index is created.
const DOCUMENTS: f64 = 1e6;
const MOST_ROWS: u32 = 32;
const MOST_BANDS: u32 = 256;

/// The cheapest banding that finds pairs at `threshold` with the settings' recall, if any is small enough.
pub(crate) fn plan(settings: &Settings, threshold: f64) -> Option<Banding> {
    let sketch = settings.metric.sketch()?;
    let agreement = sketch.slot_agreement(threshold);
    let allowed_misses = (1.0 - settings.recall) * (1.0 - SCREEN_SHARE);
    let most_slots = if sketch.slot_width() == SlotWidth::Byte { 512 } else { 1024 };
    let with_rows = |rows: u32| {
        let band_miss = 1.0 - libm::pow(agreement, rows.into());
        (1..=MOST_BANDS.min(most_slots / rows))
            .find(|&bands| libm::pow(band_miss, bands.into()) <= allowed_misses)
            .map(|bands| Banding::new(settings.metric, bands, rows))
    };
    (1..=MOST_ROWS).filter_map(with_rows).min_by(|a, b| cost(settings, *a).total_cmp(&cost(settings, *b)))
}

/// The banding to store. It is the user's own, or else the plan for the settings' threshold. If that is too low to have
/// a plan, it is raised until it has one.
pub(crate) fn plan_for_index(settings: &Settings) -> Result<Banding> {
    if settings.metric.sketch().is_none() {
        let refusal =
            |_| Err(Error::Usage(format!("{} has no bands; leave out `bands` and `rows`", settings.metric)));
        return settings.bands.map_or(Ok(Banding::NONE), refusal);
    }
    let Some((bands, rows)) = settings.bands else {
        let mut thresholds = (0..=20).map(|step| (settings.threshold + f64::from(step) / 20.0).min(1.0));
        let planned = thresholds.find_map(|threshold| plan(settings, threshold));
        return Ok(planned.unwrap_or(Banding::new(settings.metric, 1, MOST_ROWS)));
    };
    if !(1..=MOST_SLOTS).contains(&(u64::from(bands) * u64::from(rows))) {
        return Err(Error::Usage(format!(
            "`bands: {bands}` `rows: {rows}` is out of range; their product must be from 1 to {MOST_SLOTS}"
        )));
    }
    Ok(Banding::new(settings.metric, bands, rows))
}

/// The time that one document takes: its signature, its bucket entries, and screening the unrelated texts in its buckets.
fn cost(settings: &Settings, banding: Banding) -> f64 {
    // The number of features of a typical English review or its embedding, and the similarity of the closer unrelated pairs of them.
    let (features, background) = match settings.shingle {
        _ if settings.compares_vectors() => (384.0, 0.3),
        Shingle::Chars(..=3) | Shingle::Names(..=3) => (600.0, 0.35),
        Shingle::Chars(4..=6) | Shingle::Names(4..=6) => (1000.0, 0.11),
        Shingle::Chars(_) | Shingle::Names(_) => (1000.0, 0.03),
        Shingle::Words(1) if settings.stopwords.is_empty() => (130.0, 0.18),
        Shingle::Words(1) => (90.0, 0.09),
        Shingle::Words(_) => (180.0, 0.03),
    };
    let collisions =
        DOCUMENTS / 2.0 * libm::pow(banding.sketch().slot_agreement(background), banding.rows.into());
    let bands = f64::from(banding.bands);
    let hashed = f64::from(banding.slots) * features;
    Work {
        hashed,
        stored_entries: bands,
        read_entries: bands,
        screened: bands * collisions,
        ..Work::default()
    }
    .nanoseconds()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Metric;

    #[test]
    fn every_plan_keeps_its_recall_with_the_screen_counted() {
        for metric in [Metric::Jaccard, Metric::Cosine] {
            for recall in [0.5, 0.99, 0.9999] {
                let settings = Settings { metric, recall, ..Settings::default() };
                for threshold in (2..=20).map(|step| f64::from(step) / 20.0) {
                    let banding = plan(&settings, threshold).unwrap();
                    assert!(
                        banding.recall(threshold, banding.screen(threshold, recall)) >= recall,
                        "{banding:?}"
                    );
                }
            }
        }
        assert_eq!(plan(&Settings::default(), 0.0), None);
    }
}

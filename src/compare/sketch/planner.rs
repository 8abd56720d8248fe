//! Of the bands and rows that keep the recall, picks those that cost least on a large corpus.

use super::cost::Work;
use super::layout::{Layout, SCREEN_SHARE, slot_agreement};
use crate::compare::metric::Scheme;
use crate::error::{Error, Result};
use crate::settings::{Settings, Shingle};

/// The corpus that plans are made for. The real size cannot count: it is unknown at creation.
const DOCUMENTS: f64 = 1e6;
const MOST_ROWS: u32 = 32;
const MOST_BANDS: u32 = 256;
pub(super) const MOST_CHOSEN_SLOTS: u64 = 8192;

/// The cheapest layout that finds pairs at `threshold` with the settings' recall, if any is small enough.
pub(crate) fn plan(settings: &Settings, threshold: f64) -> Option<Layout> {
    let scheme = settings.metric.measure().scheme()?;
    let agreement = slot_agreement(scheme, threshold);
    let allowed_misses = (1.0 - settings.recall) * (1.0 - SCREEN_SHARE);
    let most_slots = if scheme == Scheme::MinHash { 512 } else { 1024 };
    let with_rows = |rows: u32| {
        let band_miss = 1.0 - libm::pow(agreement, rows.into());
        (1..=MOST_BANDS.min(most_slots / rows))
            .find(|&bands| libm::pow(band_miss, bands.into()) <= allowed_misses)
            .map(|bands| Layout::new(scheme, bands, rows))
    };
    (1..=MOST_ROWS).filter_map(with_rows).min_by(|a, b| cost(settings, *a).total_cmp(&cost(settings, *b)))
}

/// The layout to store: the user's own, or the plan for the lowest threshold from theirs up that has one.
pub(crate) fn plan_for_index(settings: &Settings) -> Result<Layout> {
    let Some(scheme) = settings.metric.measure().scheme() else {
        let refusal =
            |_| Err(Error::Usage(format!("{} has no bands; leave out `bands` and `rows`", settings.metric)));
        return settings.bands.map_or(Ok(Layout::NONE), refusal);
    };
    let Some((bands, rows)) = settings.bands else {
        let mut thresholds = (0..=20).map(|step| (settings.threshold + f64::from(step) / 20.0).min(1.0));
        let planned = thresholds.find_map(|threshold| plan(settings, threshold));
        return Ok(planned.unwrap_or(Layout::new(scheme, 1, MOST_ROWS)));
    };
    if !(1..=MOST_CHOSEN_SLOTS).contains(&(u64::from(bands) * u64::from(rows))) {
        return Err(Error::Usage(format!(
            "`bands: {bands}` `rows: {rows}` is out of range; their product must be from 1 to {MOST_CHOSEN_SLOTS}"
        )));
    }
    Ok(Layout::new(scheme, bands, rows))
}

/// The time that one document takes: its signature, its bucket entries, and the strangers that it meets there.
fn cost(settings: &Settings, layout: Layout) -> f64 {
    // Typical of English reviews: the features of one, and the similarity of the closer unrelated pairs.
    let (features, background) = match settings.shingle {
        Shingle::Chars(..=3) | Shingle::Names(..=3) => (600.0, 0.35),
        Shingle::Chars(4..=6) | Shingle::Names(4..=6) => (1000.0, 0.11),
        Shingle::Chars(_) | Shingle::Names(_) => (1000.0, 0.03),
        Shingle::Words(1) if settings.stopwords.is_empty() => (130.0, 0.18),
        Shingle::Words(1) => (90.0, 0.09),
        Shingle::Words(_) => (180.0, 0.03),
    };
    let collisions =
        DOCUMENTS / 2.0 * libm::pow(slot_agreement(layout.scheme, background), layout.rows.into());
    let bands = f64::from(layout.bands);
    let hashed = f64::from(layout.slots) * features;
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
                    let layout = plan(&settings, threshold).unwrap();
                    assert!(
                        layout.recall(threshold, layout.screen(threshold, recall)) >= recall,
                        "{layout:?}"
                    );
                }
            }
        }
        assert_eq!(plan(&Settings::default(), 0.0), None);
    }
}

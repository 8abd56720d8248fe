//! What every step of one job must agree on.

use serde::{Deserialize, Serialize};

use super::files::Reading;
use crate::compare::features::Weighting;
use crate::compare::metric::{Bar, floor_of};
use crate::compare::sketch::{Layout, plan_for_index};
use crate::compare::text::Analysis;
use crate::engine::{Method, Route, Search, Strategy};
use crate::error::{Error, Result};
use crate::settings::Settings;

/// Of the steps, their lines and the analysis.
const VERSION: u32 = 3;

/// Bands are no use if unrelated texts, which are about this similar, share a bucket more often than `MOST_CHANCE`.
const UNRELATED: f64 = 0.05;
const MOST_CHANCE: f64 = 0.01;
/// Up to this many documents the exact method is taken, as an index takes it.
const FEW_DOCUMENTS: u64 = 2000;

pub(crate) fn check_version(wanted: u32) -> Result<()> {
    if wanted == VERSION {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "this simidx has format version {VERSION}, and the job needs version {wanted}; install the job's own \
         release on every node, or ship its binary with `files`"
    )))
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
    pub(super) settings: Settings,
    pub(super) analysis: Analysis,
    /// `None` for the exact method.
    pub(super) bands: Option<Bands>,
    min_shared: usize,
    /// The method and its recall, in words.
    summary: String,
    needs_frequencies: bool,
    documents: u64,
    /// The least and the most document frequency that the filters admit.
    admitted: (u64, u64),
    /// The caller fills in the rest. Under `vocabulary`: the frequency of the last feature admitted, and the feature.
    last_admitted: Option<(u64, i64)>,
    pub(super) top: usize,
    pub(super) reading: Reading,
}

/// Candidates share a band of `layout`, and agree in `screen` slots or more.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Bands {
    pub layout: Layout,
    pub screen: u32,
}

impl Plan {
    /// The bands are those of a search with `method: lsh`. `documents` counts those with features where statistics
    /// matter, and otherwise all. `links` says that the rows of one table are matched with those of another.
    pub fn new(settings: Settings, search: &Search, documents: u64, links: bool) -> Result<Plan> {
        let mut strategy = Strategy::for_layout(&settings, &plan_for_index(&settings)?, search)?;
        match (strategy.route, search.method) {
            (Route::Exact, Method::Lsh) => {
                return Err(Error::Usage(format!(
                    "no bands keep the recall at threshold {}; raise `threshold`, or leave out `method: lsh`",
                    settings.threshold
                )));
            }
            (Route::Lsh { layout, .. }, Method::Auto) if settings.bands.is_none() => {
                // An index looks the rows of another table up in its buckets, however few they are.
                let is_small = documents <= FEW_DOCUMENTS && (!links || settings.is_fitted());
                if is_small || layout.recall(UNRELATED, 0) > MOST_CHANCE {
                    strategy.route = Route::Exact;
                }
            }
            _ => {}
        }
        Ok(Plan {
            analysis: Analysis::Second,
            bands: match strategy.route {
                Route::Lsh { layout, screen } => Some(Bands { layout, screen }),
                Route::Exact => None,
            },
            min_shared: search.min_shared.unwrap_or(0),
            summary: strategy.to_string(),
            needs_frequencies: settings.is_fitted(),
            admitted: Weighting::new(&settings, documents).frequencies.into_inner(),
            last_admitted: None,
            top: 1,
            reading: Reading::default(),
            settings,
            documents,
        })
    }

    pub(super) fn bar(&self) -> Bar {
        let Settings { metric, threshold, .. } = self.settings;
        Bar { measure: metric.measure(), floor: floor_of(threshold), min_shared: self.min_shared }
    }

    pub(super) fn weighting(&self) -> Weighting {
        let mut weighting = Weighting::new(&self.settings, self.documents);
        weighting.last_admitted = self.last_admitted.map(|(frequency, it)| (frequency, it as u64 ^ 1 << 63));
        weighting
    }
}

/// Keeps the order of the hashes.
pub(super) fn signed(feature: u64) -> i64 {
    (feature ^ 1 << 63) as i64
}

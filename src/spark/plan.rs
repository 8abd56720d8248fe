//! What every step of one job must agree on.

use serde::{Deserialize, Serialize};

use super::files::Reading;
use crate::compare::features::Weighting;
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::engine::{Corpus, Method, Prefer, Route, Search, Strategy};
use crate::error::{Error, Result};
use crate::settings::Settings;

/// The version of the steps and their lines.
const VERSION: u32 = 4;
/// A job of this version is still served. Its plan has no `columns`, and each line of its tiles is a distinct text.
const EARLIER_VERSION: u32 = 3;

/// The column that holds a row's tile. No user's column has this name.
pub(super) const TILE_COLUMN: &str = "\0tile";

pub(crate) fn check_version(wanted: u32) -> Result<()> {
    if wanted == VERSION || wanted == EARLIER_VERSION {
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
    pub(super) min_shared: Option<usize>,
    pub(super) prefer: Option<String>,
    /// The method and its recall, in words.
    summary: String,
    needs_frequencies: bool,
    documents: u64,
    /// The least and the most document frequency that the filters admit.
    admitted: (u64, u64),
    /// The caller fills in the rest. Under `vocabulary`: the frequency of the last feature admitted, and the feature.
    last_admitted: Option<(u64, i64)>,
    pub(super) top: Option<usize>,
    /// The columns whose values each row brings along, for the rules and for `prefer`.
    pub(super) columns: Option<Vec<String>>,
    #[serde(default)]
    within: Vec<String>,
    across: Option<String>,
    #[serde(default)]
    unless_differs: Vec<String>,
    #[serde(default)]
    same_numbers: bool,
    pub(super) reading: Reading,
}

/// Candidates share a band of `banding`, and agree in `screen` slots or more.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Bands {
    pub banding: Banding,
    pub screen: u32,
}

impl Plan {
    /// The bands are those of a search with `method: lsh`. `documents` counts those with features where statistics
    /// matter, and otherwise all. `links` says that the rows of one table are matched with those of another.
    pub fn new(
        settings: Settings,
        search: &Search,
        prefer: String,
        documents: u64,
        links: bool,
    ) -> Result<Plan> {
        if settings.compares_vectors() {
            return Err(Error::usage("the Spark job compares only texts; leave out `metric: vector`"));
        }
        let strategy = Strategy::choose_by_size(&settings, search, documents, links)?;
        if (strategy.route, search.method) == (Route::Exact, Method::Lsh) {
            return Err(Error::Usage(format!(
                "no bands keep the recall at threshold {}; raise `threshold`, or leave out `method: lsh`",
                settings.threshold
            )));
        }
        prefer.parse::<Prefer>()?;
        Ok(Plan {
            analysis: Analysis::Second,
            bands: match strategy.route {
                Route::Lsh { banding, screen } => Some(Bands { banding, screen }),
                Route::Exact | Route::Scan { .. } => None,
            },
            min_shared: search.min_shared,
            prefer: Some(prefer),
            summary: strategy.to_string(),
            needs_frequencies: settings.needs_statistics(),
            admitted: Weighting::new(&settings, documents).frequencies.into_inner(),
            last_admitted: None,
            top: Some(1),
            columns: None,
            within: Vec::new(),
            across: None,
            unless_differs: Vec::new(),
            same_numbers: false,
            reading: Reading::default(),
            settings,
            documents,
        })
    }

    /// How a task searches its tiles. Those of a left side come first, and only the others are recent.
    pub(super) fn strategy(
        &self,
        tiles: &dyn Corpus,
        are_several: bool,
        top: Option<usize>,
    ) -> Result<Strategy> {
        let search = Search {
            top,
            since: Some(1),
            min_shared: self.min_shared,
            within: self.within.iter().cloned().chain(are_several.then(|| TILE_COLUMN.into())).collect(),
            across: self.across.clone(),
            unless_differs: self.unless_differs.clone(),
            same_numbers: self.same_numbers,
            ..Search::default()
        };
        let route =
            self.bands.map_or(Route::Exact, |Bands { banding, screen }| Route::Lsh { banding, screen });
        Strategy { route, ..Strategy::for_banding(&self.settings, &Banding::NONE, &search)? }
            .applied_to(tiles, None)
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

//! Checks a search, and picks bands that find a pair at its threshold as often as was promised, or else the exact method.

use std::fmt;
use std::sync::Arc;

use crate::compare::metric::{MatchRule, floor_of};
use crate::compare::sketch::{Banding, plan};
use crate::engine::corpus::{Corpus, Groups, Scope};
use crate::engine::rules::Rules;
use crate::engine::search::{Method, Search};
use crate::error::{Error, Result};
use crate::settings::{Settings, check_threshold};
use crate::support::ids::DocId;
use crate::support::wording::{counted, percent};
use crate::table::value::Header;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
    Exact,
    /// Candidates share a band of `banding`, and agree in `screen` slots or more.
    Lsh {
        banding: Banding,
        screen: u32,
    },
    /// For vectors: the signatures of every pair are compared, which finds this share of the pairs at the threshold.
    Scan {
        recall: f64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Strategy {
    pub threshold: f64,
    pub route: Route,
    pub search: Search,
    /// The first document that `since` admits.
    pub first_recent: DocId,
    /// `None` if the search has none.
    pub rules: Option<Arc<Rules>>,
}

impl Strategy {
    /// Checks the search, and takes the bands that suit it if there are any.
    pub fn by_bands(corpus: &dyn Corpus, search: &Search) -> Result<Strategy> {
        Strategy::for_banding(corpus.settings(), &corpus.banding(), search)?.applied_to(corpus, None)
    }

    /// Finds the batch of `since` and the columns of the rules. In a link, `left` has the headers of the other table.
    pub fn applied_to(self, corpus: &dyn Corpus, left: Option<&[&Header]>) -> Result<Strategy> {
        if self.search.same_numbers {
            corpus.require_texts("`same_numbers`")?;
        }
        let first_recent = corpus.first_document_after(self.search.since.unwrap_or(0))?;
        let rules = self.search.has_rules().then(|| Rules::new(&self.search, left, &corpus.headers()));
        Ok(Strategy { first_recent, rules: rules.transpose()?.map(Arc::new), ..self })
    }

    /// The groups of the documents from `first` on.
    pub fn groups(&self, corpus: &dyn Corpus, first: DocId) -> Result<Groups> {
        let scope = Scope { first, first_recent: self.first_recent, distinct: self.search.distinct };
        Groups::load(corpus, self.rules.as_deref(), scope)
    }

    /// The part that needs no corpus. `stored` has the bands that suit the threshold of the settings.
    pub fn for_banding(settings: &Settings, stored: &Banding, search: &Search) -> Result<Strategy> {
        let threshold = search.threshold.unwrap_or(settings.threshold);
        check_threshold(threshold)?;
        if search.method == Method::Exact && (search.estimate || search.max_bucket.is_some()) {
            return Err(Error::Usage(
                "`estimate` and `max_bucket` need signatures; leave out `method: exact`".into(),
            ));
        }
        if search.estimate && search.min_shared.is_some() {
            return Err(Error::Usage(
                "`min_shared` counts features, which `estimate` does not read; choose one".into(),
            ));
        }
        if settings.compares_vectors() && search.min_shared.is_some() {
            return Err(Error::usage(
                "`min_shared` counts the features of texts, and vectors have none; leave it out",
            ));
        }
        if let Some(column) = search.across.as_ref().filter(|column| search.within.contains(column)) {
            return Err(Error::Usage(format!(
                "no pair is both `within` and `across: {column:?}`; leave one out, or name another column"
            )));
        }
        if *stored == Banding::NONE {
            if search.method == Method::Lsh || search.estimate || search.max_bucket.is_some() {
                return Err(Error::Usage(format!(
                    "{} has no signatures; leave out `method: lsh`, `estimate` and `max_bucket`",
                    settings.metric
                )));
            }
            return Ok(Strategy {
                threshold,
                route: Route::Exact,
                search: search.clone(),
                first_recent: DocId(0),
                rules: None,
            });
        }
        let (screen, recall) = stored.screen_and_recall(threshold, settings.recall);
        let stored_suffice = match settings.bands {
            Some(_) => threshold >= settings.threshold,
            None => recall >= settings.recall,
        };
        let route = match search.method {
            Method::Exact => Route::Exact,
            _ if stored_suffice => Route::Lsh { banding: *stored, screen },
            _ => plan(settings, threshold).map_or(Route::Exact, |banding| Route::Lsh {
                banding,
                screen: banding.screen(threshold, settings.recall),
            }),
        };
        Ok(Strategy { threshold, route, search: search.clone(), first_recent: DocId(0), rules: None })
    }

    pub fn match_rule(&self, settings: &Settings) -> MatchRule {
        let min_shared = self.search.min_shared.unwrap_or(0);
        MatchRule { scorer: settings.metric.scorer(), floor: floor_of(self.threshold), min_shared }
    }

    /// The least probability of finding a pair of this similarity, by the formula.
    pub fn recall_at(&self, similarity: f64) -> f64 {
        match self.route {
            Route::Exact => 1.0,
            Route::Scan { recall } => recall,
            Route::Lsh { banding, screen } => banding.recall(similarity, screen),
        }
    }

    /// How the results were found, and what each shortcut has cost, in sentences.
    pub fn describe(&self, skipped_buckets: u64) -> Vec<String> {
        let mut notes = vec![self.to_string()];
        if self.search.estimate {
            notes.push(match self.route {
                Route::Lsh { banding, .. } => format!(
                    "`estimate`: scores are from signatures, and at the threshold are typically off by {:.2}; \
                     about half of the pairs just above it are lost, and some below it are reported",
                    banding.estimate_error(self.threshold)
                ),
                Route::Exact | Route::Scan { .. } => "`estimate`: this search uses no signatures, so its scores are exact".into(),
            });
        }
        if let Some(most) = self.search.max_bucket {
            let skipped = counted(skipped_buckets, "bucket");
            let cost = if skipped_buckets > 0 { "; pairs that share only those are missed" } else { "" };
            notes.push(format!("`max_bucket`: skipped {skipped} of more than {most} texts{cost}"));
        }
        notes.extend(self.rules.iter().flat_map(|rules| rules.warnings()));
        notes
    }

    /// The bands and their recall, in words.
    pub fn bands(&self) -> Option<String> {
        let Route::Lsh { banding, .. } = self.route else { return None };
        Some(format!(
            "{banding} find {} of the pairs whose similarity is exactly {}, and more of the closer ones",
            percent(self.recall_at(self.threshold)),
            self.threshold
        ))
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.bands(), self.route) {
            (Some(bands), _) => write!(f, "method lsh: {bands}"),
            (None, Route::Scan { recall }) => write!(
                f,
                "method lsh: a scan of all the signatures finds at least {} of the pairs whose similarity is \
                 exactly {}, and more of the closer ones",
                percent(recall),
                self.threshold
            ),
            (None, _) => write!(f, "method exact: it finds every pair"),
        }
    }
}

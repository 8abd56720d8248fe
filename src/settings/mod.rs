//! What makes two documents similar. Fixed when an index is created, and stored in it.

mod changes;
mod languages;

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub(crate) use self::changes::SettingsChanges;
pub(crate) use self::languages::{stemmer, stemmer_name, stopwords};
use crate::error::{Error, Result};
use crate::support::vectors;

const LONGEST_SHINGLE: u32 = 1000;

/// How an index turns texts into features and compares them.
///
/// Start from [`Settings::default`] or [`Settings::preset`], then change fields:
///
/// ```
/// use simidx::{Settings, Shingle};
///
/// let mut settings = Settings::default();
/// settings.shingle = Shingle::Words(2);
/// settings.threshold = 0.6;
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The preset that these settings started from, if any. Only a label.
    pub preset: Option<String>,
    /// The windows that are a document's features.
    pub shingle: Shingle,
    /// The measure of similarity.
    pub metric: Metric,
    /// The default threshold of searches, for which the stored bands are tuned. Any other can be asked for later.
    pub threshold: f64,
    /// The least probability of finding a pair that is exactly at the threshold.
    pub recall: f64,
    /// The number of bands and of rows in each, in place of the planner's choice. The recall is then theirs.
    pub bands: Option<(u32, u32)>,
    /// Tell upper case from lower.
    pub keep_case: bool,
    /// Delete the accents of Latin and Greek letters, and spell ø, ł, đ, æ and œ in ASCII.
    #[serde(default)]
    pub fold_accents: bool,
    /// Delete from `http://`, `https://` or `www.` to the next space.
    #[serde(default)]
    pub drop_urls: bool,
    /// Remove HTML tags, scripts and styles, and decode entities.
    pub strip_html: bool,
    /// Delete punctuation and symbols before splitting words, so that `won't` is `wont`.
    pub drop_punctuation: bool,
    /// Words to leave out. See [`Settings::add_stopwords`].
    pub stopwords: BTreeSet<String>,
    /// Leave out words that are made of digits alone.
    pub drop_numbers: bool,
    /// Leave out words of fewer characters.
    pub min_word_length: u32,
    /// Reduce English nouns to their WordNet lemmas.
    pub lemmatize: bool,
    /// The language of a Snowball stemmer, such as `german`.
    pub stem: Option<String>,
    /// A document with fewer distinct features matches nothing.
    pub min_features: u32,
    /// Leave out features that are in fewer documents.
    pub min_df: Option<Amount>,
    /// Leave out features that are in more documents.
    pub max_df: Option<Amount>,
    /// Of the features left, keep only this many: those in the most documents.
    pub vocabulary: Option<u64>,
}

/// The windows that are a document's features.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Shingle {
    /// Every window of this many Unicode scalars.
    Chars(u32),
    /// Every window of this many words.
    Words(u32),
    /// For names and titles: every window of this many characters over the words, which go on from the last word into
    /// the first, and each number whole. Decimal points and symbols such as `+` count.
    Names(u32),
}

/// The measure of similarity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Metric {
    /// |A ∩ B| / |A ∪ B| over feature sets.
    Jaccard,
    /// The cosine of tf × ln(N / df) weights.
    Cosine,
    /// |A ∩ B| / min(|A|, |B|), which is 1 where one text quotes all of another. It has no bands: every search is exact.
    Containment,
    /// The cosine of embedding vectors, which the rows bring. See [`Settings::for_vectors`].
    Vector,
}

impl Metric {
    /// Each metric and its name, in the order of the variants.
    pub(crate) const NAMES: &[(Metric, &str)] = &[
        (Metric::Jaccard, "jaccard"),
        (Metric::Cosine, "cosine"),
        (Metric::Containment, "containment"),
        (Metric::Vector, "vector"),
    ];
}

/// So many documents, or such a share of them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Amount {
    /// A number of documents.
    Count(u64),
    /// A share of the documents, from 0 to 1.
    Fraction(f64),
}

impl Default for Settings {
    /// Jaccard at 0.8 over windows of five characters.
    fn default() -> Settings {
        Settings {
            preset: None,
            shingle: Shingle::Chars(5),
            metric: Metric::Jaccard,
            threshold: 0.8,
            recall: 0.99,
            bands: None,
            keep_case: false,
            fold_accents: false,
            drop_urls: false,
            strip_html: false,
            drop_punctuation: false,
            stopwords: BTreeSet::new(),
            drop_numbers: false,
            min_word_length: 1,
            lemmatize: false,
            stem: None,
            min_features: 1,
            min_df: None,
            max_df: None,
            vocabulary: None,
        }
    }
}

impl Settings {
    pub(crate) const PRESETS: [&str; 7] =
        ["reposts", "reviews", "keywords", "questions", "catalog", "names", "overlap"];

    /// The settings of `reposts`, `reviews`, `keywords`, `questions`, `catalog`, `names` or `overlap`.
    pub fn preset(name: &str) -> Result<Settings> {
        let plain = Settings { preset: Some(name.to_owned()), ..Settings::default() };
        let mut words = Settings { shingle: Shingle::Words(1), threshold: 0.5, ..plain.clone() };
        words.add_stopwords("english")?;
        Ok(match name {
            "reposts" => Settings { shingle: Shingle::Chars(10), threshold: 0.9, ..plain },
            "reviews" => Settings {
                drop_punctuation: true,
                min_word_length: 3,
                lemmatize: true,
                min_features: 5,
                ..words
            },
            "keywords" => Settings {
                drop_numbers: true,
                max_df: Some(Amount::Fraction(0.05)),
                min_df: Some(Amount::Count(10)),
                vocabulary: Some(5000),
                threshold: 0.95,
                ..words
            },
            "questions" => Settings { strip_html: true, ..words },
            "catalog" => Settings { metric: Metric::Cosine, ..words },
            "names" => Settings {
                shingle: Shingle::Names(3),
                drop_punctuation: true,
                fold_accents: true,
                metric: Metric::Cosine,
                threshold: 0.3,
                ..plain
            },
            "overlap" => {
                Settings { shingle: Shingle::Words(8), metric: Metric::Containment, threshold: 0.5, ..plain }
            }
            _ => {
                return usage(format!(
                    "there is no preset {name:?}; use one of {}",
                    Self::PRESETS.join(", ")
                ));
            }
        })
    }

    /// The settings of an index that compares embedding vectors by their cosine, at 0.9. Of the fields, only
    /// `threshold`, `recall` and `bands` may be changed.
    ///
    /// Such an index reads rows by [`IngestOptions::vector`](crate::IngestOptions::vector). Where a method takes a text, it
    /// takes a vector such as `[0.1, -0.2]`.
    ///
    /// ```
    /// use simidx::{Index, Search, Settings};
    ///
    /// let index = Index::temporary(&Settings::for_vectors())?;
    /// index.add_vectors([[3.0, 4.0], [1.0, 0.0]])?;
    /// let found = index.query_vector(&[4.0, 3.0], &Search::default())?;
    /// assert_eq!((found.len(), found[0].similarity), (1, 0.96));
    /// # Ok::<(), simidx::Error>(())
    /// ```
    pub fn for_vectors() -> Settings {
        Settings { metric: Metric::Vector, threshold: 0.9, ..Settings::default() }
    }

    pub(crate) fn compares_vectors(&self) -> bool {
        self.metric == Metric::Vector
    }

    /// What people are shown of a stored text: all of it, but for its vector.
    pub(crate) fn shown_part<'a>(&self, stored: &'a str) -> &'a str {
        if self.compares_vectors() { vectors::split(stored).0 } else { stored }
    }

    /// What is compared and how, in a few words.
    pub(crate) fn comparison(&self) -> String {
        match self.metric {
            Metric::Vector => "the cosine of vectors".into(),
            metric => format!("{metric} over {}", self.shingle),
        }
    }

    /// These settings as they apply to an index that has `stored`. The preset `names` once meant `chars:3`, and still
    /// does for the indexes that have that.
    pub(crate) fn for_existing(mut self, stored: &Settings) -> Settings {
        let is_names = self.preset.as_deref() == Some("names") && self.shingle == Shingle::Names(3);
        if is_names && stored.shingle == Shingle::Chars(3) {
            self.shingle = stored.shingle;
        }
        self
    }

    /// Adds NLTK's stop words of a language, such as `english` or `de`.
    pub fn add_stopwords(&mut self, language: &str) -> Result<()> {
        self.stopwords.extend(stopwords(language)?);
        Ok(())
    }

    pub(crate) fn filters_vocabulary(&self) -> bool {
        self.min_df.is_some() || self.max_df.is_some() || self.vocabulary.is_some()
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let (Shingle::Chars(size) | Shingle::Words(size) | Shingle::Names(size)) = self.shingle;
        check_threshold(self.threshold)?;
        let Settings { threshold, recall, bands, .. } = *self;
        if self.compares_vectors()
            && *self != (Settings { threshold, recall, bands, ..Settings::for_vectors() })
        {
            return usage(
                "`preset`, `shingle` and the other settings of text do not apply to vectors; leave them out"
                    .into(),
            );
        }
        if !(1..=LONGEST_SHINGLE).contains(&size) {
            return usage(format!(
                "`shingle: {}` is out of range; use a size from 1 to {LONGEST_SHINGLE}",
                self.shingle
            ));
        }
        if !(self.recall > 0.0 && self.recall < 1.0) {
            return usage(format!(
                "`recall: {}` is out of range; use a value above 0 and below 1, or search with `method: exact` to find all",
                self.recall
            ));
        }
        if self.lemmatize && self.stem.is_some() {
            return usage("`lemmatize` and `stem` both reduce words; choose one".into());
        }
        if self.vocabulary == Some(0) {
            return usage("`vocabulary: 0` would leave no features; use 1 or more".into());
        }
        for (flag, amount) in [("`min_df`", self.min_df), ("`max_df`", self.max_df)] {
            amount.map_or(Ok(()), |amount| amount.check(flag))?;
        }
        match (self.min_df, self.max_df) {
            (Some(Amount::Count(low)), Some(Amount::Count(high))) if low > high => {}
            (Some(Amount::Fraction(low)), Some(Amount::Fraction(high))) if low > high => {}
            _ => return Ok(()),
        }
        usage("`min_df` is above `max_df`, which would leave no features; swap them".into())
    }

    /// Each setting under the name of its flag, in words.
    pub(crate) fn describe(&self) -> Vec<(&'static str, String)> {
        fn optional(value: Option<impl ToString>) -> String {
            value.map_or("none".into(), |value| value.to_string())
        }
        let switch = |on: bool| if on { "on" } else { "off" }.to_owned();
        let mut all = vec![
            ("preset", optional(self.preset.as_ref())),
            ("shingle", self.shingle.to_string()),
            ("metric", self.metric.to_string()),
            ("threshold", self.threshold.to_string()),
            ("recall", self.recall.to_string()),
            ("bands", optional(self.bands.map(|(bands, rows)| format!("{bands} of {rows} rows")))),
            ("keep-case", switch(self.keep_case)),
            ("strip-html", switch(self.strip_html)),
            ("punctuation", if self.drop_punctuation { "drop" } else { "split" }.to_owned()),
            ("stopwords", format!("{} words", self.stopwords.len())),
            ("drop-numbers", switch(self.drop_numbers)),
            ("min-word-length", self.min_word_length.to_string()),
            ("lemmatize", switch(self.lemmatize)),
            ("stem", optional(self.stem.as_ref())),
            ("min-features", self.min_features.to_string()),
            ("min-df", optional(self.min_df)),
            ("max-df", optional(self.max_df)),
            ("vocabulary", optional(self.vocabulary)),
            ("fold-accents", switch(self.fold_accents)),
            ("drop-urls", switch(self.drop_urls)),
        ];
        all.retain(|(flag, _)| {
            !self.compares_vectors() || ["metric", "threshold", "recall", "bands"].contains(flag)
        });
        all
    }

    /// Refuses `wanted` unless it says what these stored settings say.
    pub(crate) fn check_same(&self, wanted: &Settings) -> Result<()> {
        if *self == (Settings { preset: self.preset.clone(), ..wanted.clone() }) {
            return Ok(());
        }
        if self.compares_vectors() != wanted.compares_vectors() {
            return usage(format!(
                "the index compares {}, not {}; leave out `metric`, or ingest into a new folder",
                self.comparison(),
                wanted.comparison()
            ));
        }
        let mut differences: Vec<String> = std::iter::zip(self.describe(), wanted.describe())
            .filter(|((flag, stored), (_, asked))| stored != asked && *flag != "preset")
            .map(|((flag, stored), (_, asked))| {
                format!("`{}` is {stored}, not {asked}", flag.replace('-', "_"))
            })
            .collect();
        if differences.is_empty() {
            differences.push("`stopwords` lists other words".into());
        }
        usage(format!(
            "the index's settings were fixed when it was created: {}. Leave those out, or ingest into a new \
             folder; a search takes any `threshold`",
            differences.join("; ")
        ))
    }
}

pub(crate) fn check_threshold(threshold: f64) -> Result<()> {
    if (0.0..=1.0).contains(&threshold) {
        return Ok(());
    }
    usage(format!("`threshold: {threshold}` is out of range; use a value from 0 to 1, such as 0.8"))
}

fn usage<T>(message: String) -> Result<T> {
    Err(Error::Usage(message))
}

impl Amount {
    /// The amount as a number of documents, not rounded.
    pub(crate) fn of(self, total: u64) -> f64 {
        match self {
            Amount::Count(count) => count as f64,
            Amount::Fraction(share) => share * total as f64,
        }
    }

    pub(crate) fn check(self, flag: &str) -> Result<()> {
        match self {
            Amount::Fraction(share) if !(0.0..=1.0).contains(&share) => usage(format!(
                "{flag} {self} is out of range; use a fraction from 0.0 to 1.0, or a whole count"
            )),
            _ => Ok(()),
        }
    }
}

impl FromStr for Amount {
    type Err = Error;

    /// `10` is a count; `0.05`, `1.0` and `5%` are fractions.
    fn from_str(text: &str) -> Result<Amount> {
        let fraction = match text.strip_suffix('%') {
            Some(percent) => percent.parse().map(|percent: f64| percent / 100.0),
            None => text.parse(),
        };
        match (text.parse(), fraction) {
            (Ok(count), _) => Ok(Amount::Count(count)),
            (_, Ok(share)) if (0.0..=1.0).contains(&share) => Ok(Amount::Fraction(share)),
            _ => usage("use a whole count, such as 10, or a fraction from 0.0 to 1.0, such as 0.05".into()),
        }
    }
}

impl FromStr for Shingle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Shingle> {
        match text.split_once(':').map(|(unit, size)| (unit, size.parse())) {
            Some(("chars", Ok(size @ 1..=LONGEST_SHINGLE))) => Ok(Shingle::Chars(size)),
            Some(("words", Ok(size @ 1..=LONGEST_SHINGLE))) => Ok(Shingle::Words(size)),
            Some(("names", Ok(size @ 1..=LONGEST_SHINGLE))) => Ok(Shingle::Names(size)),
            _ => usage(format!(
                "use chars:K, words:N or names:K with a size from 1 to {LONGEST_SHINGLE}, such as chars:5"
            )),
        }
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(text: &str) -> Result<Metric> {
        let found = Metric::NAMES.iter().find(|(_, name)| *name == text).map(|&(metric, _)| metric);
        let names = Vec::from_iter(Metric::NAMES.iter().map(|&(_, name)| name));
        let (last, others) = (names[names.len() - 1], names[..names.len() - 1].join(", "));
        found.ok_or_else(|| Error::Usage(format!("there is no metric {text:?}; use {others} or {last}")))
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Amount::Count(count) => write!(f, "{count}"),
            Amount::Fraction(share) => write!(f, "{share:?}"),
        }
    }
}

impl fmt::Display for Shingle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Shingle::Chars(size) => write!(f, "chars:{size}"),
            Shingle::Words(size) => write!(f, "words:{size}"),
            Shingle::Names(size) => write!(f, "names:{size}"),
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(Metric::NAMES[*self as usize].1)
    }
}

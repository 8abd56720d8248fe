//! From a word to its term: whether it is kept, and its lemma or stem.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashSet;
use frostem::Stemmer;

use super::ascii::as_str;
use super::lemmas::Lemmatizer;
use super::normalize::Normalizer;
use super::unicode::{NUMBER, is};
use super::version::Analysis;
use crate::error::Result;
use crate::settings::{Settings, stemmer};
use crate::support::kernels::Kernel;

/// A word of more bytes is not stemmed. No language has such words, and some stemmers take quadratic time.
const LONGEST_STEMMED: usize = 256;

pub(super) struct WordRules {
    /// Unique in the process, so that a cache can tell whose answers it holds.
    pub id: u64,
    stopwords: HashSet<String>,
    /// It always folds the case, because stop words match in any case.
    normalizer: Normalizer,
    drop_numbers: bool,
    min_length: usize,
    reduction: Option<Reduction>,
}

enum Reduction {
    Lemma(Lemmatizer),
    Stem(Stemmer),
}

impl WordRules {
    pub fn new(settings: &Settings, analysis: Analysis) -> Result<WordRules> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let normalizer =
            Normalizer { keep_case: false, drop_urls: false, ..Normalizer::new(settings, analysis) };
        let mut normal = Vec::new();
        let stopwords = settings.stopwords.iter().map(|word| {
            normalizer.run(Kernel::chosen(), word, &mut normal);
            as_str(&normal).to_owned()
        });
        Ok(WordRules {
            id: NEXT_ID.fetch_add(1, Relaxed),
            stopwords: stopwords.collect(),
            normalizer,
            drop_numbers: settings.drop_numbers,
            min_length: settings.min_word_length as usize,
            reduction: match &settings.stem {
                Some(language) => Some(Reduction::Stem(stemmer(language)?)),
                None => settings.lemmatize.then(|| Reduction::Lemma(Lemmatizer::new())),
            },
        })
    }

    /// Whether every word is its own term.
    pub fn keep_every_word(&self) -> bool {
        self.stopwords.is_empty() && !self.drop_numbers && self.min_length <= 1 && self.reduction.is_none()
    }

    /// The word's term, which is empty if the word is left out.
    pub fn term<'a>(&self, word: &'a str) -> Cow<'a, str> {
        if self.is_stopword(word)
            || (self.drop_numbers && is_number(word))
            || word.chars().take(self.min_length).count() < self.min_length
        {
            return "".into();
        }
        match &self.reduction {
            Some(Reduction::Lemma(lemmatizer)) => lemmatizer.lemma(word).into(),
            Some(Reduction::Stem(stemmer)) if word.len() <= LONGEST_STEMMED => {
                Some(stemmer.stem(word)).filter(|stem| !stem.is_empty()).unwrap_or(word.into())
            }
            _ => word.into(),
        }
    }

    fn is_stopword(&self, word: &str) -> bool {
        self.stopwords.contains(&*self.normalizer.fold_case(word.into()))
    }
}

/// Only the words of a name have signs in them, as in `-2.5` and `1/2`.
fn is_number(word: &str) -> bool {
    word.chars().all(|character| is(character, NUMBER) || matches!(character, '.' | '-' | '/'))
}

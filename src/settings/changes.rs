//! Settings as a user gives them: a preset, and only what should differ from it or from an index's own.

use std::path::Path;

use super::{Amount, Metric, Settings, Shingle, stemmer_name};
use crate::error::{Error, IoContext, Result};

/// Each field that is given replaces the one of the same name in [`Settings`].
#[derive(Clone, Default, PartialEq)]
pub(crate) struct SettingsChanges {
    pub preset: Option<String>,
    pub shingle: Option<Shingle>,
    pub metric: Option<Metric>,
    pub threshold: Option<f64>,
    pub recall: Option<f64>,
    pub bands: Option<u32>,
    pub rows: Option<u32>,
    pub keep_case: bool,
    pub fold_accents: bool,
    pub drop_urls: bool,
    pub strip_html: bool,
    pub drop_punctuation: Option<bool>,
    /// Languages or files whose words are added. `none` drops those before it.
    pub stopwords: Vec<String>,
    pub drop_numbers: bool,
    pub min_word_length: Option<u32>,
    pub lemmatize: bool,
    pub stem: Option<String>,
    pub min_features: Option<u32>,
    pub min_df: Option<Amount>,
    pub max_df: Option<Amount>,
    pub vocabulary: Option<u64>,
}

impl SettingsChanges {
    pub fn or_preset(self, name: &str) -> SettingsChanges {
        let default = (self.metric != Some(Metric::Vector)).then(|| name.into());
        SettingsChanges { preset: self.preset.or(default), ..self }
    }

    /// For a new index whose rows may be read with `vector`.
    pub fn for_vectors_if(self, has_vectors: bool) -> Result<SettingsChanges> {
        match self.metric {
            _ if !has_vectors => Ok(self),
            None | Some(Metric::Cosine | Metric::Vector) => {
                Ok(SettingsChanges { metric: Some(Metric::Vector), ..self })
            }
            Some(metric) => Err(Error::Usage(format!(
                "vectors are compared by their cosine; leave out `metric: {metric}`"
            ))),
        }
    }

    /// The settings that are asked for, starting from an index's own if there is an index.
    pub fn apply(&self, stored: Option<&Settings>) -> Result<Settings> {
        if self.bands.is_some() != self.rows.is_some() {
            return Err(Error::usage("`bands` and `rows` go together; give both, or neither"));
        }
        let mut settings = match (&self.preset, stored) {
            (preset, Some(stored)) if preset.is_none() || *preset == stored.preset => stored.clone(),
            (Some(name), Some(stored)) => Settings::preset(name)?.for_existing(stored),
            (Some(name), None) => Settings::preset(name)?,
            (None, _) if self.metric == Some(Metric::Vector) => Settings::for_vectors(),
            (None, _) => Settings::default(),
        };
        if !(settings.compares_vectors() && self.metric == Some(Metric::Cosine)) {
            settings.metric = self.metric.unwrap_or(settings.metric);
        }
        settings.shingle = self.shingle.unwrap_or(settings.shingle);
        settings.threshold = self.threshold.unwrap_or(settings.threshold);
        settings.recall = self.recall.unwrap_or(settings.recall);
        settings.bands = self.bands.zip(self.rows).or(settings.bands);
        settings.keep_case |= self.keep_case;
        settings.fold_accents |= self.fold_accents;
        settings.drop_urls |= self.drop_urls;
        settings.strip_html |= self.strip_html;
        settings.drop_punctuation = self.drop_punctuation.unwrap_or(settings.drop_punctuation);
        settings.drop_numbers |= self.drop_numbers;
        settings.min_word_length = self.min_word_length.unwrap_or(settings.min_word_length);
        settings.lemmatize = self.lemmatize || (settings.lemmatize && self.stem.is_none());
        settings.stem = self.stem.as_deref().map(stemmer_name).transpose()?.or(settings.stem);
        settings.min_features = self.min_features.unwrap_or(settings.min_features);
        settings.min_df = self.min_df.or(settings.min_df);
        settings.max_df = self.max_df.or(settings.max_df);
        settings.vocabulary = self.vocabulary.or(settings.vocabulary);
        self.stopwords.iter().try_for_each(|list| add_stopwords(&mut settings, list))?;
        settings.validate().map(|()| settings)
    }
}

fn add_stopwords(settings: &mut Settings, list: &str) -> Result<()> {
    if list == "none" {
        settings.stopwords.clear();
        return Ok(());
    }
    let Err(unknown) = settings.add_stopwords(list) else { return Ok(()) };
    if !Path::new(list).exists() {
        return Err(Error::Usage(format!("`stopwords: {list}` is no file, and {unknown}")));
    }
    let bytes = std::fs::read(list).doing("read", list)?;
    let (words, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    if is_malformed {
        return Err(Error::input(
            list,
            None,
            "the stop words are not UTF-8; save the file as UTF-8, one word a line",
        ));
    }
    settings.stopwords.extend(words.split_whitespace().map(String::from));
    Ok(())
}

//! The settings as the settings file holds them. They are JSON of a type of their own, so that the public type can change.
//!
//! A new setting gets a default here, and is left out while it has that value. A release that does not know the setting
//! then refuses only the indexes that use it.

use std::collections::BTreeSet;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::settings_file::{FORMAT_VERSION, SettingsFile};
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::error::{Error, Result};
use crate::settings::Settings;

/// All that is fixed when an index is created. The version of the analysis is part of it: a better analysis would move
/// old scores and part new rows from their stored duplicates, so only new indexes get it.
#[derive(Clone)]
pub(crate) struct FixedSettings {
    pub settings: Settings,
    pub analysis: Analysis,
    pub banding: Banding,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    analysis: u32,
    preset: Option<String>,
    shingle: String,
    metric: String,
    threshold: f64,
    recall: f64,
    bands: u32,
    rows: u32,
    slots: u32,
    bands_were_chosen: bool,
    keep_case: bool,
    strip_html: bool,
    drop_punctuation: bool,
    stopwords: BTreeSet<String>,
    drop_numbers: bool,
    min_word_length: u32,
    lemmatize: bool,
    stem: Option<String>,
    min_features: u32,
    min_df: Option<String>,
    max_df: Option<String>,
    vocabulary: Option<u64>,
    #[serde(default, skip_serializing_if = "is_off")]
    fold_accents: bool,
    #[serde(default, skip_serializing_if = "is_off")]
    drop_urls: bool,
}

fn is_off(switch: &bool) -> bool {
    !switch
}

impl FixedSettings {
    pub(in crate::store) fn to_file(&self) -> SettingsFile {
        let FixedSettings { settings, analysis, banding } = self.clone();
        let stored = Stored {
            analysis: analysis as u32,
            preset: settings.preset,
            shingle: settings.shingle.to_string(),
            metric: settings.metric.to_string(),
            threshold: settings.threshold,
            recall: settings.recall,
            bands: banding.bands,
            rows: banding.rows,
            slots: banding.slots,
            bands_were_chosen: settings.bands.is_some(),
            keep_case: settings.keep_case,
            strip_html: settings.strip_html,
            drop_punctuation: settings.drop_punctuation,
            stopwords: settings.stopwords,
            drop_numbers: settings.drop_numbers,
            min_word_length: settings.min_word_length,
            lemmatize: settings.lemmatize,
            stem: settings.stem,
            min_features: settings.min_features,
            min_df: settings.min_df.map(|amount| amount.to_string()),
            max_df: settings.max_df.map(|amount| amount.to_string()),
            vocabulary: settings.vocabulary,
            fold_accents: settings.fold_accents,
            drop_urls: settings.drop_urls,
        };
        let body = serde_json::to_vec(&stored).expect("strings and numbers can be written as JSON");
        SettingsFile { version: FORMAT_VERSION, body }
    }

    /// The file has passed its checksum, so what cannot be understood in it comes from a later release.
    pub(in crate::store) fn from_file(settings_file: &SettingsFile, index: &Path) -> Result<FixedSettings> {
        let stored = serde_json::from_slice::<Stored>(&settings_file.body).map_err(|error| error.to_string());
        stored.and_then(Stored::into_fixed_settings).map_err(|cause| Error::NotAnIndex {
            path: index.into(),
            reason: format!("it has a setting that this release lacks ({cause}); upgrade simidx"),
        })
    }
}

impl Stored {
    fn into_fixed_settings(self) -> Result<FixedSettings, String> {
        fn parse<T: FromStr>(text: String) -> Result<T, String> {
            text.parse().map_err(|_| text)
        }
        let analysis = Analysis::numbered(self.analysis).ok_or(format!("analysis {}", self.analysis))?;
        let settings = Settings {
            preset: self.preset,
            shingle: parse(self.shingle)?,
            metric: parse(self.metric)?,
            threshold: self.threshold,
            recall: self.recall,
            bands: self.bands_were_chosen.then_some((self.bands, self.rows)),
            keep_case: self.keep_case,
            strip_html: self.strip_html,
            drop_punctuation: self.drop_punctuation,
            stopwords: self.stopwords,
            drop_numbers: self.drop_numbers,
            min_word_length: self.min_word_length,
            lemmatize: self.lemmatize,
            stem: self.stem,
            min_features: self.min_features,
            min_df: self.min_df.map(parse).transpose()?,
            max_df: self.max_df.map(parse).transpose()?,
            vocabulary: self.vocabulary,
            fold_accents: self.fold_accents,
            drop_urls: self.drop_urls,
        };
        let banding = Banding::with_slots(settings.metric, self.bands, self.rows, self.slots);
        Ok(FixedSettings { settings, analysis, banding })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compare::sketch::plan_for_index;

    fn file_of(settings: &Settings) -> SettingsFile {
        FixedSettings {
            settings: settings.clone(),
            analysis: Analysis::LATEST,
            banding: plan_for_index(settings).unwrap(),
        }
        .to_file()
    }

    #[test]
    fn every_preset_comes_back_as_it_was() {
        for name in Settings::PRESETS {
            let preset = Settings::preset(name).unwrap();
            let bands = (preset.metric != crate::settings::Metric::Containment).then_some((3, 7));
            let settings = Settings { bands, drop_urls: true, ..preset };
            assert_eq!(
                FixedSettings::from_file(&file_of(&settings), Path::new("i")).unwrap().settings,
                settings
            );
        }
    }

    #[test]
    fn a_setting_of_a_later_release_is_refused() {
        let known = String::from_utf8(file_of(&Settings::default()).body).unwrap();
        for (old, new) in [("{", "{\"novel\":1,"), ("jaccard", "novel"), ("\"analysis\":", "\"analysis\":9")]
        {
            let settings_file =
                SettingsFile { version: FORMAT_VERSION, body: known.replacen(old, new, 1).into() };
            let message = FixedSettings::from_file(&settings_file, Path::new("i")).err().unwrap().to_string();
            assert!(message.ends_with("upgrade simidx"), "{message}");
        }
    }
}

//! What makes documents similar.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::settings::{Amount, Metric, Settings, SettingsChanges, Shingle};

#[derive(Args, Clone)]
#[command(next_help_heading = "Settings, fixed when the index is created")]
pub(crate) struct SettingsFlags {
    /// Start from the settings for a kind of job; other flags change them
    #[arg(long, value_name = "NAME", value_parser = Settings::PRESETS)]
    preset: Option<String>,
    /// The features: windows of K characters, of N words, or of K characters of a name [default: chars:5]
    #[arg(long, value_name = "chars:K|words:N|names:K")]
    shingle: Option<Shingle>,
    /// Jaccard over feature sets, cosine over TF-IDF weights, or containment of the smaller set; --vector implies vector [default: jaccard]
    #[arg(long, value_name = "NAME", value_parser = metric_parser())]
    metric: Option<Metric>,
    /// The least probability of finding a pair exactly at the threshold [default: 0.99]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    recall: Option<f64>,
    /// The number of bands, in place of the planner's; the recall that they give is printed
    #[arg(long, value_name = "B")]
    bands: Option<u32>,
    /// The rows in each of --bands
    #[arg(long, value_name = "R")]
    rows: Option<u32>,
    /// Tell upper case from lower
    #[arg(long)]
    keep_case: bool,
    /// Ignore the accents of Latin and Greek letters
    #[arg(long)]
    fold_accents: bool,
    /// Leave out links: from http://, https:// or www. to the next space
    #[arg(long)]
    drop_urls: bool,
    /// Remove tags, scripts and styles, and decode entities
    #[arg(long)]
    strip_html: bool,
    /// Whether "won't" is two words, or "wont" [default: split]
    #[arg(long, value_name = "ACTION", value_parser = ["split", "drop"])]
    punctuation: Option<String>,
    /// Leave out a language's stop words, or a file's; repeatable. `none` drops a preset's
    #[arg(long, value_name = "LANG|FILE")]
    stopwords: Vec<String>,
    /// Leave out words made of digits
    #[arg(long)]
    drop_numbers: bool,
    /// Leave out words of fewer characters
    #[arg(long, value_name = "N")]
    min_word_length: Option<u32>,
    /// Reduce English nouns to their WordNet lemmas
    #[arg(long)]
    lemmatize: bool,
    /// Reduce words with a language's Snowball stemmer
    #[arg(long, value_name = "LANG")]
    stem: Option<String>,
    /// A document with fewer features matches nothing
    #[arg(long, value_name = "N")]
    min_features: Option<u32>,
    /// Leave out features that are in fewer documents
    #[arg(long, value_name = "FRACTION|COUNT")]
    min_df: Option<Amount>,
    /// Leave out features that are in more documents
    #[arg(long, value_name = "FRACTION|COUNT")]
    max_df: Option<Amount>,
    /// Keep only the N features that are in the most documents
    #[arg(long, value_name = "N")]
    vocabulary: Option<u64>,
}

impl SettingsFlags {
    /// Each command has its own flag for the threshold, since those that search have one anyway.
    pub fn changes(self, threshold: Option<f64>) -> SettingsChanges {
        SettingsChanges {
            preset: self.preset,
            shingle: self.shingle,
            metric: self.metric,
            threshold,
            recall: self.recall,
            bands: self.bands,
            rows: self.rows,
            keep_case: self.keep_case,
            fold_accents: self.fold_accents,
            drop_urls: self.drop_urls,
            strip_html: self.strip_html,
            drop_punctuation: self.punctuation.map(|action| action == "drop"),
            stopwords: self.stopwords,
            drop_numbers: self.drop_numbers,
            min_word_length: self.min_word_length,
            lemmatize: self.lemmatize,
            stem: self.stem,
            min_features: self.min_features,
            min_df: self.min_df,
            max_df: self.max_df,
            vocabulary: self.vocabulary,
        }
    }
}

fn metric_parser() -> impl TypedValueParser<Value = Metric> {
    PossibleValuesParser::new(Metric::NAMES.iter().map(|&(_, name)| name)).try_map(|name| name.parse())
}

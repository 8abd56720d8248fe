//! What to search for.

use clap::Args;

use super::one_of;
use crate::index::arguments::parse_since;
use crate::{Method, Search};

// What every search takes: the threshold, and how candidates are found.
#[derive(Args)]
#[command(next_help_heading = "Asking")]
pub(crate) struct MethodFlags {
    /// The least similarity, from 0 (any overlap) to 1 [default: the index's]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    threshold: Option<f64>,
    /// lsh keeps the index's recall, exact finds all, and auto takes the cheaper
    #[arg(long, default_value = "auto", value_parser = one_of::<Method>(&["auto", "lsh", "exact"]))]
    method: Method,
    /// Skip buckets of more than N distinct texts, and say how many
    #[arg(long, value_name = "N")]
    max_bucket: Option<usize>,
    /// Only matches with N features or more in common
    #[arg(long, value_name = "N")]
    min_shared: Option<usize>,
}

impl MethodFlags {
    pub fn search(&self) -> Search {
        let MethodFlags { threshold, method, max_bucket, min_shared } = *self;
        Search { threshold, method, max_bucket, min_shared, ..Search::default() }
    }
}

/// [`MethodFlags`], and those of the commands that decide about documents.
#[derive(Args)]
#[command(next_help_heading = "Asking")]
pub(crate) struct AskingFlags {
    #[command(flatten)]
    method: MethodFlags,
    /// Score from signatures: quicker, but a score near the threshold can fall on the wrong side
    #[arg(long)]
    estimate: bool,
    /// Only results with a document from a later batch; `last` means from the latest
    #[arg(long, value_name = "BATCH|last", value_parser = parse_since)]
    since: Option<u32>,
}

impl AskingFlags {
    pub fn search(&self) -> Search {
        Search { estimate: self.estimate, since: self.since, ..self.method.search() }
    }
}

/// [`AskingFlags`], and those of the commands that list documents.
#[derive(Args)]
#[command(next_help_heading = "Asking")]
pub(crate) struct RankingFlags {
    #[command(flatten)]
    asking: AskingFlags,
    /// Only the K most similar results, or the K largest clusters
    #[arg(long, value_name = "K")]
    top: Option<usize>,
    /// Of documents with equal features, only the first takes part
    #[arg(long)]
    distinct: bool,
    /// Add columns: text, shared (the common features), distance, source, or a stored column
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    pub show: Vec<String>,
}

impl RankingFlags {
    pub fn search(&self) -> Search {
        Search { top: self.top, distinct: self.distinct, ..self.asking.search() }
    }
}

/// The rules that `link` shares with the commands of one table.
#[derive(Args)]
#[command(next_help_heading = "Asking")]
pub(crate) struct AgreementFlags {
    /// Only pairs whose values in these columns are equal; LEFT_COL=RIGHT_COL if two tables name one differently
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    within: Vec<String>,
    /// No pair whose values in one of these columns are both present and differ, as two DOIs do
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    unless_differs: Vec<String>,
    /// No pair whose texts have different sets of numbers, as 128GB and 256GB do
    #[arg(long)]
    same_numbers: bool,
}

impl AgreementFlags {
    pub fn added_to(self, search: Search) -> Search {
        let AgreementFlags { within, unless_differs, same_numbers } = self;
        Search { within, unless_differs, same_numbers, ..search }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Asking")]
pub(crate) struct RuleFlags {
    #[command(flatten)]
    agreement: AgreementFlags,
    /// Only pairs whose values in this column differ; `source` is the file
    #[arg(long, value_name = "COL")]
    across: Option<String>,
}

impl RuleFlags {
    pub fn added_to(self, search: Search) -> Search {
        Search { across: self.across, ..self.agreement.added_to(search) }
    }
}

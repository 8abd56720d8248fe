use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::documents::{Documents, Question};
use crate::cli::flags::{MethodFlags, OutputFlags, RuleFlags, TableFlags};
use crate::{EvalOptions, Result};

/// Measure the bands' recall against the exact method, or each threshold against labelled pairs
///
/// Recall is measured on pairs of different texts; copies are always found. The last row covers all the ranges.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx eval reviews.idx
  simidx eval reviews.idx --threshold 0.5 --sample 50000 --seed 2
  simidx eval papers.idx --truth matches.csv")]
pub(super) struct Eval {
    /// Pairs of ids that match, which another column may label 1 or 0; or each id and its entity. Thresholds are
    /// tried from --threshold up, or from 0.3
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Measure the pairs of this many texts
    #[arg(long, value_name = "COUNT", default_value_t = 20_000, conflicts_with = "truth")]
    sample: usize,
    /// The seed of the sample
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "truth")]
    seed: u64,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: TableFlags,
    #[command(flatten)]
    documents: Documents,
}

impl Eval {
    pub fn run(self, console: &Console) -> Result<()> {
        let Eval { truth, sample, seed, .. } = self;
        let (search, output) = (self.rules.added_to(self.method.search()), self.output.output());
        let question = Question { needs_unique_ids: truth.is_some(), ..Question::listing(&search, &output) };
        let index = self.documents.open(self.reading.options()?, question, console)?;
        console.tell(index.eval(&EvalOptions { search, truth, sample, seed }, &output)?)
    }
}

use clap::Args;

use super::console::Console;
use super::documents::{Documents, Question};
use crate::Result;
use crate::cli::flags::{OutputFlags, RankingFlags, ReadingFlags, RuleFlags};

/// List every pair at or above the threshold, most similar first
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx pairs reviews.csv --text body --across reviewer
  simidx pairs reviews.idx --top 20 --distinct --show text,shared
  simidx pairs reviews.idx --threshold 0.6 -o pairs.parquet
  simidx pairs reviews.idx --since 3 > new.csv")]
pub(super) struct Pairs {
    #[command(flatten)]
    asking: RankingFlags,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    documents: Documents,
}

impl Pairs {
    pub fn run(self, console: &Console) -> Result<()> {
        let output = self.output.showing(&self.asking.show);
        let search = self.rules.added_to(self.asking.search());
        let index =
            self.documents.open(self.reading.options()?, Question::listing(&search, &output), console)?;
        console.tell(index.write_pairs(&search, &output)?)
    }
}

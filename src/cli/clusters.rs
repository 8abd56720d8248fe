use clap::Args;

use super::console::Console;
use super::documents::{Documents, Question};
use crate::Result;
use crate::cli::flags::{OutputFlags, RankingFlags, ReadingFlags, RuleFlags};

/// List the groups of documents that pairs connect
///
/// A cluster's number is the place of its first document in the index. It changes when a later ingest joins two
/// clusters, or moves the statistics that scores depend on.
/// Documents that match nothing are in no cluster.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx clusters reviews.csv -o clusters.csv
  simidx clusters reviews.idx --threshold 0.6 --top 5 --show text")]
pub(super) struct Clusters {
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

impl Clusters {
    pub fn run(self, console: &Console) -> Result<()> {
        let output = self.output.showing(&self.asking.show);
        let search = self.rules.added_to(self.asking.search());
        let index =
            self.documents.open(self.reading.options()?, Question::listing(&search, &output), console)?;
        console.tell(index.write_clusters(&search, &output)?)
    }
}

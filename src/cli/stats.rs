use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::Result;
use crate::cli::flags::OutputFlags;

/// Show an index's settings, counts, batches and size
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx stats reviews.idx
  simidx stats reviews.idx --format jsonl
  simidx stats reviews.idx --buckets --top 20")]
pub(super) struct Stats {
    /// The index's folder
    index: PathBuf,
    /// List the buckets instead, each with its size and mean similarity (sampled in large ones)
    #[arg(long)]
    buckets: bool,
    /// Only the K largest buckets
    #[arg(long, value_name = "K", requires = "buckets")]
    top: Option<usize>,
    #[command(flatten)]
    output: OutputFlags,
}

impl Stats {
    pub fn run(self, console: &Console) -> Result<()> {
        let (index, output) = (console.open(&self.index)?, self.output.output());
        if self.buckets {
            console.tell(index.write_buckets(self.top, &output)?)
        } else {
            index.write_stats(&output)
        }
    }
}

//! The steps of the Spark job, as filters that need no index. Hidden, and no part of the stable commands.

use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand};
use serde_json::json;

use crate::cli::flags::SettingsFlags;
use crate::error::{IoContext, Result};
use crate::spark::{JOB, Plan, Step, check_version};
use crate::{Method, Search};

#[derive(Args)]
pub(super) struct Plumbing {
    /// The version of these commands that the caller expects. Signatures of different versions must never meet.
    #[arg(long, value_name = "N")]
    format_version: u32,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print the files of the Spark job, as JSON
    Job,
    /// Print the plan that the steps follow, as JSON
    Plan {
        /// How many documents there are; where statistics matter, how many have features
        #[arg(long, value_name = "N")]
        documents: u64,
        /// The rows of one table are matched with those of another
        #[arg(long)]
        links: bool,
        #[arg(long, value_name = "T", allow_negative_numbers = true)]
        threshold: Option<f64>,
        #[arg(long, default_value = "auto", value_parser = str::parse::<Method>)]
        method: Method,
        #[arg(long, value_name = "N")]
        min_shared: Option<usize>,
        #[arg(long, value_name = "ORDER", default_value = "first")]
        prefer: String,
        #[command(flatten)]
        settings: Box<SettingsFlags>,
    },
    /// Pipe standard input through a step
    Run {
        #[arg(value_parser = |name: &str| serde_json::from_value::<Step>(json!(name)))]
        step: Step,
        /// The file of the plan [default: the first line of standard input]
        plan: Option<PathBuf>,
    },
}

impl Plumbing {
    pub fn run(self) -> Result<()> {
        check_version(self.format_version)?;
        let mut output = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
        match self.command {
            Command::Job => writeln!(output, "{}", json!(JOB)).doing("write", "standard output")?,
            Command::Plan { documents, links, threshold, method, min_shared, prefer, settings } => {
                let search = Search { method, min_shared, ..Search::default() };
                let plan =
                    Plan::new(settings.changes(threshold).apply(None)?, &search, prefer, documents, links)?;
                writeln!(output, "{}", json!(plan)).doing("write", "standard output")?;
            }
            Command::Run { step, plan } => {
                // Spark runs a task for each core, so a task starts no threads, unless --threads has set them up.
                rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().ok();
                let (mut input, mut line) = (BufReader::with_capacity(1 << 16, std::io::stdin()), Vec::new());
                let read = match &plan {
                    Some(path) => std::fs::read(path),
                    None => input.read_until(b'\n', &mut line).map(|_| line),
                };
                let parsed = read.and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
                let plan = parsed.doing("read the plan in", plan.unwrap_or("standard input".into()))?;
                step.run(&plan, &mut input, &mut output)?;
            }
        }
        output.flush().doing("write", "standard output")
    }
}

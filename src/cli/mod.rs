//! The `simidx` command. It is public only so that the binary can reach it, and is no part of the API.

mod backup;
mod check;
mod clusters;
mod compact;
mod console;
mod dedup;
mod delete;
mod documents;
mod eval;
mod files;
mod filter;
mod flags;
mod ingest;
mod link;
mod manual;
mod opening;
mod pairs;
mod plumbing;
mod query;
mod report;
mod resolve;
mod stats;
mod trim;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::Console;
use crate::cli::flags::GlobalFlags;
use crate::{Error, Result};

/// Finds near-duplicate texts in files that keep arriving: exact scores, stated recall, safe to kill
#[derive(Parser)]
#[command(
    name = "simidx",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  simidx dedup reviews.csv -o clean.csv               write the rows, less their near-duplicates
  simidx link ours.csv theirs.csv --text name         match each row with one of another table
  simidx resolve customers.csv --id id                find the rows that are one customer
  simidx ingest reviews.idx monday.csv --text body    create the index, and add a file
  simidx ingest reviews.idx tuesday.csv               add the next; the columns are remembered
  simidx pairs reviews.idx --top 20                   see the most similar pairs
  simidx filter reviews.idx wednesday.csv --add       write the rows that are new, and add them

`simidx COMMAND --help` has each command's flags and examples."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: GlobalFlags,
}

#[derive(Subcommand)]
enum Command {
    Ingest(Box<ingest::Ingest>),
    Query(Box<query::Query>),
    Filter(Box<filter::Filter>),
    Pairs(Box<pairs::Pairs>),
    Clusters(Box<clusters::Clusters>),
    Dedup(Box<dedup::Dedup>),
    Trim(Box<trim::Trim>),
    Link(Box<link::Link>),
    Resolve(Box<resolve::Resolve>),
    Eval(Box<eval::Eval>),
    Report(Box<report::Report>),
    Stats(stats::Stats),
    Delete(delete::Delete),
    Compact(compact::Compact),
    Check(check::Check),
    Backup(backup::Backup),
    Completions(manual::Completions),
    Man(manual::Man),
    #[command(hide = true)]
    Plumbing(plumbing::Plumbing),
}

impl Command {
    fn run(self, console: &Console) -> Result<()> {
        match self {
            Command::Ingest(command) => command.run(console),
            Command::Query(command) => command.run(console),
            Command::Filter(command) => command.run(console),
            Command::Pairs(command) => command.run(console),
            Command::Clusters(command) => command.run(console),
            Command::Dedup(command) => command.run(console),
            Command::Trim(command) => command.run(console),
            Command::Link(command) => command.run(console),
            Command::Resolve(command) => command.run(console),
            Command::Eval(command) => command.run(console),
            Command::Report(command) => command.run(console),
            Command::Stats(command) => command.run(console),
            Command::Delete(command) => command.run(console),
            Command::Compact(command) => command.run(console),
            Command::Check(command) => command.run(console),
            Command::Backup(command) => command.run(console),
            Command::Completions(command) => command.run(Cli::command()),
            Command::Man(command) => command.run(Cli::command()),
            Command::Plumbing(command) => command.run(),
        }
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

/// Returns the exit status.
pub(crate) fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let _failpoints = fail::has_failpoints().then(fail::FailScenario::setup);
    let mut definition = Cli::command();
    let given = definition.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
    let Cli { command, global } = Cli::from_arg_matches(&given).unwrap_or_else(|error| error.exit());
    let (name, given) = given.subcommand().expect("clap requires a command");
    let files = files::named_by(definition.find_subcommand(name).expect("clap has matched it"), given);
    let console = Console::start(global, &definition);
    let failure = match files.check().and_then(|()| command.run(&console)) {
        Err(Error::Io { action, source }) if source.kind() == ErrorKind::BrokenPipe => {
            // A reader such as `head` has seen enough, which is a failure only if other work was cut short.
            let problem =
                "its reader closed it early, so the rest of the job was not done; send the rows to a file";
            let source = std::io::Error::new(ErrorKind::BrokenPipe, problem);
            (!files::only_prints(&files, given)).then_some(Error::Io { action, source })
        }
        outcome => outcome.err(),
    };
    console.close(failure)
}

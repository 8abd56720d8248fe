//! The process around a command: its threads and signals, and all that it says on standard error.

mod allocator;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::cli::flags::GlobalFlags;
use crate::index::{FORMAT_VERSION, describe, timings};
use crate::support::wording::{Thousands, counted, listed, printable, respell_options};
use crate::{Error, Index, IngestOptions, IngestReport, JobControl, Progress, Records, Result, Summary};

pub(super) struct Console {
    flags: GlobalFlags,
    progress: ProgressBar,
    started: Instant,
    /// The flag of each option that a message may name.
    spellings: BTreeMap<String, String>,
    /// Set once the outputs are whole. From then on, Ctrl-C lets the job finish.
    is_finishing: Arc<Mutex<bool>>,
}

impl Console {
    pub fn start(flags: GlobalFlags, definition: &clap::Command) -> Console {
        allocator::limit_retained_memory(flags.memory);
        if let Some(threads) = flags.threads {
            // It fails only if the pool exists already, and nothing has used it yet.
            rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().ok();
        }
        let progress =
            if flags.quiet || !io::stderr().is_terminal() { ProgressBar::hidden() } else { progress_bar() };
        let is_finishing = Arc::default();
        handle_signals(progress.clone(), Arc::clone(&is_finishing));
        Console { flags, progress, started: Instant::now(), spellings: spellings(definition), is_finishing }
    }

    pub fn open(&self, path: &Path) -> Result<Index> {
        Index::open(path).map(|index| self.equip(index))
    }

    pub fn open_to_write(&self, path: &Path) -> Result<Index> {
        let format = describe(path)?.format;
        let index = Index::open_to_write_under(path, &JobControl::with_progress(self.listener()))?;
        if format < FORMAT_VERSION {
            self.say(format_args!(
                "migrated {} from format {format} to format {FORMAT_VERSION}, which earlier releases cannot open",
                path.display()
            ));
        }
        Ok(self.equip(index))
    }

    pub fn equip(&self, mut index: Index) -> Index {
        index.set_progress(self.listener());
        index.set_memory(self.flags.memory);
        index
    }

    pub fn equip_records(&self, mut records: Records) -> Records {
        records.set_memory(self.flags.memory);
        records.with_control(&JobControl::with_progress(self.listener()))
    }

    fn listener(&self) -> impl Fn(Progress) + Send + Sync + use<> {
        let (bar, is_finishing) = (self.progress.clone(), self.is_finishing.clone());
        move |Progress { stage, done, total }| {
            if stage == Progress::COMMITTING {
                set(&is_finishing);
            }
            if bar.is_hidden() {
                return;
            } else if stage == Progress::PRINTING {
                bar.finish_and_clear();
                bar.set_draw_target(ProgressDrawTarget::hidden());
            } else if done == 0 {
                bar.reset();
                bar.set_message(stage);
            }
            bar.set_length(total);
            bar.set_position(done);
        }
    }

    pub fn tell(&self, summary: Summary) -> Result<()> {
        set(&self.is_finishing);
        summary.notes.iter().for_each(|note| self.say(note));
        self.conclude(summary.conclusion);
        Ok(())
    }

    /// Says what became of the rows that were read.
    pub fn account_for(&self, report: &IngestReport, options: &IngestOptions, index: &Index) {
        let (are_stored, has_vectors) = (!options.is_the_only_ingest, index.settings().compares_vectors());
        let others = listed(&[
            (report.repeated, "already ingested"),
            (report.known, "skipped as known (same id and text)"),
            (report.conflicting, "skipped as conflicts (same id, another text)"),
            (report.unsampled, "not in the sample"),
            (report.rejected, "rejected as malformed"),
            (report.empty, "empty"),
        ]);
        let batch =
            report.batch.filter(|_| are_stored).map(|batch| format!(" as batch {batch}")).unwrap_or_default();
        let (rows, added) = (counted(report.rows(), "row"), Thousands(report.added));
        let fate = if are_stored { "added" } else { "taken" };
        self.say(format_args!("read {rows}: {added} {fate}{batch}{others}"));
        let copies =
            if has_vectors { "with the vector of an earlier row" } else { "with the text of an earlier row" };
        let kinds =
            listed(&[(report.copies, copies), (report.replaced, "in place of a document with the same id")])
                + &report.gaps(has_vectors);
        if let Some(kinds) = kinds.strip_prefix(", ") {
            self.say(format_args!("of those {fate}: {kinds}"));
        }
        if let Some(limit) =
            options.limit.filter(|&limit| report.rows() - report.rejected - report.empty == limit)
        {
            self.say(format_args!(
                "--limit: any rows after the first {limit} were not read, and their pairs will be missed"
            ));
        }
    }

    pub fn say(&self, message: impl Display) {
        if !self.flags.quiet {
            self.progress.suspend(|| print(self.with_flags(message)));
        }
    }

    fn with_flags(&self, message: impl Display) -> String {
        respell_options(&message.to_string(), |option| {
            let flag = self.spellings.get(&option.name)?;
            Some(option.value.as_ref().map_or(flag.clone(), |value| format!("{flag} {value}")))
        })
    }

    /// Says what was done, and how long it took.
    pub fn conclude(&self, message: impl Display) {
        self.say(format_args!("{message} ({:.2} s)", self.started.elapsed().as_secs_f64()));
    }

    /// Returns the exit status.
    pub fn close(self, error: Option<Error>) -> u8 {
        set(&self.is_finishing);
        self.progress.finish_and_clear();
        for (stage, time) in timings() {
            writeln!(io::stderr(), "timing\t{stage}\t{:.4}", time.as_secs_f64()).ok();
        }
        let Some(error) = error else { return 0 };
        print(self.with_flags(format_args!("error: {error}")));
        if matches!(error, Error::Usage(_)) { 2 } else { 1 }
    }
}

fn set(flag: &Mutex<bool>) {
    *flag.lock().unwrap_or_else(PoisonError::into_inner) = true;
}

fn spellings(definition: &clap::Command) -> BTreeMap<String, String> {
    let commands = definition.get_subcommands().chain([definition]);
    let spelling = |argument: &clap::Arg| {
        let long = argument.get_long()?;
        let flag = argument.get_short().map_or(format!("--{long}"), |short| format!("-{short}"));
        Some((long.replace('-', "_"), flag))
    };
    commands.flat_map(clap::Command::get_arguments).filter_map(spelling).collect()
}

/// Messages quote users' text and file names, so their control characters are neutralised.
fn print(message: impl Display) {
    let lines: String =
        message.to_string().split('\n').map(|line| format!("{}\n", printable(line))).collect();
    io::stderr().write_all(lines.as_bytes()).ok();
}

fn progress_bar() -> ProgressBar {
    // A stage that does not know its length has no estimate to give.
    let estimate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        if state.len().is_some_and(|length| length > 0) && state.pos() > 0 {
            write!(out, "{:3.0}%, about {} s left", 100.0 * state.fraction(), state.eta().as_secs() + 1).ok();
        }
    };
    let style = ProgressStyle::with_template("{spinner} {msg} {wide_bar} {estimate}");
    let bar = ProgressBar::new(0)
        .with_style(style.unwrap_or(ProgressStyle::default_bar()).with_key("estimate", estimate));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

fn handle_signals(progress: ProgressBar, is_finishing: Arc<Mutex<bool>>) {
    // A file-size limit should fail the write, which is then explained, and not kill the process.
    signal_hook::flag::register(SIGXFSZ, Arc::default()).ok();
    let Ok(mut interrupts) = Signals::new([SIGINT]) else { return };
    std::thread::spawn(move || {
        for (earlier, _) in interrupts.forever().enumerate() {
            // It is held until the exit, so that the job cannot start its commit meanwhile.
            let is_finishing = is_finishing.lock().unwrap_or_else(PoisonError::into_inner);
            if *is_finishing && earlier == 0 {
                continue;
            }
            progress.finish_and_clear();
            print("interrupted; the index is intact, and running the same command again finishes the job");
            // Any moment is safe to be killed at, so there is nothing to wind down.
            signal_hook::low_level::exit(130);
        }
    });
}

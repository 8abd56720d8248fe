//! The groups of flags that commands share. Each turns into the library's typed options.

mod adding;
mod asking;
mod matching;
mod reading;
mod settings;

use std::path::PathBuf;
use std::str::FromStr;

pub(crate) use adding::AddingFlags;
pub(crate) use asking::{AgreementFlags, AskingFlags, MethodFlags, RankingFlags, RuleFlags};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
pub(crate) use matching::MatchFlags;
pub(crate) use reading::{ReadingFlags, TableFlags, hide_vector_flags};
pub(crate) use settings::SettingsFlags;

use crate::index::arguments::{parse_memory, parse_threads};
use crate::{Error, Format, Output};

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub(crate) struct GlobalFlags {
    /// The cores to use [default: all]
    #[arg(long, global = true, value_name = "N", value_parser = parse_threads, display_order = 900)]
    pub threads: Option<usize>,
    /// The memory to stay within, such as 256M or 4G; the rest spills to disk
    #[arg(long, global = true, value_name = "SIZE", default_value = "1G", value_parser = parse_memory, display_order = 901)]
    pub memory: usize,
    /// Print no progress, notes or summary; only results and errors
    #[arg(long, short, global = true, display_order = 902)]
    pub quiet: bool,
}

/// Lists the names in the help and in completions, and has the library read them.
pub(crate) fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputFlags {
    /// Write to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: by the file's extension; else a table on a terminal, and CSV in a pipe]
    #[arg(long, value_name = "FORMAT", value_parser = format_parser())]
    format: Option<Format>,
    /// In CSV, put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
}

impl OutputFlags {
    pub fn output(&self) -> Output {
        self.showing(&[])
    }

    pub fn showing(&self, show: &[String]) -> Output {
        Output {
            path: self.output.clone(),
            format: self.format,
            raw: self.raw,
            show: show.into(),
            ..Output::default()
        }
    }

    /// A second file, such as that of `--removed`.
    pub fn beside(&self, path: Option<PathBuf>) -> Option<Output> {
        path.map(|path| Output { raw: self.raw, ..Output::file(path) })
    }
}

pub(crate) fn format_parser() -> impl TypedValueParser<Value = Format> {
    let values = Format::ALL.iter().map(|entry| PossibleValue::new(entry.name).help(entry.help));
    PossibleValuesParser::new(values).map(|chosen| {
        Format::ALL.iter().find(|entry| entry.name == chosen).map_or(Format::Csv, |it| it.format)
    })
}

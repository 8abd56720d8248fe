use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::cli::flags::{MatchFlags, OutputFlags, ReadingFlags, RuleFlags, hide_vector_flags};
use crate::index::is_meant_as_index;
use crate::{Error, IngestOptions, MatchOptions, Records, ResolveOptions, Result, Search, Take};

/// Find the rows that describe the same person, product or paper
///
/// Rows are compared field by field, and how much each field says is learnt from the rows themselves. The fields are all
/// the columns but the id, unless --fields names some. Every row is written once, as id,entity,confidence.
#[derive(Args)]
#[command(
    mut_arg("text", |flag| flag.hide(true)),
    mut_arg("join", |flag| flag.hide(true)),
    after_help = "\
Examples:
  simidx resolve customers.csv --id id --show why
  simidx resolve customers.csv --id id --fields name,street,phone:code,born:date --review doubtful.xlsx -o entities.csv
  simidx resolve customers.csv --id id --verdicts doubtful.xlsx --previous entities.csv -o entities.csv
  simidx resolve customers.idx --model model.json --merge --take email=latest:updated -o merged.parquet"
)]
#[command(mut_args(hide_vector_flags))]
pub(super) struct Resolve {
    /// Files, folders of them, or - for standard input; or in their place an index's folder
    #[arg(required = true, value_name = "FILE|INDEX")]
    paths: Vec<PathBuf>,
    /// Write the whole rows, with the columns entity and confidence
    #[arg(long)]
    mark: bool,
    /// Write one row for each entity: entity, rows, and each column's most frequent value
    #[arg(long)]
    merge: bool,
    /// With --merge, another value: first, last, longest, frequent, max, min, sum, all or latest:DATE_COL
    #[arg(long, value_name = "COL=RULE", value_delimiter = ',', value_parser = parse_take)]
    take: Vec<(String, Take)>,
    /// An earlier result, whose entities keep their numbers; it may also be the output
    #[arg(long, value_name = "FILE")]
    previous: Option<PathBuf>,
    /// Add columns: why (what each field said), text (all the fields), source, or any column
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    show: Vec<String>,
    /// Each id and its entity, or pairs of ids that match: print precision, recall and F1 in place of the rows
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Also write an HTML page: the entities, what each field weighs, and examples from both sides of the threshold
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    rules: RuleFlags,
    /// The least confidence of a match, from 0 to 1 [default: 0.5]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    threshold: Option<f64>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    /// The column of ids, which is not matched by [default: number the rows from 1]
    #[arg(long, value_name = "COL")]
    id: Option<String>,
}

impl Resolve {
    pub fn run(self, console: &Console) -> Result<()> {
        let Resolve { previous, mark, merge, take, truth, report, .. } = self;
        let records =
            open_records(&self.paths, &IngestOptions { id: self.id, ..self.reading.options()? }, console)?;
        let search = self.rules.added_to(Search { threshold: self.threshold, ..Search::default() });
        let matching = MatchOptions { truth, report, ..self.matching.options(search, &self.output) };
        let options = ResolveOptions { matching, previous, mark, merge, take };
        console.tell(records.resolve(&options, &self.output.showing(&self.show))?)
    }
}

/// The rows of the files, or of the one index.
pub(super) fn open_records(paths: &[PathBuf], reading: &IngestOptions, console: &Console) -> Result<Records> {
    let Some(path) = paths.iter().find(|path| is_meant_as_index(path)) else {
        return Ok(console.equip_records(Records::files(paths, reading)));
    };
    let index = console.open(path)?;
    let remedy = match paths {
        [_] if *reading == IngestOptions::default() => return Ok(index.records()),
        [_] => "its rows have been read already; leave out --id and the other flags that read files",
        _ => "name it alone, after adding the files with `simidx ingest`, or name only files",
    };
    Err(Error::usage(format!("{} is an index: {remedy}", path.display())))
}

fn parse_take(text: &str) -> Result<(String, Take), String> {
    let (column, rule) = text.rsplit_once('=').ok_or("give a column and its rule, as in email=last")?;
    Ok((column.into(), rule.parse().map_err(|error: Error| error.to_string().replace("`take`", "--take"))?))
}

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::documents::{Question, of_files, of_index};
use super::resolve::open_records;
use crate::cli::flags::{AgreementFlags, AskingFlags, MatchFlags, OutputFlags, ReadingFlags, SettingsFlags};
use crate::index::is_meant_as_index;
use crate::settings::SettingsChanges;
use crate::{Error, FieldLinkOptions, IngestOptions, LinkOptions, MatchOptions, Result, Search};

/// For each row of one table, find its best match in another
///
/// A left row without a match stays, with the last two columns empty. Unless RIGHT is an index, the settings start from
/// --preset names, and the statistics are over both sides. With --fields or --model, rows are matched field by field
/// instead, as `resolve` does, and the score is a confidence.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx link ours.csv theirs.csv --text name --show text
  simidx link ours.csv theirs.xlsx --text title --right-text product --id sku --right-id code --one-to-one
  simidx link orders.csv companies.idx --text customer --within country --top 3
  simidx link ledger.csv bank.csv --fields payee=memo,amount,date --one-to-one --show why
  simidx link abt.csv buy.csv --text name --id id --truth matches.csv")]
pub(super) struct Link {
    /// A file, or a folder of them; - is standard input
    left: PathBuf,
    /// The same, or an index
    right: PathBuf,
    /// Take pairs from the most similar down, and use no row twice
    #[arg(long)]
    one_to_one: bool,
    /// Leave out the rows without a match
    #[arg(long)]
    matched: bool,
    /// Pairs of ids that match, or each id and its entity: print precision, recall and F1 by threshold, in place of the links
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Also write an HTML page: the rows that match, the spread of scores, and examples from both sides of the threshold
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    asking: AskingFlags,
    /// The K best matches of each row
    #[arg(long, value_name = "K", default_value_t = 1)]
    top: usize,
    #[command(flatten)]
    rules: AgreementFlags,
    /// Add columns, of both sides: text, shared (the common features), distance, source, or any column; with --fields, why
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    show: Vec<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    /// The column of ids [default: number each side from 1]
    #[arg(long, value_name = "COL")]
    id: Option<String>,
    /// The columns of RIGHT's text, if they are not those of --text
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    right_text: Vec<String>,
    /// The column or file of RIGHT's vectors, if it is not that of --vector
    #[arg(long, value_name = "COL|FILE.npy", requires = "vector")]
    right_vector: Option<String>,
    /// The column of RIGHT's ids, if it is not that of --id
    #[arg(long, value_name = "COL")]
    right_id: Option<String>,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

impl Link {
    pub fn run(self, console: &Console) -> Result<()> {
        let refuse = |problem: &str| Err(Error::Usage(problem.into()));
        if self.left == *"-" && self.right == *"-" {
            return refuse("standard input can be only one side; name a file for the other");
        } else if self.matching.names_fields() {
            return self.run_by_fields(console);
        } else if self.matching != MatchFlags::default() {
            return refuse(
                "a model, a review and verdicts are for matching field by field; name the columns in --fields",
            );
        }
        let search = Search { top: Some(self.top), ..self.rules.added_to(self.asking.search()) };
        let (reading, output) =
            (IngestOptions { id: self.id, ..self.reading.options()? }, self.output.showing(&self.show));
        let index = if self.left.is_dir() && is_meant_as_index(&self.left) {
            return refuse(
                "LEFT is read as a file, and only RIGHT can be an index; swap them, or name a file with rows",
            );
        } else if !is_meant_as_index(&self.right) {
            let text = if self.right_text.is_empty() { reading.text.clone() } else { self.right_text };
            if reading.vector_file().is_some() && self.right_vector.is_none() {
                return refuse(
                    "the file of --vector has LEFT's vectors; name those of RIGHT with --right-vector",
                );
            }
            let vector = self.right_vector.or(reading.vector.clone());
            let right =
                IngestOptions { text, vector, id: self.right_id.or(reading.id.clone()), ..reading.clone() };
            let settings =
                self.settings.changes(None).for_vectors_if(right.vector.is_some())?.or_preset("names");
            of_files(vec![self.right], settings, right, Question::listing(&search, &output), console)
                .map_err(suggest_flags_of_the_right)?
        } else if self.right_text.is_empty() && self.right_id.is_none() && self.right_vector.is_none() {
            of_index(&self.right, &self.settings.changes(None), console)?
        } else {
            return refuse(
                "RIGHT is an index, which has its texts and ids; leave out --right-text, --right-vector and --right-id",
            );
        };
        let Link { one_to_one, matched, truth, report, .. } = self;
        console.tell(index.link(
            &[self.left],
            &LinkOptions { reading, search, one_to_one, matched, truth, report },
            &output,
        )?)
    }

    fn run_by_fields(self, console: &Console) -> Result<()> {
        if self.settings.changes(None) != SettingsChanges::default() {
            return Err(Error::usage(
                "--preset and the other settings are for comparing texts, not fields; leave them out",
            ));
        } else if !self.right_text.is_empty() {
            return Err(Error::usage(
                "--right-text is for comparing texts; pair the columns as --fields LEFT_COL=RIGHT_COL",
            ));
        }
        let reading = IngestOptions { id: self.id, ..self.reading.options()? };
        let is_index = [&self.left, &self.right].map(|path| is_meant_as_index(path));
        // The flags that read files are for the side that is one.
        let ours = if is_index == [true, false] { IngestOptions::default() } else { reading.clone() };
        let theirs = if is_index[1] { IngestOptions::default() } else { reading };
        let theirs = IngestOptions { id: self.right_id.or(theirs.id), ..theirs };
        let (left, right) =
            (open_records(&[self.left], &ours, console)?, open_records(&[self.right], &theirs, console)?);
        let search = Search { top: Some(self.top), ..self.rules.added_to(self.asking.search()) };
        let matching = MatchOptions {
            truth: self.truth,
            report: self.report,
            ..self.matching.options(search, &self.output)
        };
        let options = FieldLinkOptions { matching, one_to_one: self.one_to_one, matched: self.matched };
        console.tell(
            left.link(&right, &options, &self.output.showing(&self.show))
                .map_err(suggest_flags_of_the_right)?,
        )
    }
}

fn suggest_flags_of_the_right(mut error: Error) -> Error {
    if let Error::Input { problem, .. } = &mut error {
        *problem = problem
            .replace(" `text`", " `text` or `right_text`")
            .replace("for `vector`", "for `vector` or `right_vector`")
            .replace("for `id`", "for `id` or `right_id`");
    }
    error
}

//! What a question is about: an index, or files in place of one.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console::Console;
use crate::cli::flags::{AddingFlags, SettingsFlags};
use crate::index::{Data, is_meant_as_index};
use crate::settings::SettingsChanges;
use crate::{Error, Index, IngestOptions, IngestReport, Output, Result, Search};

#[derive(Args)]
pub(super) struct Documents {
    /// An index's folder; or in its place files, folders of them, or - for standard input
    #[arg(required = true, value_name = "INDEX|FILE", help_heading = "Arguments")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    adding: AddingFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

/// What a command will ask of its documents.
pub(super) struct Question<'a> {
    pub search: &'a Search,
    /// `None` if it writes no rows.
    pub output: Option<&'a Output>,
    pub reads_whole_rows: bool,
    pub needs_unique_ids: bool,
    /// The column of `--prefer`.
    pub ordered_by: Option<&'a String>,
}

impl<'a> Question<'a> {
    pub fn listing(search: &'a Search, output: &'a Output) -> Question<'a> {
        Question {
            search,
            output: Some(output),
            reads_whole_rows: false,
            needs_unique_ids: false,
            ordered_by: None,
        }
    }

    fn required_columns(&self) -> Vec<(String, &'static str)> {
        // Which half of `LEFT=RIGHT` a file needs is for the search to say.
        let rules = self.search.rule_columns().filter(|(name, _)| !name.contains('='));
        let required = rules.chain(self.ordered_by.map(|name| (name, "`prefer`")));
        required.map(|(name, option)| (name.clone(), option)).collect()
    }
}

impl Documents {
    pub fn open(self, reading: IngestOptions, question: Question, console: &Console) -> Result<Index> {
        let (reading, settings) = (self.adding.options(reading), self.settings.changes(None));
        match (self.paths.iter().find(|path| is_meant_as_index(path)), &self.paths[..]) {
            (None, _) => of_files(self.paths, settings, reading, question, console),
            (Some(path), [_]) if reading == IngestOptions::default() => of_index(path, &settings, console),
            (Some(path), paths) => {
                console.open(path)?;
                let remedy = match paths {
                    [_] => {
                        "its rows have been read already; leave out --text, --id and the other flags that read files"
                    }
                    _ => "name it alone, after adding the files with `simidx ingest`, or name only files",
                };
                Err(Error::Usage(format!("{} is an index: {remedy}", path.display())))
            }
        }
    }
}

pub(super) fn of_index(path: &Path, settings: &SettingsChanges, console: &Console) -> Result<Index> {
    Index::check_settings(path, settings)?;
    console.open(path)
}

/// A temporary index with only what the question needs.
pub(super) fn of_files(
    paths: Vec<PathBuf>,
    settings: SettingsChanges,
    reading: IngestOptions,
    question: Question,
    console: &Console,
) -> Result<Index> {
    let Question { search, output, reads_whole_rows, .. } = question;
    // A wrong name should not wait for the files to be read.
    let reading = IngestOptions {
        needs_unique_ids: question.needs_unique_ids,
        required_columns: question.required_columns(),
        ..reading
    };
    output.map(Output::resolved_format).transpose()?;
    let settings = SettingsChanges { threshold: search.threshold, ..settings };
    let settings = settings.for_vectors_if(reading.vector.is_some())?.apply(None)?;
    let index = console.equip(Index::temporary(&settings)?);
    let asked = (!reads_whole_rows).then(|| search.columns(output.map_or(&[], |output| &output.show)));
    let (reading, mut report) = (reading.for_one_question(asked), IngestReport::default());
    let outcome = index.ingest_counting(Data::Files(paths), &reading, &mut report);
    report.notes.iter().for_each(|note| console.say(note));
    outcome?;
    console.account_for(&report, &reading, &index);
    Ok(index)
}

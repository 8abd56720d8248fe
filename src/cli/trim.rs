use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::cli::flags::{OutputFlags, ReadingFlags, hide_vector_flags};
use crate::index::is_meant_as_index;
use crate::{Error, Index, IngestOptions, Result, Settings, Summary, TrimOptions, Unit};

/// Write the rows, with repeated passages cut out of their text
///
/// A passage is cut if an equal one ends before it starts, in its own row or an earlier one, so one copy stays. Words
/// are compared without their case and punctuation. All that is not cut stays byte for byte. An index is not changed.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx trim articles.jsonl -o trimmed.jsonl --report trimmed.html
  simidx trim pages/ --unit line --min-docs 20 -o pages.parquet --removed cuts.csv
  simidx trim chats.jsonl --text 'messages[].content' --unit sentence -o chats.jsonl
  simidx trim train.parquet --against test.csv --unit words:13 -o clean.parquet")]
#[command(mut_args(hide_vector_flags))]
pub(super) struct Trim {
    /// Files, folders of them, or - for standard input; or an index's folder
    #[arg(required = true, value_name = "FILE|INDEX")]
    paths: Vec<PathBuf>,
    /// A passage is any N words in a row, or one line, paragraph or sentence
    #[arg(long, value_name = "words:N|line|paragraph|sentence", default_value_t)]
    unit: Unit,
    /// A line, paragraph or sentence of fewer words is never cut [default: 3]
    #[arg(long, value_name = "N")]
    min_words: Option<u32>,
    /// Cut boilerplate: the passages that K rows have, from every row, the first too
    #[arg(long, value_name = "K")]
    min_docs: Option<u32>,
    /// Cut only the passages that occur in this file or index, such as a test set; repeatable for files
    #[arg(long, value_name = "FILE|INDEX")]
    against: Vec<PathBuf>,
    /// The columns of the text in --against [default: that of --text, or the column of prose]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    against_text: Vec<String>,
    /// Keep the rows that a cut has left without a word
    #[arg(long)]
    keep_empty: bool,
    /// Also list each cut, as id,start,end,first_id,text; offsets count characters from 0
    #[arg(long, value_name = "FILE")]
    removed: Option<PathBuf>,
    /// Also write an HTML page with the most repeated passages
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    /// The column of ids [default: number the rows from 1]
    #[arg(long, value_name = "COL")]
    id: Option<String>,
}

impl Trim {
    pub fn run(self, console: &Console) -> Result<()> {
        let Trim { paths, unit, min_words, min_docs, against, against_text, keep_empty, report, .. } = self;
        let (output, removed) = (self.output.output(), self.output.beside(self.removed));
        let reading = IngestOptions { id: self.id, ..self.reading.options()? };
        let names_only_the_text =
            reading == IngestOptions { text: reading.text.clone(), ..IngestOptions::default() };
        let options = TrimOptions {
            reading,
            unit,
            min_words,
            min_docs,
            against,
            against_text,
            keep_empty,
            removed,
            report,
        };
        let report = match (paths.iter().find(|path| is_meant_as_index(path)), paths.len()) {
            (None, _) => console
                .equip(Index::temporary(&Settings::default())?)
                .trim_files(&paths, &options, &output)?,
            (Some(index), 1) if names_only_the_text => console.open(index)?.trim(&options, &output)?,
            (Some(index), _) => {
                console.open(index)?;
                return Err(Error::usage(format!(
                    "{} is an index: name it alone, and leave out the flags that read files, but for --text",
                    index.display()
                )));
            }
        };
        console.tell(Summary {
            conclusion: report.conclusion(),
            notes: report.ingest.notes,
            ..Summary::default()
        })
    }
}

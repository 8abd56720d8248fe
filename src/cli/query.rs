use std::io::Read;
use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::cli::flags::{OutputFlags, RankingFlags, ReadingFlags};
use crate::error::IoContext;
use crate::{Error, IngestOptions, Result, Subject};

/// The same as the limit of a row.
const LONGEST_QUERY: u64 = 64 << 20;

/// List the documents that resemble a text, a stored document, or each row of a file
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx query reviews.idx \"a gripping read from start to finish\" --threshold 0.3 --top 5
  simidx query reviews.idx - < review.txt
  simidx query reviews.idx --id 1042
  simidx query questions.idx --file new.csv --id Id --top 1")]
pub(super) struct Query {
    /// The index's folder
    index: PathBuf,
    /// The text, or a vector such as [0.1,-0.2] if the index has those; - reads it from standard input
    #[arg(value_name = "TEXT", required_unless_present_any = ["id", "file", "vector"], conflicts_with_all = ["id", "file"])]
    query: Option<String>,
    /// A stored document, which is left out of its own results; with --file, the column of the rows' ids
    #[arg(long, value_name = "ID|COL", allow_negative_numbers = true)]
    id: Option<String>,
    /// Match each row of this file, without adding it; --top then counts for each row
    #[arg(long, value_name = "FILE")]
    file: Option<PathBuf>,
    #[command(flatten)]
    asking: RankingFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
}

impl Query {
    pub fn run(self, console: &Console) -> Result<()> {
        let (index, output) = (console.open(&self.index)?, self.output.showing(&self.asking.show));
        let is_asked_otherwise = self.query.is_some() || self.id.is_some();
        let text = if self.query.as_deref() == Some("-") {
            standard_input()?
        } else {
            self.query.unwrap_or_default()
        };
        let reading = IngestOptions { id: self.id, ..self.reading.options()? };
        let text = match (&reading.vector, &self.file) {
            (Some(_), None) if is_asked_otherwise => {
                return Err(Error::usage("ask for one thing: a text, --id, or the vector of --vector"));
            }
            (Some(vector), None) => index.lone_vector(vector)?,
            _ => text,
        };
        let subject = match (&self.file, &reading.id) {
            (Some(file), _) => Subject::Rows(file, &reading),
            (None, Some(id)) => Subject::Id(id),
            (None, None) => Subject::Text(&text),
        };
        console.tell(index.write_matches(subject, &self.asking.search(), &output)?)
    }
}

fn standard_input() -> Result<String> {
    let mut bytes = Vec::new();
    std::io::stdin().take(LONGEST_QUERY + 1).read_to_end(&mut bytes).doing("read", "standard input")?;
    let problem = match encoding_rs::UTF_8.decode(&bytes) {
        _ if bytes.len() as u64 > LONGEST_QUERY => {
            "the text is longer than 64 MiB; to match a table's rows, use --file -"
        }
        (.., true) => "the text is not UTF-8; convert it, as `iconv -f CODEPAGE -t utf-8` does",
        (text, ..) => return Ok(text.into()),
    };
    Err(Error::input("standard input", None, problem))
}

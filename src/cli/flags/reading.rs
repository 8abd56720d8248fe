//! How to read rows.

use std::path::PathBuf;

use clap::{Arg, Args};

use crate::index::arguments::{parse_delimiter, parse_join};
use crate::settings::Amount;
use crate::{IngestOptions, Result};

#[derive(Args)]
#[command(next_help_heading = "Reading rows")]
pub(crate) struct ReadingFlags {
    #[command(flatten)]
    table: TableFlags,
    /// Take a random sample, such as 0.05 or 2000
    #[arg(long, value_name = "FRACTION|COUNT")]
    sample: Option<Amount>,
    /// The seed of the sample
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

/// All but the sample, which in `eval` is another.
#[derive(Args)]
#[command(next_help_heading = "Reading rows")]
pub(crate) struct TableFlags {
    /// The columns of the text, joined with a space; or paths, as post.body and 'messages[role=user].content' [default: as before, or the column of prose]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    text: Vec<String>,
    /// Compare embedding vectors by their cosine, in place of the text: a column of lists, or a file with one for each row
    #[arg(long, value_name = "COL|FILE.npy")]
    vector: Option<String>,
    /// The name of the model that made the vectors; an index remembers it, and refuses another
    #[arg(long, value_name = "NAME")]
    vector_model: Option<String>,
    /// Add to each text these columns of a side table's rows with the same id; repeatable
    #[arg(long, value_name = "FILE:COL[,COL]", value_parser = parse_join)]
    join: Vec<(PathBuf, Vec<String>)>,
    /// Read only the first N rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// A character, or comma, semicolon, tab or pipe [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// Such as utf-8, utf-16, windows-1252, gbk or shift_jis [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The first row is data; the columns are 1, 2, 3...
    #[arg(long)]
    no_header: bool,
    /// The input is plain text, a document a line
    #[arg(long)]
    lines: bool,
    /// The line on which the table starts [default: detected]
    #[arg(long, value_name = "N")]
    header_line: Option<u64>,
    /// The file to read from a zip archive of several
    #[arg(long, value_name = "NAME")]
    member: Option<String>,
    /// The sheet to read from a workbook, by name or position [default: the first that has the text's column]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// At a malformed row: stop, or count it, save it and go on
    #[arg(long, value_name = "ACTION", default_value = "stop", value_parser = ["stop", "skip"])]
    on_error: String,
    /// Where --on-error skip saves rows [default for ingest: INDEX/rejects.csv]
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
}

impl ReadingFlags {
    pub fn options(self) -> Result<IngestOptions> {
        Ok(IngestOptions { sample: self.sample, seed: self.seed, ..self.table.options()? })
    }
}

impl TableFlags {
    pub fn options(self) -> Result<IngestOptions> {
        IngestOptions {
            text: self.text,
            vector: self.vector,
            vector_model: self.vector_model,
            join: self.join,
            limit: self.limit,
            delimiter: self.delimiter,
            encoding: self.encoding,
            no_header: self.no_header,
            lines: self.lines,
            header_line: self.header_line,
            member: self.member,
            sheet: self.sheet,
            skip_malformed: self.on_error == "skip",
            rejects: self.rejects,
            ..IngestOptions::default()
        }
        .validated()
    }
}

/// For a command that compares something else. It refuses them, and says what to use.
pub(crate) fn hide_vector_flags(flag: Arg) -> Arg {
    if flag.get_id().as_str().starts_with("vector") { flag.hide(true) } else { flag }
}

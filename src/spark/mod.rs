//! The steps of the Spark job. Spark schedules and shuffles, and pipes each partition through a [`Step`], which analyses,
//! hashes and scores with the code that an index uses. The Spark side is `src/python/simidx/spark`.
//!
//! A step reads and writes lines of fields, with tabs between them. A row's *key* is its number. Keys, features and digests
//! are signed, since Spark has no unsigned numbers. A *document* is a text after a `;`. If features are weighted, the number
//! of rows that have each of the text's features comes before the `;`.

mod buckets;
mod documents;
mod files;
mod frequencies;
mod lines;
mod plan;
mod questions;
mod tiles;

#[cfg(test)]
mod tests;

use std::io::{BufRead, Write};

pub(crate) use plan::{Plan, check_version};

use self::lines::Lines;
use crate::error::Result;

macro_rules! sources {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../python/simidx/spark/", $name)))),*] };
}

/// The files of the Spark side. With them, `tools/spark/simidx_spark.py` needs nothing beside it but the binary.
pub(crate) const JOB: [(&str, &str); 10] = sources!(
    "__init__.py",
    "command.py",
    "components.py",
    "corpus.py",
    "executor.py",
    "files.py",
    "frequencies.py",
    "job.py",
    "questions.py",
    "rows.py"
);

/// Lines with the same first field must come together.
#[derive(Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Step {
    /// FILE START JSON → FILE START row|blank|bad COLUMNS_FOUND ID TEXT
    Extract,
    /// FILE SIZE LINE → FILE ROWS MESSAGE, with -1 rows for a file that `ingest` refuses
    Review,
    /// CHUNK COUNTS TEXT → CHUNK FEATURE DOCUMENTS_WITH_IT DOCUMENTS
    Count,
    /// CHUNK FEATURE FREQUENCY, and then CHUNK KEY ;TEXT → KEY DOCUMENT
    Weigh,
    /// KEY DOCUMENT → KEY DIGEST DIGEST SIGNATURE BUCKET,…
    Sketch,
    /// BUCKET KEY SIGNATURE → KEY KEY, enough to connect all that pass the screen
    Span,
    /// KEY KEY → KEY LEAST_KEY_OF_ITS_COMPONENT
    Connect,
    /// TILE ROLE KEY KEY_OF_ITS_TEXT FIELDS DOCUMENT → KEY KEY SIMILARITY, for every pair. Only the row that gives its key to
    /// a text has the document.
    Pairs,
    /// The same, for each row of a cluster and the cluster's first row
    Clusters,
    /// The same, for the plan's `top` best matches of each left row
    Link,
    /// The same, for links that use no row twice
    Assign,
    /// The same, for any one match of each left row
    Filter,
    /// The same, for each row that is dropped and the row that is kept in its place
    Dedup,
}

impl Step {
    pub fn run(self, plan: &Plan, input: &mut dyn BufRead, output: &mut dyn Write) -> Result<()> {
        let lines = &mut Lines::new(input, output);
        match self {
            Step::Extract => files::extract(&plan.reading, lines),
            Step::Review => files::review(&plan.reading, lines),
            Step::Count => frequencies::count(plan, lines),
            Step::Weigh => frequencies::weigh(plan, lines),
            Step::Sketch => buckets::sketch(plan, lines),
            Step::Span => buckets::span(plan, lines),
            Step::Connect => buckets::connect(lines),
            Step::Pairs => questions::answer(plan, lines, None, questions::pairs),
            Step::Clusters => questions::answer(plan, lines, None, questions::clusters),
            Step::Link => questions::answer(plan, lines, plan.top, questions::link),
            Step::Assign => questions::answer(plan, lines, None, questions::one_to_one),
            Step::Filter => questions::answer(plan, lines, plan.top, questions::filter),
            Step::Dedup => questions::answer(plan, lines, None, questions::dedup),
        }
    }
}

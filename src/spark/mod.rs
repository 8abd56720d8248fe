//! How does Spark get the same answers? It schedules and shuffles, and pipes each partition through a [`Step`], which
//! analyses, hashes and scores as an index does. The Spark side is `src/python/simidx/spark`.
//!
//! A step reads and writes lines of fields, which tabs separate. Keys, features and digests are signed numbers, since
//! Spark has no unsigned ones. A *document* is the frequencies of its features if they matter, a `;`, and its text.

mod documents;
mod files;
mod finders;
mod forest;
mod frequencies;
mod groups;
mod lines;
mod plan;
mod prefixes;
mod tiles;

use std::io::{BufRead, Write};

pub(crate) use plan::{Plan, check_version};

use self::lines::Lines;
use self::tiles::Question;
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
    /// TILE ROLE KEY DOCUMENT → KEY EARLIER_KEY SIMILARITY, for every match
    Pairs,
    /// The same, for enough matches to connect the clusters
    Clusters,
    /// The same, for the plan's `top` best matches of each document
    Link,
    /// The same, for any one match of each document
    Filter,
    /// The same, and a document with a match is matched by no later one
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
            Step::Sketch => groups::sketch(plan, lines),
            Step::Span => groups::span(plan, lines),
            Step::Connect => groups::connect(lines),
            Step::Pairs => tiles::answer(Question::Pairs, plan, lines),
            Step::Clusters => tiles::answer(Question::Clusters, plan, lines),
            Step::Link => tiles::answer(Question::Link, plan, lines),
            Step::Filter => tiles::answer(Question::Filter, plan, lines),
            Step::Dedup => tiles::answer(Question::Dedup, plan, lines),
        }
    }
}

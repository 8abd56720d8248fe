//! The list of output formats. A new one is a file with an [`Encoder`], a variant of [`Format`] and an entry here.

use std::io;

use super::row::{Encoder, Setup};
use super::{csv, jsonl, parquet, table, xlsx};
use Delivery::{Binary, ByRow, Delayed};

/// The formats of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns, for reading.
    Table,
    /// Comma-separated values with a header; tab-separated in a `.tsv` file.
    Csv,
    /// One JSON object a line.
    Jsonl,
    /// Apache Parquet.
    Parquet,
    /// An Excel workbook of one sheet.
    Xlsx,
}

impl Format {
    pub(crate) const ALL: &[Entry] = &[
        entry(
            Format::Table,
            "table",
            &["txt"],
            Delayed,
            table::start,
            "Aligned columns, with long texts shortened on a terminal",
        ),
        entry(
            Format::Csv,
            "csv",
            &["csv", "tsv"],
            ByRow,
            csv::start,
            "Comma-separated values with a header; tab-separated in a .tsv file",
        ),
        entry(
            Format::Jsonl,
            "jsonl",
            &["jsonl", "ndjson", "json"],
            ByRow,
            jsonl::start,
            "One JSON object a line",
        ),
        entry(Format::Parquet, "parquet", &["parquet"], Binary, parquet::start, "Apache Parquet"),
        entry(Format::Xlsx, "xlsx", &["xlsx"], Binary, xlsx::start, "An Excel workbook"),
    ];

    pub(super) fn entry(self) -> &'static Entry {
        Format::ALL.iter().find(|entry| entry.format == self).expect("each format has an entry")
    }
}

pub(crate) struct Entry {
    pub format: Format,
    pub name: &'static str,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub help: &'static str,
    /// The usual one is the first.
    pub(super) extensions: &'static [&'static str],
    pub(super) delivery: Delivery,
    pub(super) start: Start,
}

/// When a format's rows can be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Delivery {
    /// Each as soon as it is written.
    ByRow,
    /// Some are held back.
    Delayed,
    /// Only when the file is complete, and never on a terminal.
    Binary,
}

/// Starts an encoder, which may write its first bytes at once.
type Start = fn(&Setup, &mut Vec<u8>) -> io::Result<Box<dyn Encoder>>;

const fn entry(
    format: Format,
    name: &'static str,
    extensions: &'static [&'static str],
    delivery: Delivery,
    start: Start,
    help: &'static str,
) -> Entry {
    Entry { format, name, help, extensions, delivery, start }
}

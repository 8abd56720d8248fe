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
    #[rustfmt::skip]
    pub(crate) const ALL: &[Entry] = &[
        Entry { format: Format::Table, name: "table", extensions: &["txt"], delivery: Delayed,
            start: table::start, help: "Aligned columns, with long texts shortened on a terminal" },
        Entry { format: Format::Csv, name: "csv", extensions: &["csv", "tsv"], delivery: ByRow,
            start: csv::start, help: "Comma-separated values with a header; tab-separated in a .tsv file" },
        Entry { format: Format::Jsonl, name: "jsonl", extensions: &["jsonl", "ndjson", "json"], delivery: ByRow,
            start: jsonl::start, help: "One JSON object a line" },
        Entry { format: Format::Parquet, name: "parquet", extensions: &["parquet"], delivery: Binary,
            start: parquet::start, help: "Apache Parquet" },
        Entry { format: Format::Xlsx, name: "xlsx", extensions: &["xlsx"], delivery: Binary,
            start: xlsx::start, help: "An Excel workbook" },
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

//! Streaming rows to an output, in the format that it asks for.

use std::collections::BTreeMap;

use super::arrow::{CollectingEncoder, RecordBatchBuilder};
use super::destination::{Destination, Output, Receiver};
use super::formats::{Delivery, Format};
use super::lines::LinesEncoder;
use super::row::{Cell, Column, Encoder, Setup, distinct_names};
use super::sink::ValueEncoder;
use crate::error::{IoContext, Result};

/// Bytes are handed to the system in pieces of at least this size.
const BUFFER: usize = 64 << 10;

/// How rows were spelt when they came in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    Csv,
    CsvWithoutHeader,
    Jsonl,
    Lines,
}

#[derive(Clone, Default)]
pub(crate) struct WriteOptions {
    /// The rows have no end to wait for, so a file has its name at once.
    pub is_live: bool,
    /// What to write unless a format is asked for.
    pub spelling: Option<Spelling>,
    /// A CSV header is handed back as it came, even with names that repeat.
    pub keeps_names: bool,
    /// For Parquet's footer.
    pub metadata: BTreeMap<String, String>,
    /// Bytes that the format may use beyond the least that it needs, to work on several cores.
    pub spare_memory: usize,
}

impl WriteOptions {
    fn spelling_for(&self, output: &Output) -> Option<Spelling> {
        self.spelling.filter(|_| !output.names_a_format())
    }

    pub(super) fn format_for(&self, output: &Output) -> Result<Format> {
        Ok(match (self.spelling_for(output), output.resolved_format()?) {
            (Some(Spelling::Jsonl), _) => Format::Jsonl,
            (Some(Spelling::Lines), _) => Format::Csv,
            // A table is sized on its first rows, which it would have to wait for.
            (_, Format::Table) if self.is_live && output.format.is_none() => Format::Csv,
            (_, format) => format,
        })
    }
}

/// Takes bounded memory. Dropped without [`RowWriter::finish`], it leaves no file.
pub(crate) struct RowWriter {
    encoder: Box<dyn Encoder>,
    format: Format,
    sink: Destination,
    buffer: Vec<u8>,
    columns: usize,
    rows: u64,
}

impl RowWriter {
    pub fn create(output: &Output, columns: Vec<Column>) -> Result<RowWriter> {
        RowWriter::create_as(output, columns, WriteOptions::default())
    }

    pub fn create_as(output: &Output, columns: Vec<Column>, writing: WriteOptions) -> Result<RowWriter> {
        let (spelling, format) = (writing.spelling_for(output), writing.format_for(output)?);
        let mut sink = output.open(format)?;
        if let (Destination::File(file), true) = (&mut sink, writing.is_live) {
            file.reveal()?;
        }
        let as_they_came = || columns.iter().map(|column| column.name.clone()).collect();
        let names = || if writing.keeps_names { as_they_came() } else { distinct_names(&columns) };
        let setup = Setup {
            columns: &columns,
            header: (writing.spelling != Some(Spelling::CsvWithoutHeader)).then(names),
            metadata: &writing.metadata,
            delimiter: output.delimiter(),
            raw: output.raw,
            is_terminal: sink.is_terminal(),
            is_file: sink.is_file(),
            spare_memory: writing.spare_memory,
        };
        let mut buffer = Vec::with_capacity(2 * BUFFER);
        let encoder: Box<dyn Encoder> = match output.receiver.clone() {
            Some(Receiver::Values(values)) => {
                Box::new(ValueEncoder::new(values, &columns).doing("write", sink.name())?)
            }
            Some(Receiver::Batches(collector)) => Box::new(CollectingEncoder {
                batches: RecordBatchBuilder::new(&columns, &writing.metadata),
                collector,
            }),
            None if spelling == Some(Spelling::Lines) => {
                Box::new(LinesEncoder { on_terminal: setup.is_terminal })
            }
            None => (format.entry().start)(&setup, &mut buffer).doing("write", sink.name())?,
        };
        Ok(RowWriter { encoder, format, sink, buffer, columns: columns.len(), rows: 0 })
    }

    /// `row` has a cell for each column.
    pub fn write(&mut self, row: &[Cell]) -> Result<()> {
        assert_eq!(row.len(), self.columns, "a row has a cell for each column");
        self.encoder.row(row, &mut self.buffer).doing("write", self.sink.name())?;
        self.rows += 1;
        if self.buffer.len() >= BUFFER { self.drain() } else { Ok(()) }
    }

    /// Writes a row whose cells in these columns are marked, if the format is a workbook.
    pub fn write_highlighted(&mut self, row: &[Cell], columns: &[usize]) -> Result<()> {
        self.encoder.highlight(columns);
        self.write(row)
    }

    /// Writes a row that `spell` makes the bytes of itself.
    pub(super) fn write_spelt(&mut self, spell: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        spell(&mut self.buffer);
        self.rows += 1;
        if self.buffer.len() >= BUFFER { self.drain() } else { Ok(()) }
    }

    /// Whether a row is out once it is flushed, and not only at the end.
    pub fn streams(&self) -> bool {
        self.sink.is_direct() && self.format.entry().delivery == Delivery::ByRow
    }

    /// Hands on the rows so far; with `durably`, to the disk if that is where they go.
    pub fn flush(&mut self, durably: bool) -> Result<()> {
        self.drain()?;
        self.sink.flush(durably)
    }

    /// Returns the number of rows written.
    pub fn finish(self) -> Result<u64> {
        self.end(false)
    }

    /// The same, and also syncs a file that standard output has been redirected to.
    pub fn finish_durably(self) -> Result<()> {
        self.end(true).map(drop)
    }

    fn end(mut self, durably: bool) -> Result<u64> {
        self.drain()?;
        self.encoder.finish(self.sink.writer()).doing("write", self.sink.name())?;
        self.flush(durably && self.sink.is_direct())?;
        self.sink.commit().map(|()| self.rows)
    }

    fn drain(&mut self) -> Result<()> {
        let written = self.sink.writer().write_all(&self.buffer);
        self.buffer.clear();
        written.doing("write", self.sink.name())
    }
}

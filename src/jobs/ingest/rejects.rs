//! The file of malformed rows. It is only ever added to, and a row that it has is not added again.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use crate::error::{IoContext, Result};
use crate::support::durable::sync_name;
use crate::table::input::BadRow;
use crate::table::output::is_formula;

pub(super) struct Rejects {
    /// `None` only counts.
    path: Option<PathBuf>,
    open: Option<(csv::Writer<File>, HashSet<u64>)>,
    first: Option<String>,
}

impl Rejects {
    pub fn new(path: Option<PathBuf>) -> Rejects {
        Rejects { path, open: None, first: None }
    }

    pub fn save(&mut self, file: &str, row: &BadRow) -> Result<()> {
        self.first.get_or_insert_with(|| format!("{file}, line {}: {}", row.line, row.problem));
        let Some(path) = &self.path else { return Ok(()) };
        let (writer, saved) = match &mut self.open {
            Some(open) => open,
            None => self.open.insert(open(path).doing("write", path)?),
        };
        let line = row.line.to_string();
        let as_text = |cell: &str| format!("{}{cell}", if is_formula(cell) { "'" } else { "" });
        let record = csv::ByteRecord::from_iter([file, &line, &row.problem, &row.raw].map(as_text));
        if !saved.contains(&identity(&record)) {
            // Synced at once: the commit that moves past this row must not outlive its only copy.
            writer.write_record(&record).map_err(std::io::Error::from).doing("write", path)?;
            writer.flush().and_then(|()| writer.get_ref().sync_data()).doing("write", path)?;
        }
        Ok(())
    }

    pub fn summary(self) -> Option<String> {
        let place = self
            .path
            .map_or("`rejects: FILE` saves them".into(), |path| format!("they are in {}", path.display()));
        Some(format!("malformed rows were skipped; {place}. The first is {}", self.first?))
    }
}

fn identity(record: &csv::ByteRecord) -> u64 {
    bytemuck::pod_read_unaligned(&blake3::hash(record.as_slice()).as_bytes()[..8])
}

fn open(path: &Path) -> std::io::Result<(csv::Writer<File>, HashSet<u64>)> {
    let file = File::options().read(true).append(true).create(true).open(path)?;
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(&file);
    let saved = reader.byte_records().flatten().map(|record| identity(&record)).collect();
    let is_new = file.metadata()?.len() == 0;
    let mut writer = csv::Writer::from_writer(file);
    if is_new {
        writer.write_record(["file", "line", "problem", "row"])?;
        sync_name(path)?;
    }
    Ok((writer, saved))
}

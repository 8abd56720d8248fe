//! Recognising a `filter` with `add` that has been done already.
//!
//! Done again, it would find every row in the index, and replace its output file with a bare header. So the commit that
//! adds the rows also stores a receipt, under a hash of the input and of the output file. A later run that finds the receipt
//! of its own input and of the file that is there leaves everything as it is.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use blake3::Hasher;

use super::options::{FilterOptions, FilterReport};
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestReport, Inputs};
use crate::store::{Digest, Receipt, Snapshot, Writer};
use crate::table::output::{Output, is_stream};

/// The file of an output, unless that is a stream or goes to a program.
pub(super) fn whole_file(output: &Output) -> Option<&Path> {
    output.place().filter(|&path| path != "-" && !is_stream(path))
}

pub(super) struct Request<'a> {
    /// It has hashed the input's rows, and the options that decide about them.
    input: Hasher,
    output: PathBuf,
    removed: Option<&'a Output>,
}

impl<'a> Request<'a> {
    pub fn new(inputs: &Inputs, options: &'a FilterOptions, output: &Path) -> Result<Request<'a>> {
        let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        let (mut input, output_identity) = (Hasher::new(), identity(output));
        input
            .update(&[u8::from(options.invert)])
            .update(&options.search.threshold.unwrap_or(-1.0).to_le_bytes());
        let mut bytes = Vec::new();
        inputs.for_each_part("recognising", |part| {
            // An input that the output replaces has other rows the next time. The output's own hash stands for it.
            if output_identity.is_some() && identity(Path::new(part.source)) == output_identity {
                return Ok(());
            }
            bytes.clear();
            for row in part.rows() {
                bytes.extend_from_slice(row.batch().content(row.position..row.position + 1));
                // Other columns, or a side table, would make another text of the same row.
                bytes.extend_from_slice(&row.text()?.len().to_le_bytes());
            }
            input.update(&bytes);
            Ok(())
        })?;
        Ok(Request { input, output: output.into(), removed: options.removed.as_ref() })
    }

    /// What to report, if this request has been done and its batch is still there.
    pub fn earlier_result(&self, index: &Snapshot) -> Result<Option<FilterReport>> {
        let Some(receipt) = self.key().map(|key| index.receipt(&key)).transpose()?.flatten() else {
            return Ok(None);
        };
        let Receipt { batch, passed, matched, removed } = receipt;
        if index.live_among(index.batch(batch)?) == 0 {
            return Ok(None);
        }
        let done =
            format!("these rows were filtered before, into {} and batch {batch}", self.output.display());
        if self.removed.is_some() && (removed.is_none() || removed != self.hash_of_removed()) {
            return Err(Error::usage(format!(
                "{done}, so the list for `removed` cannot be made now. Leave `removed` out, or first delete that batch"
            )));
        }
        let notes = vec![format!("{done}; nothing was changed")];
        Ok(Some(FilterReport { passed, matched, ingest: IngestReport { notes, ..IngestReport::default() } }))
    }

    /// Call it once the files are in their places.
    pub fn save_receipt(&self, batch: u32, report: &FilterReport, writer: &Writer) -> Result<()> {
        let Some(key) = self.key() else { return Ok(()) };
        let (passed, matched, mut transaction) = (report.passed, report.matched, writer.begin());
        transaction.save_receipt(&key, &Receipt { batch, passed, matched, removed: self.hash_of_removed() });
        transaction.commit()
    }

    /// `None` if there is no output file to read.
    fn key(&self) -> Option<Digest> {
        self.input.clone().update(&hash_file(&self.output)?).finalize().as_bytes().first_chunk().copied()
    }

    fn hash_of_removed(&self) -> Option<[u8; 32]> {
        hash_file(whole_file(self.removed?)?)
    }
}

fn hash_file(path: &Path) -> Option<[u8; 32]> {
    Some(Hasher::new().update_reader(File::open(path).ok()?).ok()?.finalize().into())
}

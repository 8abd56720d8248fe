//! Joining a table to the documents of an index.

use std::path::Path;

use super::{Data, Index};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::ingest::count_in_statistics;
use crate::jobs::link::{LinkOptions, write_links};
use crate::jobs::stored::IndexCorpus;
use crate::table::output::Output;

impl Index {
    /// Writes, for each row of the files in order, its best matches here as `id_left,id_right,similarity`. A row
    /// without a match has the last two empty. It counts the rows that are `matched` and `unmatched`. The index is not
    /// changed.
    ///
    /// A [temporary](Index::temporary) index stands for the files of the right side, so any statistics are then over
    /// both sides. Those of any other index hold as they are.
    pub fn link(&self, left: &[impl AsRef<Path>], options: &LinkOptions, output: &Output) -> Result<Summary> {
        self.link_data(
            Data::files(left),
            options.truth.as_ref().map(|file| Data::files(&[file])),
            options,
            output,
        )
    }

    /// `truth` takes the place of the options' own.
    pub(crate) fn link_data(
        &self,
        left: Data,
        truth: Option<Data>,
        options: &LinkOptions,
        output: &Output,
    ) -> Result<Summary> {
        let files =
            self.files().reads_data(&left, &options.reading).reads(truth.iter().flat_map(Data::paths));
        files.writes_output("output", Some(output)).writes_report(&options.report).check()?;
        let inputs = self.inputs(self.sources(left, &options.reading)?, &options.reading, false)?;
        if !(self.snapshot().is_temporary() && self.settings.needs_statistics()) {
            return write_links(&self.corpus()?, &inputs, truth, options, output);
        }
        let both = self.writing_with(|writer| {
            let provisional = writer.provisional()?;
            count_in_statistics(&inputs, &self.analyzer, &provisional).map(|()| provisional.snapshot())
        })?;
        write_links(
            &IndexCorpus::new(both, self.analyzer.clone(), self.context.clone())?,
            &inputs,
            truth,
            options,
            output,
        )
    }
}

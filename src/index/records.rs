//! Matching rows field by field, in files or in an index.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Data, FileUses, Index};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::ingest::IngestOptions;
pub(crate) use crate::jobs::records::SideInputs;
use crate::jobs::records::{
    FieldLinkOptions, MatchOptions, ResolveOptions, RowSource, write_entities, write_field_links,
};
use crate::store::Snapshot;
use crate::support::context::Context;
use crate::support::progress::JobControl;
use crate::support::spill::Scratch;
use crate::table::output::Output;

/// The rows of some files or of an index, to be matched field by field. How much each field says is learnt from the
/// rows themselves, so the result is a confidence, and not a similarity.
///
/// ```
/// use simidx::{IngestOptions, Records, ResolveOptions, Rows, Value};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("customers.csv");
/// let rows = "name,phone,city\nAda Lovelace,555-0101,London\nAlan Turing,555-0199,Wilmslow\nLovelace Ada,5550101,London\n";
/// std::fs::write(&file, rows).unwrap();
///
/// let customers = Records::files(&[&file], &IngestOptions::default());
/// let (result, summary) = Rows::collect(|output| customers.resolve(&ResolveOptions::default(), &output))?;
/// assert_eq!(result.columns, ["id", "entity", "confidence"]);
/// assert_eq!(Vec::from_iter(result.rows.iter().map(|row| row[1].clone())), [1, 2, 1].map(Value::Integer));
/// assert_eq!(summary.counts["entities"], 2);
/// # Ok::<(), simidx::Error>(())
/// ```
#[derive(Clone)]
pub struct Records {
    rows: Origin,
    context: Context,
    /// What no output may destroy.
    inputs: FileUses,
}

#[derive(Clone)]
enum Origin {
    Data(Data, Box<IngestOptions>),
    Index(Arc<Snapshot>),
}

impl Index {
    /// The stored rows as they are now, to be matched field by field. They have the index's memory and control.
    pub fn records(&self) -> Records {
        Records { rows: Origin::Index(self.snapshot()), context: self.context.clone(), inputs: self.files() }
    }
}

impl Records {
    /// The rows of files and folders, which are read when a job needs them. `-` is standard input.
    pub fn files(paths: &[impl AsRef<Path>], reading: &IngestOptions) -> Records {
        Records::of_data(Data::files(paths), reading)
    }

    pub(crate) fn of_data(data: Data, reading: &IngestOptions) -> Records {
        Records {
            inputs: FileUses::default().reads_data(&data, reading),
            rows: Origin::Data(data, Box::new(reading.clone())),
            context: Context::new(Scratch::new(None)),
        }
    }

    /// Other rows, whose jobs have the memory and the control of these.
    #[cfg(feature = "python")]
    pub(crate) fn beside(&self, data: Data, reading: &IngestOptions) -> Records {
        Records { context: self.context.clone(), ..Records::of_data(data, reading) }
    }

    /// Sets the memory, in bytes, that a job may use. The default is 1 GiB. The fields of all the rows must fit in it.
    pub fn set_memory(&mut self, bytes: usize) {
        self.context.memory = bytes.max(1 << 20);
    }

    /// The same rows, whose jobs report to `control` and stop when it is cancelled.
    pub fn with_control(&self, control: &JobControl) -> Records {
        Records { context: self.context.clone().controlled_by(control), ..self.clone() }
    }

    /// Writes every row once, in order, as `id,entity,confidence`. Entities are numbered from 1, and a row that is alone
    /// has no confidence. Beside the columns, [`Output::show`] can name `why`.
    ///
    /// It counts the `entities`, the rows that are `alone`, and those `rejected` as malformed. With a previous result, it
    /// also counts the entities that are `new`, `joined` and `split`, and the rows that were `renumbered`.
    pub fn resolve(&self, options: &ResolveOptions, output: &Output) -> Result<Summary> {
        self.resolve_with(SideInputs::of_files(&options.matching, options.previous.as_ref()), options, output)
    }

    pub(crate) fn resolve_with(
        &self,
        inputs: SideInputs,
        options: &ResolveOptions,
        output: &Output,
    ) -> Result<Summary> {
        let files = with_side_files(self.inputs.clone(), &inputs, &options.matching);
        match options.mark || options.merge {
            true => files.returns_rows(output.place()).check()?,
            false => files.writes_output("output", Some(output)).check()?,
        }
        write_entities(&self.open()?, options, inputs, output, &self.context)
    }

    /// Writes, for each of these rows in order, its best matches in `right` as `id_left,id_right,confidence`. A row
    /// without a match has the last two empty. It counts the rows that are `matched` and `unmatched`, those whose best
    /// match is `tied`, and those of both sides that were `rejected` as malformed. The memory and the control are those
    /// of the left side.
    pub fn link(&self, right: &Records, options: &FieldLinkOptions, output: &Output) -> Result<Summary> {
        self.link_with(right, SideInputs::of_files(&options.matching, None), options, output)
    }

    pub(crate) fn link_with(
        &self,
        right: &Records,
        inputs: SideInputs,
        options: &FieldLinkOptions,
        output: &Output,
    ) -> Result<Summary> {
        let files = with_side_files(self.inputs.clone().and(&right.inputs), &inputs, &options.matching);
        files.writes_output("output", Some(output)).check()?;
        write_field_links([&self.open()?, &right.open()?], options, inputs, output, &self.context)
    }

    fn open(&self) -> Result<RowSource> {
        match &self.rows {
            Origin::Data(data, reading) => RowSource::of_data(data.clone(), reading, &self.context),
            Origin::Index(snapshot) => RowSource::of_index(snapshot.clone()),
        }
    }
}

fn with_side_files(files: FileUses, inputs: &SideInputs, options: &MatchOptions) -> FileUses {
    let labels = inputs.verdicts.iter().chain(&inputs.truth).flat_map(Data::paths);
    let files =
        files.reads(labels).reads(&options.model).updates(inputs.previous.iter().flat_map(Data::paths));
    let files = options.save_model.iter().fold(files, |files, path| files.writes("save_model", path));
    files.writes_output("review", options.review.as_ref()).writes_report(&options.report)
}

impl fmt::Debug for Records {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Records").finish_non_exhaustive()
    }
}

//! Cutting repeated passages out of the rows of an index or of files.

use std::path::Path;

use super::{Data, FileUses, Index, is_meant_as_index};
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestOptions, dialect};
use crate::jobs::trim::{Fate, TextRows, Trim, TrimOptions, TrimReport};
use crate::table::input::{Source, match_path};
use crate::table::output::Output;

impl Index {
    /// Writes the stored rows, with repeated passages cut out of their text. The index is not changed.
    ///
    /// All that is not cut stays byte for byte. Words are compared as the default settings normalise them, whatever
    /// this index's settings are.
    pub fn trim(&self, options: &TrimOptions, output: &Output) -> Result<TrimReport> {
        self.trim_data(None, None, options, output, &mut |_| ())
    }

    /// Does the same to the rows of files, which are not added. `-` is standard input.
    ///
    /// The index lends the job its memory, its progress and the columns that it remembers, and its documents play no
    /// part. So an empty [temporary](Index::temporary) one serves.
    ///
    /// ```
    /// use simidx::{Index, Output, Settings, TrimOptions, Unit};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let [mail, clean] = ["mail.csv", "clean.csv"].map(|name| folder.path().join(name));
    /// std::fs::write(&mail, "body\nOn my way. Sent from my phone.\nI am late. Sent from my phone.\n").unwrap();
    ///
    /// let mut options = TrimOptions::default();
    /// options.unit = Unit::Sentence;
    /// options.min_docs = Some(2);
    /// let report = Index::temporary(&Settings::default())?.trim_files(&[&mail], &options, &Output::file(&clean))?;
    /// assert_eq!(report.changed, 2);
    /// assert_eq!(std::fs::read_to_string(&clean).unwrap(), "body\nOn my way. \nI am late. \n");
    /// # Ok::<(), simidx::Error>(())
    /// ```
    pub fn trim_files(
        &self,
        files: &[impl AsRef<Path>],
        options: &TrimOptions,
        output: &Output,
    ) -> Result<TrimReport> {
        self.trim_data(Some(Data::files(files)), None, options, output, &mut |_| ())
    }

    /// Trims `data`, or else the stored rows. `against` takes the place of the paths in the options.
    pub(crate) fn trim_data(
        &self,
        data: Option<Data>,
        against: Option<Data>,
        options: &TrimOptions,
        output: &Output,
        observe: &mut dyn FnMut(Fate),
    ) -> Result<TrimReport> {
        let against =
            against.or_else(|| (!options.against.is_empty()).then(|| Data::files(&options.against)));
        options.validate(against.is_some())?;
        if options.reading.vector.is_some() || options.reading.vector_model.is_some() {
            return Err(Error::usage(
                "trim compares the words of passages; leave out `vector` and `vector_model`",
            ));
        }
        self.check_files_of_trim(data.as_ref(), against.as_ref(), options, output)?;
        let (reading, context, snapshot) = (&options.reading, &self.context, self.snapshot());

        let are_files = data.as_ref().is_some_and(|data| !data.paths().is_empty());
        let inputs =
            data.map(|data| self.inputs(self.sources(data, reading)?, reading, false)).transpose()?;
        let rows = match &inputs {
            Some(inputs) => TextRows::of_files(inputs),
            None => TextRows::of_index(&snapshot, reading.text.first(), context)?,
        };
        rows.require_one_field()?;

        // These outlive the rows of the reference, which borrow them.
        let (their_snapshot, their_reading, their_inputs);
        let against = match against {
            None => None,
            Some(against) if against.paths().iter().any(|path| is_meant_as_index(path)) => {
                let [path] = against.paths() else {
                    return Err(Error::usage(
                        "`against` takes one index, or any number of files; name one kind",
                    ));
                };
                if !options.against_text.is_empty() {
                    return Err(Error::usage(
                        "`against` is an index, which has its texts; leave out `against_text`",
                    ));
                }
                their_snapshot = Index::open(path)?.snapshot();
                Some(TextRows::of_index(&their_snapshot, None, context)?)
            }
            Some(against) => {
                let sources;
                (sources, their_reading) = self.open_reference(against, options, are_files)?;
                their_inputs = self.inputs(sources, &their_reading, false).map_err(suggest_against_text)?;
                Some(TextRows::of_files(&their_inputs))
            }
        };
        Trim { rows, against, options, context }.run(output, observe)
    }

    fn check_files_of_trim(
        &self,
        data: Option<&Data>,
        against: Option<&Data>,
        options: &TrimOptions,
        output: &Output,
    ) -> Result<()> {
        let against = against.map_or(&[][..], Data::paths);
        let is_standard_input = |path: &&std::path::PathBuf| path.as_os_str() == "-";
        if data.iter().flat_map(|data| data.paths()).chain(against).filter(is_standard_input).count() > 1 {
            return Err(Error::usage("standard input can be read only once; name a file for the other"));
        }
        let files = data.iter().fold(self.files(), |files, data| files.reads_data(data, &options.reading));
        let files = files.reads(against).returns_rows(output.place());
        let with_report = |files: FileUses, page: &std::path::PathBuf| files.writes("report", page);
        options
            .report
            .iter()
            .fold(files, with_report)
            .writes_output("removed", options.removed.as_ref())
            .check()
    }

    /// The files of a reference, and how to read them. They often come from elsewhere than the rows do, so their format
    /// is detected afresh, and they take the rows' text and id columns only if they have them.
    fn open_reference(
        &self,
        data: Data,
        options: &TrimOptions,
        rows_are_files: bool,
    ) -> Result<(Vec<Source>, IngestOptions)> {
        let own = &options.reading;
        // Nothing in a file shows that it has no header, so that is taken over, unless a column is named.
        let is_alike = rows_are_files && !data.paths().is_empty() && options.against_text.is_empty();
        let mut reading = IngestOptions {
            text: options.against_text.clone(),
            lines: own.lines && is_alike,
            no_header: own.no_header && is_alike,
            skip_malformed: own.skip_malformed,
            rejects: own.rejects.clone(),
            ..IngestOptions::default()
        };
        let sources = self.sources(data, &reading)?;
        let (mut text, mut id) = (own.text.first(), own.id.as_ref());
        for source in &sources {
            let rows = source.rows(&dialect(&reading, &[]))?;
            [text, id] =
                [text, id].map(|name| name.filter(|name| match_path(rows.columns(), name).is_some()));
        }
        reading.id = id.cloned();
        if reading.text.is_empty() {
            reading.text.extend(text.cloned());
        }
        Ok((sources, reading))
    }
}

fn suggest_against_text(mut error: Error) -> Error {
    if let Error::Input { problem, .. } = &mut error {
        *problem = problem.replace("`text", "`against_text");
    }
    error
}

//! The rows of files or of an index, whole and in order, as often as a job needs them. No signature is made.

use std::borrow::Cow;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::jobs::ingest::{Feed, IngestOptions, IngestReport, Selection, dialect};
use crate::store::Snapshot;
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::table::input::{Data, Dialect, Source, find_column, match_column, usable_names};
use crate::table::value::{Header, WholeRow, align_columns};

pub(crate) struct RowSource {
    /// What messages call it.
    pub(super) name: String,
    /// One for each file, or for each list of columns in an index.
    pub(super) layouts: Vec<RowLayout>,
    /// Results name a row by its place, from 1, whatever its id.
    pub(super) is_numbered: bool,
    origin: Origin,
}

enum Origin {
    Files { sources: Vec<Source>, dialect: Dialect, reading: Box<IngestOptions> },
    Index { snapshot: Arc<Snapshot>, live_headers: Vec<usize> },
}

/// The columns of some of the rows.
pub(super) struct RowLayout {
    /// As they were written, to hand rows back with.
    pub header: Header,
    /// As options name them: trimmed, unique and never empty.
    pub names: Vec<String>,
    pub id: Option<usize>,
}

pub(super) struct SourceRow<'a> {
    /// Its position in [`RowSource::layouts`].
    pub layout: usize,
    pub whole: WholeRow<'a>,
    /// Its id, or else its number.
    pub id: Cow<'a, str>,
    pub file: &'a str,
    pub line: u64,
}

impl RowSource {
    pub fn of_data(data: Data, reading: &IngestOptions, context: &Context) -> Result<RowSource> {
        if !reading.text.is_empty() {
            return Err(Error::usage("`text` joins columns into one text; name them in `fields` instead"));
        } else if reading.vector.is_some() || reading.vector_model.is_some() {
            return Err(Error::usage(
                "`vector` compares one vector a row; name its column in `fields` instead",
            ));
        } else if !reading.join.is_empty() {
            return Err(Error::usage("`join` adds to a text, not to fields; leave it out"));
        }
        let folder = data.paths().first().filter(|path| path.is_dir()).map(|path| path.display().to_string());
        let dialect = dialect(reading, &[]);
        let sources = data.open(&dialect, &context.scratch)?;
        let name = folder.or(sources.first().map(|source| source.name().into()));
        let name = name.ok_or_else(|| Error::usage("there is no file to read; name one"))?;
        let layout = |source: &Source| {
            let rows = source.rows(&dialect)?;
            let names = rows.columns();
            let id =
                reading.id.as_ref().map(|id| find_column(source.name(), names, id, "`id`")).transpose()?;
            let written = rows.header().filter(|header| header.len() == names.len()).unwrap_or(names);
            Ok(RowLayout { header: rows.described(written), names: names.into(), id })
        };
        let layouts = sources.iter().map(layout).collect::<Result<_>>()?;
        let origin = Origin::Files { sources, dialect, reading: Box::new(reading.clone()) };
        Ok(RowSource { name, layouts, is_numbered: reading.is_numbered, origin })
    }

    pub fn of_index(snapshot: Arc<Snapshot>) -> Result<RowSource> {
        // Documents that a program has added have their ids in the column `id`.
        let chosen_ids = snapshot.column_choices().iter().rev().filter_map(|choice| choice.id.as_deref());
        let id_names = Vec::from_iter(chosen_ids.chain(["id"]).filter(|_| snapshot.has_ids()));
        let layout = |header: &Header| {
            let names = usable_names(&header.columns);
            let id = id_names.iter().find_map(|name| match_column(&names, name));
            RowLayout { header: header.clone(), names, id }
        };
        let live_headers = snapshot.live_headers()?;
        let mut layouts =
            Vec::from_iter(live_headers.iter().map(|&header| layout(&snapshot.headers()[header])));
        if layouts.is_empty() {
            layouts
                .push(layout(snapshot.headers().last().unwrap_or(&Header::of_strings(vec!["text".into()]))));
        }
        let name = snapshot.path().display().to_string();
        Ok(RowSource { name, layouts, is_numbered: false, origin: Origin::Index { snapshot, live_headers } })
    }

    pub(super) fn headers(&self) -> Vec<&Header> {
        self.layouts.iter().map(|layout| &layout.header).collect()
    }

    /// The names of the columns that any of the rows have.
    pub(super) fn columns(&self) -> Vec<String> {
        let mut columns = Vec::new();
        self.layouts.iter().for_each(|layout| _ = align_columns(&layout.names, &mut columns));
        columns
    }

    /// The name of the column of ids. Without one, rows go by their numbers.
    pub(super) fn id_column(&self) -> Option<&str> {
        self.layouts.iter().find_map(|layout| Some(layout.names[layout.id?].as_str()))
    }

    /// Whether a row's id changes when a row before it is taken out. The numbers of an index's documents do not.
    pub(super) fn goes_by_position(&self) -> bool {
        self.id_column().is_none() && matches!(self.origin, Origin::Files { .. })
    }

    /// One pass over the rows. Returns what became of them, with those that were visited counted as `added`.
    pub(super) fn for_each_row(
        &self,
        stage: &'static str,
        context: &Context,
        mut visit: impl FnMut(SourceRow) -> Result<()>,
    ) -> Result<IngestReport> {
        match &self.origin {
            Origin::Files { sources, dialect, reading } => {
                context.stage(stage, sources.iter().map(Source::size).sum());
                let mut selection = Selection::new(sources, dialect, reading, reading.rejects.clone())?;
                let (mut earlier_rows, mut earlier_bytes) = (0, 0);
                for (layout, source) in sources.iter().enumerate() {
                    let mut feed = Feed::new(source.name(), source.rows(dialect)?, &mut selection);
                    while let Some(chunk) = feed.next()? {
                        for &position in &chunk.chosen {
                            let id = match self.layouts[layout].id {
                                Some(column) => chunk.batch.field(position, column).into(),
                                None => (earlier_rows + position + 1).to_string().into(),
                            };
                            visit(SourceRow {
                                layout,
                                whole: chunk.batch.whole(position),
                                id,
                                file: source.name(),
                                line: chunk.batch.line(position),
                            })?;
                        }
                        earlier_rows += chunk.length;
                        feed.selection.report.added += chunk.chosen.len() as u64;
                        context.progress.advance_to(earlier_bytes + feed.position());
                        context.proceed()?;
                    }
                    earlier_bytes += source.size();
                }
                let mut report = selection.finish();
                if let Some(limit) = reading.limit.filter(|&limit| earlier_rows as u64 == limit) {
                    report.notes.push(format!(
                        "`limit`: any rows of {} after the first {limit} were not read",
                        self.name
                    ));
                }
                Ok(report)
            }
            Origin::Index { snapshot, live_headers } => {
                context.stage(stage, snapshot.live_documents());
                let mut reader = snapshot.documents();
                for (visited, document) in snapshot.live_document_ids(DocId(0)).enumerate() {
                    if visited % 1024 == 1023 {
                        context.advance(1024)?;
                    }
                    let row = reader.row(document)?;
                    let layout =
                        live_headers.iter().position(|&it| it == row.origin.header as usize).unwrap_or(0);
                    visit(SourceRow {
                        layout,
                        whole: row.whole(),
                        id: reader.id(document)?,
                        file: &row.origin.source,
                        line: row.line,
                    })?;
                }
                Ok(IngestReport { added: snapshot.live_documents(), ..IngestReport::default() })
            }
        }
    }

    /// A later pass over the `count` rows of the first. It also gives each row's position.
    pub(super) fn read_again(
        &self,
        stage: &'static str,
        count: usize,
        context: &Context,
        mut visit: impl FnMut(usize, SourceRow) -> Result<()>,
    ) -> Result<()> {
        let changed =
            || Error::input(&self.name, None, "it changed while it was being read; run the command again");
        let mut positions = 0..count;
        self.for_each_row(stage, context, |row| visit(positions.next().ok_or_else(changed)?, row))?;
        if positions.is_empty() { Ok(()) } else { Err(changed()) }
    }

    /// The pass that tells a writer of whole rows their columns and types.
    pub(super) fn survey(
        &self,
        count: usize,
        context: &Context,
        visit: &mut dyn FnMut(usize, &WholeRow),
    ) -> Result<()> {
        self.read_again("surveying", count, context, |_, row| {
            visit(row.layout, &row.whole);
            Ok(())
        })
    }
}

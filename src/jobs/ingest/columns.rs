//! Which columns are the text, the id and the stored row. The options say so, or else earlier ingests do, or it is guessed.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;

use super::model::model_of;
use super::options::IngestOptions;
use crate::compare::text::Analysis;
use crate::error::{Error, IoContext, Result};
use crate::store::{ColumnChoice, Field, Join, Snapshot};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::vectors::SEPARATOR;
use crate::support::wording::excerpt;
use crate::table::input::{
    Dialect, RowBatch, Rows, SideTable, Source, TextColumn, VectorField, check_path, find_column,
    guess_text_column, match_column, match_path, no_column_for_rule, passed_over_name_column,
};
use crate::table::value::{Form, Header, Note};

/// How to open a file, given what the flags and the index expect of it.
pub(crate) fn dialect(options: &IngestOptions, choices: &[ColumnChoice]) -> Dialect {
    let remembered = choices.last().filter(|_| options.text.is_empty());
    let text = remembered.map_or(&options.text, |choice| &choice.text);
    let vector = options.vector.as_ref().or(ColumnChoice::vector_among(choices));
    let vector = vector.filter(|_| options.vector_file().is_none());
    Dialect {
        delimiter: options.delimiter,
        encoding: options.encoding.clone(),
        no_header: options.no_header || remembered.is_some_and(|choice| choice.no_header),
        lines: options.lines,
        sheet: options.sheet.clone(),
        member: options.member.clone(),
        header_line: options.header_line,
        expected: text.iter().chain(vector).chain(&options.id).cloned().collect(),
    }
}

/// Refuses a column that no source has, by their headers, so that a misspelt name does not wait for all the rows.
pub(super) fn require_columns(
    sources: &[Source],
    dialect: &Dialect,
    required: &[(String, &str)],
) -> Result<()> {
    let (mut sources, mut seen) = (sources.iter(), Vec::new());
    for (name, flag) in required.iter().filter(|(name, _)| name != "source") {
        while match_column(&seen, name).is_none() {
            let Some(source) = sources.next() else { return Err(no_column_for_rule(&seen, name, flag)) };
            let known = HashSet::from_iter(seen.clone());
            seen.extend(source.rows(dialect)?.columns().iter().filter(|it| !known.contains(*it)).cloned());
        }
    }
    Ok(())
}

/// The positions of the chosen columns in one file.
#[derive(Clone, Default)]
pub(crate) struct Columns {
    /// Empty if there is nothing for the index to remember.
    choice: ColumnChoice,
    /// The stored columns.
    pub header: Header,
    /// All the file's columns, named as they were written.
    pub written: Header,
    pub notes: Vec<String>,
    text: Vec<TextColumn>,
    vector: Option<VectorField>,
    id: Option<usize>,
    /// The documents get no ids, and the id column is only used to join side tables.
    ignores_ids: bool,
    /// Ids are shown in results, and may repeat.
    ids_are_labels: bool,
    /// Whether side tables' missing and nested values are decoded, as they are from the second analysis on.
    decodes: bool,
    /// Whether a JSON object keeps its keys that are no columns.
    keeps_late_keys: bool,
    stored: Vec<usize>,
    side_tables: Arc<[SideTable]>,
}

/// Rows are added to the index, or only matched against it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Ingest,
    Query,
}

impl Columns {
    /// For documents that come from a program: a text or a vector, with or without an id before it.
    pub fn plain(has_ids: bool, name: &str) -> Columns {
        let header: Vec<String> =
            ["id", name][usize::from(!has_ids)..].iter().map(|&name| name.into()).collect();
        let (text, stored) = (vec![TextColumn::plain(header.len() - 1)], (0..header.len()).collect());
        Columns {
            header: Header::of_strings(header),
            text,
            id: has_ids.then_some(0),
            stored,
            ..Columns::default()
        }
    }

    /// `choices` are those of earlier files, latest last.
    pub fn resolve(
        source: &Source,
        dialect: &Dialect,
        rows: &Rows,
        options: &IngestOptions,
        index: &Snapshot,
        choices: &[ColumnChoice],
        purpose: Purpose,
    ) -> Result<Columns> {
        if dialect.lines {
            return Columns::of_lines(options, rows, choices);
        }
        // A piece that was split off a larger file has no header. It gets the column names of the piece before it.
        let inherited = index.headers().last().map(|header| &header.columns).filter(|header| {
            let kept_all = choices.last().is_some_and(|choice| choice.keep.is_none());
            dialect.no_header
                && kept_all
                && options.asked_columns.is_none()
                && header.len() == rows.columns().len()
        });
        let names = inherited.map_or(rows.columns(), Vec::as_slice);
        let find = |wanted: &String, flag: &str| find_column(source.name(), names, wanted, flag);
        let find_all =
            |wanted: &[String], flag| wanted.iter().map(|name| find(name, flag)).collect::<Result<Vec<_>>>();
        let earlier = remembered(names, options, choices, purpose);

        let mut notes = Vec::new();
        let decodes = index.analysis() >= Analysis::Second;
        let whole = |column: usize| TextColumn::whole(column, rows.typing(), rows.encoded(), decodes);
        let (mut text, mut text_names) = (Vec::new(), Vec::new());
        for wanted in if options.text.is_empty() { &earlier.text } else { &options.text } {
            match match_path(names, wanted).filter(|(_, path)| !path.is_empty()) {
                Some((column, path)) => {
                    check_path(source, dialect, column, &path, wanted)?;
                    text.push(whole(column).following(path));
                    text_names.push(wanted.clone());
                }
                None => {
                    let column = find(wanted, "`text`")?;
                    text.push(whole(column));
                    text_names.push(names[column].clone());
                }
            }
        }
        let vector = rows.vector_field().cloned();
        let guess = text.is_empty().then(|| guess_text_column(source, dialect));
        if vector.is_some() {
            // The text is only shown, so there need be none. An index goes on as it began, since a text that came later
            // would make a known row differ.
            if let Some(Ok(column)) = guess.filter(|_| choices.is_empty() || purpose == Purpose::Query) {
                notes.push(format!(
                    "the text that is shown is column {:?}; `text` names another",
                    names[column]
                ));
                (text, text_names) = (vec![whole(column)], vec![names[column].clone()]);
            }
        } else if matches!(guess, Some(Err(_))) && source.has_no_rows(dialect) {
            // Any column will do, but it is not named, so that the next file does not inherit it.
            text.push(whole(0));
        } else if let Some(column) = guess.transpose()? {
            notes.push(format!("the text is column {:?}; `text` names another", names[column]));
            // These are the settings for records, and those that `link` starts from.
            let settings = index.settings();
            let is_about_names = settings.preset.as_deref() == Some("names") || settings.is_weighted();
            if is_about_names && let Some(shorter) = passed_over_name_column(source, dialect, column)? {
                notes.push(format!(
                    "names and titles usually match better than longer text; try `text: {}`",
                    excerpt(&names[shorter], 80)
                ));
            }
            (text, text_names) = (vec![whole(column)], vec![names[column].clone()]);
        }
        let id = options.id.as_ref().or(earlier.id.as_ref()).map(|name| find(name, "`id`")).transpose()?;
        let keep = options
            .keep
            .as_ref()
            .or(earlier.keep.as_ref())
            .map(|keep| find_all(keep, "`keep`"))
            .transpose()?;
        let keep = keep.or_else(|| only_asked(names, options.asked_columns.as_ref()?));
        let is_stored = |column: &usize| {
            keep.as_ref().is_none_or(|keep| keep.contains(column))
                || text.iter().any(|it| it.column == *column)
                || id == Some(*column)
                || vector.as_ref().is_some_and(|it| it.position == *column)
        };
        let stored: Vec<usize> = (0..names.len()).filter(is_stored).collect();

        let named =
            |columns: &[usize]| columns.iter().map(|&column| names[column].clone()).collect::<Vec<_>>();
        let joins = options.join.iter().map(|(file, columns)| {
            let file = std::path::absolute(file).doing("find", file)?.to_string_lossy().into_owned();
            Ok(Join { file, columns: columns.clone() })
        });
        let vector_column = vector.as_ref().map(|it| it.position).filter(|&it| it < names.len());
        let model = vector.as_ref().map(|it| model_of(&rows.described(names), it.position, options, choices));
        let choice = ColumnChoice {
            vector: vector_column
                .and(options.vector.clone().or_else(|| ColumnChoice::vector_among(choices).cloned())),
            model: model.transpose()?.flatten(),
            text: text_names,
            id: id.map(|column| names[column].clone()),
            keep: keep.as_deref().filter(|_| options.asked_columns.is_none()).map(named),
            joins: if options.join.is_empty() { earlier.joins } else { joins.collect::<Result<_>>()? },
            no_header: dialect.no_header && names == rows.columns(),
        };
        // As written, so that `dedup` can hand back even an unnamed column.
        let written = rows.header().filter(|header| header.len() == names.len()).unwrap_or(names);
        let (written, keeps_late_keys) = (rows.described(written), keep.is_none());
        let header = written.select(&stored);
        Ok(Columns {
            choice,
            header,
            written,
            decodes,
            keeps_late_keys,
            notes,
            text,
            vector,
            id,
            ignores_ids: options.is_numbered,
            ids_are_labels: options.ids_are_labels(),
            stored,
            ..Columns::default()
        })
    }

    fn of_lines(options: &IngestOptions, rows: &Rows, choices: &[ColumnChoice]) -> Result<Columns> {
        if options.id.is_some() || !options.join.is_empty() || options.text.iter().any(|name| name != "text")
        {
            return Err(Error::Usage("`lines` reads no columns; leave out `text`, `id` and `join`".into()));
        }
        let written = Header::of_strings(vec!["text".into()]);
        let choice =
            ColumnChoice { model: model_of(&written, 0, options, choices)?, ..ColumnChoice::default() };
        let mut columns = Columns {
            written,
            choice,
            vector: rows.vector_field().cloned(),
            ..Columns::plain(false, "text")
        };
        // Lines that are the vectors themselves leave no text to show.
        columns
            .text
            .retain(|text| columns.vector.as_ref().is_none_or(|vector| vector.position != text.column));
        Ok(columns)
    }

    /// The same texts, in documents that have no ids, and store nothing but the id that they would have had.
    pub fn without_ids(&self) -> Columns {
        let stored = Vec::from_iter(self.id);
        let header = Header::of_strings(stored.iter().map(|_| "id".into()).collect());
        Columns {
            choice: ColumnChoice::default(),
            header,
            stored,
            ignores_ids: true,
            keeps_late_keys: false,
            ..self.clone()
        }
    }

    /// What an index should remember of these columns. There is nothing for a program's bare texts or for plain lines.
    pub fn choice(&self) -> Option<&ColumnChoice> {
        Some(&self.choice)
            .filter(|choice| !choice.text.is_empty() || choice.vector.is_some() || choice.model.is_some())
    }

    pub fn load_side_tables(&mut self, context: &Context) -> Result<()> {
        let mut tables = Vec::new();
        for join in &self.choice.joins {
            let Some(id) = &self.choice.id else {
                return Err(Error::Usage(
                    "`join` matches rows by their id; name that column with `id`".into(),
                ));
            };
            context.stage("reading a side table", 0);
            let memory = context.budget(budget::SIDE_TABLES) / self.choice.joins.len();
            let table = SideTable::load(
                Path::new(&join.file),
                id,
                &join.columns,
                &context.scratch,
                memory,
                self.decodes,
            )?;
            self.notes.push(format!("{} has {} rows to join by {id:?}", join.file, table.rows()));
            self.notes.extend_from_slice(table.notes());
            tables.push(table);
        }
        self.side_tables = tables.into();
        Ok(())
    }

    pub fn text_columns(&self) -> &[TextColumn] {
        &self.text
    }

    pub fn has_ids(&self) -> bool {
        self.id.is_some() && !self.ignores_ids
    }

    /// Whether rows have ids that only one live document may have.
    pub fn has_keys(&self) -> bool {
        self.has_ids() && !self.ids_are_labels
    }

    /// The values of the stored columns.
    pub fn values<'a>(&self, batch: &'a RowBatch, row: usize) -> impl Iterator<Item = &'a str> {
        self.stored.iter().map(move |&column| batch.field(row, column))
    }

    pub fn id<'a>(&self, batch: &'a RowBatch, row: usize) -> Option<&'a str> {
        self.id.filter(|_| self.has_ids()).map(|column| batch.field(row, column))
    }

    pub fn text<'a>(&self, batch: &'a RowBatch, row: usize) -> Result<RowText<'a>> {
        let mut whole = RowText::default();
        for (position, column) in self.text.iter().enumerate() {
            let part = column.read(batch, row);
            whole.has_missing_value |= part.is_none();
            let start = if position == 0 { 0 } else { whole.text.len() + 1 };
            if let Some(Cow::Borrowed(field)) = part {
                let place = (column.column, start..start + field.len());
                match whole.first_field {
                    None => whole.first_field = Some(place),
                    Some(_) => whole.later_fields.push(place),
                }
            }
            match position {
                0 => whole.text = part.unwrap_or_default(),
                _ => whole.text.to_mut().extend([" ", &part.unwrap_or_default()]),
            }
        }
        for table in self.side_tables.iter() {
            table.append_to(self.id.map_or("", |column| batch.field(row, column)), whole.text.to_mut())?;
        }
        if let Some(field) = &self.vector {
            let (vector, text) = (field.read(batch, row), whole.text.to_mut());
            text.push(SEPARATOR);
            if let Some(vector) = vector.filter(|_| field.path.is_empty()) {
                whole.later_fields.push((field.position, text.len()..text.len() + vector.len()));
            }
            text.push_str(vector.unwrap_or_default());
            whole.has_missing_value = vector.is_none();
        }
        Ok(whole)
    }

    /// The values to store. Those that are part of the text only point into it.
    pub fn fields<'a>(
        &self,
        batch: &'a RowBatch,
        row: usize,
        text: &RowText,
    ) -> impl Iterator<Item = Field<'a>> {
        let in_text = || text.first_field.iter().chain(&text.later_fields);
        self.stored.iter().map(move |column| match in_text().find(|(within, _)| within == column) {
            Some((_, place)) => Field::InText(place.clone()),
            None => Field::Inline(batch.field_bytes(row, *column)),
        })
    }

    /// The notes on the stored columns, by their places among those.
    pub fn notes<'a>(&self, batch: &'a RowBatch, row: usize) -> impl Iterator<Item = Note<'a>> {
        batch.notes(row).filter_map(|note| match note.form {
            Form::Late => self.keeps_late_keys.then_some(note),
            _ => Some(Note { column: self.stored.binary_search(&note.column).ok()?, ..note }),
        })
    }
}

/// `None` keeps all the columns, so that the error about an unknown one can list them.
fn only_asked(names: &[String], asked: &[String]) -> Option<Vec<usize>> {
    let is_built_in = |name: &String| ["text", "shared", "distance", "source"].contains(&name.as_str());
    let are_known = asked.iter().all(|name| is_built_in(name) || match_column(names, name).is_some());
    are_known.then(|| asked.iter().filter_map(|name| match_column(names, name)).collect())
}

/// The text of a row.
#[derive(Default)]
pub(crate) struct RowText<'a> {
    pub text: Cow<'a, str>,
    pub has_missing_value: bool,
    /// The columns whose fields it holds unchanged, and where. The first is apart, so that most rows need no allocation.
    first_field: Option<(usize, Range<usize>)>,
    later_fields: Vec<(usize, Range<usize>)>,
}

impl RowText<'_> {
    /// The column whose field is the whole of the text, if there is one.
    pub fn only_column(&self) -> Option<usize> {
        self.first_field.as_ref().filter(|_| matches!(self.text, Cow::Borrowed(_))).map(|(column, _)| *column)
    }
}

/// The latest choice that suits the file. If none does, an ingest gets the latest of all, whose missing column
/// makes the error, and a query starts afresh.
fn remembered(
    names: &[String],
    options: &IngestOptions,
    choices: &[ColumnChoice],
    purpose: Purpose,
) -> ColumnChoice {
    let has = |name: &String| match_path(names, name).is_some();
    let has_text = |choice: &&ColumnChoice| !options.text.is_empty() || choice.text.iter().all(has);
    let suits = |choice: &&ColumnChoice| has_text(choice) && choice.id.iter().all(has);
    let choice = choices.iter().rfind(suits).or(choices.iter().rfind(has_text));
    match (purpose, choice) {
        (Purpose::Ingest, _) => choice.or(choices.last()).cloned().unwrap_or_default(),
        (Purpose::Query, Some(choice)) => ColumnChoice {
            text: choice.text.clone(),
            id: choice.id.clone().filter(has),
            ..ColumnChoice::default()
        },
        (Purpose::Query, None) => ColumnChoice::default(),
    }
}

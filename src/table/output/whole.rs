//! Handing users' rows back as they came: the same JSON values, the same Arrow types, and between formats whatever
//! types the target has.

mod aligned;

use std::borrow::Cow;

use arrow_schema::{DataType, Field, FieldRef};
use foldhash::HashMap;

pub(crate) use self::aligned::{AlignedValue, Aligner};
use super::destination::Output;
use super::formats::Format;
use super::json_type::{JsonType, convert};
use super::jsonl::JsonlEncoder;
use super::row::{Cell, Column, Encoder, Kind, distinct_names};
use super::writer::{RowWriter, WriteOptions};
use crate::error::Result;
use crate::support::vectors;
use crate::table::value::json::{self, write_compact, write_string};
use crate::table::value::{
    Form, Header, Note, Typing, WholeRow, align_columns, common_field, is_missing_word, put_prefixed, rescale,
};

/// Visits every row that may be written, with the position of its header.
pub(crate) type RowScan<'a> = &'a mut dyn FnMut(&mut dyn FnMut(usize, &WholeRow)) -> Result<()>;

/// A column of the output, which is the union of the headers' columns and of the late keys.
#[derive(Default)]
struct Shared {
    name: String,
    /// Its Arrow field, if one holds the values of every header that has the column.
    field: Option<FieldRef>,
    inferred: JsonType,
}

struct ColumnUnion<'a> {
    headers: Vec<&'a Header>,
    /// For each header, the place of each of its columns.
    places: Vec<Vec<usize>>,
    columns: Vec<Shared>,
    late_keys: HashMap<String, usize>,
    /// Whether a packed vector needs no text if its column keeps its Arrow type. Writing its decimals is slow.
    skips_text_of_vectors: bool,
}

/// A field, as far as the formats can tell one kind from another.
#[derive(Clone)]
struct TypedCell<'a> {
    cell: Cell<'a>,
    /// Its own Arrow type and its bytes in that, if those are not its text.
    arrow: Option<(&'a DataType, Cow<'a, [u8]>)>,
}

pub(crate) struct WholeWriter<'a> {
    pub writer: RowWriter,
    format: Format,
    has_arrow_types: bool,
    layout: ColumnUnion<'a>,
    /// For each header, its names as the keys of an object. Those of a sheet may repeat.
    keys: Vec<Vec<String>>,
    /// For the cells that a command adds after each row's own.
    added: JsonlEncoder,
    /// Rows with a key that the output has no column for, which can happen only without a survey.
    pub rows_with_lost_keys: u64,
}

impl<'a> WholeWriter<'a> {
    /// `survey` is called if the columns or their types depend on the rows.
    pub fn create(
        output: &Output,
        headers: Vec<&'a Header>,
        added: Vec<Column>,
        writing: WriteOptions,
        survey: Option<RowScan>,
    ) -> Result<WholeWriter<'a>> {
        let (format, mut layout) = (writing.format_for(output)?, ColumnUnion::new(headers));
        let is_typed = layout.headers.iter().any(|header| header.typing != Typing::Untyped);
        let has_arrow_types = output.has_arrow_types(format);
        layout.skips_text_of_vectors = has_arrow_types;
        let needs_survey = format != Format::Jsonl && layout.depends_on_rows(has_arrow_types);
        if let Some(survey) = survey.filter(|_| needs_survey) {
            survey(&mut |header, row| layout.learn(header, row, has_arrow_types))?;
        }
        let mut columns = Vec::from_iter(layout.columns.iter().map(Shared::column));
        columns.extend(added.iter().cloned());
        let is_alike = layout.columns.iter().all(|column| column.field.is_some());
        let metadata =
            layout.headers.first().filter(|first| is_alike && first.columns.len() == layout.columns.len());
        let metadata = metadata.map(|header| header.metadata.clone()).unwrap_or_default();
        let writing = WriteOptions { keeps_names: !is_typed && added.is_empty(), metadata, ..writing };
        let names = distinct_names(&columns).split_off(layout.columns.len());
        let added =
            Vec::from_iter(names.into_iter().zip(added).map(|(name, column)| Column { name, ..column }));
        let writer = RowWriter::create_as(&Output { raw: true, ..output.clone() }, columns, writing)?;
        let keys = layout.headers.iter().map(|header| distinct_keys(header)).collect();
        Ok(WholeWriter {
            writer,
            format,
            has_arrow_types,
            layout,
            keys,
            added: JsonlEncoder::new(&added),
            rows_with_lost_keys: 0,
        })
    }

    pub fn write(&mut self, header: usize, row: &WholeRow, added: &[Cell]) -> Result<()> {
        let layout = &self.layout;
        if self.format == Format::Jsonl && layout.headers[header].typing == Typing::Json {
            let mut more = Vec::new();
            self.added.row(added, &mut more).ok();
            return self.writer.write_spelt(|out| write_object(&self.keys[header], row, &more[1..], out));
        }
        let (mut cells, mut has_lost_keys) = (vec![Cell::Missing; layout.columns.len()], false);
        layout.visit(header, row, |place, value| match place {
            Ok(place) if self.has_arrow_types => cells[place] = layout.columns[place].for_parquet(value),
            Ok(place) => cells[place] = value.cell,
            Err(_) => has_lost_keys = true,
        });
        self.rows_with_lost_keys += u64::from(has_lost_keys);
        cells.extend_from_slice(added);
        self.writer.write(&cells)
    }
}

fn distinct_keys(header: &Header) -> Vec<String> {
    distinct_names(&Vec::from_iter(header.columns.iter().map(|name| Column::new(name, Kind::Text))))
}

/// An object with its own keys, in their order. `ending` is any more members, the closing brace and the line's end.
fn write_object(keys: &[String], row: &WholeRow, ending: &[u8], out: &mut Vec<u8>) {
    out.push(b'{');
    for (position, &Note { column, form, payload }) in row.notes.iter().enumerate() {
        out.extend((position > 0).then_some(b','));
        if form != Form::Late {
            write_string(&keys[column], out);
            out.push(b':');
        }
        match form {
            Form::String => write_string(&row.fields[column], out),
            Form::Null => out.extend_from_slice(b"null"),
            Form::Late | Form::Written => write_compact(&String::from_utf8_lossy(payload), out),
            _ => write_compact(&row.fields[column], out),
        }
    }
    out.extend((!row.notes.is_empty() && !ending.starts_with(b"}")).then_some(b','));
    out.extend_from_slice(ending);
}

impl<'a> ColumnUnion<'a> {
    fn new(headers: Vec<&'a Header>) -> ColumnUnion<'a> {
        let mut names = Vec::new();
        let places = Vec::from_iter(headers.iter().map(|header| align_columns(&header.columns, &mut names)));
        let mut fields = vec![Vec::new(); names.len()];
        for (header, places) in headers.iter().zip(&places) {
            for (column, &place) in places.iter().enumerate() {
                fields[place].push(header.field(column));
            }
        }
        let shared = |(name, fields): (String, Vec<Option<&Field>>)| {
            let is_in_all = fields.len() == headers.len();
            let field = Option::from_iter(fields).and_then(|fields: Vec<_>| common_field(&fields));
            let field = field.map(|field| if is_in_all { field } else { field.with_nullable(true) });
            Shared { name, field: field.map(Into::into), ..Shared::default() }
        };
        let columns = names.into_iter().zip(fields).map(shared).collect();
        ColumnUnion { headers, places, columns, late_keys: HashMap::default(), skips_text_of_vectors: false }
    }

    /// Whether only the rows can tell the columns, or the types that the output needs.
    fn depends_on_rows(&self, needs_types: bool) -> bool {
        let is_typed = self.headers.iter().any(|header| header.typing != Typing::Untyped);
        let has_mixed_types = is_typed && self.columns.iter().any(|column| column.field.is_none());
        self.headers.iter().any(|header| header.typing == Typing::Json) || (needs_types && has_mixed_types)
    }

    /// Visits each value that the row has, with its place; or for a late key that has none, with the key.
    fn visit<'r>(
        &self,
        header: usize,
        row: &'r WholeRow,
        mut visit: impl FnMut(Result<usize, Cow<str>>, TypedCell<'r>),
    ) where
        'a: 'r,
    {
        let (places, typing) = (&self.places[header], &self.headers[header].typing);
        let mut is_plain = vec![*typing != Typing::Json; places.len()];
        for &Note { column, form, payload } in &row.notes {
            if form == Form::Late {
                let member = str::from_utf8(payload).unwrap_or_default();
                let (key, value) = member.split_at(json::string_end(payload).unwrap_or(0).min(member.len()));
                let (key, value) = (json::decode(key), value.get(1..).unwrap_or_default());
                let cell = match value {
                    "null" => Cell::Missing,
                    _ if value.starts_with('"') => string(json::decode(value)),
                    _ => Cell::Json(value.into()),
                };
                visit(self.late_keys.get(&*key).copied().ok_or(key), TypedCell { cell, arrow: None });
                continue;
            }
            is_plain[column] = false;
            if form == Form::Packed {
                visit(Ok(places[column]), self.vector(header, column, &row.fields[column]));
                continue;
            }
            let text = Cow::from(&*row.fields[column]);
            let cell = match form {
                Form::Null => Cell::Missing,
                _ if form.is_literal() => Cell::Json(text),
                Form::ArrowString if self.headers[header].field(column).is_some_and(is_moment) => {
                    Cell::Moment(text)
                }
                Form::ArrowString => Cell::Text(text),
                // A JSON string has this form only if it has an escape.
                Form::Written if !payload.contains(&b'\\') => Cell::Moment(text),
                _ => string(text),
            };
            let field = self.headers[header]
                .field(column)
                .filter(|_| matches!(form, Form::ArrowString | Form::ArrowLiteral));
            let arrow = field.map(|field| (field.data_type(), payload.into()));
            visit(Ok(places[column]), TypedCell { cell, arrow });
        }
        for column in (0..places.len()).filter(|&column| is_plain[column]) {
            let text = Cow::from(&*row.fields[column]);
            let cell = if *typing == Typing::Untyped { Cell::Text(text) } else { string(text) };
            visit(Ok(places[column]), TypedCell { cell, arrow: None });
        }
    }

    fn vector<'r>(&self, header: usize, column: usize, text: &'r str) -> TypedCell<'r>
    where
        'a: 'r,
    {
        let as_arrow = |field: &'a Field| {
            let ((element, bytes), mut list) = (vectors::unpack(text)?, Vec::new());
            bytes.chunks(element.width()).for_each(|number| put_prefixed(Some(number), &mut list));
            Some((field.data_type(), list.into()))
        };
        let arrow = self.headers[header].field(column).and_then(as_arrow);
        let keeps_type = arrow.is_some() && self.columns[self.places[header][column]].field.is_some();
        let needs_text = !(text.is_empty() || (keeps_type && self.skips_text_of_vectors));
        TypedCell {
            cell: if needs_text { Cell::Json(vectors::readable(text)) } else { Cell::Missing },
            arrow,
        }
    }

    fn learn(&mut self, header: usize, row: &WholeRow, needs_types: bool) {
        let mut values = Vec::new();
        self.visit(header, row, |place, value| values.push((place.map_err(Cow::into_owned), value.cell)));
        for (place, cell) in values {
            let place = place.unwrap_or_else(|key| self.admit(key));
            match cell {
                Cell::Json(value) if needs_types => self.columns[place].inferred.include(&value),
                Cell::Text(_) | Cell::Quoted(_) | Cell::Moment(_) => {
                    self.columns[place].inferred = JsonType::Text
                }
                _ => {}
            }
        }
    }

    /// The place of a late key, which another file may have as a column.
    fn admit(&mut self, key: String) -> usize {
        let place = self.columns.iter().position(|column| column.name == key).unwrap_or(self.columns.len());
        if place == self.columns.len() {
            self.columns.push(Shared { name: key.clone(), ..Shared::default() });
        }
        self.columns[place].field = None;
        *self.late_keys.entry(key).or_insert(place)
    }
}

fn is_moment(field: &Field) -> bool {
    use DataType::*;
    matches!(field.data_type(), Date32 | Date64 | Time32(_) | Time64(_) | Timestamp(..))
}

/// A value that is known to be a string.
fn string(text: Cow<str>) -> Cell {
    if is_missing_word(text.as_bytes()) { Cell::Quoted(text) } else { Cell::Text(text) }
}

impl Shared {
    fn column(&self) -> Column {
        let inferred = || Field::new("", self.inferred.data_type(), true).into();
        Column {
            field: Some(self.field.clone().unwrap_or_else(inferred)),
            ..Column::new(&self.name, Kind::Text)
        }
    }

    fn for_parquet<'r>(&self, TypedCell { cell, arrow }: TypedCell<'r>) -> Cell<'r> {
        match (cell, arrow.zip(self.field.as_ref())) {
            (_, Some(((own, Cow::Borrowed(bytes)), field))) => {
                Cell::Arrow(rescale(bytes, own, field.data_type()))
            }
            // Only a vector's bytes are owned, and they have no unit.
            (_, Some(((_, bytes), _))) => Cell::Arrow(bytes),
            (Cell::Json(value), None) => convert(&value, &self.inferred.data_type())
                .map_or(Cell::Missing, |bytes| Cell::Arrow(bytes.into())),
            (cell, None) => cell,
        }
    }
}

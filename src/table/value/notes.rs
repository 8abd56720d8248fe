//! A row's notes, which keep what its text would lose, and the header that says how to read them. An index stores both.

use std::borrow::Cow;
use std::collections::BTreeMap;

use arrow_ipc::convert::{IpcSchemaEncoder, try_fb_to_schema};
use arrow_ipc::writer::DictionaryTracker;
use arrow_schema::{Field, Fields, Schema};
use serde::{Deserialize, Serialize};

use super::varint::{put_varint, take_varint};

/// The columns of some rows. An index keeps it as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Header {
    pub columns: Vec<String>,
    #[serde(default)]
    pub typing: Typing,
    /// The metadata of an Arrow schema, such as pandas' description of the columns.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub metadata: BTreeMap<String, String>,
}

/// The kind of types that a file has, which decides what a field without a note means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Typing {
    /// Text of no type, as in CSV.
    #[default]
    Untyped,
    /// Such a field is a key that the object lacks. The notes are the members of the object, in their order.
    Json,
    /// Such a field is a value whose bytes are its text. The Arrow fields are stored as an IPC schema, in hexadecimal.
    Arrow(#[serde(with = "as_ipc")] Fields),
}

/// What a note says of its field. The numbers are part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// A string. In CSV, one that has quotes and would otherwise be a missing value.
    String = 0,
    /// A number, a boolean, a list or an object, whose text is its JSON.
    Literal = 1,
    Null = 2,
    /// A string whose payload is its JSON: one that is not Unicode, as it was written, or a date or a time of a sheet.
    Written = 3,
    /// A JSON member whose key first came after the columns had been chosen. The payload is `"key":value`.
    Late = 4,
    /// The payload is an Arrow value that JSON would have as a string, such as a date.
    ArrowString = 5,
    /// The payload is an Arrow value whose text is its JSON, such as a number or a list.
    ArrowLiteral = 6,
    /// A list of numbers, whose text is a [packed vector](crate::support::vectors).
    Packed = 7,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Note<'a> {
    /// 0 for [`Form::Late`].
    pub column: usize,
    pub form: Form,
    pub payload: &'a [u8],
}

/// A row with all that is known of it.
pub(crate) struct WholeRow<'a> {
    pub fields: Vec<Cow<'a, str>>,
    pub notes: Vec<Note<'a>>,
}

impl Header {
    pub fn of_strings(columns: Vec<String>) -> Header {
        Header { columns, ..Header::default() }
    }

    /// The Arrow field of a column, if the rows came with an Arrow schema.
    pub fn field(&self, column: usize) -> Option<&Field> {
        if let Typing::Arrow(fields) = &self.typing { fields.get(column).map(AsRef::as_ref) } else { None }
    }

    /// Only these columns.
    pub fn select(&self, columns: &[usize]) -> Header {
        let typing = match &self.typing {
            Typing::Arrow(fields) => {
                Typing::Arrow(columns.iter().map(|&column| fields[column].clone()).collect())
            }
            typing => typing.clone(),
        };
        let metadata =
            if columns.len() == self.columns.len() { self.metadata.clone() } else { BTreeMap::new() };
        Header {
            columns: columns.iter().map(|&column| self.columns[column].clone()).collect(),
            typing,
            metadata,
        }
    }
}

/// The position in `columns` of each name of a header, whatever its case and spaces. New names are added.
pub(crate) fn align_columns(header: &[String], columns: &mut Vec<String>) -> Vec<usize> {
    let mut places: Vec<Option<usize>> = vec![None; header.len()];
    let mut is_taken = vec![false; columns.len()];
    // The very same names are matched first, since JSON may have both `id` and `ID`.
    for key in [str::to_owned, |name: &str| name.trim().to_lowercase()] {
        let mut free = foldhash::HashMap::<String, Vec<usize>>::default();
        for place in (0..columns.len()).rev().filter(|&place| !is_taken[place]) {
            free.entry(key(&columns[place])).or_default().push(place);
        }
        for (name, place) in header.iter().zip(&mut places).filter(|(_, place)| place.is_none()) {
            *place = free.get_mut(&key(name)).and_then(Vec::pop).inspect(|&place| is_taken[place] = true);
        }
    }
    let mut add = |name: &String| {
        columns.push(name.clone());
        columns.len() - 1
    };
    header.iter().zip(places).map(|(name, place)| place.unwrap_or_else(|| add(name))).collect()
}

/// The metadata is not compared. It often holds its file's number of rows, and each file would then add a header.
impl PartialEq for Header {
    fn eq(&self, other: &Header) -> bool {
        self.columns == other.columns && self.typing == other.typing
    }
}

impl Form {
    const ALL: [Form; 8] = [
        Form::String,
        Form::Literal,
        Form::Null,
        Form::Written,
        Form::Late,
        Form::ArrowString,
        Form::ArrowLiteral,
        Form::Packed,
    ];

    fn has_payload(self) -> bool {
        matches!(self, Form::Written | Form::Late | Form::ArrowString | Form::ArrowLiteral)
    }

    /// Whether the field's text is JSON.
    pub fn is_literal(self) -> bool {
        matches!(self, Form::Literal | Form::ArrowLiteral)
    }
}

impl<'a> Note<'a> {
    pub fn encode(self, bytes: &mut Vec<u8>) {
        put_varint(bytes, (self.column as u64) << 3 | self.form as u64);
        if self.form.has_payload() {
            put_varint(bytes, self.payload.len() as u64);
            bytes.extend_from_slice(self.payload);
        }
    }

    /// The notes that were encoded one after another.
    pub fn decode_all(mut bytes: &'a [u8]) -> impl Iterator<Item = Note<'a>> {
        std::iter::from_fn(move || {
            let tag = take_varint(&mut bytes)?;
            let form = *Form::ALL.get(tag as usize & 7)?;
            let length = if form.has_payload() { take_varint(&mut bytes)? } else { 0 };
            Some(Note { column: (tag >> 3) as usize, form, payload: bytes.split_off(..length as usize)? })
        })
    }
}

mod as_ipc {
    use serde::de::Error;
    use serde::{Deserializer, Serializer};

    use super::{Deserialize, DictionaryTracker, Fields, IpcSchemaEncoder, Schema, try_fb_to_schema};

    pub fn serialize<S: Serializer>(fields: &Fields, serializer: S) -> Result<S::Ok, S::Error> {
        let mut dictionaries = DictionaryTracker::new(false);
        let schema = IpcSchemaEncoder::new()
            .with_dictionary_tracker(&mut dictionaries)
            .schema_to_fb(&Schema::new(fields.clone()));
        serializer.serialize_str(&hex::encode(schema.finished_data()))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Fields, D::Error> {
        let bytes = hex::decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        let limits = flatbuffers::VerifierOptions { max_depth: 1000, ..Default::default() };
        let schema = arrow_ipc::root_as_schema_with_opts(&limits, &bytes).map_err(D::Error::custom)?;
        Ok(try_fb_to_schema(schema).map_err(D::Error::custom)?.fields)
    }
}

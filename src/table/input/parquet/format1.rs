//! Parquet's values as the text that format 1 made of them. Its checkpoints are hashes of that text, so an index from
//! then needs it to recognise the files that it has taken.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use serde_json::Value;

use super::chunks::{Chunks, decoding};
use crate::error::Result;
use crate::table::input::batch::Cells;
use crate::table::input::rows::{Encoded, Format, Rows, Step};
use crate::table::input::stored::Stored;

pub(in crate::table::input) fn open_as_format_1(source: &Stored) -> Result<Rows> {
    let reader = decoding(&source.name, None, || SerializedFileReader::new(Chunks(source.clone())))?;
    let width = reader.metadata().file_metadata().schema().get_fields().len();
    let rows = RowIter::from_file_into(Box::new(reader)).with_batch_size(128);
    Ok(Rows::numbered(OldRows { file: source.name.clone(), rows, width, line: 0 }, width))
}

struct OldRows {
    file: String,
    rows: RowIter<'static>,
    width: usize,
    line: u64,
}

impl Format for OldRows {
    fn step(&mut self, cells: &mut Cells) -> Result<Step> {
        let values = decoding(&self.file, None, || {
            let row = self.rows.next().transpose()?;
            Ok(row.map(|row| Vec::from_iter(row.into_columns().into_iter().map(|(_, field)| text(field)))))
        })?;
        let Some(values) = values.filter(|values| values.len() == self.width) else { return Ok(Step::End) };
        values.iter().for_each(|value| cells.push(value.as_bytes()));
        self.line += 1;
        Ok(Step::Row { line: self.line, may_be_cut: false })
    }

    fn encoded(&self) -> Encoded {
        Encoded::Parquet
    }

    fn position(&self) -> u64 {
        0
    }

    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

fn text(field: Field) -> String {
    match field {
        Field::Null => String::new(),
        Field::Str(text) => text,
        Field::Float(number) => format!("{number:?}"),
        Field::Double(number) => format!("{number:?}"),
        // Older writers do not mark their strings as such.
        Field::Bytes(bytes) => match str::from_utf8(bytes.data()) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.data().iter().map(|byte| format!("{byte:02x}")).collect(),
        },
        Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_) => json(&field).to_string(),
        other => other.to_string(),
    }
}

fn json(field: &Field) -> Value {
    match field {
        Field::Null => Value::Null,
        Field::Group(row) => row.get_column_iter().map(|(name, field)| (name.clone(), json(field))).collect(),
        Field::ListInternal(list) => list.elements().iter().map(json).collect(),
        Field::MapInternal(map) => {
            map.entries().iter().map(|(key, value)| (text(key.clone()), json(value))).collect()
        }
        Field::Str(_) | Field::Bytes(_) => Value::String(text(field.clone())),
        _ => {
            let written = text(field.clone());
            written.parse().unwrap_or(Value::String(written))
        }
    }
}

//! Reads Parquet's values as the text that index format 1 made of them. An index recognises the files that it has ingested
//! by a hash of their text, so one from that time needs this.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use serde_json::Value;

use super::file::{ParquetFile, decoding};
use crate::error::Result;
use crate::table::input::batch::FieldBuffer;
use crate::table::input::file::InputFile;
use crate::table::input::rows::{InputFormat, RowReader, Rows, Step};

pub(in crate::table::input) fn open_as_format_1(source: &InputFile) -> Result<Rows> {
    let reader = decoding(&source.name, None, || SerializedFileReader::new(ParquetFile(source.clone())))?;
    let width = reader.metadata().file_metadata().schema().get_fields().len();
    let rows = RowIter::from_file_into(Box::new(reader)).with_batch_size(128);
    Ok(Rows::numbered(
        Format1Reader { file: source.name.clone(), rows, width, line: 0 },
        InputFormat::Parquet,
        width,
    ))
}

struct Format1Reader {
    file: String,
    rows: RowIter<'static>,
    width: usize,
    line: u64,
}

impl RowReader for Format1Reader {
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        let values = decoding(&self.file, None, || {
            let row = self.rows.next().transpose()?;
            Ok(row.map(|row| Vec::from_iter(row.into_columns().into_iter().map(|(_, field)| text(field)))))
        })?;
        let Some(values) = values.filter(|values| values.len() == self.width) else { return Ok(Step::End) };
        values.iter().for_each(|value| buffer.push(value.as_bytes()));
        self.line += 1;
        Ok(Step::Row { line: self.line, may_be_cut: false })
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

//! What Spark's readers would not read as `ingest` does.

use std::borrow::Cow;
use std::io::{BufWriter, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::lines::{Lines, bytes, fields, flattened, number};
use crate::error::{Error, IoContext, Result};
use crate::support::spill::Scratch;
use crate::table::input::{Dialect, ReadItem, Source, match_column, match_path};
use crate::table::value::{append_words, json};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reading {
    text: Vec<String>,
    id: Option<String>,
    delimiter: Option<u8>,
    encoding: Option<String>,
}

/// From lines of JSON. The id is in hexadecimal, and the text follows a `;`. Each wanted column that the line has sets
/// a bit: the text's in order, and then the id's.
pub(super) fn extract(reading: &Reading, lines: &mut Lines) -> Result<()> {
    while let Some(line) = lines.next()? {
        let [file, start, object] = fields(&line)?;
        let object = object.trim_ascii();
        let parts = json::parts(object).ok().filter(|_| object.starts_with('{'));
        let (is_object, parts) = (parts.is_some(), parts.unwrap_or_default());
        let keys: Vec<String> = parts.iter().map(|part| json::decode(part.key).into()).collect();
        let state = match is_object && foldhash::HashSet::from_iter(&keys).len() == keys.len() {
            true => "row",
            false if object.is_empty() => "blank",
            false => "bad",
        };

        let columns = Vec::from_iter(reading.text.iter().map(|wanted| match_path(&keys, wanted)));
        let texts = columns.iter().map(|column| match column {
            Some((at, path)) if path.is_empty() && !json::is_nested(parts[*at].value) => {
                Some(parts[*at].value).filter(|&value| value != "NaN").map(scalar)
            }
            Some((at, path)) => {
                let (values, mut words) = (path.follow(parts[*at].value), String::new());
                values.iter().for_each(|value| append_words(value, &mut words));
                (!values.is_empty()).then_some(words.into())
            }
            None => None,
        });
        let texts = Vec::from_iter(texts);
        let id =
            reading.id.as_ref().and_then(|wanted| Some(scalar(parts[match_column(&keys, wanted)?].value)));
        let bits = texts.iter().chain([&id]).zip(0..63).map(|(it, bit)| i64::from(it.is_some()) << bit);
        let found: i64 = bits.sum();
        let text = flattened(&Vec::from_iter(texts.into_iter().flatten()).join(" "));
        let id = hex::encode(id.unwrap_or_default().as_bytes());
        lines.write(format_args!("{file}\t{start}\t{state}\t{found}\t{id}\t;{text}"))?;
    }
    Ok(())
}

fn scalar(value: &str) -> Cow<'_, str> {
    match value {
        "null" => "".into(),
        _ if value.starts_with('"') => json::decode(value),
        _ => value.into(),
    }
}

/// Puts each file together from its lines, which are in hexadecimal, and reads it as `ingest` would.
pub(super) fn review(reading: &Reading, lines: &mut Lines) -> Result<()> {
    while let Some(name) = lines.next_group()? {
        let copy = tempfile::NamedTempFile::new().doing("create a file in", std::env::temp_dir())?;
        let (path, mut writer, mut size, mut written) = (copy.path(), BufWriter::new(copy.as_file()), 0, 0);
        while let Some(line) = lines.next_in(&name)? {
            let [_, stated_size, content] = fields(&line)?;
            let content = [bytes(content)?.as_slice(), b"\n"].concat();
            writer.write_all(&content).doing("write", path)?;
            (size, written) = (number(stated_size)?, written + content.len() as u64);
        }
        writer.flush().doing("write", path)?;
        // Spark drops a byte-order mark, and does not say whether the last line had an ending.
        if written == size + 1 || written + 2 == size {
            copy.as_file().set_len(written - 1).doing("write", path)?;
        }
        let (rows, message) = match read_through(path, reading) {
            Ok((rows, notes)) => (rows as i64, format!("{name}: {}", notes.join("; "))),
            Err(Error::Input { line, problem, .. }) => (-1, Error::input(&name, line, problem).to_string()),
            Err(error) => return Err(error),
        };
        lines.write(format_args!("{name}\t{rows}\t{}", flattened(&message)))?;
    }
    Ok(())
}

/// The number of rows, and what is worth telling.
fn read_through(path: &Path, reading: &Reading) -> Result<(usize, Vec<String>)> {
    let dialect = Dialect {
        delimiter: reading.delimiter,
        encoding: reading.encoding.clone(),
        expected: reading.text.iter().chain(&reading.id).cloned().collect(),
        ..Dialect::default()
    };
    let (mut rows, mut count) = (Source::open(path, &Scratch::new(None))?.rows_to_the_end(&dialect)?, 0);
    while let Some(piece) = rows.read()? {
        match piece {
            ReadItem::Rows(batch) => count += batch.len(),
            ReadItem::Bad(row) => return Err(Error::input("", Some(row.line), row.problem)),
        }
    }
    Ok((count, rows.notes()))
}

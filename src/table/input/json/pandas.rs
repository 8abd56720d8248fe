//! A whole table in one JSON object, as pandas' `to_json` writes it. The object may be far longer than the limit on a row,
//! so it is converted to a temporary file of JSON Lines, a value at a time.

use std::ops::Range;

use super::rows::open_lines;
use super::scan::value_end;
use crate::error::Result;
use crate::table::input::columns::{match_column, match_path};
use crate::table::input::dialect::Dialect;
use crate::table::input::file::{InputFile, TempWriter};
use crate::table::input::limits::COLUMN_LIMIT;
use crate::table::input::rows::Opened;
use crate::table::input::text_buffer::TextBuffer;
use crate::table::value::json;

/// Whether the text starts as such an object does.
pub(in crate::table::input) fn may_be_table(text: &[u8]) -> bool {
    let Some(members) = text.trim_ascii_start().strip_prefix(b"{") else { return false };
    let first_value = value_end(members).map(|colon| members[colon + 1..].trim_ascii_start());
    members.trim_ascii_start().starts_with(b"\"")
        && first_value.is_some_and(|value| matches!(value, [b'{' | b'[', ..]))
}

/// Converts the table to JSON Lines. A text that turns out to be no such table is read as any other JSON.
pub(in crate::table::input) fn open_table(
    file: &InputFile,
    input: TextBuffer,
    dialect: &Dialect,
) -> Result<Opened> {
    let (mut groups, mut is_one_object) = (Vec::new(), false);
    let parts = file
        .temporary_with(|out| Scanner(input).groups(out, &mut groups).map(|whole| is_one_object = whole))?;
    let table = PandasTable { parts, groups };
    let orient = if is_one_object { table.orient(&dialect.expected)? } else { None };
    let Some(orient) = orient else {
        let note = "the file is one JSON object, and so one row; for several, write one object a line";
        let rows = open_lines(TextBuffer::of_file(file, dialect)?, dialect)?;
        return Ok(Opened::Rows(rows.noting(is_one_object.then(|| note.into())).into()));
    };
    let lines = file.temporary_with(|out| table.write(orient, out))?;
    let note =
        format!("read as a table that pandas wrote with orient={:?}", format!("{orient:?}").to_lowercase());
    Ok(Opened::Converted(Box::new(move |dialect| {
        Ok(open_lines(TextBuffer::of_converted(&lines, dialect)?, dialect)?.noting(Some(note.clone())))
    })))
}

/// The values of `to_json`'s argument `orient`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Orient {
    /// `{"column": {"label": value}}`
    Columns,
    /// `{"label": {"column": value}}`
    Index,
    /// `{"columns": [...], "index": [...], "data": [[...]]}`
    Split,
    /// `{"schema": {...}, "data": [{...}]}`
    Table,
}

/// A member of the outer object, whose value is an object or a list.
struct Group {
    /// With its quotes.
    key: String,
    is_list: bool,
    /// Where its keys and values lie in turn, in the temporary file. A list's keys are empty.
    bytes: Range<u64>,
    length: u64,
    keys_hash: blake3::Hash,
    has_numbers_for_keys: bool,
    /// Whether its keys are 0, 1, 2…, or it is a list of those.
    counts_up: bool,
}

fn is_number(key: &[u8]) -> bool {
    key.len() > 2 && key.iter().all(|byte| byte.is_ascii_digit() || b"\"-".contains(byte))
}

fn is_position(label: &[u8], position: u64) -> bool {
    label.iter().copied().filter(|&byte| byte != b'"').eq(itoa::Buffer::new().format(position).bytes())
}

/// A byte for each of JSON's types; `None` for a null, which any column may have.
fn kind_of(value: &[u8]) -> Option<u8> {
    match *value.first()? {
        b'n' => None,
        b't' | b'f' => Some(b't'),
        mark @ (b'"' | b'[' | b'{') => Some(mark),
        _ => Some(b'0'),
    }
}

struct Scanner(TextBuffer);

impl Scanner {
    /// The next byte that is no space, which is not consumed.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let spaces = self.0.bytes().len() - self.0.bytes().trim_ascii_start().len();
            self.0.consume(spaces, 0);
            if !self.0.bytes().is_empty() || self.0.at_end() {
                return Ok(self.0.bytes().first().copied());
            }
            self.0.fill()?;
        }
    }

    fn take(&mut self, mark: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(mark);
        self.0.consume(is_next.into(), 0);
        Ok(is_next)
    }

    /// A key or a value, on one line. `None` if the text ends first.
    fn value(&mut self) -> Result<Option<Vec<u8>>> {
        loop {
            if let Some(end) = value_end(self.0.bytes()) {
                let mut value = self.0.bytes()[..end].trim_ascii().to_vec();
                value.retain(|byte| !matches!(byte, b'\r' | b'\n'));
                self.0.consume(end, 0);
                return Ok(Some(value));
            } else if self.0.at_end() {
                return Ok(None);
            }
            self.0.fill()?;
        }
    }

    fn key(&mut self) -> Result<Option<Vec<u8>>> {
        let key = self.value()?.filter(|key| key.starts_with(b"\""));
        Ok(if self.take(b':')? { key } else { None })
    }

    /// Returns whether the text is one object, all of whose values are objects or lists.
    fn groups(&mut self, out: &mut TempWriter, groups: &mut Vec<Group>) -> Result<bool> {
        let mut has_more = self.take(b'{')?;
        while has_more {
            let Some(group) = self.group(out)? else { return Ok(false) };
            groups.push(group);
            has_more = self.take(b',')?;
        }
        Ok(self.take(b'}')? && self.peek()?.is_none())
    }

    fn group(&mut self, out: &mut TempWriter) -> Result<Option<Group>> {
        let (Some(key), is_list) = (self.key()?, self.take(b'[')?) else { return Ok(None) };
        if !is_list && !self.take(b'{')? {
            return Ok(None);
        }
        let (close, start, mut keys) = (if is_list { b']' } else { b'}' }, out.size, blake3::Hasher::new());
        let (mut length, mut has_numbers_for_keys, mut counts_up) = (0, true, true);
        while !self.take(close)? {
            let key = if is_list { Some(Vec::new()) } else { self.key()? };
            let (Some(key), Some(value)) = (key, self.value()?.filter(|value| !value.is_empty())) else {
                return Ok(None);
            };
            keys.update(&key);
            has_numbers_for_keys &= is_number(&key);
            counts_up &= is_position(if is_list { &value } else { &key }, length);
            length += 1;
            out.put_record(&key).and_then(|()| out.put_record(&value))?;
            self.take(b',')?;
        }
        let (key, bytes) = (String::from_utf8_lossy(&key).into(), start..out.size);
        Ok(Some(Group {
            key,
            is_list,
            bytes,
            length,
            keys_hash: keys.finalize(),
            has_numbers_for_keys,
            counts_up,
        }))
    }
}

struct PandasTable {
    parts: InputFile,
    groups: Vec<Group>,
}

/// A key and its value, as written.
type Member = (Vec<u8>, Vec<u8>);

impl PandasTable {
    fn group(&self, name: &str) -> Option<&Group> {
        self.groups.iter().find(|group| json::decode(&group.key) == name)
    }

    fn members(&self, group: &Group) -> impl FnMut() -> Result<Option<Member>> + use<'_> {
        let mut records = self.parts.records(group.bytes.clone());
        move || Ok(records.next()?.zip(records.next()?))
    }

    fn all_members(&self, group: &Group) -> Result<Vec<Member>> {
        let mut next = self.members(group);
        std::iter::from_fn(|| next().transpose()).take(COLUMN_LIMIT + 1).collect()
    }

    fn orient(&self, expected: &[String]) -> Result<Option<Orient>> {
        let (groups, is_list) = (&self.groups, |name| self.group(name).is_some_and(|group| group.is_list));
        if is_list("data") && is_list("columns") && groups.len() == 2 + usize::from(is_list("index")) {
            return Ok(Some(Orient::Split));
        } else if is_list("data") && self.group("schema").is_some() && groups.len() == 2 {
            return Ok(Some(Orient::Table));
        }
        let Some(first) = groups.first().filter(|first| first.length > 0) else { return Ok(None) };
        let are_alike = groups.iter().all(|group| !group.is_list && group.keys_hash == first.keys_hash);
        if are_alike && first.has_numbers_for_keys {
            return Ok(Some(Orient::Columns));
        } else if groups.iter().all(|group| !group.is_list && is_number(group.key.as_bytes())) {
            return Ok(Some(Orient::Index));
        } else if groups.iter().all(|group| !group.is_list && group.length > 1 && group.has_numbers_for_keys)
        {
            let problem = "the columns of this table do not have the same labels; write one object a line";
            return Err(self.parts.error(problem));
        } else if !are_alike {
            return Ok(None);
        } else if groups.len() == 1 {
            // Only labels such as `doc1` tell a single column from a single row with one nested value.
            let has_digit = |(label, _): &Member| {
                json::decode(&String::from_utf8_lossy(label)).contains(|it: char| it.is_ascii_digit())
            };
            return Ok(self.all_members(first)?.iter().all(has_digit).then_some(Orient::Columns));
        }
        self.orient_with_words_for_labels(expected)
    }

    /// Decides whether the outer keys or the inner ones are the columns. They are those that the user has named; or else
    /// those under which values are of one kind; or else the fewer.
    fn orient_with_words_for_labels(&self, expected: &[String]) -> Result<Option<Orient>> {
        let (groups, first, second) =
            (&self.groups, self.all_members(&self.groups[0])?, self.all_members(&self.groups[1])?);
        let outer = Vec::from_iter(
            groups.iter().take(COLUMN_LIMIT).map(|group| json::decode(&group.key).into_owned()),
        );
        let name = |(key, _): &Member| json::decode(&String::from_utf8_lossy(key)).into_owned();
        let inner = Vec::from_iter(first.iter().map(name));
        let wants = |names: &[String]| expected.iter().any(|name| match_column(names, name).is_some());
        let wants_a_path =
            expected.iter().filter_map(|name| match_path(&outer, name)).any(|it| !it.1.is_empty());
        let differ =
            |(a, b): (&Member, &Member)| kind_of(&a.1).zip(kind_of(&b.1)).is_some_and(|(a, b)| a != b);
        let is_mixed_within = first.iter().zip(&first[1..]).any(differ);
        let is_mixed_across = first.iter().zip(&second).any(differ);
        Ok(match (wants(&outer), wants(&inner)) {
            (true, false) => Some(Orient::Columns),
            (false, true) => Some(Orient::Index),
            _ if wants_a_path => None,
            _ if is_mixed_within && !is_mixed_across => Some(Orient::Index),
            _ if is_mixed_across && !is_mixed_within => Some(Orient::Columns),
            _ if first.len() >= groups.len() => Some(Orient::Columns),
            _ => Some(Orient::Index),
        })
    }

    fn write(&self, orient: Orient, out: &mut TempWriter) -> Result<()> {
        match (orient, self.group("data"), self.group("columns")) {
            (Orient::Columns, ..) => self.write_columns(out),
            (Orient::Split, Some(data), Some(columns)) => self.write_split(data, columns, out),
            (Orient::Table, Some(data), _) => {
                let mut next = self.members(data);
                std::iter::from_fn(|| next().transpose())
                    .try_for_each(|row| out.put(&row?.1).and_then(|()| out.put(b"\n")))
            }
            _ => {
                let counts_up =
                    (0..).zip(&self.groups).all(|(row, group)| is_position(group.key.as_bytes(), row));
                let label = |group: &Group| (!counts_up).then(|| group.key.clone().into());
                self.groups
                    .iter()
                    .try_for_each(|group| write_row(self.all_members(group)?, label(group), out))
            }
        }
    }

    fn write_columns(&self, out: &mut TempWriter) -> Result<()> {
        let mut columns = Vec::from_iter(self.groups.iter().map(|group| (&group.key, self.members(group))));
        for _ in 0..self.groups[0].length {
            let (mut row, mut label) = (Vec::new(), Vec::new());
            for (name, next) in &mut columns {
                let value;
                (label, value) = next()?.unwrap_or_default();
                row.push((name.as_bytes().into(), value));
            }
            write_row(row, (!self.groups[0].counts_up).then_some(label), out)?;
        }
        Ok(())
    }

    fn write_split(&self, data: &Group, columns: &Group, out: &mut TempWriter) -> Result<()> {
        let as_key =
            |(_, name): Member| if name.starts_with(b"\"") { name } else { [b"\"", &*name, b"\""].concat() };
        let keys = Vec::from_iter(self.all_members(columns)?.into_iter().map(as_key));
        let mut next_label =
            self.group("index").filter(|index| !index.counts_up).map(|index| self.members(index));
        let mut next_row = self.members(data);
        while let Some((_, row)) = next_row()? {
            let label = next_label.as_mut().map(|next| next()).transpose()?.flatten().map(|(_, label)| label);
            match str::from_utf8(&row)
                .ok()
                .and_then(|row| json::parts(row).ok())
                .filter(|it| it.len() == keys.len())
            {
                Some(values) => {
                    write_row(
                        keys.iter().cloned().zip(values.iter().map(|it| it.value.into())).collect(),
                        label,
                        out,
                    )?;
                }
                // As it is, it will be a bad row.
                None => out.put(&row).and_then(|()| out.put(b"\n"))?,
            }
        }
        Ok(())
    }
}

/// Labels other than 0, 1, 2… are data, and become the column `index`.
fn write_row(mut row: Vec<Member>, label: Option<Vec<u8>>, out: &mut TempWriter) -> Result<()> {
    const INDEX: &[u8] = b"\"index\"";
    let is_free = row.iter().all(|(key, _)| key != INDEX);
    row.extend(label.map(|label| (if is_free { INDEX } else { b"\"index_label\"" }.to_vec(), label)));
    for (position, (key, value)) in row.iter().enumerate() {
        [if position == 0 { b"{" } else { b"," }, &**key, b":", value]
            .iter()
            .try_for_each(|part| out.put(part))?;
    }
    out.put(if row.is_empty() { b"{}\n" } else { b"}\n" })
}

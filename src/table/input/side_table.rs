//! A table of the option `join`, whose text is added to the documents that have the same id.
//!
//! The texts are written to a temporary file in the table's order. A second temporary file lists where each lies, sorted
//! by the hash of its id. Only every 128th hash has to stay in memory.

use std::hash::BuildHasher;
use std::path::Path;

use super::limits::ROW_LIMIT;
use super::text_column::TextColumn;
use super::{Dialect, ReadItem, Source, find_column};
use crate::error::{Error, Result};
use crate::support::spill::{Scratch, Sorter, Spool};

const READING_FLAGS: [&str; 4] = ["`delimiter`", "`encoding`", "`header_line`", "`member`"];
const BLOCK_ENTRIES: usize = 128;
/// Neighbouring rows of one id are stored as one group, up to about this size, and then cost one read.
const GROUP_BYTES: usize = 64 << 10;

/// The hash of a group's id, its offset and length in the spool, and its rows. Sorts into file order.
type Entry = [u64; 4];

/// A one-to-many table, in any order and of any size.
pub(crate) struct SideTable {
    file: String,
    /// For each group its id, the byte 0xFF, and its text.
    groups: Spool,
    index: Spool,
    first_hashes: Vec<u64>,
    rows: u64,
    notes: Vec<String>,
}

impl SideTable {
    /// Reads the whole file, keeping about `memory` bytes at most. A bad row is an error.
    pub fn load(
        path: &Path,
        id_column: &str,
        columns: &[String],
        scratch: &Scratch,
        memory: usize,
        decodes: bool,
    ) -> Result<SideTable> {
        let source = Source::open(path, scratch)?;
        let expected = columns.iter().cloned().chain([id_column.to_owned()]).collect();
        let mut rows = source.rows(&Dialect { expected, ..Dialect::default() }).map_err(with_remedy)?;
        let find =
            |name: &str, flag| find_column(source.name(), rows.columns(), name, flag).map_err(with_remedy);
        let id_column = find(id_column, "`join` to match with `id`")?;
        let columns = columns.iter().map(|name| find(name, "`join`")).collect::<Result<Vec<usize>>>()?;

        let mut table = SideTable {
            file: source.name().to_owned(),
            groups: Spool::new(scratch, memory / 2),
            index: Spool::new(scratch, memory / 4),
            first_hashes: Vec::new(),
            rows: 0,
            notes: Vec::new(),
        };
        let mut entries = Sorter::<Entry>::new(scratch, memory / 4);
        let mut group = Vec::new();
        while let Some(piece) = rows.read()? {
            let batch = match piece {
                ReadItem::Rows(batch) => batch,
                ReadItem::Bad(row) => {
                    return Err(with_remedy(Error::input(source.name(), Some(row.line), row.problem)));
                }
            };
            let mut row = 0;
            while row < batch.len() {
                let (first, id) = (row, batch.field(row, id_column).trim());
                group.clear();
                group.extend(id.bytes().chain([0xFF]));
                while row == first
                    || (row < batch.len()
                        && group.len() < GROUP_BYTES
                        && batch.field(row, id_column).trim() == id)
                {
                    for &column in &columns {
                        group.push(b' ');
                        let value = TextColumn::whole(column, rows.typing(), rows.encoded(), decodes)
                            .read(&batch, row);
                        group.extend_from_slice(value.unwrap_or_default().as_bytes());
                    }
                    row += 1;
                }
                entries.push([hash(id), table.groups.len(), group.len() as u64, (row - first) as u64])?;
                table.groups.append(&group)?;
            }
            table.rows += batch.len() as u64;
        }
        table.notes = rows.notes();
        table.write_index(entries)?;
        Ok(table)
    }

    fn write_index(&mut self, entries: Sorter<Entry>) -> Result<()> {
        let mut sorted = entries.finish()?;
        while let Some([first_hash, ..]) = sorted.peek() {
            let entries = std::iter::from_fn(|| sorted.pop().transpose()).take(BLOCK_ENTRIES);
            self.index.append(bytemuck::cast_slice(&entries.collect::<Result<Vec<Entry>>>()?))?;
            self.first_hashes.push(first_hash);
        }
        Ok(())
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// What was inferred about the file, as [`Rows::notes`](super::Rows::notes) gives it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Appends a space and the value, for each column of each row with this id, in file order. Gives the number
    /// of those rows. Ids are compared as text, without surrounding spaces.
    pub fn append_to(&self, id: &str, text: &mut String) -> Result<usize> {
        let id = id.trim();
        let wanted = hash(id);
        // The id's entries may start in the last block whose first hash is less.
        let first_block = self.first_hashes.partition_point(|&first| first < wanted).saturating_sub(1);
        let mut block = [Entry::default(); BLOCK_ENTRIES];
        let (mut group, mut found) = (Vec::new(), 0);
        for number in (first_block..self.first_hashes.len()).take_while(|&n| self.first_hashes[n] <= wanted) {
            let start = (number * size_of_val(&block)) as u64;
            let count = ((self.index.len() - start) as usize / size_of::<Entry>()).min(BLOCK_ENTRIES);
            self.index.read(start, bytemuck::cast_slice_mut(&mut block[..count]))?;
            for &[_, offset, length, rows] in block[..count].iter().filter(|entry| entry[0] == wanted) {
                group.resize(length as usize, 0);
                self.groups.read(offset, &mut group)?;
                if let Some([0xFF, values @ ..]) = group.strip_prefix(id.as_bytes()) {
                    text.push_str(&String::from_utf8_lossy(values));
                    found += rows as usize;
                }
                if text.len() > ROW_LIMIT {
                    let limit = ROW_LIMIT >> 20;
                    let problem =
                        format!("the rows of id {id:?} add up to more than {limit} MiB; remove some");
                    return Err(Error::input(&self.file, None, problem));
                }
            }
        }
        Ok(found)
    }
}

/// A reader's message may recommend an option that is not applied to a side table.
fn with_remedy(mut error: Error) -> Error {
    if let Error::Input { problem, .. } = &mut error
        && READING_FLAGS.iter().any(|flag| problem.contains(flag))
    {
        problem.push_str(". Those flags do not reach a file of `join`: save it as UTF-8 CSV with a header");
    }
    error
}

fn hash(id: &str) -> u64 {
    foldhash::quality::FixedState::default().hash_one(id)
}

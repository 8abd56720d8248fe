//! Reads NumPy's `.npy` file of a table of numbers, which has a vector for each row of another file.

use std::cmp::Ordering;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::file::InputFile;
use super::limits::ROW_LIMIT;
use crate::error::{IoContext, Result};
use crate::support::spill::Scratch;
use crate::support::vectors::Element;
use crate::support::wording::{counted, excerpt};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses a header of more than 10,000 bytes.
const LONGEST_HEADER: u64 = 1 << 16;
/// A table that is stored by column is turned round so many bytes at a time.
const TRANSPOSED_BYTES: u64 = 8 << 20;

/// The vectors lie one after another from `start`.
#[derive(Debug)]
pub(super) struct NpyFile {
    input: InputFile,
    start: u64,
    element: Element,
    is_big_endian: bool,
    rows: u64,
    row_bytes: u64,
}

impl NpyFile {
    pub fn open(path: &Path, scratch: &Scratch) -> Result<NpyFile> {
        let input =
            InputFile::new(path.display().to_string(), File::open(path).doing("read", path)?, scratch)?;
        let mut head = Vec::new();
        input.reader_at(0).take(LONGEST_HEADER).read_to_end(&mut head).doing("read", path)?;
        let (header, start) =
            header_of(&head).ok_or_else(|| input.error("this is no .npy file; write one with numpy.save"))?;

        let kind = value_of(header, "descr", '\'', '\'').unwrap_or_default();
        let element = match kind.trim_start_matches(['<', '>', '|', '=']) {
            "i1" => Element::Int8,
            "f2" => Element::Float16,
            "f4" => Element::Float32,
            "f8" => Element::Float64,
            _ => {
                return Err(input.error(format!(
                    "the array's type is \"{}\", not float16, float32, float64 or int8; \
                     save numpy.stack(vectors).astype(\"float32\")",
                    excerpt(kind, 40)
                )));
            }
        };
        let shape = value_of(header, "shape", '(', ')').unwrap_or_default();
        let sizes: Option<Vec<u64>> =
            shape.split_terminator(',').map(|size| size.trim().parse().ok()).collect();
        let (rows, length) = match sizes.as_deref() {
            Some(&[rows, length]) if length > 0 => (rows, length),
            Some(&[length]) if length > 0 => (1, length),
            _ => {
                let shape = excerpt(shape, 40);
                return Err(
                    input.error(format!("the array's shape is ({shape}); save one of (rows, length)"))
                );
            }
        };
        let row_bytes = length.saturating_mul(element.width() as u64);
        if row_bytes > ROW_LIMIT as u64 / 2 {
            return Err(
                input.error(format!("a vector of {length} numbers is too long; check the array's shape"))
            );
        }
        let whole_rows = (input.size - start) / row_bytes;
        if whole_rows < rows {
            let problem =
                format!("the file ends within vector {} of {rows}; copy or save it again", whole_rows + 1);
            return Err(input.error(problem));
        }
        let file = NpyFile { input, start, element, is_big_endian: kind.starts_with('>'), rows, row_bytes };
        let is_by_column = value_of(header, "fortran_order", ':', ',').is_some_and(|it| it.trim() == "True");
        if is_by_column { file.transposed() } else { Ok(file) }
    }

    pub fn name(&self) -> &str {
        &self.input.name
    }

    /// Refuses a table that has more rows than this has vectors, or fewer.
    pub fn check_rows(&self, rows: u64) -> Result<()> {
        let unpaired = match rows.cmp(&self.rows) {
            Ordering::Equal => return Ok(()),
            Ordering::Greater => format!("row {} has no vector", self.rows + 1),
            Ordering::Less => format!("vector {} has no row", rows + 1),
        };
        Err(self.input.error(format!(
            "it has {} for {}, so {unpaired}; save one vector for each row, in the order of the rows",
            counted(self.rows, "vector"),
            counted(rows, "row")
        )))
    }

    /// A row's vector, as text.
    pub fn packed(&self, row: u64) -> Result<String> {
        let mut bytes = self.read(row * self.row_bytes, self.row_bytes)?;
        if self.is_big_endian {
            bytes.chunks_mut(self.element.width()).for_each(<[u8]>::reverse);
        }
        Ok(self.element.pack(&bytes))
    }

    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        self.input.reader_at(self.start + offset).read_exact(&mut bytes).doing("read", self.name())?;
        Ok(bytes)
    }

    /// A temporary copy by row of a table that is stored by column, as pandas' `to_numpy` gives it.
    fn transposed(self) -> Result<NpyFile> {
        let (width, row_bytes) = (self.element.width(), self.row_bytes as usize);
        let at_once = (TRANSPOSED_BYTES / self.row_bytes).max(1);
        let input = self.input.temporary_with(|out| {
            for first in (0..self.rows).step_by(at_once as usize) {
                let count = at_once.min(self.rows - first);
                let mut rows = vec![0; count as usize * row_bytes];
                for column in 0..row_bytes / width {
                    let numbers =
                        self.read((column as u64 * self.rows + first) * width as u64, count * width as u64)?;
                    for (row, number) in rows.chunks_mut(row_bytes).zip(numbers.chunks(width)) {
                        row[column * width..][..width].copy_from_slice(number);
                    }
                }
                out.put(&rows)?;
            }
            Ok(())
        })?;
        Ok(NpyFile { input, start: 0, ..self })
    }
}

/// The packed vector of a file that has only one.
pub(crate) fn lone_vector(path: &Path, scratch: &Scratch) -> Result<String> {
    match NpyFile::open(path, scratch)? {
        file if file.rows == 1 => file.packed(0),
        file => Err(file.input.error(format!(
            "it has {}, and a query is one; name the table of their rows with `file`",
            counted(file.rows, "vector")
        ))),
    }
}

/// The header, which is a Python dictionary, and where it ends.
fn header_of(head: &[u8]) -> Option<(&str, u64)> {
    let (length, rest) = match head.strip_prefix(MAGIC)? {
        [1, _, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return None,
    };
    let header = str::from_utf8(rest.get(..length as usize)?).ok()?;
    Some((header, (head.len() - rest.len() + header.len()) as u64))
}

/// What stands between the first `open` after a key and the next `close`.
fn value_of<'a>(header: &'a str, key: &str, open: char, close: char) -> Option<&'a str> {
    let (_, after_key) = header.split_once(&format!("'{key}'"))?;
    Some(after_key.split_once(open)?.1.split_once(close)?.0)
}

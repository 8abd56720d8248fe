//! Infers the structure of a delimited file: its delimiter, and the line on which its table starts.

use super::record::{Fault, Parsed, Syntax, is_blank, parse};
use super::sample::{Sample, SampledRecord};
use crate::error::Result;
use crate::table::input::batch::FieldBuffer;
use crate::table::input::dialect::Dialect;
use crate::table::input::limits::{COLUMN_LIMIT, too_many_columns};
use crate::table::input::shape::Shape;
use crate::table::input::text_buffer::TextBuffer;

/// Of delimiters that fit equally well the first wins: text seldom holds a tab.
const DELIMITERS: [(u8, &str); 4] =
    [(b'\t', "tabs"), (b',', "commas"), (b';', "semicolons"), (b'|', "pipes")];

pub(super) struct Structure {
    pub syntax: Syntax,
    /// One for each column.
    pub shapes: Vec<Shape>,
    /// Rows end with delimiters that the header lacks.
    pub trailing_delimiters: bool,
    pub notes: Vec<String>,
}

/// How the file would be read under one delimiter.
struct Candidate {
    syntax: Syntax,
    sample: Sample,
    /// The table's first record.
    start: usize,
    first_row: usize,
    width: usize,
}

/// Leaves the input at the header, or at the first row if there is none.
pub(super) fn infer(input: &mut TextBuffer, dialect: &Dialect) -> Result<Structure> {
    let declared = skip_preamble(input, dialect)?;
    let given = dialect.delimiter.or(declared);
    let delimiters = given.map_or(DELIMITERS.map(|known| known.0).to_vec(), |delimiter| vec![delimiter]);
    check_width(input, &delimiters, dialect)?;
    let mut candidates = loop {
        let candidates: Vec<Candidate> =
            delimiters.iter().filter_map(|&d| Candidate::new(input, d, dialect)).collect();
        let has_rows =
            !candidates.is_empty() && candidates.iter().all(|candidate| candidate.sample.records.len() > 1);
        if has_rows || (!candidates.is_empty() && !input.can_grow()) {
            break candidates;
        } else if input.at_end() {
            return Err(input.file_error("the file holds only delimiters; check how it was made"));
        }
        input.fill()?;
    };
    candidates.sort_by_cached_key(|candidate| std::cmp::Reverse(candidate.rank(dialect)));
    let best = &candidates[0];
    let (first, text) = (&best.sample.records[best.start], input.bytes());
    let title_lines = best.sample.lines_before(best.start, text);

    let is_table = given.is_some() || best.is_table(dialect);
    let is_settled =
        dialect.no_header || dialect.header_line.is_some() || first.matches(&dialect.expected) > 0;
    let line = input.line() + title_lines;
    input.consume(first.offset, title_lines);
    if !is_settled && !is_table && candidates.iter().any(Candidate::has_table_below) {
        return Err(input.error(
            "this line has one field and the rows below have more; \
             if it is a title, say where the header is with `header_line`, or pass `no_header`",
        ));
    } else if !is_settled && best.sample.looks_like_data(best.start) {
        return Err(input.error(format!(
            "this line looks like data rather than column names; \
             pass `no_header` if it is data, or `header_line: {line}` if it is the header"
        )));
    }

    let mut notes = Vec::new();
    if best.start > 0 {
        notes.push(format!(
            "the header is on line {line}, and the lines above were skipped; see `header_line`"
        ));
    }
    if !is_table {
        let syntax = Syntax { delimiter: None, spaced: false, ..best.syntax };
        return Ok(Structure { syntax, shapes: vec![Shape::Text], trailing_delimiters: false, notes });
    }
    let unusual = DELIMITERS.iter().find(|known| Some(known.0) == best.syntax.delimiter && known.0 != b',');
    if let Some((_, name)) = unusual.filter(|_| given.is_none()) {
        notes.push(format!("fields are separated by {name}"));
    }
    let has_rows = best.first_row < best.sample.records.len();
    Ok(Structure {
        syntax: Syntax { spaced: best.width > 1 && has_rows && best.is_spaced(), ..best.syntax },
        shapes: best.sample.shapes(best.first_row, best.width),
        trailing_delimiters: has_rows
            && best.sample.share(best.first_row, |row| best.has_empty_surplus(row)) >= 0.9,
        notes,
    })
}

/// A header past the limit would otherwise be taken for one long name.
fn check_width(input: &TextBuffer, delimiters: &[u8], dialect: &Dialect) -> Result<()> {
    let is_too_wide = |&delimiter: &u8| {
        let syntax =
            Syntax { delimiter: Some(delimiter), spaced: true, most_fields: COLUMN_LIMIT, is_typed: false };
        let parsed = parse(input.bytes(), input.at_end(), syntax, &mut FieldBuffer::default());
        matches!(parsed, Parsed::Broken { fault: Fault::TooManyFields, .. })
    };
    // Without a header, the line may be prose.
    if (!dialect.no_header || delimiters.len() == 1) && delimiters.iter().any(is_too_wide) {
        return Err(input.error(too_many_columns()));
    }
    Ok(())
}

/// Skips Excel's `sep=` line, whose delimiter it gives, the lines above `header_line`, and blank lines.
fn skip_preamble(input: &mut TextBuffer, dialect: &Dialect) -> Result<Option<u8>> {
    let mut declared = None;
    loop {
        let length = input.first_line()?;
        if length == 0 {
            return Err(input.file_error(match dialect.header_line {
                Some(line) if line > 1 => {
                    format!("the file has nothing from line {line} on; check `header_line`")
                }
                _ => "the file is empty; check how it was made".to_owned(),
            }));
        }
        let line = &input.bytes()[..length];
        if let Some(delimiter) = separator_line(line).filter(|_| input.line() == 1) {
            declared = Some(delimiter);
        } else if input.line() >= dialect.header_line.unwrap_or(1) && !is_blank(line, None) {
            return Ok(declared);
        }
        input.consume(length, 1);
    }
}

fn separator_line(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (word, [delimiter, rest @ ..]) = line.split_at_checked(4)? else { return None };
    let is_usable = delimiter.is_ascii() && !b"\"\r\n".contains(delimiter);
    let ends_there = rest.iter().all(|byte| byte == delimiter || b"\"\r\n".contains(byte));
    (word.eq_ignore_ascii_case(b"sep=") && is_usable && ends_there).then_some(*delimiter)
}

impl Candidate {
    fn new(input: &TextBuffer, delimiter: u8, dialect: &Dialect) -> Option<Candidate> {
        let syntax =
            Syntax { delimiter: Some(delimiter), spaced: true, most_fields: COLUMN_LIMIT, is_typed: false };
        let sample = Sample::new(input.bytes(), input.at_end(), syntax);
        sample.records.first()?;
        let is_fixed = dialect.no_header || dialect.header_line.is_some();
        let start = if is_fixed { 0 } else { sample.find_header(&dialect.expected) };
        let (first_row, width) = match dialect.no_header {
            true => (0, sample.usual_width(0).unwrap_or(1)),
            false => (start + 1, sample.records[start].width()),
        };
        Some(Candidate { syntax, sample, start, first_row, width })
    }

    /// The greater, the likelier.
    fn rank(&self, dialect: &Dialect) -> impl Ord + use<> {
        let first = &self.sample.records[self.start];
        let matches = if dialect.no_header { 0 } else { first.matches(&dialect.expected) };
        let is_table = self.is_table(dialect);
        let regular_percent = if is_table { (self.regularity() * 100.0) as u32 } else { 0 };
        let has_ids_or_numbers =
            self.sample.shapes(self.first_row, self.width).iter().any(|shape| shape.is_number_or_code());
        let is_plain = !dialect.no_header && self.sample.starts_with_header();
        (
            matches,
            is_table,
            is_plain,
            regular_percent,
            first.has_unspaced_field,
            has_ids_or_numbers,
            self.width == 1,
            self.width,
        )
    }

    /// The share of all records that are the header or whole rows. Skipped titles count against it.
    fn regularity(&self) -> f64 {
        let start = self.sample.records[self.start].offset;
        self.sample
            .share(0, |row| row.offset >= start && (row.width() == self.width || self.has_empty_surplus(row)))
    }

    fn has_empty_surplus(&self, row: &SampledRecord) -> bool {
        row.width() > self.width && row.fields[self.width..].iter().all(String::is_empty)
    }

    /// Whether a space follows the delimiters as a rule.
    fn is_spaced(&self) -> bool {
        !self.sample.records[self.start].has_unspaced_field
            && self.sample.share(self.first_row, |row| row.has_spaced_field) > 0.5
    }

    /// Whether the delimiter really separates columns. Without a header it might be the comma of prose.
    fn is_table(&self, dialect: &Dialect) -> bool {
        self.width > 1 && (!dialect.no_header || self.separates_columns(0, self.width, 0.5))
    }

    fn has_table_below(&self) -> bool {
        let width = self.sample.usual_width(self.first_row).unwrap_or(1);
        width > 1
            && self.sample.records.len() > self.first_row + 1
            && self.separates_columns(self.first_row, width, 0.9)
    }

    fn separates_columns(&self, first: usize, width: usize, least_share: f64) -> bool {
        let has_ids_or_numbers =
            self.sample.shapes(first, width).iter().any(|shape| shape.is_number_or_code());
        let is_tab = self.syntax.delimiter == Some(b'\t');
        self.sample.share(first, |row| {
            row.width() == width && (row.has_unspaced_field || has_ids_or_numbers || is_tab)
        }) > least_share
    }
}

//! Reads CSV and other delimited text, and decides for each record whether it is a good row or a bad one.
//!
//! The parser is our own, for two reasons. `csv-core` accepts stray quotes, so it could not report that one has swallowed
//! other rows. And it is slower: on 100,000 IMDb reviews it takes 0.12 s to parse, where our whole read stage, which runs
//! on one thread, takes 0.11 s with reading the file and hashing it. The tests compare our parser with the `csv` crate.

mod infer;
mod record;
mod sample;

use self::infer::Structure;
use self::record::{Fault, Parsed, Record, Syntax, is_blank, parse};
use super::batch::FieldBuffer;
use super::dialect::Dialect;
use super::file::InputFile;
use super::limits::{row_too_long, too_many_columns};
use super::reread::{FetchField, RowPlace};
use super::rows::{BadRow, InputFormat, RowReader, Rows, Step};
use super::shape::{Shape, fits};
use super::text_buffer::{TextBuffer, count_lines, line_end};
use crate::error::Result;
use crate::table::value::Typing;

/// Parsing gives up on a row with this many fields too many, which bounds the work that it can cause.
const MOST_SURPLUS_FIELDS: usize = 1024;
const MEND_QUOTES: &str = "put the field in quotes, and double each quote within it";

pub(super) fn open(mut input: TextBuffer, dialect: &Dialect) -> Result<Rows> {
    let structure = infer::infer(&mut input, dialect)?;
    read(input, structure, dialect)
}

/// For the text that has been made from a sheet, so that its header is found as that of a CSV file is.
pub(super) fn open_sheet(mut input: TextBuffer, dialect: &Dialect) -> Result<Rows> {
    let mut structure = infer::infer(&mut input, &Dialect { delimiter: Some(b','), ..dialect.clone() })?;
    structure.syntax.is_typed = true;
    Ok(read(input, structure, dialect)?.typed(Typing::Json, Default::default()))
}

fn read(mut input: TextBuffer, mut structure: Structure, dialect: &Dialect) -> Result<Rows> {
    let header = if dialect.no_header { None } else { Some(read_header(&mut input, structure.syntax)?) };
    let width = header.as_ref().map_or(structure.shapes.len(), |(names, _)| names.len());
    structure.shapes.resize(width, Shape::Text);
    structure.syntax.most_fields = width + MOST_SURPLUS_FIELDS;
    let (names, raw_header) = header.unzip();
    let encoded = if structure.syntax.is_typed { InputFormat::Workbook } else { InputFormat::Csv };
    let fetch = input.plain_file.clone().map(|file| fetching(file, structure.syntax));
    let reader =
        DelimitedReader { input, structure, raw_header, last_place: 0..0, observed: Observed::default() };
    let rows = match names {
        Some(names) => Rows::with_header(reader, encoded, names),
        None => Rows::numbered(reader, InputFormat::CsvWithoutHeader, width),
    };
    Ok(rows.fetching_with(fetch))
}

fn fetching(file: InputFile, syntax: Syntax) -> FetchField {
    Box::new(move |place, column| {
        let raw = file.bytes_at(place)?;
        let mut fields = FieldBuffer::with_capacity(raw.len() + 1);
        let is_row = matches!(parse(&raw, true, syntax, &mut fields), Parsed::Record(_));
        Ok((is_row && column < fields.len()).then(|| fields.get(column).into()))
    })
}

/// The names, and the bytes that spell them.
fn read_header(input: &mut TextBuffer, syntax: Syntax) -> Result<(Vec<String>, Vec<u8>)> {
    loop {
        let mut buffer = FieldBuffer::default();
        match parse(input.bytes(), input.at_end(), syntax, &mut buffer) {
            Parsed::Record(record) => {
                let names: Result<_, _> =
                    buffer.tail(0).map(|name| String::from_utf8(name.to_vec())).collect();
                let names = names.map_err(|_| input.error(input.decoder().undecodable()))?;
                let raw = input.bytes()[..record.length].to_vec();
                input.consume(record.length, record.breaks + 1);
                return Ok((names, raw));
            }
            Parsed::Broken { fault: Fault::TooManyFields, .. } => {
                return Err(input.error(too_many_columns()));
            }
            Parsed::Broken { fault, .. } => return Err(input.error(describe(fault))),
            Parsed::Incomplete { .. } => input.fill()?,
        }
    }
}

fn describe(fault: Fault) -> String {
    match fault {
        Fault::UnclosedQuote => {
            "a quote opens a field and is never closed; close it, and double each quote within the field"
                .to_owned()
        }
        Fault::StrayQuote => format!("a field has a stray quote; {MEND_QUOTES}"),
        Fault::TooManyFields => {
            "the row has far more fields than the table has columns; check `delimiter`".to_owned()
        }
    }
}

struct DelimitedReader {
    input: TextBuffer,
    structure: Structure,
    raw_header: Option<Vec<u8>>,
    last_place: RowPlace,
    observed: Observed,
}

#[derive(Default)]
struct Observed {
    /// Since the last good row, a broken one started on this line. What follows may be the rest of it.
    broken_line: Option<u64>,
    multiline_fields: bool,
    padded: Tally,
    literal_quotes: Tally,
    rows_in_fields: Tally,
    repeated_headers: Tally,
}

/// How often something happened, and where first.
#[derive(Default)]
struct Tally {
    count: u64,
    first_line: u64,
}

impl Tally {
    fn add_if(&mut self, happened: bool, line: u64) {
        if happened && self.count == 0 {
            self.first_line = line;
        }
        self.count += u64::from(happened);
    }

    fn note(&self, what: &str) -> Option<String> {
        (self.count > 0).then(|| format!("{what}: {}, the first on line {}", self.count, self.first_line))
    }
}

impl RowReader for DelimitedReader {
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        let first = buffer.len();
        loop {
            let (text, at_end) = (self.input.bytes(), self.input.at_end());
            if text.is_empty() && at_end {
                return Ok(Step::End);
            }
            match parse(text, at_end, self.structure.syntax, buffer) {
                Parsed::Record(record) => return Ok(self.accept_or_reject(record, buffer, first)),
                Parsed::Broken { fault, length } => return Ok(self.reject_broken(length, describe(fault))),
                Parsed::Incomplete { open_quote: Some(quote) } if self.input.is_full() => {
                    if let Some(length) = self.row_follows(quote) {
                        return Ok(self.reject_broken(length, describe(Fault::UnclosedQuote)));
                    }
                    let problem = format!("{}, or close the quote that is still open there", row_too_long());
                    return Err(self.input.error(problem));
                }
                Parsed::Incomplete { .. } => {}
            }
            buffer.truncate(first);
            self.input.fill()?;
        }
    }

    fn input(&self) -> Option<&TextBuffer> {
        Some(&self.input)
    }

    fn last_place(&self) -> RowPlace {
        self.last_place.clone()
    }

    fn notes(&self) -> Vec<String> {
        let observed = &self.observed;
        let tallies = [
            observed.padded.note("short rows padded with empty fields"),
            observed.literal_quotes.note("rows with quotes that do not enclose a field, kept as text"),
            observed.rows_in_fields.note("quoted fields whose lines look like rows, read as one field each"),
            observed.repeated_headers.note("rows that repeat the header, read as data"),
        ];
        self.structure.notes.iter().cloned().chain(tallies.into_iter().flatten()).collect()
    }
}

impl DelimitedReader {
    fn width(&self) -> usize {
        self.structure.shapes.len()
    }

    /// Takes or rejects a well-formed record, whose fields are those of `cells` from `first` on.
    fn accept_or_reject(&mut self, record: Record, buffer: &mut FieldBuffer, first: usize) -> Step {
        let (raw, line) = (&self.input.bytes()[..record.length], self.input.line());
        if is_blank(raw, self.structure.syntax.delimiter) {
            self.input.consume(record.length, 1);
            return Step::Blank;
        }
        let end = first + self.width();
        if self.structure.trailing_delimiters && buffer.len() > end && buffer.tail(end).all(<[u8]>::is_empty)
        {
            buffer.truncate(end);
        }
        let holds_rows = record
            .multiline_quote
            .and_then(|quote| self.rows_within_quotes(record, quote, buffer.len() == end));
        // In a file with real line breaks in its fields, such a field is more likely one of them.
        if let Some(length) = holds_rows.filter(|_| buffer.len() != end || !self.observed.multiline_fields) {
            let problem = format!(
                "a quote is not closed until line {}, and takes in what look like other rows; {MEND_QUOTES}",
                line + record.breaks
            );
            return self.reject_broken(length, problem);
        }
        if !raw.is_ascii() && simdutf8::basic::from_utf8(raw).is_err() {
            return self.reject(record.length, self.input.decoder().undecodable());
        }
        if (buffer.len() != end || self.observed.broken_line.is_some())
            && let Some(problem) = self.problem_of_fit(record, buffer, first)
        {
            return self.reject(record.length, problem);
        }

        let observed = &mut self.observed;
        observed.broken_line = None;
        observed.multiline_fields |= record.breaks > 0;
        observed.padded.add_if(buffer.len() < end, line);
        observed.literal_quotes.add_if(record.literal_quotes, line);
        observed.rows_in_fields.add_if(holds_rows.is_some(), line);
        observed.repeated_headers.add_if(self.raw_header.as_deref() == Some(raw), line);
        (buffer.len()..end).for_each(|_| buffer.push(b""));
        self.last_place = self.input.place_of_next(record.length);
        self.input.consume(record.length, record.breaks + 1);
        Step::Row { line, may_be_cut: !record.terminated }
    }

    /// What is wrong, if anything, with a record of the wrong width or one that follows a broken row.
    fn problem_of_fit(&self, record: Record, buffer: &FieldBuffer, first: usize) -> Option<String> {
        let (found, width, shapes) = (buffer.len() - first, self.width(), &self.structure.shapes);
        let fitting = fits(shapes, buffer.tail(first));
        let count =
            format!("the row has {found} field{} instead of {width}", if found == 1 { "" } else { "s" });
        if let Some(broken) = self.observed.broken_line.filter(|_| found != width || !fitting) {
            Some(format!("this seems to be more of the broken row on line {broken}; mend that row"))
        } else if found == width {
            None
        } else if record.literal_quotes {
            Some(describe(Fault::StrayQuote))
        } else if found > width {
            Some(format!(
                "{count}; put quotes round any field that holds the delimiter, or check `delimiter`"
            ))
        } else if !record.terminated && self.observed.padded.count == 0 {
            Some(format!("{count} and no line ending, so the file seems truncated; complete the row"))
        } else if !fitting
            || (found == 1 && !shapes[0].is_number_or_code())
            || self.is_continued(record, found)
        {
            Some(format!(
                "{count}, and seems to be only part of a row; \
                 put quotes round any field that holds a line break, or add the missing fields"
            ))
        } else {
            None
        }
    }

    /// Whether the record after a short one is the rest of it, split off by a line break without quotes.
    fn is_continued(&self, record: Record, found: usize) -> bool {
        self.peek(record.length).is_some_and(|next| {
            found + next.len() - 1 <= self.width() && !fits(&self.structure.shapes, next.tail(0))
        })
    }

    /// The fields of the record at an offset in the input.
    fn peek(&self, offset: usize) -> Option<FieldBuffer> {
        let mut buffer = FieldBuffer::default();
        let parsed =
            parse(&self.input.bytes()[offset..], self.input.at_end(), self.structure.syntax, &mut buffer);
        matches!(parsed, Parsed::Record(_)).then_some(buffer)
    }

    /// The end of the line that holds a quote, if a plausible row starts there.
    fn row_follows(&self, quote: usize) -> Option<usize> {
        let length = line_end(self.input.bytes(), quote, false)?;
        let next = self.peek(length)?;
        (next.len() == self.width() && fits(&self.structure.shapes, next.tail(0))).then_some(length)
    }

    /// Two stray quotes make one valid field of the rows between them. If that seems to have happened,
    /// gives the end of the line on which the first stands. A record of the right width needs strong evidence.
    fn rows_within_quotes(&self, record: Record, quote: usize, has_right_width: bool) -> Option<usize> {
        if !has_right_width {
            return self.row_follows(quote);
        }
        let (shapes, delimiter) = (&self.structure.shapes, self.structure.syntax.delimiter?);
        let raw = &self.input.bytes()[..record.length];
        let is_row = |line: &[u8]| {
            let fields = || line.split(|&byte| byte == delimiter);
            fields().count() == shapes.len()
                && fields()
                    .zip(shapes)
                    .any(|(field, column)| column.is_number_or_code() && Shape::of(field).is_number_or_code())
                && fields().zip(shapes).all(|(field, &column)| match Shape::of(field) {
                    Shape::Number => column.is_number_or_code(),
                    shape => shape <= column,
                })
        };
        let length = line_end(raw, quote, true)?;
        let mut lines =
            raw[length..].split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty()).peekable();
        // "It cost\n2,000 pounds" is no evidence, but a line that starts with the next row's number is.
        let number =
            |line: &[u8]| str::from_utf8(line.split(|&b| b == delimiter).next()?).ok()?.parse::<u64>().ok();
        let second = *lines.peek()?;
        let counts_on = number(raw).is_some_and(|this| number(second) == this.checked_add(1));
        let is_enough = counts_on || lines.clone().nth(1).is_some();
        (is_enough && lines.all(is_row)).then_some(length)
    }

    fn reject(&mut self, length: usize, problem: String) -> Step {
        let raw = &self.input.bytes()[..length];
        let row = BadRow::new(self.input.line(), problem, raw);
        self.input.consume(length, count_lines(raw));
        Step::Bad(row)
    }

    /// Rejects a row whose end is unknown.
    fn reject_broken(&mut self, length: usize, problem: String) -> Step {
        self.observed.broken_line = Some(self.input.line());
        self.reject(length, problem)
    }
}

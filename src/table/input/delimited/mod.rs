//! CSV and its relatives: decides, record by record, what is a row and what is a bad one.

mod layout;
mod record;
mod sample;

use self::layout::Layout;
use self::record::{Fault, Parsed, Record, Syntax, is_blank, parse};
use super::batch::Cells;
use super::limits::too_many_columns;
use super::rows::{Encoded, Format, Step};
use super::shape::{Shape, fits};
use super::window::{Window, count_lines, line_end};
use super::{BadRow, Dialect, Rows, row_too_long};
use crate::error::Result;
use crate::table::value::Typing;

/// Parsing gives up on a row with this many fields too many, which bounds the work that it can cause.
const MOST_SURPLUS_FIELDS: usize = 1024;
const MEND_QUOTES: &str = "put the field in quotes, and double each quote within it";

pub(super) fn open(mut window: Window, dialect: &Dialect) -> Result<Rows> {
    let layout = layout::infer(&mut window, dialect)?;
    read(window, layout, dialect)
}

/// For the text that has been made from a sheet, so that its header is found as that of a CSV file is.
pub(super) fn open_sheet(mut window: Window, dialect: &Dialect) -> Result<Rows> {
    let mut layout = layout::infer(&mut window, &Dialect { delimiter: Some(b','), ..dialect.clone() })?;
    layout.syntax.is_typed = true;
    Ok(read(window, layout, dialect)?.typed(Typing::Json, Default::default()))
}

fn read(mut window: Window, mut layout: Layout, dialect: &Dialect) -> Result<Rows> {
    let header = if dialect.no_header { None } else { Some(read_header(&mut window, layout.syntax)?) };
    let width = header.as_ref().map_or(layout.shapes.len(), |(names, _)| names.len());
    layout.shapes.resize(width, Shape::Text);
    layout.syntax.most_fields = width + MOST_SURPLUS_FIELDS;
    let (names, raw_header) = header.unzip();
    let reader = Delimited { window, layout, raw_header, seen: Seen::default() };
    Ok(match names {
        Some(names) => Rows::with_header(reader, names),
        None => Rows::numbered(reader, width),
    })
}

/// The names, and the bytes that spell them.
fn read_header(window: &mut Window, syntax: Syntax) -> Result<(Vec<String>, Vec<u8>)> {
    loop {
        let mut cells = Cells::default();
        match parse(window.bytes(), window.at_end(), syntax, &mut cells) {
            Parsed::Record(record) => {
                let names: Result<_, _> =
                    cells.tail(0).map(|name| String::from_utf8(name.to_vec())).collect();
                let names = names.map_err(|_| window.error(window.decoder().undecodable()))?;
                let raw = window.bytes()[..record.length].to_vec();
                window.consume(record.length, record.breaks + 1);
                return Ok((names, raw));
            }
            Parsed::Broken { fault: Fault::TooManyFields, .. } => {
                return Err(window.error(too_many_columns()));
            }
            Parsed::Broken { fault, .. } => return Err(window.error(describe(fault))),
            Parsed::Incomplete { .. } => window.fill()?,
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

struct Delimited {
    window: Window,
    layout: Layout,
    raw_header: Option<Vec<u8>>,
    seen: Seen,
}

#[derive(Default)]
struct Seen {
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

impl Format for Delimited {
    fn step(&mut self, cells: &mut Cells) -> Result<Step> {
        let first = cells.len();
        loop {
            let (text, at_end) = (self.window.bytes(), self.window.at_end());
            if text.is_empty() && at_end {
                return Ok(Step::End);
            }
            match parse(text, at_end, self.layout.syntax, cells) {
                Parsed::Record(record) => return Ok(self.judge(record, cells, first)),
                Parsed::Broken { fault, length } => return Ok(self.reject_broken(length, describe(fault))),
                Parsed::Incomplete { open_quote: Some(quote) } if self.window.is_full() => {
                    if let Some(length) = self.row_follows(quote) {
                        return Ok(self.reject_broken(length, describe(Fault::UnclosedQuote)));
                    }
                    let problem = format!("{}, or close the quote that is still open there", row_too_long());
                    return Err(self.window.error(problem));
                }
                Parsed::Incomplete { .. } => {}
            }
            cells.truncate(first);
            self.window.fill()?;
        }
    }

    fn encoded(&self) -> Encoded {
        match self.raw_header {
            None => Encoded::CsvWithoutHeader,
            Some(_) if self.layout.syntax.is_typed => Encoded::Workbook,
            Some(_) => Encoded::Csv,
        }
    }

    fn window(&self) -> Option<&Window> {
        Some(&self.window)
    }

    fn position(&self) -> u64 {
        self.window.position()
    }

    fn notes(&self) -> Vec<String> {
        let seen = &self.seen;
        let tallies = [
            seen.padded.note("short rows padded with empty fields"),
            seen.literal_quotes.note("rows with quotes that do not enclose a field, kept as text"),
            seen.rows_in_fields.note("quoted fields whose lines look like rows, read as one field each"),
            seen.repeated_headers.note("rows that repeat the header, read as data"),
        ];
        let inferred = self.window.decoder().note().into_iter().chain(self.layout.notes.iter().cloned());
        inferred.chain(tallies.into_iter().flatten()).collect()
    }
}

impl Delimited {
    fn width(&self) -> usize {
        self.layout.shapes.len()
    }

    /// Takes or rejects a well-formed record, whose fields are those of `cells` from `first` on.
    fn judge(&mut self, record: Record, cells: &mut Cells, first: usize) -> Step {
        let (raw, line) = (&self.window.bytes()[..record.length], self.window.line());
        if is_blank(raw, self.layout.syntax.delimiter) {
            self.window.consume(record.length, 1);
            return Step::Blank;
        }
        let end = first + self.width();
        if self.layout.trailing_delimiters && cells.len() > end && cells.tail(end).all(<[u8]>::is_empty) {
            cells.truncate(end);
        }
        let holds_rows =
            record.multiline_quote.and_then(|quote| self.swallowed_rows(record, quote, cells.len() == end));
        // In a file with real line breaks in its fields, such a field is more likely one of them.
        if let Some(length) = holds_rows.filter(|_| cells.len() != end || !self.seen.multiline_fields) {
            let problem = format!(
                "a quote is not closed until line {}, and takes in what look like other rows; {MEND_QUOTES}",
                line + record.breaks
            );
            return self.reject_broken(length, problem);
        }
        if !raw.is_ascii() && simdutf8::basic::from_utf8(raw).is_err() {
            return self.reject(record.length, self.window.decoder().undecodable());
        }
        if (cells.len() != end || self.seen.broken_line.is_some())
            && let Some(problem) = self.misfit(record, cells, first)
        {
            return self.reject(record.length, problem);
        }

        let seen = &mut self.seen;
        seen.broken_line = None;
        seen.multiline_fields |= record.breaks > 0;
        seen.padded.add_if(cells.len() < end, line);
        seen.literal_quotes.add_if(record.literal_quotes, line);
        seen.rows_in_fields.add_if(holds_rows.is_some(), line);
        seen.repeated_headers.add_if(self.raw_header.as_deref() == Some(raw), line);
        (cells.len()..end).for_each(|_| cells.push(b""));
        self.window.consume(record.length, record.breaks + 1);
        Step::Row { line, may_be_cut: !record.terminated }
    }

    /// What is wrong, if anything, with a record of the wrong width or one that follows a broken row.
    fn misfit(&self, record: Record, cells: &Cells, first: usize) -> Option<String> {
        let (found, width, shapes) = (cells.len() - first, self.width(), &self.layout.shapes);
        let fitting = fits(shapes, cells.tail(first));
        let count =
            format!("the row has {found} field{} instead of {width}", if found == 1 { "" } else { "s" });
        if let Some(broken) = self.seen.broken_line.filter(|_| found != width || !fitting) {
            Some(format!("this seems to be more of the broken row on line {broken}; mend that row"))
        } else if found == width {
            None
        } else if record.literal_quotes {
            Some(describe(Fault::StrayQuote))
        } else if found > width {
            Some(format!(
                "{count}; put quotes round any field that holds the delimiter, or check `delimiter`"
            ))
        } else if !record.terminated && self.seen.padded.count == 0 {
            Some(format!("{count} and no line ending, so the file seems truncated; complete the row"))
        } else if !fitting || (found == 1 && !shapes[0].is_telling()) || self.is_continued(record, found) {
            Some(format!(
                "{count}, and seems to be only part of a row; \
                 put quotes round any field that holds a line break, or add the missing fields"
            ))
        } else {
            None
        }
    }

    /// Whether the record after a short one is the rest of it, parted by a line break without quotes.
    fn is_continued(&self, record: Record, found: usize) -> bool {
        self.peek(record.length).is_some_and(|next| {
            found + next.len() - 1 <= self.width() && !fits(&self.layout.shapes, next.tail(0))
        })
    }

    /// The fields of the record at an offset in the window.
    fn peek(&self, offset: usize) -> Option<Cells> {
        let mut cells = Cells::default();
        let parsed =
            parse(&self.window.bytes()[offset..], self.window.at_end(), self.layout.syntax, &mut cells);
        matches!(parsed, Parsed::Record(_)).then_some(cells)
    }

    /// The end of the line that holds a quote, if a plausible row starts there.
    fn row_follows(&self, quote: usize) -> Option<usize> {
        let length = line_end(self.window.bytes(), quote, false)?;
        let next = self.peek(length)?;
        (next.len() == self.width() && fits(&self.layout.shapes, next.tail(0))).then_some(length)
    }

    /// Two stray quotes make one valid field of the rows between them. If that seems to have happened,
    /// gives the end of the line on which the first stands. A record of the right width needs strong evidence.
    fn swallowed_rows(&self, record: Record, quote: usize, has_right_width: bool) -> Option<usize> {
        if !has_right_width {
            return self.row_follows(quote);
        }
        let (shapes, delimiter) = (&self.layout.shapes, self.layout.syntax.delimiter?);
        let raw = &self.window.bytes()[..record.length];
        let is_row = |line: &[u8]| {
            let fields = || line.split(|&byte| byte == delimiter);
            fields().count() == shapes.len()
                && fields()
                    .zip(shapes)
                    .any(|(field, column)| column.is_telling() && Shape::of(field).is_telling())
                && fields().zip(shapes).all(|(field, &column)| match Shape::of(field) {
                    Shape::Number => column.is_telling(),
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
        let raw = &self.window.bytes()[..length];
        let row = BadRow::new(self.window.line(), problem, raw);
        self.window.consume(length, count_lines(raw));
        Step::Bad(row)
    }

    /// Rejects a row whose end is unknown.
    fn reject_broken(&mut self, length: usize, problem: String) -> Step {
        self.seen.broken_line = Some(self.window.line());
        self.reject(length, problem)
    }
}

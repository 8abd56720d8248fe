//! The first records of a file, split by one delimiter, and the search among them for the header.

use super::record::{Parsed, Record, Syntax, is_blank, parse};
use crate::table::input::batch::FieldBuffer;
use crate::table::input::columns::match_column;
use crate::table::input::shape::{Shape, fits};
use crate::table::input::text_buffer::count_lines;

const SAMPLE_RECORDS: usize = 100;
/// How much of each field is kept.
const FIELD_BYTES: usize = 1024;
const MOST_TITLE_ROWS: usize = 30;

pub(super) struct SampledRecord {
    pub offset: usize,
    /// Empty if the record is broken.
    pub fields: Vec<String>,
    pub has_unspaced_field: bool,
    pub has_spaced_field: bool,
    after_blank: bool,
}

impl SampledRecord {
    pub fn width(&self) -> usize {
        self.fields.len()
    }

    fn values(&self) -> impl Iterator<Item = &[u8]> {
        self.fields.iter().map(String::as_bytes)
    }

    fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.trim().is_empty()).count()
    }

    /// Whether the fields could be column names. The first and the trailing ones may be missing.
    fn has_names(&self) -> bool {
        let end = self.fields.iter().rposition(|field| !field.trim().is_empty()).map_or(0, |last| last + 1);
        let is_named = |(at, field): (usize, &String)| is_name(field) || (at == 0 && field.trim().is_empty());
        end > 0 && self.fields[..end].iter().enumerate().all(is_named)
    }

    /// How many of the expected names it holds. Numbers are positions, and prove nothing.
    pub fn matches(&self, expected: &[String]) -> usize {
        let names = expected.iter().filter(|name| Shape::of(name.as_bytes()) > Shape::Number);
        names.filter(|name| match_column(&self.fields, name).is_some()).count()
    }
}

fn is_name(field: &str) -> bool {
    Shape::of(field.as_bytes()) > Shape::Number && !is_sentence(field)
}

fn is_sentence(field: &str) -> bool {
    let (field, words) = (field.trim(), field.split_whitespace().count());
    words > 5
        || field.chars().count() > 60
        || (words > 2 && field.ends_with(['.', '!']))
        || field.contains(['，', '。'])
}

/// Records that are not blank.
pub(super) struct Sample {
    pub records: Vec<SampledRecord>,
}

impl Sample {
    pub fn new(text: &[u8], at_end: bool, syntax: Syntax) -> Sample {
        let (mut records, mut buffer) = (Vec::new(), FieldBuffer::default());
        let (mut offset, mut after_blank) = (0, false);
        while offset < text.len() && records.len() < SAMPLE_RECORDS {
            buffer.truncate(0);
            let Record { length, has_unspaced_field, has_spaced_field, .. } =
                match parse(&text[offset..], at_end, syntax, &mut buffer) {
                    Parsed::Record(record) => record,
                    Parsed::Broken { length, .. } => {
                        buffer.truncate(0);
                        Record { length, ..Record::default() }
                    }
                    Parsed::Incomplete { .. } => break,
                };
            let blank = is_blank(&text[offset..offset + length], syntax.delimiter);
            if !blank {
                let starts = buffer.tail(0).map(|field| &field[..field.len().min(FIELD_BYTES)]);
                let fields = starts.map(|start| String::from_utf8_lossy(start).into_owned()).collect();
                records.push(SampledRecord {
                    offset,
                    fields,
                    has_unspaced_field,
                    has_spaced_field,
                    after_blank,
                });
            }
            (offset, after_blank) = (offset + length, blank);
        }
        Sample { records }
    }

    /// How many lines of `text` come before a record.
    pub fn lines_before(&self, record: usize, text: &[u8]) -> u64 {
        count_lines(&text[..self.records[record].offset])
    }

    /// The share of the records from `first` on that pass the test; 1 if there are none.
    pub fn share(&self, first: usize, test: impl Fn(&SampledRecord) -> bool) -> f64 {
        match &self.records[first..] {
            [] => 1.0,
            records => records.iter().filter(|record| test(record)).count() as f64 / records.len() as f64,
        }
    }

    /// The commonest width of the records from `first` on; of several, the one that comes first.
    pub fn usual_width(&self, first: usize) -> Option<usize> {
        let widths = || self.records[first..].iter().map(SampledRecord::width).filter(|&width| width > 0);
        widths().rev().max_by_key(|&width| widths().filter(|&other| other == width).count())
    }

    /// The shapes of the columns, from the records from `first` on that have this width.
    pub fn shapes(&self, first: usize, width: usize) -> Vec<Shape> {
        (0..width).map(|column| Shape::of_column(self.column(first, width, column))).collect()
    }

    fn column(&self, first: usize, width: usize, column: usize) -> impl Iterator<Item = &[u8]> {
        let whole = self.records[first..].iter().filter(move |record| record.width() == width);
        whole.map(move |record| record.fields[column].as_bytes())
    }

    /// Whether a record has words above numbers or codes, as a header does.
    fn has_names_above_numbers(&self, at: usize) -> bool {
        let record = &self.records[at];
        !fits(&self.shapes(at + 1, record.width()), record.values())
    }

    /// Whether the first record is beyond doubt a header.
    pub fn starts_with_header(&self) -> bool {
        let first = &self.records[0];
        first.has_unspaced_field && first.filled() > 1 && first.has_names() && self.has_names_above_numbers(0)
    }

    /// The header: the first record, unless there is evidence that title rows come before it.
    pub fn find_header(&self, expected: &[String]) -> usize {
        let by_layout = self.header_by_layout().unwrap_or(0);
        let candidates =
            (0..self.records.len().min(MOST_TITLE_ROWS)).filter(|&at| self.may_be_header(at, expected));
        // Of equals the last wins, so the order is reversed.
        let best = [by_layout].into_iter().chain(candidates).rev();
        best.max_by_key(|&at| self.records[at].matches(expected)).unwrap_or(by_layout)
    }

    /// Guards against a row of data in which a value happens to be an expected name.
    fn may_be_header(&self, at: usize, expected: &[String]) -> bool {
        let record = &self.records[at];
        let is_widest = || self.records[..at].iter().all(|above| above.filled() < record.filled());
        match record.matches(expected) {
            0 => false,
            _ if record.width() == 1 => at <= 1,
            1 => {
                is_widest()
                    || (record.has_names() && (record.after_blank || self.has_names_above_numbers(at)))
            }
            _ => true,
        }
    }

    fn header_by_layout(&self) -> Option<usize> {
        for (at, record) in self.records.iter().enumerate().take(MOST_TITLE_ROWS) {
            if record.filled() < 2 || self.usual_width(at + 1).is_some_and(|width| width != record.width()) {
                continue;
            }
            if record.has_names() {
                return self.is_below_titles(at).then_some(at);
            }
            if !self.has_names_above_numbers(at) && record.filled() == record.width() {
                return None;
            }
        }
        None
    }

    fn is_below_titles(&self, at: usize) -> bool {
        let (above, record) = (&self.records[..at], &self.records[at]);
        if above.first().is_some_and(|first| first.filled() > record.filled() && first.has_names()) {
            return false;
        }
        let is_phrase = |title: &SampledRecord| {
            title.filled() == 1 && title.fields[0].trim().contains(|c: char| c == ' ' || !c.is_ascii())
        };
        let is_set_apart = record.after_blank && above.iter().all(|title| title.filled() < record.filled());
        let is_regular = self.share(at, |row| row.width() == record.width()) >= 0.9;
        let has_body = at + 1 < self.records.len();
        self.has_names_above_numbers(at)
            || (record.has_unspaced_field
                && is_regular
                && has_body
                && (is_set_apart || above.iter().all(is_phrase)))
    }

    /// Whether a supposed header is so like the rows below that taking it for one would probably lose a row.
    pub fn looks_like_data(&self, at: usize) -> bool {
        let record = &self.records[at];
        let shapes = self.shapes(at + 1, record.width());
        // A label recurs in its column. So does a name where files were joined, but then with the whole header.
        let recurs = |column: usize, field: &String| {
            let same = self.records[at + 1..].iter().filter(|row| row.fields.get(column) == Some(field));
            same.filter(|row| row.fields != record.fields).count() >= 2
        };
        let is_like_column = |(column, field): (usize, &String)| match Shape::of(field.as_bytes()) {
            Shape::Empty => false,
            Shape::Number => shapes[column].is_number_or_code(),
            // `md5` above hashes is a name.
            Shape::Code => {
                shapes[column] == Shape::Code
                    && self
                        .column(at + 1, record.width(), column)
                        .any(|value| (1..=field.len()).contains(&value.len()))
            }
            Shape::Text => is_sentence(field) || recurs(column, field),
        };
        fits(&shapes, record.values()) && record.fields.iter().enumerate().any(is_like_column)
    }
}

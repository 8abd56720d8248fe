//! Which sheet of a workbook holds the table. A cover, some notes or a list of the columns often comes before it.

use calamine::Data;

use crate::table::input::columns::match_path;

/// A header is looked for in so many rows.
const HEADER_ROWS: u64 = 30;
/// A sheet with more rows than this is a table, however it looks.
const LONGEST_NOTE: u64 = 100;
const NOTE_TITLES: [&str; 12] = [
    "about",
    "contents",
    "cover",
    "disclaimer",
    "info",
    "information",
    "instructions",
    "legend",
    "metadata",
    "note",
    "notes",
    "readme",
];

/// What has been seen of a sheet, a cell at a time.
#[derive(Default)]
pub(super) struct Outline {
    /// Those that have a value.
    rows: u64,
    last_row: u32,
    /// The number of cells in the first row, in the last, and in the fullest before the last.
    first_width: usize,
    last_width: usize,
    earlier_width: usize,
    is_titled_as_note: bool,
    /// The most words in a cell of the first row.
    first_row_words: usize,
    /// Whether some row starts with a number or a date, as no line of a note does.
    has_numbered_row: bool,
    /// The last row that has the wanted column's name.
    wanted_row: Option<u32>,
    /// Whether such a row is fuller than all above it, as a header is. In a list of the columns it is not.
    has_wanted_header: bool,
}

impl Outline {
    pub fn of_sheet(name: &str) -> Outline {
        Outline { is_titled_as_note: is_note_title(name), ..Outline::default() }
    }

    /// Takes each cell that has a value, row by row.
    pub fn add(&mut self, row: u32, value: &Data, wanted: Option<&String>) {
        let starts_row = self.rows == 0 || row != self.last_row;
        if starts_row {
            (self.rows, self.last_row) = (self.rows + 1, row);
            self.earlier_width = self.earlier_width.max(std::mem::take(&mut self.last_width));
        }
        self.last_width += 1;
        self.first_width += usize::from(self.rows == 1);
        match value {
            Data::String(text) if self.rows <= HEADER_ROWS => {
                if self.rows == 1 {
                    self.first_row_words = self.first_row_words.max(text.split_whitespace().count());
                    self.is_titled_as_note |=
                        starts_row && (is_note_title(text) || text.trim().ends_with(':'));
                }
                if wanted.is_some_and(|wanted| match_path(std::slice::from_ref(text), wanted).is_some()) {
                    self.wanted_row = Some(row);
                }
            }
            Data::String(_) => {}
            _ => self.has_numbered_row |= starts_row,
        }
        self.has_wanted_header |= self.wanted_row == Some(row) && self.last_width > self.earlier_width;
    }

    /// A note is short, is lines of text or labels with a value each, and has no header.
    fn is_note(&self) -> bool {
        let width = self.earlier_width.max(self.last_width);
        let most_words = if width == 1 { 1 } else { 3 };
        let has_header = self.first_width == width && self.first_row_words <= most_words;
        let may_be_note = self.rows <= LONGEST_NOTE && width <= 2 && !self.has_numbered_row;
        self.rows < 2 || (may_be_note && (self.is_titled_as_note || !has_header))
    }

    /// Whether no later sheet could be a better choice.
    pub fn is_the_table(&self, is_column_wanted: bool) -> bool {
        !self.is_note() && (self.has_wanted_header || !is_column_wanted)
    }

    /// The greater, the likelier that this is the sheet that the user means.
    pub fn rank(&self) -> impl Ord + use<> {
        let rows_of_note = if self.is_note() { self.rows } else { u64::MAX };
        (self.has_wanted_header, self.wanted_row.is_some(), rows_of_note)
    }
}

fn is_note_title(title: &str) -> bool {
    title.len() < 20 && NOTE_TITLES.contains(&title.replace([' ', '_', '-'], "").to_lowercase().as_str())
}

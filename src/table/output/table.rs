//! Aligned columns that fit the terminal. Their widths are chosen from the first rows, so that the rest need not be held.

use std::env;
use std::io::{self, Write};

use super::row::{Cell, Column, Encoder, Kind, Setup, distinct_names};
use crate::support::wording::{cells, excerpt, printable};

const SIZING_ROWS: usize = 200;
const DEFAULT_WIDTH: usize = 100;
const GAP: usize = 2;
/// In a file nothing is shortened, and one long text must not pad all the others.
const WIDEST_PADDING: usize = 100;
/// Text is not squeezed below this. If the columns still do not fit, lines are wider than the screen.
const NARROWEST_TEXT: usize = 4;

pub(super) fn start(setup: &Setup, _: &mut Vec<u8>) -> io::Result<Box<dyn Encoder>> {
    Ok(Box::new(TableEncoder::new(setup.columns, Screen::detect(setup.is_terminal, setup.is_file))))
}

/// Where a table will be shown.
#[derive(Clone, Copy)]
pub(super) struct Screen {
    pub width: usize,
    pub bold: bool,
    /// Nothing is shortened in a file.
    pub is_file: bool,
}

impl Screen {
    fn detect(is_terminal: bool, is_file: bool) -> Screen {
        let is_usable = |width: &u16| *width > 0;
        let asked =
            env::var("COLUMNS").ok().and_then(|columns| columns.trim().parse().ok()).filter(is_usable);
        let measured = || terminal_size::terminal_size().filter(|_| is_terminal).map(|(width, _)| width.0);
        let plain = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || env::var_os("TERM").is_some_and(|name| name == "dumb");
        Screen {
            width: asked.or_else(measured).filter(is_usable).map_or(DEFAULT_WIDTH, usize::from),
            is_file,
            bold: is_terminal && !plain,
        }
    }
}

pub(super) struct TableEncoder {
    kinds: Vec<Kind>,
    screen: Screen,
    /// The header and the first rows, until the widths are chosen.
    held: Vec<Vec<String>>,
    widths: Vec<usize>,
}

impl TableEncoder {
    pub fn new(columns: &[Column], screen: Screen) -> TableEncoder {
        let kind = |column: &Column| {
            if screen.is_file && column.kind == Kind::Text { Kind::Id } else { column.kind }
        };
        let kinds = columns.iter().map(kind).collect();
        let header = distinct_names(columns).iter().map(|name| printable(name).into_owned()).collect();
        TableEncoder { kinds, screen, held: vec![header], widths: Vec::new() }
    }

    fn spell(&self, cell: &Cell, column: usize) -> String {
        match cell.text() {
            Some(text) if self.kinds[column] == Kind::Text => {
                excerpt(text, *self.widths.get(column).unwrap_or(&self.screen.width))
            }
            Some(text) => printable(text).into_owned(),
            None => {
                let mut number = Vec::new();
                cell.append_to(&mut number);
                String::from_utf8_lossy(&number).into()
            }
        }
    }

    /// Each column is as wide as its widest cell, except that text columns share what the others leave.
    fn choose_widths(&self, more_to_come: bool) -> Vec<usize> {
        let widest = |column: usize| self.held.iter().map(|row| cells(&row[column])).max().unwrap_or(0);
        let mut widths: Vec<usize> = (0..self.kinds.len()).map(widest).collect();
        if self.screen.is_file {
            return widths.into_iter().map(|width| width.min(WIDEST_PADDING)).collect();
        }
        let (mut texts, fixed): (Vec<usize>, Vec<usize>) =
            (0..widths.len()).partition(|&column| self.kinds[column] == Kind::Text);
        let taken =
            fixed.iter().map(|&column| widths[column]).sum::<usize>() + GAP * widths.len().saturating_sub(1);
        let mut room = self.screen.width.saturating_sub(taken);
        texts.sort_by_key(|&column| widths[column]);
        for (done, &column) in texts.iter().enumerate() {
            widths[column] = widths[column].min((room / (texts.len() - done)).max(NARROWEST_TEXT));
            room = room.saturating_sub(widths[column]);
        }
        // Later rows may have longer texts than these.
        if more_to_come {
            texts.iter().for_each(|&column| widths[column] += room / texts.len());
        }
        widths
    }

    fn write_held(&mut self, more_to_come: bool, out: &mut Vec<u8>) {
        self.widths = self.choose_widths(more_to_come);
        for (index, row) in std::mem::take(&mut self.held).iter().enumerate() {
            let line = self.line(row);
            let (on, off) = if index == 0 && self.screen.bold { ("\x1b[1m", "\x1b[0m") } else { ("", "") };
            out.extend_from_slice([on, &line, off, "\n"].concat().as_bytes());
        }
    }

    fn line(&self, row: &[String]) -> String {
        // If an id or a number is wider than its column, the row's texts are shortened to make up for it.
        let excess = |column: usize| cells(&row[column]).saturating_sub(self.widths[column]);
        let mut overflow: usize =
            (0..row.len()).filter(|&column| self.kinds[column] != Kind::Text).map(excess).sum();
        let mut line = String::new();
        for ((text, &kind), mut width) in row.iter().zip(&self.kinds).zip(self.widths.iter().copied()) {
            if kind == Kind::Text {
                let given = overflow.min(width.saturating_sub(NARROWEST_TEXT));
                (width, overflow) = (width - given, overflow - given);
            }
            let text = if kind == Kind::Text && cells(text) > width { &excerpt(text, width) } else { text };
            let padding = width.saturating_sub(cells(text));
            let (before, after) = if kind.is_number() { (padding, 0) } else { (0, padding) };
            line.extend(std::iter::repeat_n(' ', before));
            line.push_str(text);
            line.extend(std::iter::repeat_n(' ', after + GAP));
        }
        line.truncate(line.trim_end_matches(' ').len());
        line
    }
}

impl Encoder for TableEncoder {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
        if self.held.len() > SIZING_ROWS {
            self.write_held(true, out);
        }
        let row: Vec<String> =
            row.iter().enumerate().map(|(column, cell)| self.spell(cell, column)).collect();
        if self.held.is_empty() {
            out.extend_from_slice(self.line(&row).as_bytes());
            out.push(b'\n');
        } else {
            self.held.push(row);
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut (dyn Write + Send)) -> io::Result<()> {
        let mut lines = Vec::new();
        self.write_held(false, &mut lines);
        out.write_all(&lines)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(screen: Screen, rows: &[(&str, f64, &str)]) -> String {
        let columns =
            [Column::new("id", Kind::Id), Column::new("score", Kind::Score), Column::new("text", Kind::Text)];
        let (mut encoder, mut out) = (TableEncoder::new(&columns, screen), Vec::new());
        for &(id, score, text) in rows {
            encoder
                .row(&[Cell::Text(id.into()), Cell::Score(score), Cell::Text(text.into())], &mut out)
                .unwrap();
            assert!(encoder.held.len() <= SIZING_ROWS + 1);
        }
        encoder.finish(&mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    fn plain(width: usize) -> Screen {
        Screen { width, bold: false, is_file: false }
    }

    #[test]
    fn columns_line_up_and_only_text_is_shortened() {
        let rows = [
            ("7", 1.0, "short"),
            ("文档", 0.5, "很快，好吃，味道足"),
            ("a\x1bb", 0.25, "two\nlines and more"),
        ];
        let expected = [
            "id       score  text",
            "7     1.000000  short",
            "文档  0.500000  很快，好吃…",
            "a�b   0.250000  two lines a…",
        ];
        assert_eq!(table(plain(28), &rows).lines().collect::<Vec<_>>(), expected);
        assert!(table(plain(5), &[("a-long-id", 1.0, "some text")]).ends_with("a-long-id  1.000000  som…\n"));
    }

    #[test]
    fn later_rows_fit_too() {
        let long = "word ".repeat(50);
        let mut rows = vec![("1", 0.5, "x"); SIZING_ROWS];
        rows.extend([("2", 0.5, long.as_str()), ("a-much-longer-id", 0.5, &long)]);
        let shown = table(plain(40), &rows);
        let last: Vec<&str> = shown.lines().skip(SIZING_ROWS + 1).collect();
        assert_eq!(
            last,
            ["2   0.500000  word word word word word…", "a-much-longer-id  0.500000  word word w…"]
        );
    }

    #[test]
    fn only_the_header_is_bold() {
        let shown = table(Screen { bold: true, ..plain(80) }, &[("1", 1.0, "x")]);
        assert_eq!(shown, "\x1b[1mid     score  text\x1b[0m\n1   1.000000  x\n");
        assert_eq!(table(plain(80), &[]), "id  score  text\n");
    }
}

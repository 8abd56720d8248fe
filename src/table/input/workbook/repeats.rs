//! How large an OpenDocument workbook is in memory. A few bytes of it can repeat a cell or a row a million times.

use std::io::BufRead;

use quick_xml::events::{BytesStart, Event};

#[derive(Default)]
pub(super) struct Expanded {
    /// In each sheet, those from the first row and column to the last with a value.
    pub cells: u64,
    /// The XML of the cells with a value, as often as each is repeated.
    pub bytes: u64,
}

/// The place that has been reached in a sheet, and how far its values go.
#[derive(Default)]
struct Extent {
    rows: u64,
    columns: u64,
    height: u64,
    width: u64,
}

/// Measures `content.xml` as far as it is well-formed. Its reader reports the rest.
pub(super) fn measure(content: impl BufRead) -> Expanded {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    reader.config_mut().check_end_names = false;
    let (mut size, mut sheet) = (Expanded::default(), Extent::default());
    let (mut row_repeats, mut cell_repeats, mut position) = (1, 0_u64, 0);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => match tag.local_name().as_ref() {
                "table-row" => {
                    (row_repeats, cell_repeats) = (repeats(&tag, "table:number-rows-repeated"), 0);
                    (sheet.rows, sheet.columns) = (sheet.rows.saturating_add(row_repeats), 0);
                }
                "table-cell" | "covered-table-cell" => {
                    let count = repeats(&tag, "table:number-columns-repeated");
                    sheet.columns = sheet.columns.saturating_add(count);
                    cell_repeats = if has_value(&tag) { count.saturating_mul(row_repeats) } else { 0 };
                    if cell_repeats > 0 {
                        (sheet.height, sheet.width) = (sheet.rows, sheet.width.max(sheet.columns));
                    }
                }
                // A run of spaces.
                "s" => {
                    let spaces = repeats(&tag, "text:c").saturating_mul(cell_repeats.max(1));
                    size.bytes = size.bytes.saturating_add(spaces);
                }
                _ => {}
            },
            Ok(Event::End(tag)) if tag.local_name().as_ref() == "table" => {
                size.add(std::mem::take(&mut sheet))
            }
            Ok(Event::End(tag)) if tag.local_name().as_ref() == "table-row" => cell_repeats = 0,
            Ok(Event::Eof) | Err(_) => break,
            Ok(_) => {}
        }
        let length = reader.buffer_position() - std::mem::replace(&mut position, reader.buffer_position());
        size.bytes = size.bytes.saturating_add(length.saturating_mul(cell_repeats));
    }
    size.add(sheet);
    size
}

impl Expanded {
    fn add(&mut self, sheet: Extent) {
        self.cells = self.cells.saturating_add(sheet.height.saturating_mul(sheet.width));
    }
}

fn repeats(tag: &BytesStart, attribute: &str) -> u64 {
    tag.try_get_attribute(attribute).ok().flatten().and_then(|it| it.value.parse().ok()).unwrap_or(1).max(1)
}

fn has_value(cell: &BytesStart) -> bool {
    let tells = |name: &str| name.starts_with("office:") || name == "table:formula";
    cell.attributes().with_checks(false).flatten().any(|attribute| tells(attribute.key.0))
}

//! What the user is told of the reference: the files or the index of `against`.

use crate::compare::text::passages::Unit;
use crate::jobs::ingest::IngestReport;
use crate::jobs::short_items::ShortItems;
use crate::support::wording::counted;

pub(super) struct Reference {
    pub items: ShortItems,
    pub reading: IngestReport,
}

impl Reference {
    pub fn notes(&self, unit: Unit) -> Vec<String> {
        let mut notes =
            Vec::from_iter(self.reading.notes.iter().map(|note| note.replace("`text`", "`against_text`")));
        if self.reading.rejected > 0 {
            notes.push(format!("{} skipped", counted(self.reading.rejected, "malformed row")));
        }
        if self.items.items == 0 {
            notes.push("there are no rows, so nothing is cut".into());
        }
        notes.extend(self.items.describe(|words| match unit {
            Unit::Words(_) => format!("`unit: words:{words}`"),
            _ => format!("`min_words: {words}`"),
        }));
        notes.iter().map(|note| format!("in `against`, {note}")).collect()
    }
}

//! Precision and recall that do not count an unlabelled pair as false.

use crate::support::wording::{Thousands, counted};

/// The pairs that someone has called a match or no match, leaving out all others.
#[derive(Default)]
pub(crate) struct Judged {
    pub(super) pairs: u64,
    pub(super) matches: u64,
    pub(super) joined: u64,
    pub(super) rightly_joined: u64,
}

impl Judged {
    /// Takes for each pair whether it is a match, and whether it was joined.
    pub fn count(pairs: impl Iterator<Item = (bool, bool)>) -> Judged {
        let mut judged = Judged::default();
        for (is_match, is_joined) in pairs {
            judged.pairs += 1;
            judged.matches += u64::from(is_match);
            judged.joined += u64::from(is_joined);
            judged.rightly_joined += u64::from(is_match && is_joined);
        }
        judged
    }

    pub fn describe(&self) -> String {
        let share = |name: &str, whole: u64, what: &str| match whole {
            0 => format!("no {name}, as there are no {what}"),
            _ => format!(
                "{name} {:.3} ({} of {} {what})",
                self.rightly_joined as f64 / whole as f64,
                Thousands(self.rightly_joined),
                Thousands(whole)
            ),
        };
        format!(
            "among the {} alone: {}, {}",
            counted(self.pairs, "judged pair"),
            share("precision", self.joined, "joins"),
            share("recall", self.matches, "matches")
        )
    }
}

//! The items of a test set that are too short to be found in a longer text. `trim` and `filter` both tell of them.

use crate::support::wording::{Thousands, counted, excerpt};

const MOST_EXAMPLES: usize = 5;

pub(super) struct ShortItems {
    /// An item of fewer words is too short.
    least_words: usize,
    pub items: u64,
    pub too_short: u64,
    /// The ids of the first few of those.
    examples: Vec<String>,
    /// The fewest words that one of those has, leaving out the items with none.
    fewest_words: Option<usize>,
}

impl ShortItems {
    pub fn new(least_words: usize) -> ShortItems {
        ShortItems { least_words, items: 0, too_short: 0, examples: Vec::new(), fewest_words: None }
    }

    pub fn add(&mut self, id: &str, words: usize) {
        self.items += 1;
        if words >= self.least_words {
            return;
        }
        self.too_short += 1;
        if self.examples.len() < MOST_EXAMPLES {
            self.examples.push(excerpt(id, 40));
        }
        if words > 0 {
            self.fewest_words = Some(self.fewest_words.map_or(words, |fewest| fewest.min(words)));
        }
    }

    /// A sentence, if any is too short. `remedy` names what would find passages of so many words.
    pub fn describe(&self, remedy: impl Fn(usize) -> String) -> Option<String> {
        let remedy = self.fewest_words.map(|words| format!("; {} finds even the shortest", remedy(words)));
        (self.too_short > 0).then(|| {
            format!(
                "{} of {} {} shorter than one passage of {}, and cannot be found in a longer text (id {}{}){}",
                Thousands(self.too_short),
                counted(self.items, "item"),
                if self.too_short == 1 { "is" } else { "are" },
                counted(self.least_words as u64, "word"),
                self.examples.join(", "),
                if self.too_short > self.examples.len() as u64 { ", …" } else { "" },
                remedy.unwrap_or_default(),
            )
        })
    }
}

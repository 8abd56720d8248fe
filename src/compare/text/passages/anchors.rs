//! A small sample of a text that shows where a window of words may be repeated.
//!
//! Of the half-length runs of words in a window, the one with the least fingerprint is its *anchor* (this is known as
//! winnowing, or as a minimizer). Equal windows have equal anchors, so a window whose anchor occurs nowhere else is not
//! repeated. Neighbouring windows mostly share their anchor, so a text has several times fewer anchors than windows.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Fingerprint, PassageBuffers, PassageFinder, Unit};

/// The anchors of shorter windows are nearly as many as the windows, and are often repeated by chance.
const SHORTEST_WINDOW: u32 = 10;

pub(crate) struct AnchorFinder {
    runs: PassageFinder,
    runs_in_window: usize,
}

impl AnchorFinder {
    /// `None` if anchors would save no work.
    pub fn new(unit: Unit) -> Option<AnchorFinder> {
        let Unit::Words(window @ SHORTEST_WINDOW..) = unit else { return None };
        let run = window.div_ceil(2);
        Some(AnchorFinder {
            runs: PassageFinder::new(Unit::Words(run), 0),
            runs_in_window: (window - run + 1) as usize,
        })
    }

    /// Visits each anchor in order, with the bytes in which its windows start. Returns the number of words in the text.
    pub fn find(
        &self,
        text: &str,
        buffers: &mut PassageBuffers,
        mut visit: impl FnMut(Fingerprint, Range<usize>),
    ) -> usize {
        // The runs of the current window with their starts, and the position of the least among them.
        let (mut window, mut least) = (VecDeque::<(Fingerprint, usize)>::new(), 0);
        // The current anchor, and where its first window starts.
        let mut anchor: Option<(Fingerprint, usize)> = None;
        let words = self.runs.find(text, buffers, |fingerprint, span| {
            let mut has_moved = anchor.is_none();
            if window.len() == self.runs_in_window {
                window.pop_front();
                if least == 0 {
                    // Of equals the last is taken, since it stays in the window for longest.
                    least = (0..window.len()).rev().min_by_key(|&at| order(window[at].0)).unwrap_or(0);
                    has_moved = true;
                } else {
                    least -= 1;
                }
            }
            window.push_back((fingerprint, span.start));
            if order(fingerprint) < order(window[least].0) {
                (least, has_moved) = (window.len() - 1, true);
            }
            if has_moved && window.len() == self.runs_in_window {
                let start = window[0].1;
                if let Some((fingerprint, first_start)) = anchor.replace((window[least].0, start)) {
                    visit(fingerprint, first_start..start);
                }
            }
        });
        if let Some((fingerprint, first_start)) = anchor {
            visit(fingerprint, first_start..window[0].1 + 1);
        }
        words
    }
}

/// All of the fingerprint, so that the choice between different runs never depends on their places.
#[inline(always)]
fn order([low, high]: Fingerprint) -> u128 {
    u128::from(low) << 64 | u128::from(high)
}

//! Which of a tile's members may match a text? Members come one at a time, between the questions, and count from 0.

use foldhash::HashMap;

use super::documents::sign;
use super::forest::{Bucket, Met};
use super::plan::Bands;
use crate::compare::features::Features;
use crate::store::posting;

pub(super) trait Finder {
    fn add(&mut self, text: &Features);

    /// Gives `meet` each member that may match, and perhaps others, with a score that it cannot exceed. A member
    /// that comes again has a bound of 0.
    fn find(&mut self, text: &Features, meet: &mut dyn FnMut(u32, f64) -> Met);
}

/// The candidates of `method: lsh`.
pub(super) struct Buckets {
    bands: Bands,
    buckets: HashMap<u64, Bucket>,
    signatures: Vec<u8>,
    /// For each member, the number of the last question that met it.
    last_met: Vec<u64>,
    questions: u64,
}

impl Buckets {
    pub fn new(bands: Bands) -> Buckets {
        Buckets { bands, buckets: HashMap::default(), signatures: vec![], last_met: vec![], questions: 0 }
    }
}

impl Finder for Buckets {
    fn add(&mut self, text: &Features) {
        let (layout, member) = (self.bands.layout, self.last_met.len() as u32);
        let signature = sign(layout, &text.hashes, &text.weights);
        for band in 0..layout.bands {
            self.buckets.entry(posting(band, layout.key(&signature, band))).or_default().push(member);
        }
        self.signatures.extend(signature);
        self.last_met.push(0);
    }

    fn find(&mut self, text: &Features, meet: &mut dyn FnMut(u32, f64) -> Met) {
        let Bands { layout, screen } = self.bands;
        let (signature, size) = (sign(layout, &text.hashes, &text.weights), layout.bytes());
        self.questions += 1;
        for band in 0..layout.bands {
            let Some(bucket) = self.buckets.get_mut(&posting(band, layout.key(&signature, band))) else {
                continue;
            };
            let wants_more = bucket.visit(|member| {
                let at = member as usize;
                let passes = std::mem::replace(&mut self.last_met[at], self.questions) != self.questions
                    && layout.agreement(&signature, &self.signatures[at * size..][..size]) >= screen;
                meet(member, f64::from(passes))
            });
            if !wants_more {
                return;
            }
        }
    }
}

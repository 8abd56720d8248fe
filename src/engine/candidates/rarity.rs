//! Which features are rare, and so which of a text's features the exact method indexes.

use std::sync::Arc;

use foldhash::HashMap;

use crate::compare::features::Features;
use crate::compare::metric::{ProbeSizes, Scorer, Suffix};
use crate::engine::corpus::Corpus;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::TextId;

pub(super) const CLASSES: usize = 64;

/// Sorts features into classes from rare to common, by a sample. The matches do not depend on it, but the time does.
#[derive(Clone)]
pub(in crate::engine) struct Rarity {
    classes: Arc<[u8]>,
}

impl Rarity {
    pub fn measure(corpus: &dyn Corpus) -> Result<Rarity> {
        let cells = (corpus.live_texts() as usize * 64)
            .min(corpus.context().budget(budget::RARITY))
            .clamp(1 << 10, 1 << 22);
        let mut counts = vec![0u16; 1 << cells.ilog2()];
        // The sample is runs of 32 neighbouring texts, since an index reads those together.
        let one_in = (corpus.text_count() / 10_000).max(1);
        let sample = TextId::range(0..corpus.text_count())
            .filter(|&text| text.0 / 32 % one_in == 0 && corpus.is_live_text(text));
        corpus.stream(sample, |_, features| {
            count_into(&mut counts, &features);
            Ok(())
        })?;
        Ok(Rarity::of_counts(counts))
    }

    /// By a few texts, which tell only the commonest features from the rest.
    pub fn roughly(texts: &[Features]) -> Rarity {
        let mut counts = vec![0; 1 << 18];
        count_into(&mut counts, texts);
        Rarity::of_counts(counts)
    }

    fn of_counts(counts: Vec<u16>) -> Rarity {
        let class = |count: u16| ((u64::from(count) + 1).pow(3).ilog2() as u8).min(CLASSES as u8 - 1);
        Rarity { classes: counts.into_iter().map(class).collect() }
    }

    #[inline(always)]
    pub(super) fn class(&self, hash: u64) -> u8 {
        self.classes[hash as usize & (self.classes.len() - 1)]
    }

    /// For each class, the squared weights of the text's features in it and in commoner ones: all that a suffix can meet.
    pub(super) fn tails(&self, text: &Features) -> [f32; CLASSES] {
        let mut tails = [0.0; CLASSES];
        for (position, &hash) in text.hashes.iter().enumerate() {
            tails[usize::from(self.class(hash))] += text.weight(position).powi(2);
        }
        (1..CLASSES).rev().for_each(|class| tails[class - 1] += tails[class]);
        tails.map(|tail| tail as f32)
    }
}

fn count_into(counts: &mut [u16], texts: &[Features]) {
    for &hash in texts.iter().flat_map(|text| &text.hashes) {
        let cell = hash as usize & (counts.len() - 1);
        counts[cell] = counts[cell].saturating_add(1);
    }
}

/// The matches that a prefix index must not miss.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Goal {
    pub scorer: &'static dyn Scorer,
    pub threshold: f64,
    pub probe_sizes: ProbeSizes,
}

impl Goal {
    /// How many entries a join of these texts would meet in a prefix index.
    pub(super) fn meetings(self, texts: &[Features]) -> u64 {
        let frequencies = frequencies(texts);
        let of_text = |text: &Features| -> u64 {
            let (positions, _) = self.prefix(text, |hash| frequencies[&hash].min(255) as u8);
            positions.iter().map(|&position| frequencies[&text.hashes[position as usize]] - 1).sum()
        };
        texts.iter().map(of_text).sum::<u64>() / 2
    }

    /// How many entries these probes would meet in a prefix index of the members.
    pub fn meetings_between(self, members: &[&Features], probes: &[Features], rarity: &Rarity) -> u64 {
        let frequencies = frequencies(probes);
        let of_member = |text: &&Features| -> u64 {
            let (positions, _) = self.prefix(text, |hash| rarity.class(hash));
            positions.iter().filter_map(|&position| frequencies.get(&text.hashes[position as usize])).sum()
        };
        members.iter().map(of_member).sum()
    }

    /// The positions of the features to index, and what is left.
    pub(super) fn prefix(self, text: &Features, class: impl Fn(u64) -> u8) -> (Vec<u32>, Suffix) {
        let mut order: Vec<u64> =
            text.hashes.iter().zip(0..).map(|(&hash, at)| u64::from(class(hash)) << 32 | at).collect();
        let (length, mass) = self.scorer.prefix(text, &mut order, self.threshold, self.probe_sizes);
        let class = order.get(length).map_or(0, |first| (first >> 32) as u8);
        (order[..length].iter().map(|&entry| entry as u32).collect(), Suffix { mass: mass as f32, class })
    }
}

fn frequencies(texts: &[Features]) -> HashMap<u64, u64> {
    let mut frequencies = HashMap::default();
    texts.iter().flat_map(|text| &text.hashes).for_each(|&hash| *frequencies.entry(hash).or_default() += 1);
    frequencies
}

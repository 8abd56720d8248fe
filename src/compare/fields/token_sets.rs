//! Texts as sets of hashed tokens, each weighted by its rarity (TF-IDF with no term frequency).

use std::cell::RefCell;

use rayon::prelude::*;

/// Sixteen bits keep the sets small and the weights in the cache. Few tokens of two short texts collide.
type Token = u16;

/// FNV-1a, mixed. It is the same on every machine.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    mix(bytes.iter().fold(0xcbf2_9ce4_8422_2325, step))
}

/// The hash of a number: SplitMix64.
pub(crate) fn mix(number: u64) -> u64 {
    let bits = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Adds the hash of each window of `size` bytes. Spaces are skipped, so `DVM-63 HD` has the windows of `DVM63HD`.
pub(crate) fn windows(text: &str, size: usize, hashes: &mut Vec<u64>) {
    let mut window = u64::from(b' ');
    let letters = text.bytes().filter(|&byte| byte != b' ').chain((!text.is_empty()).then_some(b' '));
    for (position, byte) in letters.enumerate() {
        window = window << 8 | u64::from(byte);
        if position + 2 >= size {
            hashes.push(mix(window & ((1 << (8 * size)) - 1)));
        }
    }
}

/// Adds the hash of each run of digits, without its leading zeros.
pub(crate) fn runs_of_digits(text: &str, hashes: &mut Vec<u64>) {
    let runs = text.split(|character: char| !character.is_ascii_digit()).filter(|run| !run.is_empty());
    hashes.extend(runs.map(|run| hash(run.trim_start_matches('0').as_bytes())));
}

/// How much two sets share, by weight.
#[derive(Clone, Copy)]
pub(crate) struct Overlap {
    pub cosine: f32,
    /// The share of the lighter set that is in the other.
    pub containment: f32,
}

pub(crate) struct TokenSets {
    /// Each set in turn, sorted.
    tokens: Vec<Token>,
    starts: Vec<usize>,
    /// The square of each token's inverse document frequency.
    weights: Vec<f32>,
    totals: Vec<f32>,
}

impl TokenSets {
    /// `tokenize` adds the hashes of one set's tokens.
    pub fn new(sets: usize, tokenize: impl Fn(usize, &mut Vec<u64>) + Sync) -> TokenSets {
        const SETS_AT_ONCE: usize = 1 << 14;
        let (mut tokens, mut starts) = (Vec::new(), vec![0]);
        for first in (0..sets).step_by(SETS_AT_ONCE) {
            let batch = (first..sets.min(first + SETS_AT_ONCE)).into_par_iter();
            let batch = batch.map_init(Vec::new, |hashes, set| {
                tokenize(set, hashes);
                let mut tokens: Vec<Token> = hashes.drain(..).map(|hash| hash as Token).collect();
                tokens.sort_unstable();
                tokens.dedup();
                tokens
            });
            for set in batch.collect::<Vec<_>>() {
                tokens.extend(set);
                starts.push(tokens.len());
            }
        }
        let mut counts = vec![0u32; 1 << Token::BITS];
        tokens.iter().for_each(|&token| counts[usize::from(token)] += 1);
        // In a handful of rows every shared token looks common, so it is as if there were some more that lack it.
        let rarity = |count: u32| libm::logf((sets + 50) as f32 / (count + 1) as f32);
        let weights: Vec<f32> = counts.into_iter().map(rarity).map(|rarity| rarity * rarity).collect();
        let total =
            |ends: &[usize]| tokens[ends[0]..ends[1]].iter().map(|&it| weights[usize::from(it)]).sum();
        let totals = starts.windows(2).map(total).collect();
        TokenSets { tokens, starts, weights, totals }
    }

    /// Whether a set of windows of three bytes has all those inside this text, which has no spaces.
    pub fn has_windows_of(&self, set: usize, text: &str) -> bool {
        let token = |&[a, b, c]: &[u8; 3]| mix(u32::from_be_bytes([0, a, b, c]).into()) as Token;
        text.as_bytes().array_windows().all(|window| self.set(set).binary_search(&token(window)).is_ok())
    }

    fn set(&self, set: usize) -> &[Token] {
        &self.tokens[self.starts[set]..self.starts[set + 1]]
    }

    /// `None` if either set is empty.
    pub fn overlap(&self, a: usize, b: usize) -> Option<Overlap> {
        let [first, second] = [self.set(a), self.set(b)];
        if first.is_empty() || second.is_empty() {
            return None;
        }
        // Marking one set's tokens is about twice as fast as merging the two. The marks are clear between calls.
        thread_local!(static MARKS: RefCell<Box<[u8; 1 << Token::BITS]>> = RefCell::new(Box::new([0; _])));
        let shared: f32 = MARKS.with_borrow_mut(|marks| {
            first.iter().for_each(|&token| marks[usize::from(token)] = 1);
            let weight =
                |&token: &Token| self.weights[usize::from(token)] * f32::from(marks[usize::from(token)]);
            let shared = second.iter().map(weight).sum();
            first.iter().for_each(|&token| marks[usize::from(token)] = 0);
            shared
        });
        let (a, b) = (self.totals[a], self.totals[b]);
        Some(Overlap { cosine: shared / (a * b).sqrt(), containment: shared / a.min(b) })
    }
}

//! A weighted text in the small form that `tiles` compares.
//!
//! Weights are rounded up to a byte, and features are filed in *cells* by their hashes. Both can only raise the dot
//! product of two texts, so no match is lost.

use std::cmp::Reverse;

use super::blockwise::Summary;
use crate::compare::features::Features;
use crate::engine::corpus::HeapSize;

/// A weight of 1. The product of two weights fits 16 bits.
pub(super) const ONE: u16 = 255;
pub(super) const CELLS: usize = 1 << 16;
/// This many cells are numbered from the commonest. Rarer features share the others.
const RANKED_CELLS: usize = CELLS / 2;
/// A suffix has the cells before the end of one of these levels.
pub(super) const LEVELS: usize = 64;

pub(super) const fn end_of_level(level: usize) -> usize {
    level * level
}

/// For each level, the norm of a text's suffix.
pub(super) type Norms = [u8; LEVELS];

/// A feature's cell in the high 24 bits, and its weight in the low 8. Until the text is filed, the top of the feature's
/// hash is in place of the cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Term(u32);

impl Term {
    fn new(cell: usize, weight: u8) -> Term {
        Term((cell as u32) << 8 | u32::from(weight))
    }

    #[inline(always)]
    pub fn cell(self) -> usize {
        self.0 as usize >> 8
    }

    #[inline(always)]
    pub fn weight(self) -> u8 {
        self.0 as u8
    }
}

pub(super) struct Rounded {
    /// In rising order.
    pub terms: Vec<Term>,
    pub norms: Norms,
}

impl Rounded {
    pub fn new(text: &Features) -> Rounded {
        let round_up = |weight: f64| ((weight * f64::from(ONE)) as u8).saturating_add(1);
        let terms = text.hashes.iter().zip(&text.weights);
        let terms = terms.map(|(&hash, &weight)| Term::new((hash >> 40) as usize, round_up(weight)));
        Rounded { terms: terms.collect(), norms: [0; LEVELS] }
    }

    /// Gives each term its cell. It must be called once, before the text is compared.
    pub fn file_in(&mut self, cells: &Cells) {
        for term in &mut self.terms {
            *term = Term::new(cells.by_hash[term.cell() >> cells.shift].into(), term.weight());
        }
        self.terms.sort_unstable();
        let mut squares = [0.0; LEVELS + 1];
        for term in self.split_at(end_of_level(LEVELS)).0 {
            squares[(term.cell() as f32).sqrt() as usize + 1] += f32::from(term.weight()).powi(2);
        }
        for level in 1..LEVELS {
            squares[level] += squares[level - 1];
            self.norms[level] = (squares[level].sqrt() as u8).saturating_add(1);
        }
    }

    /// The terms before a cell, and the others.
    #[inline(always)]
    pub fn split_at(&self, cell: usize) -> (&[Term], &[Term]) {
        self.terms.split_at(self.terms.partition_point(|term| term.cell() < cell))
    }

    pub fn suffix(&self, level: usize) -> Suffix {
        let mut weights = [0; end_of_level(LEVELS)];
        // Of two terms in one cell, the heavier comes last and stays.
        self.split_at(end_of_level(level)).0.iter().for_each(|term| weights[term.cell()] = term.weight());
        Suffix { level, norm: self.norms[level], weights }
    }
}

impl HeapSize for Rounded {
    /// With its part of a tile: an entry for each term, and up to 720 bytes of rows and starts of lists.
    fn bytes(&self) -> usize {
        720 + 2 * (size_of::<Rounded>() + size_of_val(self.terms.as_slice()))
    }
}

impl Summary for Rounded {
    fn size(&self) -> usize {
        self.terms.len()
    }
}

/// The commonest terms of a text.
pub(super) struct Suffix {
    level: usize,
    norm: u8,
    /// By cell.
    weights: [u8; end_of_level(LEVELS)],
}

impl Suffix {
    /// Takes a sum that includes the product of the two suffixes' norms, and puts their dot product in its place.
    pub fn tighten(&self, sum: u16, other: &Rounded) -> u16 {
        if sum == u16::MAX {
            return sum;
        }
        let without = sum - u16::from(self.norm) * u16::from(other.norms[self.level]);
        other
            .terms
            .iter()
            .take_while(|term| term.cell() < end_of_level(self.level))
            .fold(without, |sum, term| {
                sum.saturating_add(u16::from(term.weight()) * u16::from(self.weights[term.cell()]))
            })
    }
}

/// The cell of each feature.
pub(super) struct Cells {
    /// By the top of the hash, less `shift` bits.
    by_hash: Vec<u16>,
    shift: u32,
    /// How many terms the ranked cells have, in falling order.
    counts: Vec<u32>,
}

impl Cells {
    /// Of texts that are not filed yet.
    pub fn by_frequency<'a>(texts: impl Iterator<Item = &'a Rounded> + Clone) -> Cells {
        let terms: usize = texts.clone().map(Rounded::size).sum();
        let bits = (terms / 4).clamp(CELLS, 1 << 20).ilog2();
        let (mut counts, shift) = (vec![0u32; 1 << bits], 24 - bits);
        texts.for_each(|text| text.terms.iter().for_each(|term| counts[term.cell() >> shift] += 1));
        let mut by_hash =
            Vec::from_iter((0..counts.len()).map(|top| (RANKED_CELLS + top % RANKED_CELLS) as u16));
        let mut ranked = Vec::from_iter(counts.into_iter().map(Reverse).zip(0u32..).filter(|it| it.0.0 > 1));
        ranked.sort_unstable();
        ranked.truncate(RANKED_CELLS);
        ranked.iter().zip(0..).for_each(|(&(_, top), cell)| by_hash[top as usize] = cell);
        Cells { by_hash, shift, counts: ranked.iter().map(|it| it.0.0).collect() }
    }

    /// How many cells have more than so many terms. They are the first ones.
    pub fn with_more_than(&self, terms: usize) -> usize {
        self.counts.partition_point(|&count| count as usize > terms)
    }
}

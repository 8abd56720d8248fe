//! The values of a field of the kind `vector`.

use std::sync::Arc;

use rayon::prelude::*;

use super::column::{MISSING_VALUE, ValueId};
use crate::support::kernels::Kernel;

/// A vector for each row, scaled to a norm of 1. A row without one has zeros.
pub(crate) struct VectorColumn {
    pub length: usize,
    numbers: Vec<f32>,
}

impl VectorColumn {
    pub fn new(length: usize) -> VectorColumn {
        VectorColumn { length, numbers: Vec::new() }
    }

    /// `vector` has the column's length, or is empty if it is missing.
    pub fn push(&mut self, vector: &[f64]) {
        let end = self.numbers.len() + self.length;
        let largest = vector.iter().fold(0.0, |largest: f64, number| largest.max(number.abs()));
        if largest > 0.0 {
            // Dividing first keeps the squares from overflowing.
            let scaled = Vec::from_iter(vector.iter().map(|number| number / largest));
            let norm = Kernel::chosen().dot(&scaled, &scaled).sqrt();
            self.numbers.extend(scaled.iter().map(|number| (number / norm) as f32));
        }
        self.numbers.resize(end, 0.0);
    }

    fn rows(&self) -> usize {
        self.numbers.len() / self.length
    }

    fn get(&self, row: u32) -> &[f32] {
        &self.numbers[row as usize * self.length..][..self.length]
    }
}

/// The distinct vectors of a column, numbered in the order of their numbers.
pub(crate) struct DistinctVectors {
    column: Arc<VectorColumn>,
    /// For each value but the missing one, a row that has it.
    rows: Vec<u32>,
    pub mean: Vec<f32>,
}

impl DistinctVectors {
    /// Also gives each row's value.
    pub(super) fn new(column: &Arc<VectorColumn>) -> (DistinctVectors, Vec<ValueId>) {
        let is_present = |&row: &u32| column.get(row).iter().any(|&number| number != 0.0);
        let mut present = Vec::from_iter((0..column.rows() as u32).filter(is_present));
        present.par_sort_unstable_by(|&a, &b| {
            column.get(a).partial_cmp(column.get(b)).expect("the numbers are finite")
        });
        let (mut rows, mut of_rows) = (Vec::new(), vec![MISSING_VALUE; column.rows()]);
        let mut sums = vec![0.0; column.length];
        for copies in present.chunk_by(|&a, &b| column.get(a) == column.get(b)) {
            rows.push(copies[0]);
            copies.iter().for_each(|&row| of_rows[row as usize] = rows.len() as ValueId);
            sums.iter_mut().zip(column.get(copies[0])).for_each(|(sum, &number)| *sum += f64::from(number));
        }
        let mean = sums.iter().map(|sum| (sum / rows.len().max(1) as f64) as f32).collect();
        (DistinctVectors { column: column.clone(), rows, mean }, of_rows)
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// Of a value that is not the missing one.
    pub fn get(&self, id: ValueId) -> &[f32] {
        self.column.get(self.rows[id as usize - 1])
    }

    pub fn cosine(&self, a: ValueId, b: ValueId) -> f64 {
        Kernel::chosen().dot(self.get(a), self.get(b))
    }

    /// A cosine as a likeness from 0 to 1, which means about as much as that share of two texts. It starts from the mean
    /// cosine of the vectors, which some models put at 0.7 or more.
    pub fn as_share(&self, cosine: f64) -> f32 {
        let count = self.count() as f64;
        let with_others = count * Kernel::chosen().dot(&self.mean, &self.mean) - 1.0;
        // A handful of vectors may all be matches, so it is as if there were three more that are unrelated.
        let usual = (with_others / (count + 2.0)).max(0.0);
        let above = ((cosine - usual) / (1.0 - usual)).max(0.0);
        (above * above) as f32
    }
}

//! What is compared of a document that has an embedding vector: that vector, scaled to a norm of 1.

use super::extractor::{Extractor, Idfs};
use super::vector::Features;
use crate::error::{Error, Result};
use crate::support::kernels::Kernel;
use crate::support::vectors;

/// Between these, the sum of a vector's squares has neither overflowed nor lost precision.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-200..1e200;

pub(crate) struct UnitVector;

impl Extractor for UnitVector {
    fn features(&self, document: &str, _: &mut dyn Idfs) -> Result<Features> {
        Features::of_vector(document)
    }
}

impl Features {
    /// Of a text as an index of vectors stores it. They are empty if it has no vector, or one of zeros.
    pub fn of_vector(stored: &str) -> Result<Features> {
        let (_, vector) = vectors::split(stored);
        if vector.is_empty() {
            return Ok(Features::default());
        }
        let mut weights = vectors::parse(vector).map_err(Error::Usage)?;
        let mut squares = Kernel::chosen().dot(&weights, &weights);
        if !SAFE_SQUARES.contains(&squares) {
            let largest = weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
            if largest == 0.0 {
                return Ok(Features::default());
            }
            weights.iter_mut().for_each(|weight| *weight /= largest);
            squares = Kernel::chosen().dot(&weights, &weights);
        }
        let scale = squares.sqrt().recip();
        weights.iter_mut().for_each(|weight| *weight *= scale);
        Ok(Features { hashes: Vec::new(), weights })
    }
}

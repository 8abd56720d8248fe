//! The cosine of two embedding vectors. They have a norm of 1, so it is their dot product.

use super::prefix_filter::PrefixFilter;
use super::scorer::Scorer;
use crate::compare::features::Features;
use crate::support::kernels::Kernel;

pub(crate) struct DenseCosine;

impl Scorer for DenseCosine {
    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64> {
        let dot = Kernel::chosen().dot(&a.weights, &b.weights);
        (dot >= floor).then_some(dot.min(1.0))
    }
}

/// Every vector has every dimension, so an inverted index would rule nothing out. The engine multiplies blocks instead.
impl PrefixFilter for DenseCosine {}

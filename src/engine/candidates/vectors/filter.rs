//! The two tests that rule out a pair of vectors without scoring it.
//!
//! The *heads* miss no pair. A vector's head is its first few numbers, and then the norm of the rest. By the
//! Cauchy-Schwarz inequality, the dot product of two heads is at least the cosine of their vectors.
//!
//! The *scan* compares signatures, and misses a stated share of the pairs at the threshold. It signs each vector's
//! offset from the corpus's centre, since the offsets of unrelated vectors are at right angles even where the vectors
//! are not. The offsets of two vectors are as far apart as the vectors are. So the threshold and the two offsets' norms
//! give the widest angle that a match can have, and that angle gives the bits in which it may differ.

use bytemuck::{cast_slice, pod_collect_to_vec};

use crate::compare::features::Features;
use crate::compare::sketch::Banding;
use crate::engine::corpus::HeapSize;
use crate::settings::Metric;
use crate::support::kernels::{Kernel, PANEL, PROBES, Passes};

const SIGNATURE_BITS: u32 = 512;
/// The norms of offsets, from 0 to 2, are rounded down to a class of this width.
const CLASS_WIDTH: f64 = 1.0 / 128.0;
/// The bits that may differ are listed for cosines this far apart, from -1 to 1.
const COSINE_STEP: f64 = 1.0 / 128.0;

pub(in crate::engine) enum VectorFilter {
    Heads { length: usize },
    Scan { centre: Vec<f64>, threshold: f64, most_differing: Vec<u32> },
}

/// A vector, and what a filter tests in its place.
pub(in crate::engine) struct Summary<V = Features> {
    pub vector: V,
    /// The bits of a head's numbers, or a signature. It is empty for a document that matches nothing.
    pub(super) words: Vec<u32>,
    /// In a scan, the class of the offset's norm.
    pub(super) class: u8,
}

impl HeapSize for Summary {
    fn bytes(&self) -> usize {
        self.vector.bytes() + size_of::<Summary>() + size_of_val(self.words.as_slice())
    }
}

fn signatures() -> Banding {
    Banding::with_slots(Metric::Vector, 1, 0, SIGNATURE_BITS)
}

impl VectorFilter {
    /// A scan that passes at least the share `recall` of the pairs at the threshold.
    pub(super) fn scan(centre: Vec<f64>, threshold: f64, recall: f64) -> VectorFilter {
        let cosines = (0..=(2.0 / COSINE_STEP) as u32).map(|step| f64::from(step) * COSINE_STEP - 1.0);
        let most_differing = |cosine| SIGNATURE_BITS - signatures().least_agreement(cosine, 1.0 - recall);
        VectorFilter::Scan { centre, threshold, most_differing: cosines.map(most_differing).collect() }
    }

    pub fn summarise<V: std::borrow::Borrow<Features>>(&self, vector: V) -> Summary<V> {
        let (kernel, numbers) = (Kernel::chosen(), &vector.borrow().weights);
        let (words, class) = match self {
            _ if numbers.is_empty() => (Vec::new(), 0),
            VectorFilter::Heads { length } => {
                let (first, rest) = numbers.split_at(numbers.len().min(*length));
                let head = first.iter().copied().chain([kernel.dot(rest, rest).sqrt()]);
                (head.map(|number| (number as f32).to_bits()).collect(), 0)
            }
            VectorFilter::Scan { centre, .. } => {
                let offset = Vec::from_iter(numbers.iter().zip(centre).map(|(own, centre)| own - centre));
                let mut signature = Vec::new();
                signatures().sign(kernel, &[], &offset, &mut signature);
                (pod_collect_to_vec(&signature), (kernel.dot(&offset, &offset).sqrt() / CLASS_WIDTH) as u8)
            }
        };
        Summary { vector, words, class }
    }

    /// What [`VectorFilter::passes`] tests a pair of these classes against. The heads rule out every similarity below
    /// `floor`. A scan keeps to its own threshold, so that the order in which floors rise cannot change what it finds.
    pub(super) fn limit(&self, floor: f64, classes: [u8; 2]) -> u32 {
        match self {
            VectorFilter::Heads { length } => {
                let rounding = (length + 4) as f32 * f32::EPSILON;
                (floor as f32 - rounding).to_bits()
            }
            VectorFilter::Scan { threshold, most_differing, .. } => {
                // By the law of cosines, with each norm at the end of its class that gives the widest angle.
                let [a, b] = classes.map(|class| f64::from(class) * CLASS_WIDTH);
                let (gap, squared_distance) = (((a - b).abs() - CLASS_WIDTH).max(0.0), 2.0 - 2.0 * threshold);
                let cosine = 1.0 - (squared_distance - gap * gap) / (2.0 * a * b);
                // A norm of 0 gives no number or an infinite one, and lets every pair pass or takes the last step.
                most_differing[(((cosine + 1.0) / COSINE_STEP) as usize).min(most_differing.len() - 1)]
            }
        }
    }

    #[inline]
    pub(super) fn passes(
        &self,
        panel: &[[u32; PANEL]],
        probes: &[[u32; PROBES]],
        limits: [u32; PROBES],
    ) -> Passes {
        let kernel = Kernel::chosen();
        match self {
            VectorFilter::Heads { .. } => {
                kernel.products_reach(cast_slice(panel), cast_slice(probes), limits.map(f32::from_bits))
            }
            VectorFilter::Scan { .. } => kernel.distances_within(panel, probes, limits),
        }
    }
}

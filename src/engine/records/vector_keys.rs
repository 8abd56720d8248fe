//! The keys by which a record finds those with a near vector. A key says on which side of each of some random
//! hyperplanes the vector lies.
//!
//! The hyperplanes pass through the mean of the vectors. Many models put all their vectors in a narrow cone, which
//! hyperplanes through the origin would hardly divide.

use crate::compare::fields::{DistinctVectors, ValueId, mix};
use crate::support::kernels::Kernel;

/// The keys of each vector.
pub(super) const BANDS: usize = 40;

/// There are enough hyperplanes in a band to leave about this many unrelated vectors with one key.
const BUCKET_SIZE: usize = 16;

pub(super) struct VectorKeys<'v> {
    vectors: &'v DistinctVectors,
    /// For each band its hyperplanes, each as its normal and that normal's product with the mean.
    bands: Vec<Vec<(Vec<f32>, f64)>>,
}

impl<'v> VectorKeys<'v> {
    pub fn new(vectors: &'v DistinctVectors) -> VectorKeys<'v> {
        let hyperplanes = (vectors.count() / BUCKET_SIZE).max(1).ilog2();
        let mut draws = (0..).map(|draw| mix(draw) as i32 as f32);
        let mut hyperplane = |_| {
            let normal = Vec::from_iter(draws.by_ref().take(vectors.mean.len()));
            let offset = Kernel::chosen().dot(&normal, &vectors.mean);
            (normal, offset)
        };
        let bands = (0..BANDS).map(|_| (0..hyperplanes).map(&mut hyperplane).collect()).collect();
        VectorKeys { vectors, bands }
    }

    /// Records of different groups share no key.
    pub fn of(&self, id: ValueId, group: u32) -> Vec<u64> {
        let (vector, kernel) = (self.vectors.get(id), Kernel::chosen());
        let key = |(band, hyperplanes): (u64, &Vec<(Vec<f32>, f64)>)| {
            let sides = hyperplanes.iter().map(|(normal, offset)| kernel.dot(normal, vector) > *offset);
            mix(sides.fold(band, |bits, side| bits << 1 | u64::from(side)) ^ mix(group.into()))
        };
        (0..).zip(&self.bands).map(key).collect()
    }
}

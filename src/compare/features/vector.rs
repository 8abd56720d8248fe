//! The form in which a document is scored and sketched: a sparse vector for a text, and a dense one for an embedding.

/// What is compared of a document. It is empty if the document matches nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Features {
    /// Distinct, in rising order. A dense vector has none, since it has a weight for every dimension.
    pub hashes: Vec<u64>,
    /// A weight for each hash, with a norm of 1. It is empty if the metric needs no weights.
    pub weights: Vec<f64>,
}

impl Features {
    /// Features without weights, or none at all if there are fewer than `min_features`.
    pub fn set(hashes: Vec<u64>, min_features: usize) -> Features {
        if hashes.len() < min_features {
            Features::default()
        } else {
            Features { hashes, weights: Vec::new() }
        }
    }

    pub fn len(&self) -> usize {
        self.hashes.len().max(self.weights.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The weight of the feature at a position, or 1 if there are no weights.
    pub fn weight(&self, position: usize) -> f64 {
        self.weights.get(position).copied().unwrap_or(1.0)
    }

    /// The memory that these features hold.
    pub fn bytes(&self) -> usize {
        size_of::<Features>() + 8 * (self.hashes.capacity() + self.weights.capacity())
    }

    /// A hash of the features and their weights, which tells whether two documents have the same.
    pub fn digest(&self) -> u128 {
        let mut hasher = blake3::Hasher::new();
        hasher.update(bytemuck::cast_slice(&self.hashes)).update(bytemuck::cast_slice(&self.weights));
        bytemuck::pod_read_unaligned(&hasher.finalize().as_bytes()[..16])
    }
}

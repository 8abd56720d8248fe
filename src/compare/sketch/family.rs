//! What a kind of sketch must provide. In the literature it is a family of locality-sensitive hash functions.

use crate::compare::features::Features;
use crate::support::kernels::Kernel;

/// The most slots that a signature can have, which only a user's own choice of bands reaches.
pub(super) const MOST_SLOTS: u64 = 8192;

/// How much a slot holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum SlotWidth {
    Bit = 1,
    Byte = 8,
}

/// A way to make signatures. Each slot of two documents' signatures must agree independently of the other slots, with
/// a probability that depends only on the documents' similarity. The promised recall rests on that.
pub(crate) trait Sketch: Sync {
    fn slot_width(&self) -> SlotWidth;

    /// Appends a signature of `slots` slots, which is a multiple of 64 bits or of `LANES` bytes. `weights` is empty
    /// for a metric without weights, and the features may then repeat and come in any order.
    fn sign(&self, kernel: Kernel, slots: usize, features: &[u64], weights: &[f64], signature: &mut Vec<u8>);

    /// Appends the signature of each document that has features.
    fn sign_all(&self, kernel: Kernel, slots: usize, documents: &[Features], signatures: &mut Vec<u8>) {
        for Features { hashes, weights } in documents.iter().filter(|document| !document.is_empty()) {
            self.sign(kernel, slots, hashes, weights, signatures);
        }
    }

    /// The least probability that a slot agrees in two documents of this similarity.
    fn slot_agreement(&self, similarity: f64) -> f64;

    /// The similarity at which this share of the slots is expected to agree.
    fn similarity_at(&self, agreement: f64) -> f64;

    /// How much the similarity changes with the share of agreeing slots, near this similarity.
    fn slope(&self, similarity: f64) -> f64;
}

//! How documents are sketched, so that only the likely pairs have to be scored (locality-sensitive hashing).
//!
//! A [`Sketch`] turns a document's features into a *signature*, a short row of *slots*. The more similar two documents
//! are, the more of their slots agree. A [`Banding`] cuts signatures into *bands*, and the documents that agree in all
//! of a band share a *bucket*. Signatures only choose what to compare: scores come from the features.

mod banding;
mod cost;
mod family;
mod hyperplanes;
mod minhash;
mod planner;

pub(crate) use banding::Banding;
pub(crate) use cost::Work;
pub(super) use family::Sketch;
pub(super) use hyperplanes::Hyperplanes;
pub(super) use minhash::MinHash;
pub(crate) use planner::{plan, plan_for_index};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compare::features::Features;
    use crate::settings::{Metric, Settings};
    use crate::support::kernels::{Kernel, random};

    fn signature(kernel: Kernel, banding: Banding, features: &[u64]) -> Vec<u8> {
        let mut signature = Vec::new();
        banding.sign(kernel, features, &vec![1.0; features.len()], &mut signature);
        signature
    }

    /// The share of planted pairs that pass the bands and the screen, and their mean estimate.
    fn measure(metric: Metric, threshold: f64, shared: u64, own: u64, trials: u64) -> (f64, f64) {
        let settings = Settings { metric, threshold, ..Settings::default() };
        let banding = plan(&settings, threshold).unwrap();
        let screen = banding.screen(threshold, settings.recall);
        let (mut found, mut estimates) = (0.0, 0.0);
        for trial in 0..trials {
            let features: Vec<u64> =
                (0..shared + 2 * own).map(|n| random(random(shared, trial), n)).collect();
            let a = signature(Kernel::chosen(), banding, &features[own as usize..]);
            let b = signature(Kernel::chosen(), banding, &features[..(shared + own) as usize]);
            let collide = (0..banding.bands).any(|band| banding.key(&a, band) == banding.key(&b, band));
            found += f64::from(collide && banding.agreement(&a, &b) >= screen);
            estimates += banding.estimate(banding.agreement(&a, &b));
        }
        (found / trials as f64, estimates / trials as f64)
    }

    #[test]
    fn pairs_at_the_threshold_are_found_and_estimated_at_every_size() {
        let jaccard =
            [(0.6, 3, 1, 8000), (0.5, 4, 2, 8000), (0.8, 1600, 200, 2000), (0.8, 40_000, 5000, 300)];
        let cosine = [(0.8, 4, 1, 4000), (0.5, 3, 3, 4000), (0.9, 1800, 200, 500)];
        for (metric, cases) in [(Metric::Jaccard, &jaccard[..]), (Metric::Cosine, &cosine[..])] {
            for &(threshold, shared, own, trials) in cases {
                let (recall, estimate) = measure(metric, threshold, shared, own, trials);
                let error = 3.0 / (trials as f64).sqrt();
                assert!(recall >= 0.99 - 0.1 * error, "{metric} {threshold} {shared}: recall {recall}");
                assert!((estimate - threshold).abs() < 0.001 + 0.06 * error, "{metric} {shared}: {estimate}");
            }
        }
    }

    #[test]
    fn dense_vectors_are_signed_as_texts_whose_features_are_their_dimensions() {
        let vector = |seed| Vec::from_iter((0..70).map(|at| random(seed, at) as i64 as f64 / 1e19));
        let vectors =
            Vec::from_iter((0..9).map(|seed| Features { hashes: Vec::new(), weights: vector(seed) }));
        let (banding, dimensions) = (Banding::new(Metric::Vector, 20, 16), Vec::from_iter(0..70));
        for kernel in Kernel::available() {
            let [mut as_texts, mut alone, mut together] = [const { Vec::new() }; 3];
            for Features { weights, .. } in &vectors {
                banding.sign(kernel, &dimensions, weights, &mut as_texts);
                banding.sign(kernel, &[], weights, &mut alone);
            }
            banding.sign_all(kernel, &vectors, &mut together);
            assert!(alone == as_texts && together == as_texts, "{kernel:?}");
        }
    }

    /// The values are from a separate implementation of `schema/format.md`.
    #[test]
    fn signatures_are_those_of_the_format_on_every_kernel() {
        let features: Vec<u64> = (0..700).map(|n| random(0, n)).collect();
        for kernel in Kernel::available() {
            for (metric, start, key) in [
                (Metric::Jaccard, [218, 238, 7, 133], 2_087_096_564),
                (Metric::Cosine, [108, 230, 221, 116], 478_338_406),
            ] {
                let banding = Banding::new(metric, 4, 9);
                let signature = signature(kernel, banding, &features);
                assert_eq!((&signature[..4], banding.key(&signature, 3)), (&start[..], key), "{metric}");
            }
        }
    }
}

//! Which documents are worth comparing? Features become a short signature, and its bands become bucket keys.
//!
//! A signature is a row of slots. Each slot of two documents agrees, independently of the others, with a
//! probability that depends on their similarity alone. A slot is a byte for Jaccard and a bit for cosine.

mod cost;
mod hyperplanes;
mod layout;
mod minhash;
mod planner;

pub(crate) use cost::Work;
pub(crate) use layout::Layout;
pub(crate) use planner::{plan, plan_for_index};

use crate::compare::metric::Scheme;
use crate::support::kernels::Kernel;

/// Appends the signature of `features`. Jaccard takes them in any order, with repeats, and needs no `weights`.
pub(crate) fn sketch(
    kernel: Kernel,
    layout: Layout,
    features: &[u64],
    weights: &[f64],
    signature: &mut Vec<u8>,
) {
    match layout.scheme {
        Scheme::MinHash => minhash::sketch(kernel, layout.slots as usize, features, signature),
        Scheme::Hyperplanes => {
            hyperplanes::sketch(kernel, layout.slots as usize, features, weights, signature)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::{Metric, Settings};
    use crate::support::kernels::random;

    fn signature(kernel: Kernel, layout: Layout, features: &[u64]) -> Vec<u8> {
        let mut signature = Vec::new();
        sketch(kernel, layout, features, &vec![1.0; features.len()], &mut signature);
        signature
    }

    /// The share of planted pairs that pass the bands and the screen, and their mean estimate.
    fn measure(metric: Metric, threshold: f64, shared: u64, own: u64, trials: u64) -> (f64, f64) {
        let settings = Settings { metric, threshold, ..Settings::default() };
        let layout = plan(&settings, threshold).unwrap();
        let screen = layout.screen(threshold, settings.recall);
        let (mut found, mut estimates) = (0.0, 0.0);
        for trial in 0..trials {
            let features: Vec<u64> =
                (0..shared + 2 * own).map(|n| random(random(shared, trial), n)).collect();
            let a = signature(Kernel::chosen(), layout, &features[own as usize..]);
            let b = signature(Kernel::chosen(), layout, &features[..(shared + own) as usize]);
            let collide = (0..layout.bands).any(|band| layout.key(&a, band) == layout.key(&b, band));
            found += f64::from(collide && layout.agreement(&a, &b) >= screen);
            estimates += layout.estimate(layout.agreement(&a, &b));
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

    /// The values are from a separate implementation of `schema/format.md`.
    #[test]
    fn signatures_are_those_of_the_format_on_every_kernel() {
        let features: Vec<u64> = (0..700).map(|n| random(0, n)).collect();
        for kernel in Kernel::available() {
            for (metric, start, key) in [
                (Metric::Jaccard, [218, 238, 7, 133], 2_087_096_564),
                (Metric::Cosine, [108, 230, 221, 116], 478_338_406),
            ] {
                let layout = Layout::new(metric.measure().scheme().unwrap(), 4, 9);
                let signature = signature(kernel, layout, &features);
                assert_eq!((&signature[..4], layout.key(&signature, 3)), (&start[..], key), "{metric}");
            }
        }
    }
}

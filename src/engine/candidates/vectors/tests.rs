use std::collections::BTreeSet;

use super::filter::VectorFilter;
use super::sample::VectorSample;
use crate::compare::features::Features;
use crate::engine::candidates::Wanted;
use crate::engine::join::Join;
use crate::engine::plan::{Route, Strategy};
use crate::engine::scoring::GroupMatch;
use crate::error::Result;
use crate::support::kernels::random;
use crate::{Index, Search, Settings};

const LENGTH: usize = 64;

fn unit(vector: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let norm = vector.clone().map(|number| number * number).sum::<f64>().sqrt();
    vector.map(|number| number / norm).collect()
}

/// `bias` moves every number the same way, so unrelated vectors are similar. How much differs from seed to seed.
fn biased(seed: u64, bias: f64) -> Vec<f64> {
    let uniform = move |at: u64| (random(random(9, seed), at) >> 11) as f64 / (1u64 << 53) as f64;
    unit((1..=LENGTH as u64).map(move |at| uniform(at) - 0.5 + bias * (0.7 + 0.6 * uniform(0))))
}

/// Two vectors whose cosine is just above 0.9.
fn planted(seed: u64, bias: f64) -> [Vec<f64>; 2] {
    let (first, other, cosine) = (biased(2 * seed, bias), biased(2 * seed + 1, bias), 0.900_001f64);
    let along: f64 = first.iter().zip(&other).map(|(a, b)| a * b).sum();
    let aside = unit(first.iter().zip(&other).map(|(a, b)| b - along * a));
    let second =
        first.iter().zip(aside).map(|(a, b)| cosine * a + (1.0 - cosine * cosine).sqrt() * b).collect();
    [first, second]
}

#[test]
fn a_scan_keeps_its_recall_and_its_answers_in_any_memory() -> Result<()> {
    const PAIRS: u64 = 1500;
    for bias in [0.0, 0.5] {
        let mut index = Index::temporary(&Settings::for_vectors())?;
        let vectors = (0..PAIRS).flat_map(|seed| planted(seed, bias));
        index
            .add_vectors(vectors.map(|vector| Vec::from_iter(vector.iter().map(|&number| number as f32))))?;
        let mut find = |route: Route, memory: usize| -> Result<BTreeSet<[u32; 2]>> {
            index.set_memory(memory);
            let (corpus, mut found) = (&index.corpus()?, BTreeSet::new());
            let strategy = Strategy { route, ..Strategy::by_bands(corpus, &Search::default())? };
            Join::new(corpus, &strategy)?.run(
                Wanted::All,
                &mut |GroupMatch { groups: [a, b], .. }| {
                    assert!(found.insert([a.min(b).0, a.max(b).0]));
                    Ok(())
                },
            )?;
            Ok(found)
        };
        let count = |found: &BTreeSet<[u32; 2]>| found.iter().filter(|[a, b]| a / 2 == b / 2).count() as u64;
        let (all, scanned) = (find(Route::Exact, 1 << 30)?, find(Route::Scan { recall: 0.995 }, 1 << 30)?);
        assert!(count(&all) == PAIRS && count(&scanned) >= PAIRS * 99 / 100, "{bias}: {}", count(&scanned));
        assert!(scanned.is_subset(&all) && scanned == find(Route::Scan { recall: 0.995 }, 8 << 20)?);
    }
    Ok(())
}

#[test]
fn many_vectors_that_point_the_same_way_are_scanned_and_few_are_multiplied() {
    let vectors = |length: usize| {
        let long =
            |seed: u64| unit((0..length as u64 / 64).flat_map(move |part| biased(seed * 99 + part, 0.45)));
        (0..100).map(|seed| Features { hashes: Vec::new(), weights: long(seed) }).collect()
    };
    let route = |scale| VectorSample { vectors: vectors(384), scale, threshold: 0.9 }.cheaper_route(0.99).0;
    assert_eq!((route(10.0), route(10_000.0)), (Route::Exact, Route::Scan { recall: 0.995 }));
}

#[test]
fn the_best_of_near_copies_are_found_by_whole_heads() {
    let is_whole = |threshold: f64| {
        let vectors =
            (0..50).map(|seed| Features { hashes: Vec::new(), weights: biased(seed, 0.45) }).collect();
        let filter =
            VectorSample { vectors, scale: 1e4, threshold }.filter_for_best(Route::Scan { recall: 0.99 });
        matches!(filter, VectorFilter::Heads { length: 64 })
    };
    assert_eq!([0.1, 0.99].map(is_whole), [true, false]);
}

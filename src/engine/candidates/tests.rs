//! Each exact filter, against brute force.

use std::collections::BTreeSet;

use super::exact::Filter;
use super::input::{CandidateSink, JoinInput, Wanted};
use super::shared_counts::{SharedCounts, Sharing, TextBatch};
use crate::compare::metric::{NeededOverlap, Score};
use crate::engine::plan::Strategy;
use crate::support::ids::{DocId, TextId};
use crate::support::kernels::random;
use crate::support::sets::NumberSet;
use crate::{Index, Metric, Result, Search, Settings, Shingle};

impl CandidateSink for Vec<[TextId; 2]> {
    fn candidates(&mut self, pairs: &[[TextId; 2]]) -> Result<()> {
        self.extend(pairs.iter().map(|&[a, b]| [a.min(b), a.max(b)]));
        Ok(())
    }

    fn scored(&mut self, _: &[[TextId; 2]], _: &[Score]) -> Result<()> {
        unreachable!("exact filters estimate nothing")
    }
}

/// Distinct texts of 1 to 300 words, some repeated and a few common. Most are edits of an earlier one.
fn texts() -> Vec<String> {
    let mut texts: Vec<Vec<u64>> = Vec::new();
    for seed in 0..500 {
        let word = |at: u64| random(seed, 2 * at) % (1 + random(seed, 2 * at + 1) % 3000);
        let length = 1 + random(seed, 1000) % [6, 20, 300][seed as usize % 3];
        let mut text = Vec::from_iter((0..length).map(word));
        if seed >= 100 {
            let (original, edits) = (&texts[(random(seed, 1001) % seed) as usize], random(seed, 1002) % 20);
            let edit = |(at, &old)| if random(seed + 1, at) % 100 < edits { word(at) } else { old };
            let length = original.len() - (random(seed, 1003) as usize % original.len()) / 3;
            text = (0..).zip(&original[..length]).map(edit).collect();
        }
        texts.push(text);
    }
    let spell = |text: &Vec<u64>| Vec::from_iter(text.iter().map(|word| format!("w{word}"))).join(" ");
    BTreeSet::from_iter(texts.iter().map(spell)).into_iter().collect()
}

#[test]
fn each_filter_gives_every_match_once_and_few_others() -> Result<()> {
    let texts = texts();
    for (metric, filters) in [
        (Metric::Jaccard, &[Filter::Prefixes, Filter::Bitmaps, Filter::FirstShared][..]),
        (Metric::Cosine, &[Filter::Prefixes, Filter::FirstShared, Filter::Tiles]),
    ] {
        let mut index =
            Index::temporary(&Settings { metric, shingle: Shingle::Words(1), ..Settings::default() })?;
        index.add(&texts)?;
        // The texts then make several blocks.
        index.set_memory(1 << 18);
        let corpus = &index.corpus()?;
        let features = texts.iter().map(|text| corpus.features(text)).collect::<Result<Vec<_>>>()?;
        let count = texts.len() as u32;
        let some = NumberSet::of(count, TextId::range(0..count).step_by(3));
        for threshold in [0.3, 0.5, 0.8, 1.0] {
            let search = Search { threshold: Some(threshold), ..Search::default() };
            let strategy = &Strategy::by_bands(corpus, &search)?;
            let input = JoinInput { corpus, strategy, groups: &strategy.groups(corpus, DocId(0))? };
            let is_match = |&[a, b]: &[TextId; 2]| {
                strategy
                    .match_rule(corpus.settings())
                    .score(&features[a.index()], &features[b.index()])
                    .is_some()
            };
            let all = (0..count).flat_map(|a| (a + 1..count).map(move |b| [a, b].map(TextId)));
            let matches = Vec::from_iter(all.filter(is_match));
            assert!(threshold == 1.0 || matches.len() > 10);
            for wanted in [Wanted::All, Wanted::Touching(&some), Wanted::Between(&some)] {
                let expected = Vec::from_iter(matches.iter().copied().filter(|&[a, b]| wanted.pair(a, b)));
                for filter in filters {
                    let mut found = Vec::<[TextId; 2]>::new();
                    filter.run(input, wanted, &mut found)?;
                    assert!(found.len() < 40_000, "{filter:?} passes {} at {threshold}", found.len());
                    found.retain(is_match);
                    found.sort();
                    assert_eq!(found, expected, "{filter:?}, {metric} {threshold}");
                }
            }
        }
    }
    Ok(())
}

#[test]
fn tiles_give_every_match_once_in_a_block_of_several() -> Result<()> {
    let text = |seed: u64| {
        let word = |at: u64| format!("w{}", random(seed, 2 * at) % (1 + random(seed, 2 * at + 1) % 300));
        format!("{} own{seed}", Vec::from_iter((0..2 + seed % 9).map(word)).join(" "))
    };
    let texts = Vec::from_iter((0..2500).map(text));
    let index = Index::temporary(&Settings {
        metric: Metric::Cosine,
        shingle: Shingle::Words(1),
        ..Settings::default()
    })?;
    index.add(&texts)?;
    let corpus = &index.corpus()?;
    let features = texts.iter().map(|text| corpus.features(text)).collect::<Result<Vec<_>>>()?;
    let strategy = &Strategy::by_bands(corpus, &Search { threshold: Some(0.2), ..Search::default() })?;
    let input = JoinInput { corpus, strategy, groups: &strategy.groups(corpus, DocId(0))? };
    let rule = strategy.match_rule(corpus.settings());
    let is_match = |&[a, b]: &[TextId; 2]| rule.score(&features[a.index()], &features[b.index()]).is_some();
    let all = (0..2500).flat_map(|a| (a + 1..2500).map(move |b| [a, b].map(TextId)));
    let expected = Vec::from_iter(all.filter(is_match));
    let most = NumberSet::of(2500, TextId::range(0..2500).filter(|text| text.0 % 10 > 0));
    for wanted in [Wanted::All, Wanted::Between(&most)] {
        let mut found = Vec::<[TextId; 2]>::new();
        Filter::Tiles.run(input, wanted, &mut found)?;
        let passed = found.len();
        found.retain(is_match);
        found.sort();
        assert!(found.len() > 10 && found.iter().eq(expected.iter().filter(|&&[a, b]| wanted.pair(a, b))));
        assert!(passed < 2 * found.len() + 300, "{passed} pass for {}", found.len());
    }
    Ok(())
}

#[test]
fn shared_counts_are_exact_where_most_features_have_no_row() -> Result<()> {
    let text = |seed: u64| {
        let word = |at: u64| format!("w{}", random(seed, 2 * at) % (1 + random(seed, 2 * at + 1) % 60_000));
        Vec::from_iter((0..seed % 500 + 1).map(word)).join(" ")
    };
    let texts = Vec::from_iter((0..600).map(text));
    let index =
        Index::temporary(&Settings { shingle: Shingle::Words(1), min_features: 3, ..Settings::default() })?;
    index.add(&texts)?;
    let corpus = &index.corpus()?;
    let features = texts.iter().map(|text| corpus.features(text)).collect::<Result<Vec<_>>>()?;
    assert!(SharedCounts::new(features.iter(), 1, 1 << 20).is_none());
    let (counts, mut batch) = (SharedCounts::new(features.iter(), 1, 1 << 30).unwrap(), TextBatch::default());
    for texts in [0..40, 590..600] {
        counts.fill(&mut batch, corpus, &Vec::from_iter(TextId::range(texts.clone())))?;
        let (mut found, mut expected) = (Vec::new(), Vec::new());
        counts.visit_sharing(
            &batch,
            |_| NeededOverlap::default(),
            |sharing| {
                found.push(sharing);
                Ok(())
            },
        )?;
        for (text, own) in texts.map(|number| &features[number as usize]).enumerate() {
            for (set, other) in features.iter().enumerate() {
                let shared = own.hashes.iter().filter(|it| other.hashes.binary_search(it).is_ok()).count();
                expected.extend((shared > 0).then_some(Sharing { text, set, text_size: own.len(), shared }));
            }
        }
        found.sort();
        assert_eq!(found, expected);
    }
    Ok(())
}

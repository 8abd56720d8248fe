//! The definitions of similarity in their plainest form, for lower-case texts of words and single spaces.

use std::collections::BTreeMap;

use simidx::{Amount, Metric, Settings, Shingle};

pub type Vector = BTreeMap<String, f64>;

pub fn settings(shingle: Shingle, metric: Metric, threshold: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.shingle, settings.metric, settings.threshold) = (shingle, metric, threshold);
    settings
}

fn counts(shingle: Shingle, text: &str) -> Vector {
    let (units, size): (Vec<String>, _) = match shingle {
        Shingle::Chars(size) => (text.trim().chars().map(String::from).collect(), size),
        Shingle::Words(size) => (text.split_whitespace().map(String::from).collect(), size),
        _ => unreachable!(),
    };
    let mut counts = Vector::new();
    for window in units.windows(units.len().clamp(1, size as usize)) {
        *counts.entry(window.join("|")).or_default() += 1.0;
    }
    counts
}

pub fn vectors(settings: &Settings, texts: &[impl AsRef<str>]) -> Vec<Vector> {
    let mut vectors: Vec<Vector> = texts.iter().map(|text| counts(settings.shingle, text.as_ref())).collect();
    let total = vectors.iter().filter(|vector| !vector.is_empty()).count() as f64;
    let mut frequencies = Vector::new();
    vectors.iter().flat_map(Vector::keys).for_each(|it| *frequencies.entry(it.clone()).or_default() += 1.0);
    let documents = |amount: Amount| match amount {
        Amount::Count(count) => count as f64,
        Amount::Fraction(share) => share * total,
    };
    let admitted = settings.min_df.map_or(0.0, documents)..=settings.max_df.map_or(total, documents);
    for vector in &mut vectors {
        vector.retain(|feature, _| admitted.contains(&frequencies[feature]));
        if vector.len() < settings.min_features as usize {
            vector.clear();
        }
        vector.iter_mut().for_each(|(feature, weight)| *weight *= (total / frequencies[feature]).ln());
        if vector.values().all(|&weight| weight == 0.0) {
            vector.values_mut().for_each(|weight| *weight = 1.0);
        }
    }
    vectors
}

pub fn similarity(metric: Metric, a: &Vector, b: &Vector) -> f64 {
    let shared = a.iter().filter_map(|(feature, weight)| Some(weight * b.get(feature)?));
    let norm = |vector: &Vector| vector.values().map(|weight| weight * weight).sum::<f64>().sqrt();
    if metric == Metric::Cosine {
        return shared.sum::<f64>() / (norm(a) * norm(b));
    }
    let shared = shared.count();
    let whole = if metric == Metric::Containment { a.len().min(b.len()) } else { a.len() + b.len() - shared };
    shared as f64 / whole as f64
}

/// Positions from 0, and the score to six decimals: most similar first, then by position.
pub fn pairs(settings: &Settings, texts: &[impl AsRef<str>], threshold: f64) -> Vec<(usize, usize, f64)> {
    let (vectors, mut pairs) = (vectors(settings, texts), Vec::<(usize, usize, f64)>::new());
    for a in 0..texts.len() {
        for b in a + 1..texts.len() {
            let score = similarity(settings.metric, &vectors[a], &vectors[b]);
            if score > 0.0 && score >= threshold - 1e-9 {
                pairs.push((a, b, format!("{score:.6}").parse().unwrap()));
            }
        }
    }
    pairs.sort_by(|x, y| y.2.total_cmp(&x.2));
    pairs
}

/// Each document to drop, after the kept one that is most like it.
pub fn duplicates(pairs: &[(usize, usize, f64)], documents: usize) -> Vec<(usize, usize, f64)> {
    duplicates_in_order(pairs, &Vec::from_iter(0..documents))
}

/// The same, where the documents claim their place in this order.
pub fn duplicates_in_order(pairs: &[(usize, usize, f64)], order: &[usize]) -> Vec<(usize, usize, f64)> {
    let scores =
        BTreeMap::from_iter(pairs.iter().flat_map(|&(a, b, score)| [((a, b), score), ((b, a), score)]));
    let (mut kept, mut dropped) = (Vec::new(), Vec::new());
    for &document in order {
        let keepers =
            kept.iter().filter_map(|&keeper| Some((keeper, document, *scores.get(&(keeper, document))?)));
        match keepers.min_by(|a, b| b.2.total_cmp(&a.2)) {
            Some(best) => dropped.push(best),
            None => kept.push(document),
        }
    }
    dropped.sort_by_key(|pair| pair.1);
    dropped
}

pub fn clusters(pairs: &[(usize, usize, f64)], documents: usize) -> Vec<Vec<usize>> {
    let mut labels: Vec<usize> = (0..documents).collect();
    for &(a, b, _) in pairs {
        let (kept, replaced) = (labels[a].min(labels[b]), labels[a].max(labels[b]));
        labels.iter_mut().filter(|label| **label == replaced).for_each(|label| *label = kept);
    }
    let members = |label| (0..documents).filter(|&it| labels[it] == label).collect::<Vec<_>>();
    (0..documents).map(members).filter(|members| members.len() > 1).collect()
}

//! A long text has the features that listing all its windows gives.

use super::*;
use crate::compare::features::distinct;
use crate::support::kernels::random;

fn text_of(parts: &[&str], bytes: usize) -> String {
    let mut text = String::new();
    for step in 0.. {
        if text.len() > bytes {
            break;
        }
        text += parts[random(1, step) as usize % parts.len()];
    }
    text
}

#[test]
fn long_texts_have_the_features_and_counts_of_all_their_windows() {
    let text = text_of(&["the ", "Wolves, ", "2.5", "-", "été ", "x", "中文"], LONG_TEXT + 5000);
    for shingle in ["chars:4", "words:1", "words:3", "names:3"] {
        let settings = Settings { drop_punctuation: true, ..settings(shingle) };
        let (analyzer, mut work) =
            (Analyzer::new(&settings, Analysis::Second).unwrap(), Workspace::default());
        analyzer.hash_every_window(&text, &mut work);
        let (expected, counted) = (FeatureCounts::of_windows(&work.hashes), analyzer.counts(&text));
        assert!(counted.hashes == expected.hashes && counted.counts == expected.counts, "{shingle}");
        let listed = work.hashes.len();
        let hashes = analyzer.hashes(&text, &mut work);
        assert!(hashes.len() < listed / 2 && distinct(hashes) == expected.hashes, "{shingle}");
    }
}

#[test]
fn pieces_do_not_cut_words() {
    for parts in [&["ab", "é", ",", "中", "ข้าว"][..], &["word", " ", "ß"], &["unbroken"]] {
        let (text, analyzer) =
            (text_of(parts, 3000), Analyzer::new(&settings("words:2"), Analysis::Second).unwrap());
        let [whole, cut] = [usize::MAX, 7].map(|piece_size| {
            let mut work = Workspace::default();
            analyzer.normalize(&text, &mut work);
            analyzer.text_for_windows(&mut work, piece_size).clone()
        });
        assert_eq!(as_str(&whole), as_str(&cut));
    }
}

#[test]
fn no_distinct_hash_is_lost() {
    let (values, mut collected) =
        (Vec::from_iter((0..2 * LONG_TEXT as u64 + 500_000).map(|n| n * 7 % 700_001)), DistinctHashes::new());
    values.iter().for_each(|&value| collected.add(value));
    let mut collected = collected.finish();
    assert!(collected.len() < values.len());
    collected.sort_unstable();
    collected.dedup();
    assert!(collected == Vec::from_iter(0..700_001));
}

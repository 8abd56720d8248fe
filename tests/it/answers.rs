//! No false pair, and the stated recall.

use simidx::Metric::{Containment, Cosine, Jaccard};
use simidx::Shingle::{Chars, Words};
use simidx::{Amount, Index, Method, Pair, Search, Settings};

use crate::brute_force::{self, settings};
use crate::support::{Sandbox, corpus};

pub fn search(threshold: f64, method: Method) -> Search {
    let mut search = Search::default();
    (search.threshold, search.method) = (Some(threshold), method);
    search
}

/// Of an index that numbers its documents.
pub fn positions(pairs: impl Iterator<Item = simidx::Result<Pair>>) -> Vec<(usize, usize, f64)> {
    let position = |id: &str| id.parse::<usize>().unwrap() - 1;
    pairs.map(Result::unwrap).map(|pair| (position(&pair.a), position(&pair.b), pair.similarity)).collect()
}

pub fn index_of(sandbox: &Sandbox, settings: &Settings, texts: &[impl AsRef<str>]) -> Index {
    let index = Index::create(sandbox.path("index"), settings).unwrap();
    index.add(texts).unwrap();
    index
}

fn pairs_of(settings: &Settings, texts: &[impl AsRef<str>], search: &Search) -> Vec<(usize, usize, f64)> {
    positions(index_of(&Sandbox::new(), settings, texts).pairs(search).unwrap())
}

#[test]
fn exact_equals_brute_force_and_lsh_misses_few_at_any_threshold_and_memory() {
    let texts = corpus(1, 400);
    let mut filtered = settings(Words(1), Jaccard, 0.7);
    (filtered.min_df, filtered.max_df, filtered.min_features) =
        (Some(Amount::Count(3)), Some(Amount::Fraction(0.03)), 3);
    let plain = [
        (Chars(5), Jaccard),
        (Words(1), Jaccard),
        (Words(2), Jaccard),
        (Words(1), Cosine),
        (Chars(4), Cosine),
        (Words(2), Containment),
    ];
    for settings in
        plain.map(|(shingle, metric)| settings(shingle, metric, 0.7)).into_iter().chain([filtered])
    {
        let sandbox = Sandbox::new();
        let mut index = index_of(&sandbox, &settings, &texts);
        let all = brute_force::pairs(&settings, &texts, 0.0);
        for (threshold, memory) in [(1.0, 1 << 30), (0.7, 1 << 30), (0.7, 0), (0.3, 0), (0.0, 0)] {
            index.set_memory(memory);
            let expected = &all[..all.partition_point(|pair| pair.2 >= threshold)];
            let case = format!("{} {} {threshold}", settings.shingle, settings.metric);
            assert!(positions(index.pairs(&search(threshold, Method::Exact)).unwrap()) == expected, "{case}");
            let quickest = if settings.metric == Containment { Method::Auto } else { Method::Lsh };
            let (found, mut left) =
                (positions(index.pairs(&search(threshold, quickest)).unwrap()), expected.iter());
            assert!(found.iter().all(|pair| left.any(|it| it == pair)), "{case}: a false pair");
            assert!(expected.len() > 20 && 100 * found.len() >= 98 * expected.len(), "{case}");
        }
    }
}

#[test]
fn queries_are_ranked_by_their_true_scores() {
    let texts = corpus(2, 300);
    for metric in [Jaccard, Cosine] {
        let (sandbox, settings) = (Sandbox::new(), settings(Words(1), metric, 0.6));
        let index = index_of(&sandbox, &settings, &texts);
        for (threshold, top) in [(0.6, None), (0.35, None), (0.0, None), (0.0, Some(3))] {
            let (pairs, mut search) =
                (brute_force::pairs(&settings, &texts, threshold), search(threshold, Method::Auto));
            search.top = top;
            for asked in (0..texts.len()).step_by(7) {
                let own = pairs.iter().filter(|pair| pair.0 == asked || pair.1 == asked);
                let expected = own.map(|(a, b, score)| ((a + b - asked + 1).to_string(), *score));
                let found = index.query_id(&(asked + 1).to_string(), &search).unwrap();
                let found: Vec<_> = found.into_iter().map(|it| (it.id, it.similarity)).collect();
                assert_eq!(
                    found,
                    Vec::from_iter(expected.take(top.unwrap_or(usize::MAX))),
                    "{metric} {threshold}"
                );
            }
        }
    }
}

/// Pairs that share `shared` words and have `own` more each, and share nothing with other pairs.
fn planted(pairs: usize, shared: usize, own: usize) -> Vec<String> {
    let text = |pair: usize, start: usize| {
        (start..start + shared + own).map(|it| format!("{pair:x}_{it:x} ")).collect()
    };
    (0..pairs).flat_map(|pair| [text(pair, 0), text(pair, own)]).collect()
}

#[test]
fn planted_pairs_at_the_threshold_are_found_as_promised() {
    for (pairs, shared, own, threshold) in [(5000, 4, 2, 0.5), (5000, 8, 1, 0.8), (2000, 1600, 200, 0.8)] {
        let settings = settings(Words(1), Jaccard, threshold);
        let found = pairs_of(&settings, &planted(pairs, shared, own), &search(threshold, Method::Lsh));
        assert!(found.iter().all(|&(a, b, score)| a % 2 == 0 && b == a + 1 && score == threshold));
        let allowed = 0.01 * pairs as f64 + 2.0 * (0.01 * pairs as f64).sqrt();
        assert!((pairs - found.len()) as f64 <= allowed, "{} of {pairs}", found.len());
    }
}

#[test]
fn a_pair_just_below_the_threshold_is_never_reported() {
    // 158 of 200 is 0.79.
    let (settings, texts) = (settings(Words(1), Jaccard, 0.8), planted(300, 158, 21));
    for method in [Method::Lsh, Method::Exact] {
        assert_eq!(pairs_of(&settings, &texts, &search(0.8, method)), []);
    }
    assert_eq!(pairs_of(&settings, &texts, &search(0.79, Method::Exact)).len(), 300);
}

#[test]
fn short_empty_and_foreign_texts_match_only_their_like() {
    let texts = [
        "hi",
        "yo",
        "Hi",
        "",
        "",
        " \n",
        "Το βιβλίο ήταν υπέροχο",
        "Δεν μου άρεσε καθόλου η ταινία",
        "הספר היה נפלא מאוד",
        "לא אהבתי את הסרט",
        "이 책은 정말 훌륭합니다",
        "영화가 너무 지루했어요",
    ];
    for shingle in [Chars(5), Words(1), Words(3)] {
        for (threshold, method) in [(0.3, Method::Lsh), (1.0, Method::Lsh), (0.3, Method::Exact)] {
            let found = pairs_of(&settings(shingle, Jaccard, threshold), &texts, &search(threshold, method));
            assert_eq!(found, [(0, 2, 1.0)], "{shingle}");
        }
    }
}

#[test]
fn copies_cost_no_candidates_and_their_pairs_stream() {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", &vec!["one text, over and over"; 100_000]);
    sandbox.ok("ingest i a.csv");
    assert_eq!(sandbox.stat("i", "distinct_texts"), 1);
    let top = sandbox.ok("pairs i --top 20").says("0 candidates verified").rows();
    assert_eq!((top.len(), top[19].join(",")), (20, "1,21,1.000000".into()));
    assert_eq!(sandbox.shell("simidx pairs i --memory 64M | sed -n '100001{p;q}'").out, "2,3,1.000000\n");
}

#[test]
fn no_pair_of_a_template_is_verified_twice() {
    let sandbox = Sandbox::new();
    let letter = "thank you for your order, which we have packed with care and will send by the first post";
    sandbox.texts("a.csv", &Vec::from_iter((0..700).map(|it| format!("{letter} tomorrow, dear {it}"))));
    sandbox.ok("ingest i a.csv");
    for memory in ["1G", "2M"] {
        let all = sandbox
            .ok(&format!("pairs i --method lsh --memory {memory}"))
            .says("; 244,650 candidates")
            .rows();
        assert_eq!(all.len(), 700 * 699 / 2);
        assert_eq!(sandbox.ok(&format!("pairs i --method lsh --top 20 --memory {memory}")).rows(), all[..20]);
    }
    sandbox
        .ok("pairs i --max-bucket 200")
        .says("of more than 200 texts; pairs that share only those are missed");
}

#[test]
fn since_distinct_and_top_select_from_all_the_pairs() {
    let (sandbox, mut texts, settings) = (Sandbox::new(), corpus(3, 400), settings(Words(1), Jaccard, 0.5));
    texts.extend(["b1 b2 b3", "b3 b2 b1 b1", "b1 b2 b3 b4"].map(String::from));
    let index = index_of(&sandbox, &settings, &texts[..300]);
    index.add(&texts[300..]).unwrap();
    let vectors = brute_force::vectors(&settings, &texts);
    let is_first = |it: usize| !vectors[..it].iter().any(|earlier| earlier.keys().eq(vectors[it].keys()));
    for method in [Method::Lsh, Method::Exact] {
        let all = positions(index.pairs(&search(0.5, method)).unwrap());
        for (since, distinct, top) in [
            (Some(1), false, None),
            (None, true, None),
            (Some(1), true, Some(9)),
            (None, false, Some(70)),
            (Some(2), false, None),
        ] {
            let mut search = search(0.5, method);
            (search.since, search.distinct, search.top) = (since, distinct, top);
            let first = [0, 300, texts.len()][since.unwrap_or(0) as usize];
            let wanted =
                all.iter().filter(|it| it.1 >= first && (!distinct || is_first(it.0) && is_first(it.1)));
            let expected = Vec::from_iter(wanted.copied().take(top.unwrap_or(usize::MAX)));
            assert_eq!(positions(index.pairs(&search).unwrap()), expected, "{search:?}");
        }
    }
}

#[test]
fn a_file_of_queries_gets_the_answers_of_single_ones() {
    let (sandbox, texts) = (Sandbox::new(), corpus(4, 400));
    sandbox.texts("a.csv", &texts[..300]);
    sandbox.texts("b.csv", &texts[300..]);
    for (name, flags) in [("plain", ""), ("fitted", "--preset catalog")] {
        sandbox.ok(&format!("ingest {name} a.csv {flags}"));
        let index = Index::open(sandbox.path(name)).unwrap();
        for threshold in [0.8, 0.1] {
            let answers = (1..).zip(&texts[300..]).flat_map(|(row, text)| {
                let found = index.query(text, &search(threshold, Method::Auto)).unwrap();
                found.into_iter().map(move |it| vec![row.to_string(), it.id, format!("{:.6}", it.similarity)])
            });
            let rows = sandbox.ok(&format!("query {name} --file b.csv --threshold {threshold}")).rows();
            assert!(rows.len() > 10 && rows == Vec::from_iter(answers), "{name} {threshold}");
        }
        assert_eq!(sandbox.stat(name, "documents"), 300);
    }
}

/// Windows of characters are so common that what the rows share with each text is counted, in batches of 512 texts.
#[test]
fn a_file_of_queries_at_a_low_threshold_gets_the_matches_of_brute_force() {
    let (sandbox, texts) = (Sandbox::in_memory(), corpus(31, 1300));
    let (known, asked) = texts.split_at(1270);
    sandbox.texts("known.csv", known);
    sandbox.texts("asked.csv", asked);
    for (metric, threshold, top) in [(Jaccard, 0.0, 3), (Jaccard, 0.15, 9999), (Containment, 0.5, 2)] {
        let mut settings = brute_force::settings(Chars(3), metric, 0.9);
        settings.min_features = 25;
        let (vectors, mut expected) = (brute_force::vectors(&settings, &texts), Vec::new());
        for (row, query) in vectors[known.len()..].iter().enumerate() {
            let scores =
                vectors[..known.len()].iter().map(|text| brute_force::similarity(metric, query, text));
            let matches = scores.enumerate().filter(|&(_, score)| score > 0.0 && score >= threshold - 1e-9);
            let mut matches = Vec::from_iter(
                matches.map(|(text, score)| (row, text, format!("{score:.6}").parse::<f64>().unwrap())),
            );
            matches.sort_by(|a, b| b.2.total_cmp(&a.2));
            expected.extend(matches.into_iter().take(top));
        }
        sandbox.ok(&format!(
            "ingest {metric}{top} known.csv --text text --shingle chars:3 --min-features 25 --metric {metric}"
        ));
        let asking =
            format!("--file asked.csv --text text --method exact --threshold {threshold} --top {top}");
        assert!(expected.len() > 10);
        assert_eq!(
            sandbox.ok(&format!("query {metric}{top} {asking}")).pairs(),
            expected,
            "{metric} {threshold}"
        );
    }
}

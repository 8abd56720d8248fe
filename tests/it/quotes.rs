//! Containment, and `--min-shared`.

use simidx::{Metric, Shingle};

use crate::brute_force;
use crate::support::{Chance, Sandbox, corpus};

#[test]
fn filter_drops_the_rows_that_quote_a_passage_and_names_it() {
    let sandbox = Sandbox::new();
    let passage = "how many sides has a regular polygon whose angles are all right angles";
    sandbox.write(
        "tests.csv",
        format!(
            "key,text\nq1,name the longest river that flows through three of these capitals\nq2,{passage}?\n"
        ),
    );
    let mut pages = corpus(51, 300).chunks(10).map(|texts| texts.join(" ")).collect::<Vec<_>>();
    pages[7] = format!("{} Quiz: {}! {}", pages[1], passage.to_uppercase(), pages[2]);
    sandbox.texts("train.csv", &pages);
    sandbox.ok("ingest i tests.csv --id key --text text --preset overlap");
    sandbox.ok("check i");
    for reading in ["simidx filter i train.csv", "(cat train.csv; sleep 0.2) | simidx filter i -"] {
        let kept = sandbox.shell(&format!("{reading} --removed r.csv --show shared")).rows();
        assert_eq!(
            (kept.len(), sandbox.read("r.csv")),
            (29, format!("row,id,similarity,shared\n8,q2,1.000000,{passage}\n"))
        );
    }
    sandbox.exits(2, "pairs i --method lsh").says("leave out --method lsh");
    sandbox.exits(2, "pairs train.csv --preset overlap --bands 2 --rows 2").says("leave out --bands");
    sandbox.ok("report i -o page.html");
}

#[test]
fn min_shared_holds_for_pairs_copies_and_queries() {
    let (sandbox, texts) = (Sandbox::in_memory(), corpus(52, 300));
    sandbox.texts("a.csv", &texts);
    for metric in [Metric::Jaccard, Metric::Cosine, Metric::Containment] {
        let settings = brute_force::settings(Shingle::Words(2), metric, 0.4);
        let (vectors, all) =
            (brute_force::vectors(&settings, &texts), brute_force::pairs(&settings, &texts, 0.4));
        let shares =
            |a: usize, b: usize| vectors[a].keys().filter(|it| vectors[b].contains_key(*it)).count() >= 12;
        let expected = Vec::from_iter(all.iter().copied().filter(|&(a, b, _)| shares(a, b)));
        assert!(expected.len() > 20 && expected.len() + 20 < all.len());

        sandbox.ok(&format!(
            "ingest {metric} a.csv --text text --shingle words:2 --metric {metric} --threshold 0.4"
        ));
        let ask = |command: &str| sandbox.ok(&format!("{command} {metric} --min-shared 12 --method exact"));
        assert_eq!(ask("pairs").pairs(), expected);
        let mut queried = ask("query --file a.csv").pairs();
        queried.retain(|pair| pair.0 < pair.1);
        queried.sort_by(|x, y| y.2.total_cmp(&x.2).then((x.0, x.1).cmp(&(y.0, y.1))));
        assert_eq!(queried, expected);
        let own = expected.iter().filter(|pair| [pair.0, pair.1].contains(&expected[0].0));
        assert_eq!(ask(&format!("query --id {}", expected[0].0 + 1)).rows().len(), own.count());
    }
}

#[test]
fn filter_tells_of_items_that_are_shorter_than_a_window() {
    let sandbox = Sandbox::in_memory();
    let items =
        ["Which ferry leaves the north pier first on a Sunday?", "Who rings the old harbour bell?", "Gone"];
    sandbox.texts("test.csv", &items);
    sandbox.texts("train.csv", &[format!("They asked us: {} Nobody in the village knew.", items[1])]);
    sandbox.shell("simidx ingest i test.csv --preset overlap --text text; simidx delete i 3");
    let missed = sandbox.ok("filter i train.csv").says("1 of 2 items is shorter than one passage of 8 words");
    assert_eq!(missed.says("(id 2); a new index with --shingle words:6 finds").rows().len(), 1);
    sandbox.ok("filter i train.csv --add").says("1 of 3 items is shorter than one passage of 8 words");
    sandbox.ok("ingest short test.csv --preset overlap --text text --shingle words:6 --limit 2");
    let found = sandbox.ok("filter short train.csv");
    assert!(found.rows().is_empty() && !found.err.contains("shorter"));
}

/// Texts of their own, with excerpts and edits of two templates, and with a footer that makes only short texts match.
fn texts_with_boilerplate() -> Vec<String> {
    let (mut texts, mut chance) = (corpus(5, 280), Chance(6));
    let templates = [0, 1, 2].map(|name| Vec::from_iter((0..24).map(|at| format!("t{name}w{at}"))));
    for (at, text) in texts.iter_mut().enumerate().filter(|(at, _)| at % 4 < 3) {
        let mut words = templates[at % 4].clone();
        match at % 4 {
            0 => words.push(format!("end{at}")),
            1 => words[chance.below(24)] = format!("edit{at}"),
            _ => words.splice(12.., text.split_whitespace().map(String::from)).for_each(drop),
        }
        *text = words[if at % 7 == 0 { chance.below(11) } else { 0 }..].join(" ");
    }
    texts
}

#[test]
fn containment_within_a_corpus_is_that_of_brute_force_at_any_memory() {
    let (sandbox, texts) = (Sandbox::in_memory(), texts_with_boilerplate());
    let lines = texts.iter().enumerate().map(|(at, text)| format!("{text},s{}\n", at % 9 / 8));
    sandbox.write("a.csv", format!("text,shop\n{}", String::from_iter(lines)));
    sandbox.ok("ingest i a.csv --text text --preset overlap --shingle words:4 --limit 200");
    sandbox.ok("ingest i a.csv");
    let all =
        brute_force::pairs(&brute_force::settings(Shingle::Words(4), Metric::Containment, 0.0), &texts, 0.0);
    for (threshold, flags) in [(0.0, ""), (0.5, ""), (0.5, "--within shop"), (0.8, "--memory 1M"), (1.0, "")]
    {
        let is_allowed = |a: usize, b: usize| !flags.contains("shop") || a % 9 / 8 == b % 9 / 8;
        let expected = Vec::from_iter(
            all.iter().copied().filter(|&(a, b, score)| score >= threshold && is_allowed(a, b)),
        );
        let ask = |command: &str| sandbox.ok(&format!("{command} i --threshold {threshold} {flags}"));
        assert!(expected.len() > 100 && ask("pairs").pairs() == expected, "{threshold} {flags}");
        assert!(ask("pairs --since 1").pairs().iter().eq(expected.iter().filter(|pair| pair.1 >= 200)));

        let clusters = brute_force::clusters(&expected, texts.len());
        let members =
            clusters.iter().flat_map(|all| all.iter().map(|it| format!("{},{}\n", all[0] + 1, it + 1)));
        assert_eq!(ask("clusters").out, format!("cluster,id\n{}", String::from_iter(members)));
        let first = Vec::from_iter(0..texts.len());
        for (prefer, order) in [("last", Vec::from_iter(first.iter().rev().copied())), ("first", first)] {
            let removed = ask(&format!("dedup --prefer {prefer} -o kept.csv --removed -")).pairs();
            let removed = Vec::from_iter(removed.into_iter().map(|(b, a, score)| (a, b, score)));
            assert_eq!(removed, brute_force::duplicates_in_order(&expected, &order), "{threshold} {flags}");
        }
    }
}

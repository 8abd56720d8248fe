//! `link`, against brute force.

use std::collections::BTreeSet;

use simidx::{Metric, Shingle};

use crate::brute_force;
use crate::support::{Chance, Sandbox, corpus, project};

type Link = (usize, usize, f64);

/// Each left row's matches, best first.
fn links(metric: Metric, threshold: f64, left: &[String], right: &[String]) -> Vec<Link> {
    let settings = brute_force::settings(Shingle::Words(1), metric, threshold);
    let pairs = brute_force::pairs(&settings, &[left, right].concat(), threshold).into_iter();
    let across = pairs.filter(|&(a, b, _)| a < left.len() && b >= left.len());
    across.map(|(a, b, score)| (a, b - left.len(), score)).collect()
}

fn best(mut links: Vec<Link>, top: usize) -> Vec<Link> {
    links.sort_by_key(|link| link.0);
    links.chunk_by(|a, b| a.0 == b.0).flat_map(|own| own.iter().take(top).copied()).collect()
}

fn one_to_one(links: Vec<Link>) -> Vec<Link> {
    let mut taken = Vec::<Link>::new();
    for link in links {
        taken.extend(taken.iter().all(|it| it.0 != link.0 && it.1 != link.1).then_some(link));
    }
    best(taken, 1)
}

#[test]
fn links_are_those_of_brute_force_whichever_side_is_larger() {
    let (sandbox, texts) = (Sandbox::in_memory(), corpus(41, 420));
    let part = |keeps: &dyn Fn(usize) -> bool| {
        Vec::from_iter((0..420).filter(|&at| keeps(at)).map(|at| texts[at].clone()))
    };
    let (few, many) = (part(&|at| at % 4 == 0), part(&|at| at % 4 != 0));
    for (left, right) in [(&few, &many), (&many, &few)] {
        for (name, texts) in [("l.csv", left), ("r.csv", right)] {
            let lines = texts
                .iter()
                .enumerate()
                .map(|(at, text)| format!("{text},s{},{}\n", at % 3, ["", "a", "b", "NA", "a"][at % 5]));
            sandbox.write(name, format!("text,shop,{}_doi\n{}", &name[..1], String::from_iter(lines)));
        }
        for (metric, threshold) in
            [(Metric::Cosine, 0.3), (Metric::Cosine, 0.0), (Metric::Jaccard, 0.0), (Metric::Containment, 0.4)]
        {
            let all = links(metric, threshold, left, right);
            let same_shop = Vec::from_iter(all.iter().copied().filter(|link| link.0 % 3 == link.1 % 3));
            let doi = |at: usize| [None, Some("a"), Some("b"), None, Some("a")][at % 5];
            let agree = |link: &Link| doi(link.0).zip(doi(link.1)).is_none_or(|(a, b)| a == b);
            let same_doi = Vec::from_iter(all.iter().copied().filter(agree));
            let numbers = |text: &str| {
                BTreeSet::from_iter(
                    text.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse::<u32>().ok()),
                )
            };
            let same_numbers = Vec::from_iter(
                all.iter().copied().filter(|it| numbers(&left[it.0]) == numbers(&right[it.1])),
            );
            for (flags, allowed, top) in [
                ("", &all, Some(1)),
                ("--top 3", &all, Some(3)),
                ("--top 2 --memory 1M", &all, Some(2)),
                ("--one-to-one", &all, None),
                ("--within shop", &same_shop, Some(1)),
                ("--within shop --one-to-one", &same_shop, None),
                ("--unless-differs l_doi=r_doi --top 2", &same_doi, Some(2)),
                ("--unless-differs l_doi=r_doi --one-to-one", &same_doi, None),
                ("--same-numbers", &same_numbers, Some(1)),
            ] {
                let expected =
                    top.map_or_else(|| one_to_one(allowed.clone()), |top| best(allowed.clone(), top));
                let settings = format!("--shingle words:1 --metric {metric} --threshold {threshold}");
                let done = sandbox.ok(&format!("link l.csv r.csv --text text --matched {settings} {flags}"));
                let found = done.pairs();
                let tied = best(allowed.clone(), 2)
                    .windows(2)
                    .filter(|it| (it[0].0, it[0].2) == (it[1].0, it[1].2))
                    .count();
                let told = done.err.split("is tied for ").nth(1).and_then(|rest| rest.split(' ').next());
                assert_eq!(told.map_or(0, |count| count.parse().unwrap()), tied, "{settings} {flags}");
                assert!(
                    expected.len() > 5 && found == expected,
                    "{settings} {flags}\n{found:?}\n{expected:?}"
                );
            }
        }
    }
}

#[test]
fn links_of_short_names_are_those_of_brute_force() {
    let (sandbox, mut chance) = (Sandbox::in_memory(), Chance(8));
    // More rows than one span of sums. Brute force takes the few on the right with each of them.
    let names = Vec::from_iter((0..3230).map(|_| format!("{} {}", chance.word(300), chance.word(300))));
    let (left, right) = names.split_at(3200);
    sandbox.texts("l.csv", left);
    sandbox.texts("r.csv", right);
    let vectors =
        brute_force::vectors(&brute_force::settings(Shingle::Chars(3), Metric::Cosine, 0.3), &names);
    let mut all = Vec::<Link>::new();
    for (a, b) in (0..left.len()).flat_map(|a| (0..right.len()).map(move |b| (a, b))) {
        let score = brute_force::similarity(Metric::Cosine, &vectors[a], &vectors[left.len() + b]);
        all.extend((score >= 0.3).then(|| (a, b, format!("{score:.6}").parse().unwrap())));
    }
    all.sort_by(|x, y| y.2.total_cmp(&x.2));
    let link = |flags: &str| {
        let settings = "--shingle chars:3 --metric cosine --threshold 0.3";
        sandbox.ok(&format!("link l.csv r.csv --text text --matched {settings} {flags}")).pairs()
    };
    assert!(all.len() > 1000 && link("--top 2") == best(all.clone(), 2));
    for memory in ["1G", "1M"] {
        assert_eq!(link(&format!("--one-to-one --memory {memory}")), one_to_one(all.clone()));
    }
}

#[test]
fn near_copies_on_both_sides_get_the_matches_that_each_would_get_alone() {
    let (sandbox, mut chance, mut texts) = (Sandbox::in_memory(), Chance(3), corpus(4, 240));
    for (at, text) in texts.iter_mut().enumerate().filter(|(at, _)| at % 3 > 0) {
        let mut words = Vec::from_iter((0..40).map(|word| format!("t{}w{word}", at % 3)));
        (0..chance.below(4)).for_each(|_| words[chance.below(8)] = format!("edit{}", chance.below(5)));
        *text = words.join(" ");
    }
    let (left, right) = texts.split_at(120);
    sandbox.texts("l.csv", left);
    sandbox.texts("r.csv", right);
    let link = |flags: &str| sandbox.ok(&format!("link l.csv --text text --matched --method lsh {flags}"));

    // The bands miss none of these pairs, which are far above the threshold.
    let (all, settings) = (
        links(Metric::Jaccard, 0.5, left, right),
        "r.csv --shingle words:1 --metric jaccard --threshold 0.5",
    );
    assert_eq!(link(&format!("{settings} --top 3")).pairs(), best(all.clone(), 3));
    assert_eq!(link(&format!("{settings} --one-to-one")).pairs(), one_to_one(all));

    // These bands miss many. `--max-bucket` looks up each row by itself.
    sandbox
        .ok("ingest i r.csv --text text --shingle words:1 --threshold 0.85 --bands 2 --rows 12 --limit 70");
    sandbox.ok("ingest i r.csv");
    sandbox.ok("delete i 2 3 5 6 8");
    for flags in ["", "--top 4", "--top 500", "--one-to-one", "--since 1", "--min-shared 39", "--memory 1M"] {
        let [together, alone] = ["", "--max-bucket 1000"].map(|way| link(&format!("i {flags} {way}")));
        let ties = |err: &str| {
            err.split("is tied for ").nth(1).and_then(|it| it.split(' ').next()).map(String::from)
        };
        assert!(together.pairs().len() > 10 && together.out == alone.out, "{flags}");
        assert_eq!(ties(&together.err), ties(&alone.err), "{flags}");
    }
}

#[test]
fn copies_are_given_out_in_their_order() {
    let sandbox = Sandbox::in_memory();
    // Two texts of equal features take turns, over several pages of copies.
    let names = Vec::from_iter((0..3000).map(|at| ["acme limited", "ACME limited", "bolt and sons"][at % 3]));
    sandbox.texts("a.csv", &names);
    sandbox.ok("ingest i a.csv --text text");
    sandbox.ok("delete i 1 2 4");
    for method in ["lsh", "exact"] {
        let link = |flags: &str| {
            sandbox.ok(&format!("link a.csv {flags} --text text --matched --method {method}")).pairs()
        };
        let itself = Vec::from_iter((0..3000).map(|at| (at, at, 1.0)));
        assert!(link("a.csv --preset reposts --one-to-one") == itself);
        assert_eq!(
            link("i --top 2")[..6],
            [(0, 4), (0, 6), (1, 4), (1, 6), (2, 2), (2, 5)].map(|(a, b)| (a, b, 1.0))
        );
        let paired = link("i --one-to-one");
        assert_eq!((paired.len(), &paired[..3]), (2997, &[(0, 4, 1.0), (1, 6, 1.0), (2, 2, 1.0)][..]));
    }
}

fn companies() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "l.csv",
        "key,name,city\n1,Café Zürich A.G.,Bern\n2,Northwind,Oslo\n3,Blue Yonder Airlines,Rome\n",
    );
    sandbox.write("r.csv", "code;firm;city\n1;blue yonder airlines;Roma\n2;Contoso;Graz\n3;Fabrikam;Linz\n4;cafe zurich ag;Berne\n");
    sandbox
}

const SIDES: &str = "l.csv r.csv --text name --right-text firm --id key --right-id code";

#[test]
fn a_row_without_a_match_stays_and_both_sides_are_shown() {
    let sandbox = companies();
    let expected = "id_left,id_right,similarity,city_left,city_right\n1,4,1.000000,Bern,Berne\n2,,,Oslo,\n3,1,1.000000,Rome,Roma\n";
    assert_eq!(sandbox.ok(&format!("link {SIDES} --show city")).out, expected);
    sandbox.ok("ingest i r.csv --text firm --id code --preset names");
    assert_eq!(sandbox.ok("link l.csv i --text name --show city").out, expected);
    sandbox.exits(2, "link l.csv i --text name --metric jaccard").says("--metric is cosine, not jaccard");
    sandbox.exits(2, "link i l.csv").says("only RIGHT can be an index");
    sandbox
        .exits(1, &format!("link {SIDES} --within firm"))
        .says("l.csv")
        .says("\"key\", \"name\", \"city\"");
}

#[test]
fn labels_are_read_as_they_were_published() {
    let sandbox = companies();
    for labels in [
        "1,4\n3,1\n",
        "D1|D2\n1|4\n3|1\n",
        "right\tleft\n4\t1\n1\t3\n",
        "1 4\n3 1\n",
        "# exported in May\n# checked\nleft,right,label\n1,4,1\n2,2,0\n3,1,1\n",
        "Matches,,\n,,\nleft,right,label\n1,4,1\n2,2,0\n3,1,1\n",
        ",label,rtable_id,ltable_id,note\n1,1,4,1,sure\n2,0,2,2,no\n3,1,1,3,sure\n",
        "4.0;1.0;0.93\n1.0;3.0;0.88\n",
        "{\"a\":1,\"b\":4,\"match\":true}\n{\"a\":3,\"b\":1,\"match\":true}\n{\"a\":2,\"b\":2,\"match\":false}\n",
    ] {
        sandbox.write("t.txt", labels);
        let done = sandbox.ok(&format!("link {SIDES} --truth t.txt")).says("2 labelled matches");
        assert_eq!(done.rows()[0], ["0.300000", "2", "2", "1.000000", "1.000000", "1.000000"], "{labels}");
    }
}

#[test]
fn wrong_use_says_what_to_type() {
    let sandbox = companies();
    sandbox.exits(1, "link l.csv r.csv --text name").says("r.csv").says("--right-text");
    sandbox.exits(1, "link l.csv r.csv --text city --id key").says("--right-id");
    sandbox.exits(2, &format!("link {SIDES} --top 0")).says("use 1 or more");
    sandbox.write("t.csv", "0,3\n2,1\n1,2\n0,0\n");
    sandbox.ok("link l.csv r.csv --text city --truth t.csv").says("unless --id names a column");
}

#[test]
fn missing_values_are_counted_in_rows_that_are_only_looked_up() {
    let sandbox = companies();
    sandbox.write("gaps.csv", "name,city\nNA,Bern\nNorthwind,Oslo\nNULL,Rome\n");
    sandbox.ok("ingest i l.csv --text name");
    for command in
        ["link gaps.csv l.csv", "filter i gaps.csv", "query i --file gaps.csv", "filter j gaps.csv --add"]
    {
        sandbox.ok(&format!("{command} --text name")).says("2 with a missing value in the text");
    }
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn the_figures_of_the_labelled_tables_are_those_in_the_docs() {
    let (sandbox, page) =
        (Sandbox::with_data(), std::fs::read_to_string(project("docs/quality.md")).unwrap());
    // The first two sets' floors are scikit-learn's figures for TF-IDF over windows of three characters.
    for (sides, text, truth, floors) in [
        ("abt-buy/abt.csv abt-buy/buy.csv", "name", "abt-buy/matches.csv", [0.88, 0.98, 0.93]),
        (
            "walmart-amazon/walmart.csv walmart-amazon/amazon.csv",
            "title,modelno",
            "walmart-amazon/matches.csv",
            [0.91, 0.99, 0.68],
        ),
        ("DBLP2.csv ACM.csv", "title,authors", "DBLP-ACM_perfectMapping.csv", [0.0; 3]),
    ] {
        let link =
            |flags| sandbox.ok(&format!("link {sides} --id id --text {text} --truth {truth} {flags}")).err;
        let (ranked, paired) = (link("--top 10 --threshold 0"), link("--one-to-one"));
        let after = |said: &str, words: &str| said.rsplit_once(words).unwrap().1[..5].to_owned();
        let figures =
            [after(&ranked, "labelled match, "), after(&ranked, "first, and "), after(&paired, ": F1 ")];
        assert!(page.contains(&format!("| `{text}` | {} |", figures.join(" | "))), "{text}: {figures:?}");
        assert!(figures.iter().zip(floors).all(|(figure, floor)| figure.parse::<f64>().unwrap() >= floor));
    }
}

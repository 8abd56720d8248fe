//! The preset `names`, and the weights of cosine where a corpus is tiny or lacks a query's features.

use simidx::{Index, Settings, Shingle};

use crate::support::Sandbox;

/// The right row and the score of each left row that has a match, against the file and against an index of it.
fn link_both_ways(left: &[&str], right: &[&str], flags: &str) -> [Vec<(usize, usize, f64)>; 2] {
    let sandbox = Sandbox::in_memory();
    sandbox.texts("l.csv", left);
    sandbox.texts("r.csv", right);
    sandbox.ok("ingest i r.csv --text text --preset names");
    ["r.csv", "i"]
        .map(|right| sandbox.ok(&format!("link l.csv {right} --text text --matched {flags}")).pairs())
}

#[test]
fn signs_and_decimal_points_tell_names_apart() {
    let names = [
        "Pixo M4",
        "Pixo M4+",
        "Learning C",
        "Learning C#",
        "Learning C++",
        "Dolrex 75 mg",
        "Dolrex 7.5 mg",
        "Dolrex .75 mg",
        "Hex bolt 12 in",
        "Hex bolt 1/2 in",
        "Hex bolt 1-2 in",
        "Voucher $20",
        "Voucher €20",
        "Freezer 18 C",
        "Freezer -18 C",
        "!!!",
        ":-)",
        "🌲🌲",
        "🌊",
    ];
    for links in link_both_ways(&names, &names, "--top 3 --threshold 1") {
        assert_eq!(links, Vec::from_iter((0..names.len()).map(|row| (row, row, 1.0))));
    }
    let sandbox = Sandbox::in_memory();
    sandbox.texts("a.csv", &names);
    assert_eq!(sandbox.ok("dedup a.csv --text text --preset names --threshold 1").rows().len(), names.len());
}

#[test]
fn hyphens_commas_and_rotated_words_do_not() {
    let left = ["Ely-on-Ax", "Wu, Al", "Marsh, Ida K.", "Drill DX-200", "1,500 ml", "Nord S.A."];
    let right = ["Ely on Ax", "Al Wu", "Ida K Marsh", "drill dx200", "1500 ml", "NORD SA", "Ely", "Al Marsh"];
    for links in link_both_ways(&left, &right, "") {
        assert_eq!(links, Vec::from_iter((0..left.len()).map(|row| (row, row, 1.0))));
    }
}

#[test]
fn a_slip_in_a_short_name_leaves_something_to_match() {
    for links in link_both_ways(&["Bruotn", "Kesle"], &["Alder", "Bruton", "Kelse"], "--threshold 0") {
        assert_eq!(Vec::from_iter(links.iter().map(|link| (link.0, link.1))), [(0, 1), (1, 2)]);
    }
}

#[test]
fn one_shared_word_of_four_is_no_match() {
    let right = ["Larch", "Penrose Mills", "Tansy Foods", "Gorse Hire", "Umber Paints"];
    for links in link_both_ways(&["Larch Industrial Cleaning Works", "Tansy Foods"], &right, "") {
        assert_eq!(links, [(1, 2, 1.0)]);
    }
}

#[test]
fn copies_match_although_every_weight_is_zero() {
    for links in link_both_ways(&["Penrose Mills"], &["PENROSE MILLS"], "") {
        assert_eq!(links, [(0, 0, 1.0)]);
    }
    let sandbox = Sandbox::in_memory();
    sandbox.texts("a.csv", &["blue tin mug", "blue tin mug", "mug mug tin blue"]);
    let cosine = "--text text --shingle words:1 --metric cosine";
    for method in ["exact", "lsh"] {
        let pairs = sandbox.ok(&format!("pairs a.csv {cosine} --method {method}")).pairs();
        assert_eq!(pairs, [(0, 1, 1.0), (0, 2, 1.0), (1, 2, 1.0)]);
    }
    assert_eq!(sandbox.ok(&format!("filter i a.csv --add {cosine}")).rows().len(), 1);
    assert_eq!(sandbox.ok("filter i a.csv --text text").rows().len(), 0);
}

#[test]
fn unseen_words_weigh_as_the_rarest_do() {
    // "rake" is in 1 of the 4 documents, "steel" in 2, and "cordless" and "sander" in none.
    let (rare, common) = (4f64.ln().powi(2), 2f64.ln().powi(2));
    let expected = ((rare + common) / (3.0 * rare + common)).sqrt();
    let sandbox = Sandbox::in_memory();
    sandbox.texts("r.csv", &["steel rake", "steel bucket", "oak bench", "clay pot", "cordless phone"]);
    sandbox.ok("ingest i r.csv --text text --preset catalog");
    sandbox.ok("delete i 5");
    // So many rows that the statistics are loaded whole, after the first were read one by one.
    sandbox.texts("l.csv", &["cordless steel rake sander"; 40]);
    sandbox.write("one.txt", "cordless steel rake sander\n");
    for command in [
        "simidx query i 'cordless steel rake sander'",
        "simidx query i --file l.csv --text text",
        "simidx link l.csv i --text text",
        "simidx link l.csv i --text text --memory 1M",
        "simidx filter i l.csv --text text --removed - -o kept.csv",
        "(cat one.txt; sleep 0.2) | simidx filter i - --lines --removed - -o kept.txt",
    ] {
        let rows = sandbox.shell(command).rows();
        assert!(
            !rows.is_empty() && rows.iter().all(|row| row.contains(&format!("{expected:.6}"))),
            "{command}"
        );
    }
}

#[test]
fn a_filter_on_frequencies_takes_an_unseen_word_for_a_rare_one() {
    for (filter, expected) in [("--max-df 2", "0.500000"), ("--min-df 2", "1.000000")] {
        let sandbox = Sandbox::in_memory();
        sandbox.texts("r.csv", &["the rake", "the rake", "the pot"]);
        sandbox.ok(&format!("ingest i r.csv --text text --shingle words:1 --threshold 0.4 {filter}"));
        sandbox.texts("l.csv", &["the rake sander"; 40]);
        let rows = sandbox.ok("link l.csv i --text text").rows();
        assert!(rows.iter().all(|row| row[2] == expected), "{filter}: {rows:?}");
    }
}

#[test]
fn an_index_keeps_the_features_that_the_preset_once_meant() {
    let sandbox = Sandbox::in_memory();
    sandbox.texts("a.csv", &["Dolrex 75 mg", "Tansy Foods"]);
    sandbox.texts("b.csv", &["Dolrex 7.5 mg"]);
    for (index, earlier) in
        [("i", "--preset names"), ("j", "--punctuation drop --fold-accents --metric cosine --threshold 0.3")]
    {
        sandbox.ok(&format!("ingest {index} a.csv --text text --shingle chars:3 {earlier}"));
        sandbox.ok(&format!("ingest {index} b.csv --text text --preset names"));
        assert_eq!(sandbox.ok(&format!("pairs {index} --preset names")).pairs(), [(0, 2, 1.0)]);
        sandbox
            .exits(2, &format!("pairs {index} --preset names --shingle names:3"))
            .says("chars:3, not names:3");
        let opened = Index::create(sandbox.path(index), &Settings::preset("names").unwrap()).unwrap();
        assert_eq!(opened.settings().shingle, Shingle::Chars(3));
    }
}

#[test]
fn link_names_the_short_column_that_it_passed_over() {
    let sandbox = Sandbox::in_memory();
    let rows = ["Pixo M4", "Tansy kettle", "Gorse spade"].map(|it| {
        format!("{it},tools,The {it} comes in a box and has a warranty of two years from the day of sale\n")
    });
    for (header, column) in [("title,kind,description", "title"), ("artikel,art,beschreibung", "artikel")] {
        sandbox.write("a.csv", format!("{header}\n{}", rows.concat()));
        for preset in ["", "--preset catalog"] {
            sandbox.ok(&format!("link a.csv a.csv {preset}")).says(&format!("--text {column}"));
        }
        assert!(
            !sandbox
                .ok(&format!("link a.csv a.csv --text {}", header.rsplit(',').next().unwrap()))
                .err
                .contains(column)
        );
        assert!(!sandbox.ok("pairs a.csv").err.contains(column));
    }
}

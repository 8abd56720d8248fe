//! The figures of docs/quality.md, on labelled tables.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

use crate::support::{Sandbox, data};

fn count_pairs<T: Eq + Hash>(entities: impl Iterator<Item = T>) -> usize {
    let mut sizes = HashMap::<T, usize>::new();
    entities.for_each(|entity| *sizes.entry(entity).or_default() += 1);
    sizes.values().map(|size| size * (size - 1) / 2).sum()
}

/// Pairwise F1, counted here and not by `--truth`.
fn f1(set: &str) -> f64 {
    let (sandbox, folder) = (Sandbox::new(), data("records").join(set));
    std::os::unix::fs::symlink(&folder, sandbox.path("set")).unwrap();
    let labels = |name: &str| {
        let rows = csv::Reader::from_path(folder.join(name)).unwrap().into_deserialize();
        rows.map(Result::<(String, String), _>::unwrap)
    };
    let results =
        |arguments| sandbox.ok(arguments).rows().into_iter().map(|row| (row[0].clone(), row[1].clone()));
    let (right, found, labelled) = if folder.join("left.csv").exists() {
        let link = "link set/left.csv set/right.csv --id id --fields all --one-to-one --matched";
        let (found, labelled) =
            (BTreeSet::from_iter(results(link)), BTreeSet::from_iter(labels("matches.csv")));
        (found.intersection(&labelled).count(), found.len(), labelled.len())
    } else {
        let found: HashMap<_, _> = results("resolve set/rows.csv --id id").collect();
        let labelled = Vec::from_iter(labels("entities.csv"));
        let right = count_pairs(labelled.iter().map(|(id, entity)| (&found[id], entity)));
        (right, count_pairs(found.values()), count_pairs(labelled.iter().map(|(_, entity)| entity)))
    };
    2.0 * right as f64 / (found + labelled) as f64
}

/// The three largest tables are left out, for time.
#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn labelled_tables_keep_their_f1() {
    for (set, least) in [
        ("abt-buy", 0.96),
        ("dblp-acm", 0.985),
        ("restaurants", 0.98),
        ("imdb-tmdb", 0.90),
        ("walmart-amazon", 0.79),
        ("febrl3", 0.995),
        ("preschools", 0.95),
        ("cora", 0.87),
        ("cddb", 0.85),
        ("bib-respiratory", 0.97),
    ] {
        let f1 = f1(set);
        assert!(f1 >= least, "{set}: {f1}");
    }
}

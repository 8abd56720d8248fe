//! Embedding vectors, against cosines that are computed pair by pair.

use std::collections::{BTreeMap, BTreeSet};

use simidx::{Index, OnConflict, Search, Settings};

use crate::support::{Chance, Sandbox};

pub type Vector = Vec<f64>;

fn gaussian(chance: &mut Chance, length: usize) -> Vector {
    let mut uniform = || (chance.below(1 << 40) + 1) as f64 / (1u64 << 40) as f64;
    (0..length).map(|_| (-2.0 * uniform().ln()).sqrt() * (std::f64::consts::TAU * uniform()).cos()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

fn mixed(a: &[f64], of_a: f64, b: &[f64], of_b: f64) -> Vector {
    a.iter().zip(b).map(|(a, b)| of_a * a + of_b * b).collect()
}

/// A vector with this cosine to `vector`, which leaves it in the direction of `towards`.
fn turned(vector: &[f64], towards: &[f64], cosine: f64) -> Vector {
    let aside = mixed(towards, 1.0, vector, -dot(towards, vector) / dot(vector, vector));
    let sine = (1.0 - cosine * cosine).sqrt();
    mixed(vector, cosine / dot(vector, vector).sqrt(), &aside, sine / dot(&aside, &aside).sqrt())
}

/// Random vectors whose cosines lie around `background`, as those of real models do.
fn unrelated(chance: &mut Chance, count: usize, length: usize, background: f64) -> Vec<Vector> {
    let common = gaussian(&mut Chance(1), length);
    let own = ((1.0 - background) * dot(&common, &common) / length as f64).sqrt();
    (0..count).map(|_| mixed(&common, background.sqrt(), &gaussian(chance, length), own)).collect()
}

/// A third of them are like an earlier one, and some of those are its copies.
pub fn embeddings(seed: u64, count: usize, length: usize, background: f64) -> Vec<Vector> {
    let mut chance = Chance(seed);
    let mut vectors = unrelated(&mut chance, count, length, background);
    for later in (2..count).step_by(3) {
        let earlier = &vectors[chance.below(later)];
        vectors[later] = match chance.below(10) {
            0 => earlier.clone(),
            _ => turned(earlier, &vectors[later], 0.8 + chance.below(1999) as f64 / 10_000.0 + 0.00005),
        };
    }
    vectors
}

/// The columns are `id`, `text`, `shop` and `vector`. Rows are numbered from `first`.
pub fn as_csv(vectors: &[Vector], first: usize) -> String {
    let row = |(vector, n)| format!("k{n},item number {},s{},\"{vector:?}\"\n", n % 2, n % 3);
    format!("id,text,shop,vector\n{}", String::from_iter(vectors.iter().zip(first..).map(row)))
}

/// As `numpy.save` writes it.
fn as_npy(kind: &str, is_by_column: bool, shape: [usize; 2], data: impl Iterator<Item = u8>) -> Vec<u8> {
    let ([rows, length], order) = (shape, if is_by_column { "True" } else { "False" });
    let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({rows}, {length}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), &Vec::from_iter(data)].concat()
}

fn as_doubles(vectors: &[Vector]) -> Vec<u8> {
    let bytes = vectors.iter().flatten().flat_map(|number| number.to_le_bytes());
    as_npy("<f8", false, [vectors.len(), vectors[0].len()], bytes)
}

/// The matches of each left vector, as they are printed.
fn matches(left: &[Vector], right: &[Vector], threshold: f64) -> BTreeMap<(usize, usize), String> {
    let all = (0..left.len()).flat_map(|a| (0..right.len()).map(move |b| (a, b)));
    let scored = all.map(|(a, b)| ((a, b), cosine(&left[a], &right[b]))).filter(|it| it.1 >= threshold);
    scored.map(|(pair, cosine)| (pair, format!("{cosine:.6}"))).collect()
}

fn pairs(vectors: &[Vector], threshold: f64) -> BTreeMap<(usize, usize), String> {
    matches(vectors, vectors, threshold).into_iter().filter(|((a, b), _)| a < b).collect()
}

fn listed(sandbox: &Sandbox, command: &str) -> BTreeMap<(usize, usize), String> {
    sandbox.ok(command).pairs().into_iter().map(|(a, b, score)| ((a, b), format!("{score:.6}"))).collect()
}

#[test]
fn pairs_have_the_true_scores_however_they_are_computed() {
    let (sandbox, vectors) = (Sandbox::new(), embeddings(2, 2400, 40, 0.5));
    sandbox.write("all.csv", as_csv(&vectors, 0));
    sandbox.write("all.npy", as_doubles(&vectors));
    sandbox.write("a.csv", as_csv(&vectors[..2395], 0));
    sandbox.write("b.csv", as_csv(&vectors[2395..], 2395));
    sandbox.shell("simidx ingest i a.csv --vector vector; simidx ingest i b.csv; simidx check i");
    let close = pairs(&vectors, 0.75);
    for threshold in [0.75, 0.9] {
        let mut expected = close.clone();
        expected.retain(|&(a, b), _| cosine(&vectors[a], &vectors[b]) >= threshold);
        let asked = format!("--threshold {threshold}");
        assert!(listed(&sandbox, &format!("pairs i --method exact --memory 2M {asked}")) == expected);
        assert!(
            listed(&sandbox, &format!("pairs all.csv --vector all.npy --method exact {asked}")) == expected
        );
        for method in ["lsh", "auto"] {
            let found = listed(&sandbox, &format!("pairs i --method {method} {asked}"));
            assert!(found.iter().all(|(pair, score)| expected.get(pair) == Some(score)));
            assert!(
                found.len() * 100 >= expected.len() * 99,
                "{method}: {} of {}",
                found.len(),
                expected.len()
            );
        }
    }
    let first = sandbox.ok("pairs i").out;
    for kernel in ["portable", "avx2"] {
        let mut command = sandbox.command("pairs all.csv --vector vector --threads 1 --memory 2M");
        assert!(
            command.env("SIMIDX_KERNEL", kernel).output().unwrap().stdout == first.as_bytes(),
            "{kernel}"
        );
    }
    let best = sandbox.ok("pairs i --threshold 0 --top 300").out;
    assert!(sandbox.ok("pairs i --method exact").out.starts_with(&best) && best.lines().count() == 301);
}

#[test]
fn bands_find_pairs_planted_at_the_threshold_as_often_as_promised() {
    const PLANTED: usize = 1500;
    for background in [0.0, 0.75] {
        let mut vectors = unrelated(&mut Chance(3), 2 * PLANTED, 96, background);
        for pair in vectors.chunks_mut(2) {
            pair[1] = turned(&pair[0], &pair[1], 0.900_000_1);
        }
        let sandbox = Sandbox::new();
        sandbox.write("rows.txt", "a row\n".repeat(vectors.len()));
        sandbox.write("v.npy", as_doubles(&vectors));
        let done = sandbox.ok("pairs rows.txt --lines --vector v.npy --method lsh");
        let found = done.pairs().iter().filter(|(a, b, _)| a / 2 == b / 2).count();
        // Three standard deviations below 99%.
        assert!(found >= PLANTED * 99 / 100 - 11, "{background}: {found}");
    }
}

#[test]
fn every_job_agrees_with_brute_force() {
    let (sandbox, vectors) = (Sandbox::new(), embeddings(4, 500, 24, 0.3));
    let (old, new) = vectors.split_at(350);
    sandbox.write("all.csv", as_csv(&vectors, 0));
    sandbox.write("old.csv", as_csv(old, 0));
    sandbox.write("new.csv", as_csv(new, 350));
    sandbox.write("new.npy", as_doubles(new));
    let all = pairs(&vectors, 0.9);

    let with_rule = |keeps: fn(usize, usize) -> bool| {
        BTreeMap::from_iter(all.clone().into_iter().filter(|&((a, b), _)| keeps(a, b)))
    };
    let pairs_of_all =
        |rule: &str| listed(&sandbox, &format!("pairs all.csv --vector vector --text text {rule}"));
    assert!(pairs_of_all("--within shop") == with_rule(|a, b| a % 3 == b % 3));
    assert!(pairs_of_all("--across shop") == with_rule(|a, b| a % 3 != b % 3));
    assert!(pairs_of_all("--same-numbers") == with_rule(|a, b| a % 2 == b % 2));

    let mut kept = Vec::new();
    for row in 0..vectors.len() {
        if !kept.iter().any(|&earlier| all.contains_key(&(earlier, row))) {
            kept.push(row);
        }
    }
    let table = as_csv(&vectors, 0);
    let lines = Vec::from_iter(table.split_inclusive('\n'));
    let kept = lines[0].to_owned() + &String::from_iter(kept.iter().map(|row| lines[row + 1]));
    assert!(sandbox.ok("dedup all.csv --vector vector").out == kept);
    assert!(sandbox.ok("filter grown all.csv --vector vector --add").out == kept);
    let clustered = sandbox.ok("clusters all.csv --vector vector").rows().len();
    assert_eq!(clustered, BTreeSet::from_iter(all.keys().flat_map(|&(a, b)| [a, b])).len());

    sandbox.ok("ingest i old.csv --vector vector --text text");
    let across = matches(new, old, 0.9);
    assert!(listed(&sandbox, "query i --file new.csv") == across);
    assert!(
        listed(&sandbox, "link new.csv old.csv --vector new.npy --right-vector vector --top 99 --matched")
            == across
    );
    let unmatched = (0..new.len()).filter(|row| !across.keys().any(|(left, _)| left == row));
    assert_eq!(sandbox.ok("filter i new.csv").rows().len(), unmatched.count());
    for (left, right, score) in sandbox.ok("link new.csv i --threshold 0 --within shop").pairs() {
        let best =
            (0..old.len()).filter(|it| it % 3 == (350 + left) % 3).map(|it| cosine(&new[left], &old[it]));
        assert!((best.fold(0.0, f64::max) - score).abs() < 1e-6 && right % 3 == (350 + left) % 3);
    }

    let &(a, b) = all.keys().next().unwrap();
    let by_id = sandbox.ok(&format!("query i --id {} --method exact --show text", a + 1)).rows();
    assert!(by_id.contains(&vec![
        (b + 1).to_string(),
        all[&(a, b)].clone(),
        format!("item number {}", b % 2)
    ]));
    let by_vector =
        sandbox.ok(&format!("query i {} --method exact", format!("{:?}", old[a]).replace(' ', "")));
    assert_eq!(by_vector.rows().len(), by_id.len() + 1);
    sandbox.ok("eval i").says("recall");
    sandbox.ok("report i -o report.html");
    assert!(
        sandbox.read("report.html").contains("the cosine of vectors")
            && !sandbox.read("report.html").contains('\0')
    );
}

#[test]
fn npy_files_of_every_type_and_order_are_read() {
    let sandbox = Sandbox::new();
    sandbox.write("rows.csv", "text\nfirst\nsecond\nthird\n");
    let (by_row, by_column) = ([3i8, 4, 4, 3, 0, 0], [3i8, 4, 0, 4, 3, 0]);
    let half = |number: &i8| [0u16, 0, 0, 0x4200, 0x4400][*number as usize].to_le_bytes();
    for file in [
        as_npy("|i1", false, [3, 2], by_row.iter().map(|&it| it as u8)),
        as_npy("<f2", false, [3, 2], by_row.iter().flat_map(half)),
        as_npy("<f4", true, [3, 2], by_column.iter().flat_map(|&it| f32::from(it).to_le_bytes())),
        as_npy(">f8", false, [3, 2], by_row.iter().flat_map(|&it| (f64::from(it) * 1e300).to_be_bytes())),
    ] {
        sandbox.write("v.npy", &file);
        assert_eq!(sandbox.ok("pairs rows.csv --vector v.npy --threshold 0").pairs(), [(0, 1, 0.96)]);
        assert_eq!(sandbox.ok("dedup rows.csv --vector v.npy").out, "text\nfirst\nthird\n");
        sandbox.write("v.npy", &file[..file.len() - 1]);
        sandbox.exits(1, "pairs rows.csv --vector v.npy").says("ends within vector 3 of 3");
    }
}

#[test]
fn a_bad_vector_names_its_row_and_nothing_is_added() {
    let sandbox = Sandbox::new();
    sandbox.write("good.csv", "text,v\none,\"[1,0]\"\nnone,\nzero,\"[0,0]\"\nzero,\"[0,0]\"\n");
    sandbox.ok("ingest i good.csv --vector v --vector-model small");
    assert_eq!(sandbox.ok("pairs i --threshold 0").pairs(), []);
    for (cell, cause) in
        [("[1,2,3]", "a length of 3, but the others have 2"), ("[1,NaN]", "is NaN"), ("word", "no vector")]
    {
        sandbox.write("bad.csv", format!("text,v\nfine,\"[0,1]\"\nbad,\"{cell}\"\n"));
        for command in ["ingest i bad.csv", "filter i bad.csv --add", "link bad.csv i"] {
            sandbox.exits(1, command).says("bad.csv, line 3").says(cause);
        }
    }
    sandbox.write("v.npy", as_doubles(&[vec![0.0, 1.0], vec![f64::INFINITY, 1.0]]));
    sandbox.exits(1, "ingest i good.csv --vector v.npy").says("2 vectors for 4 rows, so row 3 has no vector");
    sandbox
        .exits(1, "ingest i bad.csv --vector v.npy")
        .says("in row 2 of v.npy, number 1 of the vector is inf");
    sandbox.exits(2, "ingest i good.csv --vector-model large").says("\"large\"").says("\"small\"");
    sandbox.exits(2, "query i [1,2,3]").says("a length of 3");
    sandbox.exits(2, "pairs good.csv --vector v --preset names").says("do not apply to vectors");
    assert_eq!(sandbox.stat("i", "documents"), 4);

    sandbox.ok("ingest i bad.csv --on-error skip").says("1 rejected");
    assert!(sandbox.read("i/rejects.csv").contains("bad,word") && sandbox.stat("i", "documents") == 5);
    sandbox.ok("ingest texts good.csv --text text");
    sandbox.exits(2, "ingest texts good.csv --vector v").says("compares texts");
}

#[test]
fn a_program_adds_and_queries_its_own_vectors() -> simidx::Result<()> {
    let sandbox = Sandbox::new();
    let index = Index::create(sandbox.path("i"), &Settings::for_vectors())?;
    index.add_vectors_with_ids([("a", [3.0, 4.0]), ("b", [0.5, 0.0])], OnConflict::Error)?;
    let refused = index.add_vectors_with_ids([("c", &[0.0, 1.0][..]), ("d", &[1.0][..])], OnConflict::Error);
    assert!(refused.unwrap_err().to_string().contains("a length of 1") && index.stats().documents == 2);
    let found = index.query_vector(&[4.0, 3.0], &Search::default())?;
    assert_eq!((found.len(), &*found[0].id, found[0].similarity), (1, "a", 0.96));
    assert_eq!(index.document("b")?.unwrap().columns[1], ("vector".into(), "[0.5,0.0]".into()));
    assert_eq!(sandbox.ok("dedup i").out, "id,vector\na,\"[3.0,4.0]\"\nb,\"[0.5,0.0]\"\n");
    index.check()
}

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::*;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SIMIDX_DATA").expect("SIMIDX_DATA names the folder of real data"))
        .join(name)
}

fn open(name: &str) -> Source {
    Source::open(&path(name), &Scratch::new(None)).unwrap()
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn csv_spectrum_parses_as_published() {
    let files: Vec<PathBuf> =
        path("csv-spectrum/csvs").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert_eq!(files.len(), 11);
    for file in files {
        let answer = path("csv-spectrum/json").join(file.file_name().unwrap()).with_extension("json");
        let expected: Vec<BTreeMap<String, String>> =
            serde_json::from_slice(&std::fs::read(answer).unwrap()).unwrap();
        let table = read(std::fs::read(&file).unwrap()).table();
        let object = |row: &Vec<String>| table[0].iter().cloned().zip(row.iter().cloned()).collect();
        assert_eq!(table[1..].iter().map(object).collect::<Vec<BTreeMap<_, _>>>(), expected, "{file:?}");
    }
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn real_files_agree_with_the_csv_crate_and_show_their_text_column() {
    for (name, text_column) in [
        ("amazon_books.csv", Some("review/text")),
        ("stack_questions.csv", Some("Body")),
        ("netflix_titles.csv", Some("description")),
        ("zh_reviews.csv", Some("review")),
        ("letterboxd/movies.csv", Some("name")),
        ("letterboxd/genres.csv", Some("genre")),
        ("letterboxd/themes.csv", Some("theme")),
        ("dblp-acm/ACM.csv", None),
        ("dblp-acm/DBLP2.csv", None),
    ] {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_path(path(name)).unwrap();
        let expected: Vec<Vec<String>> = reader.deserialize().map(Result::unwrap).collect();
        let outcome = read_source(&open(name), &Dialect::default());
        assert!(outcome.table() == expected && outcome.notes.is_empty(), "{name}: {}", outcome.notes);
        let guess = guess_text_column(&open(name), &Dialect::default());
        assert_eq!(guess.ok().map(|column| &*outcome.columns[column]), text_column);
    }
    assert_eq!(guess_text_column(&open("imdb_100k.csv.xz"), &Dialect::default()).unwrap(), 1);
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn gbk_reviews_match_their_utf8_twins_but_for_the_thirty_that_gbk_cannot_hold() {
    let [gbk, utf8] = ["zh_reviews_gbk.csv", "zh_reviews.csv"]
        .map(|name| read_source(&open(name), &Dialect::default()).table());
    assert_eq!((gbk.len(), utf8.len()), (11_988, 11_988));
    assert_eq!(gbk.iter().zip(&utf8).skip(1).filter(|(a, b)| a[1] != b[1]).count(), 30);
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn the_labelled_pairs_have_no_header() {
    let pairs = open("dblp-acm/DBLP-ACM_perfectMapping.csv");
    read_source(&pairs, &Dialect::default()).assert_fails_with("`no_header`");
    let table = read_source(&pairs, &Dialect { no_header: true, ..Dialect::default() }).table();
    assert_eq!((table.len(), table[0].len()), (2225, 2));
}

use std::fs;

use super::containers::gzip;
use super::*;

fn shards_of(files: &[(&str, &[u8])]) -> Result<Vec<Outcome>> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, bytes)).unwrap();
    }
    let sources = Source::open_all(&[folder.path()], &Dialect::default(), &Scratch::new(None))?;
    Ok(sources.iter().map(|source| read_source(source, &Dialect::default())).collect())
}

#[test]
fn shards_are_read_in_name_order_at_any_depth() {
    let shards = shards_of(&[
        ("z.csv", b"text\nlast\n"),
        ("day=2/deep/part-0.jsonl.gz", &gzip(b"{\"text\": \"third\"}\n")),
        ("day=1/part-1.csv", b"text\nsecond\n"),
        ("day=1/part-0.csv", b"text\nfirst\n"),
        ("day=1/no-bytes.csv", b""),
        ("day=1/no-rows.csv", b"text\n"),
        ("day=1/no-lines.jsonl.gz", &gzip(b"")),
        ("day=1/no-objects.json", b"[]\n"),
        ("day=1/.part-0.csv.crc", b"crc\0\x01"),
        ("_SUCCESS", b""),
        ("_temporary/part-9.csv", b"text\nunfinished\n"),
        (".git/config", b"[core]\nbare = false\n"),
        ("README.md", b"# Notices\n\nBy day.\n"),
    ])
    .unwrap();
    let texts = Vec::from_iter(shards.iter().map(|shard| shard.rows.concat().concat()));
    assert_eq!(texts, ["first1", "second1", "third2", "last"]);
}

#[test]
fn the_names_of_folders_add_columns_that_the_files_lack() {
    let shards = shards_of(&[
        ("city=S%C3%A3o%2FPaulo 5%/zip=007/0.csv", b"text\na\n"),
        ("city=__HIVE_DEFAULT_PARTITION__/zip=1/0.csv", b"ZIP,text\n2,b\n"),
    ])
    .unwrap();
    assert_eq!(shards[0].table(), [["text", "city", "zip"], ["a", "São/Paulo 5%", "007"]]);
    assert_eq!(shards[1].table(), [["ZIP", "text", "city"], ["2", "b", ""]]);
}

#[test]
fn a_folder_of_empty_tables_keeps_a_header() {
    let shards = shards_of(&[("0.csv", b""), ("1.csv", b"id,text\n"), ("2.csv", b"id,text\n")]).unwrap();
    assert_eq!(Vec::from_iter(shards.iter().map(Outcome::table)), [[["id", "text"]]]);
}

#[test]
fn a_damaged_shard_is_not_taken_for_an_empty_one() {
    let shards = shards_of(&[("part-0.csv.gz", &gzip(b"text\na\n")[..12])]).unwrap();
    shards[0].assert_fails_with("truncated");
}

#[test]
fn a_folder_without_rows_is_refused() {
    let error = shards_of(&[("_SUCCESS", b""), ("part-0.csv", b"")]).unwrap_err();
    assert!(error.to_string().contains("no file with rows"));
}

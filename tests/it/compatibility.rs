//! Indexes written by each format version open, answer and grow. Never rewrite them: add a folder for a new version.

use simidx::Index;

use crate::support::{Sandbox, project};

fn copy_of(format: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("cp -r '{}'/* .", project(&format!("tests/format-{format}")).display()));
    sandbox
}

#[test]
fn indexes_of_every_format_keep_their_pairs() {
    for (format, index) in [1, 2].into_iter().flat_map(|format| [(format, "jaccard"), (format, "cosine")]) {
        let sandbox = copy_of(format);
        let before = sandbox.files(index);
        sandbox.ok(&format!("check {index}"));
        let (pairs, expected) =
            (format!("pairs {index} --method lsh --show source"), sandbox.read(&format!("{index}.csv")));
        assert_eq!(sandbox.ok(&pairs).out, expected);
        assert_eq!(sandbox.stat(index, "format_version"), format);
        assert!(sandbox.files(index) == before);

        let ingested = sandbox.ok(&format!("ingest {index} rows.csv")).says("0 added");
        assert_eq!(ingested.err.contains("from format 1 to format 2"), format == 1);
        assert_eq!(sandbox.ok(&pairs).out, expected);
        sandbox.ok(&format!("compact {index}"));
        assert_eq!(sandbox.ok(&pairs).out, expected);
        sandbox
            .shell(&format!("sed -n '1p;2s/^/new/p' rows.csv | simidx ingest {index} -"))
            .says("1 with the text of an earlier row");
        sandbox.ok(&format!("check {index}"));
    }
}

/// The expected answers are those of the release that wrote the index.
#[test]
fn a_migration_and_a_backup_keep_all_that_an_index_knew() {
    let sandbox = copy_of(1);
    let expected = sandbox.read("eventful/answers.txt");
    sandbox.shell("cd eventful; simidx backup index copy; cp -r index migrated; simidx delete migrated 2");
    for (index, format) in [("index", 1), ("copy", 2), ("migrated", 2)] {
        assert_eq!(sandbox.stat(&format!("eventful/{index}"), "format_version"), format);
        assert_eq!(sandbox.shell(&format!("cd eventful; bash ask.sh {index}")).out, expected, "{index}");
    }
}

/// RocksDB's binding makes the folder that it is asked to open, so a reader can bring back a name that a migration
/// has just moved.
#[test]
fn an_empty_folder_never_takes_the_place_of_a_database() {
    for (stop, empty) in [("off", "db.migrated"), ("return(kill)", "db")] {
        let sandbox = copy_of(1);
        let expected = sandbox.read("jaccard.csv");
        let mut migration = sandbox.command("compact jaccard");
        migration.env("FAILPOINTS", format!("old-database-retired={stop}")).output().unwrap();
        sandbox.shell(&format!("mkdir jaccard/{empty}"));
        for command in ["check jaccard", "compact jaccard"] {
            sandbox.ok(command);
            assert_eq!(sandbox.ok("pairs jaccard --method lsh --show source").out, expected, "{empty}");
        }
        assert_eq!(sandbox.shell("find jaccard -name 'db.*'").out, "");
    }
}

#[test]
fn settings_that_contradict_an_old_index_do_not_migrate_it() {
    let sandbox = copy_of(1);
    sandbox.exits(2, "ingest jaccard rows.csv --metric cosine").says("fixed when it was created");
    assert_eq!(sandbox.stat("jaccard", "format_version"), 1);
}

/// The expected scores are Python's, by `str.lower` after NFKC, and with `NA` as text.
#[test]
fn rows_added_to_an_old_index_get_its_analysis() {
    let sandbox = copy_of(1);
    sandbox.ok("ingest jaccard later.csv");
    assert_eq!(sandbox.stat("jaccard", "analysis"), 1);
    let pairs = sandbox.ok("pairs jaccard --method exact --since 2").out;
    assert_eq!(pairs, sandbox.read("later-pairs.csv"));
}

#[test]
fn creating_an_old_index_again_opens_it() {
    for (format, name) in [(1, "jaccard"), (1, "cosine"), (2, "jaccard")] {
        let sandbox = copy_of(format);
        let old = Index::open(sandbox.path(name)).unwrap();
        let (settings, documents) = (old.settings().clone(), old.stats().documents);
        let stats = Index::create(sandbox.path(name), &settings).unwrap().stats();
        assert_eq!((stats.documents, stats.analysis), (documents, 1));
    }
}

#[test]
fn an_index_of_the_second_analysis_keeps_its_pairs_and_types() {
    let sandbox = copy_of(2);
    sandbox.shell("cd typed; simidx check index");
    assert_eq!(sandbox.stat("typed/index", "analysis"), 2);
    assert_eq!(sandbox.ok("pairs typed/index --method lsh").out, sandbox.read("typed/pairs.csv"));
    assert_eq!(sandbox.ok("dedup typed/index --format jsonl").out, sandbox.read("typed/kept.jsonl"));
    let parquet = project("tests/files/types.parquet");
    sandbox.ok(&format!("ingest typed/index {} typed/rows.jsonl", parquet.display())).says("0 added");
}

/// Indexes of the presets `names` and `overlap`, of typed rows, of a filled fresh tier, and with replaced rows.
#[test]
fn indexes_of_release_1_1_give_the_answers_that_it_gave() {
    let sandbox = copy_of(2);
    let answers = sandbox.shell("cd release-1.1; bash ask.sh").out;
    assert_eq!(answers, sandbox.read("release-1.1/answers.txt"));
}

/// The second analysis removes a soft hyphen, and the first does not.
#[test]
fn a_reader_takes_the_analysis_of_an_index_that_was_made_anew() {
    let sandbox = copy_of(2);
    let reader = Index::open(sandbox.path("jaccard")).unwrap();
    sandbox.shell("rm -r jaccard");
    let text = "a won\u{ad}der\u{ad}ful little te\u{ad}a ro\u{ad}om";
    Index::create(sandbox.path("jaccard"), reader.settings()).unwrap().add([text]).unwrap();
    reader.refresh().unwrap();
    let found = reader.query(&text.replace('\u{ad}', ""), &simidx::Search::default()).unwrap();
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.similarity)), [1.0]);
    reader.check().unwrap();
}

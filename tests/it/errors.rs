//! Mistakes get the place, the cause and the remedy, and cost nothing.

use crate::support::Sandbox;

#[test]
fn a_false_start_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "Id,body\n1,a first review\n1,a second review\n");
    sandbox.exits(1, "query i words").says("no such folder");
    sandbox.run("ingest i a.csv --text review").says("Id").says("body");
    sandbox
        .exits(1, "ingest i a.csv --text body --id Id")
        .says("a first review")
        .says("a second review")
        .says("leave --id out");
    sandbox.exits(1, "ingest i missing.csv").says("missing.csv");
    sandbox.exits(2, "ingest i a.csv --threshold 80").says("from 0 to 1");
    assert_eq!(sandbox.shell("ls -A").out, "a.csv\n");
}

#[test]
fn a_folder_of_other_files_is_never_taken_for_an_index() {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", &["some words"]);
    sandbox.shell("mkdir -p mine/db; echo precious > mine/db/notes");
    for command in ["ingest mine a.csv", "query mine words", "compact mine"] {
        sandbox.exits(1, command).says("holds other files");
    }
    sandbox.ok("pairs mine --lines").says("read 1 row");
    assert_eq!(sandbox.shell("find mine").out, "mine\nmine/db\nmine/db/notes\n");
}

#[test]
fn settings_may_be_repeated_and_not_contradicted() {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", &["some words"]);
    sandbox
        .ok("ingest i a.csv --text text --preset reposts --bands 6 --rows 16")
        .says("find 71% of the pairs whose similarity is exactly 0.9");
    sandbox.ok("ingest i a.csv --shingle chars:10 --threshold 0.9");
    sandbox.exits(2, "ingest i a.csv --shingle words:1").says("--shingle is chars:10, not words:1");
    sandbox.ok("ingest k a.csv --text text --preset keywords").says("without features");
}

#[test]
fn a_bad_row_stops_until_it_is_mended_or_skipped() {
    let (sandbox, start) = (Sandbox::new(), "n,text\n1,the first row\n2,the second row\n");
    sandbox.write("a.csv", format!("{start}3,too,many\n4,the first row\n"));
    sandbox.exits(1, "ingest i a.csv --text text").says("a.csv, line 4");
    assert_eq!(sandbox.stat("i", "documents"), 2);
    sandbox
        .ok("ingest s a.csv --text text --on-error skip")
        .says("read 4 rows: 3 added as batch 1, 1 rejected");
    assert!(sandbox.read("s/rejects.csv").contains("3,too,many"));
    sandbox.write("a.csv", format!("{start}3,\"too,many\"\n4,the first row\n"));
    sandbox.ok("ingest i a.csv").says("2 added");
    assert_eq!(sandbox.ok("pairs i").rows(), [["1", "4", "1.000000"]]);
}

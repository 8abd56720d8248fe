//! Deleting and replacing, through the command.

use crate::support::{Sandbox, corpus, project};

#[test]
fn a_deleted_document_is_gone_at_once_and_from_the_disk_after_compact() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.csv",
        "id,text\nfirst,the same text\nSECRET-ID,the same text\nthird,the same text\nlast,another\n",
    );
    sandbox.ok("ingest i a.csv --id id --text text");
    let is_on_disk =
        || sandbox.files("i").values().any(|bytes| bytes.windows(9).any(|it| it == b"SECRET-ID"));
    sandbox.exits(1, "delete i first nobody").says("no document \"nobody\"");
    sandbox.ok("delete i SECRET-ID");
    assert_eq!(sandbox.ok("pairs i").rows(), [["first", "third", "1.000000"]]);
    sandbox.exits(1, "query i --id SECRET-ID");
    assert!(is_on_disk());
    sandbox.ok("compact i");
    assert!(!is_on_disk());
    sandbox.ok("delete i SECRET-ID").says("deleted already");
    assert_eq!((sandbox.stat("i", "documents"), sandbox.stat("i", "distinct_texts")), (3, 2));
}

#[test]
fn a_deleted_batch_can_be_ingested_again() {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", &["one and the same"]);
    sandbox.texts("b.csv", &["something else", "one and the same"]);
    sandbox.shell("simidx ingest i a.csv --text text; simidx ingest i b.csv; simidx delete i --batch 2");
    assert!(sandbox.ok("pairs i").rows().is_empty());
    sandbox.ok("ingest i b.csv").says("2 added as batch 3");
    assert_eq!(sandbox.ok("pairs i").rows(), [["1", "5", "1.000000"]]);
    sandbox.exits(1, "delete i --batch 4").says("no batch 4");
}

#[test]
fn a_conflict_stops_or_is_skipped_or_replaces() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "id,text\na,the old text\nb,the new text\n");
    sandbox.write("b.csv", "id,text\nb,the new text\na,the new text\n");
    sandbox.ok("ingest i a.csv --id id --text text");
    sandbox
        .exits(1, "ingest i b.csv")
        .says("a.csv, line 2: the old text")
        .says("b.csv, line 3: the new text");
    sandbox.ok("ingest i b.csv --on-conflict skip").says("1 skipped as conflicts");
    assert!(sandbox.ok("pairs i").rows().is_empty());
    sandbox.ok("ingest i b.csv --on-conflict replace").says("1 in place of a document");
    assert_eq!(sandbox.ok("pairs i").rows(), [["b", "a", "1.000000"]]);
}

/// `a.csv` is in the index. `b.csv` has another text for its id, and `c.csv` another name.
fn with_ann() -> Sandbox {
    let sandbox = Sandbox::in_memory();
    for (file, row) in [("a.csv", "1,Ann,red fox"), ("b.csv", "1,Ann,blue cat"), ("c.csv", "1,Anne,red fox")]
    {
        sandbox.write(file, format!("id,name,text\n{row}\n"));
    }
    sandbox.ok("ingest i a.csv --id id --text text");
    sandbox
}

/// The stored rows, less the header, once the index has passed its check.
fn stored(sandbox: &Sandbox, index: &str) -> Vec<String> {
    sandbox.ok(&format!("check {index}"));
    let rows = sandbox.ok(&format!("dedup {index} --mark")).rows();
    rows.iter().map(|row| row[..row.len() - 2].join(",")).collect()
}

#[test]
fn a_change_in_another_column_is_taken_by_replace_and_told_otherwise() {
    let sandbox = with_ann();
    for policy in ["error", "skip", "error"] {
        sandbox.ok(&format!("ingest i c.csv --on-conflict {policy}")).says("1 row had a known id and text");
    }
    assert_eq!(stored(&sandbox, "i"), ["1,Ann,red fox"]);
    sandbox.ok("ingest i c.csv --on-conflict replace").says("1 in place of a document");
    assert_eq!(stored(&sandbox, "i"), ["1,Anne,red fox"]);

    sandbox.write("typed.jsonl", "{\"id\":1,\"text\":\"red fox\",\"name\":\"Anne\"}\n");
    assert!(!sandbox.ok("ingest i typed.jsonl").err.contains("other values"));
    sandbox.ok("ingest i typed.jsonl --on-conflict replace");
    assert_eq!(sandbox.ok("dedup i --format jsonl").out, sandbox.read("typed.jsonl"));
}

#[test]
fn an_earlier_file_changes_rows_back_and_a_repeat_adds_nothing() {
    let sandbox = with_ann();
    sandbox.ok("ingest i b.csv --on-conflict replace");
    sandbox.ok("ingest i a.csv --on-conflict replace").says("1 added");
    sandbox.ok("ingest i a.csv --on-conflict replace").says("0 added, 1 already ingested");
    assert_eq!(stored(&sandbox, "i"), ["1,Ann,red fox"]);
    sandbox.ok("ingest i a.csv c.csv b.csv --on-conflict replace");
    sandbox.ok("ingest i a.csv c.csv b.csv --on-conflict replace").says("0 added");
    assert_eq!(stored(&sandbox, "i"), ["1,Ann,blue cat"]);
}

#[test]
fn an_undo_brings_back_what_was_replaced_unless_compact_has_removed_it() {
    let sandbox = with_ann();
    sandbox.ok("ingest i b.csv --on-conflict replace");
    sandbox.ok("backup i copy");
    for index in ["i", "copy"] {
        sandbox.ok(&format!("delete {index} --batch 2")).says("brought back 1 document");
        assert_eq!(stored(&sandbox, index), ["1,Ann,red fox"]);
    }
    sandbox.shell("simidx ingest i b.csv --on-conflict replace; simidx compact i");
    sandbox.exits(2, "delete i --batch 3").says("1 row that it replaced would be lost").says("--force");
    assert_eq!(stored(&sandbox, "i"), ["1,Ann,blue cat"]);
    sandbox.ok("delete i --batch 3 --force").says("could not be brought back");
    assert!(stored(&sandbox, "i").is_empty());
}

#[test]
fn a_large_undo_restores_every_answer_and_a_kill_leaves_all_or_nothing() {
    let file = |texts: &[String], first: usize| {
        let rows = (first..).zip(texts).map(|(id, text)| format!("{id},{text}\n"));
        format!("id,text\n{}", String::from_iter(rows))
    };
    let texts = corpus(31, 2400);
    for settings in ["--shingle words:1", "--preset catalog", "--preset overlap"] {
        let sandbox = Sandbox::in_memory();
        sandbox.write("a.csv", file(&texts[..1500], 0));
        sandbox.write("b.csv", file(&texts[1200..], 600));
        // These bring back, under other ids, texts that b.csv has replaced.
        sandbox.write("c.csv", file(&texts[700..900], 5000));
        let answers = |index: &str| (stored(&sandbox, index), sandbox.ok(&format!("pairs {index}")).out);
        sandbox.ok(&format!("ingest never a.csv c.csv --id id --text text {settings}"));
        sandbox.ok(&format!("ingest i a.csv --id id --text text {settings}"));
        sandbox.shell("simidx ingest i b.csv --on-conflict replace --memory 1M; simidx ingest i c.csv");

        let before = answers("i");
        let killed =
            sandbox.command("delete i --batch 2").env("FAILPOINTS", "restored=return(kill)").output();
        assert_eq!(killed.unwrap().status.code(), Some(137));
        assert!(answers("i") == before);
        sandbox.ok("delete i --batch 2 --memory 1M");
        assert!(answers("i") == answers("never"), "{settings}");
        sandbox.ok("compact i");
        assert!(answers("i") == answers("never"), "{settings}");
    }
}

#[test]
fn a_row_with_a_cut_id_gives_back_the_document_that_it_replaced() {
    let sandbox = with_ann();
    sandbox.write("grown.csv", "name,text,id\nBo,old oak,7\nCy,new moon,1");
    sandbox.ok("ingest i grown.csv --on-conflict replace");
    sandbox.write("grown.csv", "name,text,id\nBo,old oak,7\nCy,new moon,12\n");
    sandbox.ok("ingest i grown.csv --on-conflict replace").says("cut short");
    assert_eq!(stored(&sandbox, "i"), ["1,Ann,red fox", "7,Bo,old oak", "12,Cy,new moon"]);
}

#[test]
fn documents_are_deleted_by_their_values() {
    let sandbox = Sandbox::in_memory();
    sandbox
        .write("a.csv", "id,user,year,text\n1,ann,2019,aa\n2,Ann,2019,bb\n3,ann,2020,cc\n4,a=b,2019.0,dd\n");
    sandbox.write("b.jsonl", "{\"id\":5,\"year\":2019.0,\"text\":\"ee\"}\n{\"id\":6,\"text\":\"ff\"}\n");
    sandbox.ok("ingest i a.csv b.jsonl --id id --text text");
    let ids = || String::from_iter(stored(&sandbox, "i").iter().map(|row| &row[..1]));
    sandbox.exits(2, "delete i --where usr=ann").says("no column \"usr\" for --where");
    sandbox.exits(2, "delete i --where user");
    sandbox.exits(2, "delete i --where user=ann --force");
    sandbox.ok("delete i --where user=").says("no document has");
    sandbox.ok("delete i --where user=ann --where year=2020").says("readable").says("rejects.csv");
    assert_eq!(ids(), "12456");
    sandbox.ok("delete i --where year=2019");
    assert_eq!(ids(), "46");
    sandbox.shell("simidx delete i --where user=a=b; simidx delete i --where source=b.jsonl");
    assert_eq!(ids(), "");
}

#[test]
fn ids_to_delete_come_from_a_list_or_a_table() {
    let sandbox = Sandbox::in_memory();
    let rows = "a,one\n\"b,c\",two\n@d,one\ne,three\nf,four\ng,five\nh,six\n";
    sandbox.write("a.csv", format!("sku,text\n{rows}"));
    sandbox.ok("ingest i a.csv --id sku --text text");
    sandbox.write("wrong.txt", "a\nnobody\n");
    sandbox.exits(1, "delete i --ids-from wrong.txt").says("line 2").says("\"nobody\"");
    sandbox.write("list.txt", "b,c\r\n\r\n e \r\n \r\ne\r\n");
    sandbox.write("table.csv", "note,SKU\nwhy not,f\n");
    sandbox.write("none.txt", "");
    sandbox.ok("dedup i --removed removed.csv");
    for (file, deleted) in
        [("list.txt", 2), ("table.csv", 1), ("removed.csv", 1), ("none.txt", 0), ("list.txt", 0)]
    {
        sandbox.ok(&format!("delete i --ids-from {file}")).says(&format!("deleted {deleted} doc"));
    }
    sandbox.shell("echo g | simidx delete i --ids-from -");
    assert_eq!(stored(&sandbox, "i"), ["a,one", "h,six"]);
}

#[test]
fn in_files_ids_are_labels_that_may_repeat() {
    let sandbox = Sandbox::in_memory();
    sandbox
        .write("a.csv", "id,updated,text\n1,2020,red fox\n1,2024,red fox\n1,2022,blue cat\n,2021,old oak\n");
    let kept = sandbox.ok("dedup a.csv --id id --text text --prefer max:updated").out;
    assert_eq!(kept, "id,updated,text\n1,2024,red fox\n1,2022,blue cat\n,2021,old oak\n");
    assert_eq!(sandbox.ok("dedup a.csv --id id --text text --mark").rows().len(), 4);
    assert_eq!(sandbox.ok("pairs a.csv --id id --text text").rows(), [["1", "1", "1.000000"]]);
    assert_eq!(sandbox.ok("clusters a.csv --id id --text text").rows(), [["1", "1"], ["1", "1"]]);
    assert_eq!(sandbox.ok("link a.csv a.csv --id id --text text --one-to-one --matched").rows().len(), 4);
    sandbox.write("truth.csv", "left,right\n1,1\n");
    sandbox.exits(2, "link a.csv a.csv --id id --text text --truth truth.csv").says("different texts");
    let by_key = sandbox.ok("dedup a.csv --id id --text text --on-conflict replace --limit 3");
    assert_eq!(by_key.rows(), [["1", "2022", "blue cat"]]);
}

/// `make.sh` beside the indexes has their history.
#[test]
fn batches_of_release_1_1_are_undone_as_far_as_their_data_allows() {
    let sandbox = Sandbox::in_memory();
    sandbox.shell(&format!("cp -r '{}'/* .", project("tests/format-2/release-1.1").display()));
    let first_batch = ["1,Ann,red fox", "2,Bob,green tea", "3,Cy,old oak", "4,Di,green tea"];
    sandbox.ok("delete merged --batch 2").says("an earlier release wrote this batch");
    assert_eq!(stored(&sandbox, "merged"), first_batch);
    sandbox.shell("simidx delete corrected --batch 3; simidx delete corrected --batch 2");
    assert_eq!(stored(&sandbox, "corrected"), [first_batch[0], first_batch[1], first_batch[3]]);
    sandbox.exits(2, "delete compacted --batch 2").says("2 rows that it replaced would be lost");
}

#[test]
fn repeating_a_finished_filter_keeps_its_outputs() {
    let texts = corpus(33, 300);
    for settings in ["--shingle words:1", "--preset catalog"] {
        let sandbox = Sandbox::in_memory();
        texts
            .chunks(100)
            .zip(["a", "b", "c"])
            .for_each(|(texts, name)| sandbox.texts(&format!("{name}.csv"), texts));
        let each = format!(
            "for f in a b; do simidx filter i $f.csv --add --text text {settings} -o $f.out --removed $f.gone; done; \
             simidx filter i c.csv --add -o c.csv"
        );
        sandbox.shell(&each);
        let state = || {
            (
                ["a.out", "a.gone", "b.out", "b.gone", "c.csv"].map(|it| sandbox.read(it)),
                stored(&sandbox, "i"),
            )
        };
        let finished = state();
        assert!(finished.0.iter().all(|file| file.lines().count() > 3));
        sandbox.shell(&each).says("filtered before, into a.out and batch 1");
        sandbox.exits(2, "filter i a.csv --add -o a.out --removed other.csv").says("Leave --removed out");
        assert!(state() == finished);

        // Once its batch is undone the job is done anew, and so is one with other rows.
        sandbox.ok("delete i --batch 2");
        sandbox.ok("filter i b.csv --add -o b.out").says("added as batch 4");
        sandbox.texts("known.csv", &[texts[..100].iter().find(|text| !text.is_empty()).unwrap()]);
        sandbox.ok("filter i known.csv --add -o a.out");
        assert_eq!(sandbox.read("a.out"), "text,other\n");
    }
}

#[test]
fn ctrl_c_during_the_commit_of_a_filter_lets_it_finish() {
    let sandbox = with_ann();
    sandbox.write("new.csv", "id,name,text\n2,Bo,old oak\n");
    sandbox.shell(
        "FAILPOINTS='committed=sleep(500)' simidx filter i new.csv --add -o out.csv & \
         until [ -e out.csv ] || ! kill -0 $!; do sleep 0.01; done; kill -INT $! || true; wait $!",
    );
    assert_eq!(stored(&sandbox, "i"), ["1,Ann,red fox", "2,Bo,old oak"]);
}

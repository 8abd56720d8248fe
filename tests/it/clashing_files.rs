//! No output destroys an input, another output or an index, and no job is cut short in silence.

use crate::support::{Sandbox, corpus};

fn with_files() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["a.csv", "b.csv"] {
        sandbox.write(name, "id,text\n1,the red fox runs\n2,the red fox runs!\n3,a blue cat\n");
    }
    sandbox.write("truth.csv", "1,2\n");
    sandbox.write("stop.txt", "the\n");
    sandbox.shell("ln -s b.csv soft.csv; ln b.csv hard.csv; mkdir shards; cp a.csv shards; ln -s i door");
    sandbox.ok("ingest i a.csv --text text");
    sandbox
}

#[test]
fn clashes_are_refused_before_anything_changes() {
    let sandbox = with_files();
    let before = sandbox.files(".");
    let (input, same, index) = ("would destroy the input", "give each its own", "is inside the index");
    for (command, words) in [
        ("pairs b.csv -o b.csv", input),
        ("pairs b.csv -o ./soft.csv", input),
        ("clusters hard.csv -o b.csv", input),
        ("pairs - -o b.csv < b.csv", input),
        ("dedup b.csv >> b.csv", input),
        ("pairs shards -o shards/a.csv", input),
        ("report b.csv -o b.csv", input),
        ("link a.csv b.csv -o a.csv", input),
        ("link a.csv b.csv -o b.csv", input),
        ("link a.csv b.csv --on-error skip --rejects a.csv", input),
        ("eval i --truth truth.csv -o truth.csv", input),
        ("query i --file b.csv -o b.csv", input),
        ("dedup a.csv -o out.csv --removed a.csv", input),
        ("dedup a.csv --id id --join b.csv:text -o b.csv", input),
        ("dedup a.csv --stopwords stop.txt -o stop.txt", input),
        ("filter i b.csv --removed b.csv", input),
        ("ingest i b.csv --on-error skip --rejects b.csv", input),
        ("dedup a.csv -o out.csv --removed ./out.csv", same),
        ("dedup a.csv -o out.csv --rejects shards/../out.csv", same),
        ("dedup a.csv --removed -", same),
        ("filter i b.csv --removed /dev/stdout", same),
        ("pairs i -o i/SIMIDX", index),
        ("pairs a.csv -o door/db/CURRENT", index),
        ("compact i --pairs i/pairs.csv", index),
        ("backup i i/copy", index),
        ("filter new a.csv --add -o new/out.csv", index),
    ] {
        sandbox.shell(&format!("status=0; simidx {command} || status=$?; [ $status = 2 ]")).says(words);
        assert!(sandbox.files(".") == before, "{command}");
    }
}

#[test]
fn rows_may_replace_the_file_that_they_came_from() {
    let sandbox = with_files();
    sandbox.ok("dedup a.csv -o a.csv --removed /dev/null --rejects /dev/null");
    assert_eq!(sandbox.read("a.csv"), "id,text\n1,the red fox runs\n3,a blue cat\n");
    sandbox.ok("filter i b.csv -o b.csv");
    assert_eq!(sandbox.read("b.csv"), "id,text\n");
    sandbox.ok("ingest i b.csv --on-error skip --rejects i/rejects.csv");
}

#[test]
fn a_program_is_refused_too() {
    let sandbox = with_files();
    let index = simidx::Index::temporary(&simidx::Settings::default()).unwrap();
    index.ingest(&[sandbox.path("b.csv")], &Default::default()).unwrap();
    let refusal = index.write_pairs(&Default::default(), &simidx::Output::file(sandbox.path("soft.csv")));
    assert_eq!(refusal.unwrap_err().options()[0].name, "output");
}

#[test]
fn a_closed_pipe_is_quiet_only_if_printing_was_all() {
    let sandbox = Sandbox::new();
    let filler = "x".repeat(2000);
    let rows = corpus(1, 500).into_iter().map(|text| format!("{text},{filler}\n"));
    sandbox.write("big.csv", format!("text,filler\n{}", rows.collect::<String>()));
    for (command, status) in [("dedup", 0), ("dedup --removed r.csv", 1), ("filter new --add", 1)] {
        let script =
            format!("set +e; simidx {command} big.csv --text text -q | head -1; echo ${{PIPESTATUS[0]}}");
        let done = sandbox.shell(&script);
        assert_eq!(done.out, format!("text,filler\n{status}\n"), "{command}");
        assert_eq!(done.err.contains("the rest of the job was not done"), status == 1);
    }
}

//! Files in place of an index.

use simidx::{Index, Search, Settings};

use crate::answers::{index_of, positions};
use crate::support::{Sandbox, corpus};

#[test]
fn files_give_what_an_ingest_and_the_same_command_would_and_leave_nothing() {
    let (sandbox, texts) = (Sandbox::in_memory(), corpus(21, 9000));
    sandbox.shell("mkdir shards spill");
    sandbox.texts("shards/a.csv", &texts[..6000]);
    sandbox.texts("shards/b.csv", &texts[6000..]);
    let before = sandbox.files(".");
    let commands = ["pairs --show other,source", "clusters", "dedup", "eval --sample 500"];
    for settings in ["--threshold 0.7", "--preset catalog --threshold 0.8", "--preset overlap --memory 1M"] {
        sandbox.ok(&format!("ingest i shards shards/b.csv --text text {settings}"));
        for command in commands {
            let direct = format!("TMPDIR=spill simidx {command} shards shards/b.csv --text text {settings}");
            assert!(sandbox.shell(&direct).out == sandbox.ok(&format!("{command} i")).out, "{direct}");
        }
        sandbox.shell("rm -r i");
    }
    assert!(sandbox.files(".") == before);
    let piped = sandbox.shell("cat shards/b.csv | simidx dedup - --text text").out;
    assert!(piped == sandbox.ok("dedup shards/b.csv --text text").out && piped.lines().count() < 3000);
    sandbox.ok("report shards/b.csv --text text -o page.html");
    assert!(sandbox.read("page.html").contains("<bdi>b.csv</bdi>"));
}

#[test]
fn a_temporary_index_does_all_that_a_stored_one_does() {
    for preset in ["reposts", "catalog", "overlap"] {
        let (sandbox, texts, settings) = (Sandbox::new(), corpus(22, 500), Settings::preset(preset).unwrap());
        let (stored, temporary) =
            (index_of(&sandbox, &settings, &texts), Index::temporary(&settings).unwrap());
        texts.chunks(40).for_each(|texts| drop(temporary.add(texts).unwrap()));
        for index in [&stored, &temporary] {
            index.delete(["3", "77"]).unwrap();
            index.compact().unwrap();
            index.check().unwrap();
        }
        let search = Search::default();
        assert_eq!(positions(temporary.pairs(&search).unwrap()), positions(stored.pairs(&search).unwrap()));
        assert_eq!(temporary.query(&texts[9], &search).unwrap(), stored.query(&texts[9], &search).unwrap());
    }
}

#[test]
fn flags_that_do_not_suit_an_index_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", &["one text", "one text"]);
    sandbox.ok("ingest i a.csv --text text");
    sandbox.ok("pairs i --shingle chars:5");
    sandbox.exits(2, "pairs i --preset names").says("--shingle is chars:5, not names:3");
    sandbox.exits(2, "dedup i --text other").says("leave out --text");
    sandbox.exits(2, "pairs i a.csv").says("`simidx ingest`");
    sandbox.exits(1, "pairs b.csv").says("b.csv").says("check the path");
}

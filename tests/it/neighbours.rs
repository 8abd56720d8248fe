//! Readers beside a writer, in other processes and in other threads.

use simidx::{Index, Search, Settings};

use crate::support::{Sandbox, corpus};

/// Each batch adds one copy of a text, so the pairs tell how many whole batches a reader saw.
fn write_batches(index: &Index) {
    for batch in 0..40 {
        index.add([format!("#{batch}"), "always the same text".into()]).unwrap();
        if batch % 8 == 7 {
            index.delete([(2 * batch + 1).to_string()]).unwrap();
            index.compact().unwrap();
        }
    }
}

fn assert_whole_batches(pairs: usize) {
    assert!((0..=40usize).any(|copies| copies * copies.saturating_sub(1) / 2 == pairs), "{pairs} pairs");
}

#[test]
fn other_processes_see_committed_states_and_a_second_writer_is_refused() {
    let sandbox = Sandbox::new();
    let index = Index::create(sandbox.path("i"), &Settings::default()).unwrap();
    sandbox.exits(1, "compact i").says("in use by another writer");
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| write_batches(&index));
        while !writer.is_finished() {
            assert_whole_batches(sandbox.ok("pairs i --method lsh").rows().len());
            sandbox
                .shell("simidx query i 'always the same text'; rm -rf b; simidx backup i b; simidx check b");
            assert_whole_batches(sandbox.ok("pairs b").rows().len());
        }
    });
    assert_eq!(sandbox.ok("pairs i").rows().len(), 40 * 39 / 2);
}

#[test]
fn threads_share_an_index_and_a_reader_keeps_its_state_until_refreshed() {
    let sandbox = Sandbox::new();
    let index = Index::create(sandbox.path("i"), &Settings::default()).unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| write_batches(&index));
        while !writer.is_finished() {
            assert_whole_batches(index.pairs(&Search::default()).unwrap().map(Result::unwrap).count());
        }
    });
    let reader = Index::open(sandbox.path("i")).unwrap();
    let copies = || reader.query("always the same text", &Search::default()).unwrap().len();
    index.delete(["2"]).unwrap();
    index.compact().unwrap();
    assert_eq!(copies(), 40);
    reader.refresh().unwrap();
    assert_eq!(copies(), 39);
}

#[test]
fn readers_need_no_right_to_write() {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", &corpus(11, 500));
    sandbox.ok("ingest i a.csv --text text");
    // Permissions do not bind root, so the files are compared too.
    sandbox.shell("chmod -R a-w i");
    let before = sandbox.files("i");
    for reader in ["pairs i --threshold 0 --memory 1M", "query i --id 1", "dedup i", "check i", "backup i b"]
    {
        sandbox.ok(reader);
    }
    assert!(sandbox.files("i") == before);
    sandbox.shell("chmod -R u+w i");
}

#[test]
fn results_that_outlive_their_writer_keep_the_index_in_use() {
    let sandbox = Sandbox::new();
    let index = Index::create(sandbox.path("i"), &Settings::default()).unwrap();
    index.add(["the same", "the same"]).unwrap();
    let pairs = index.pairs(&Search::default()).unwrap();
    drop(index);
    assert!(matches!(Index::open_to_write(sandbox.path("i")), Err(simidx::Error::InUse { .. })));
    sandbox.exits(1, "compact i").says("in use by another writer");
    assert_eq!(pairs.count(), 1);
    Index::open_to_write(sandbox.path("i")).unwrap();
}

#[test]
fn refreshing_from_several_threads_never_goes_backwards() {
    let sandbox = Sandbox::in_memory();
    let writer = Index::create(sandbox.path("i"), &Settings::default()).unwrap();
    let reader = Index::open(sandbox.path("i")).unwrap();
    std::thread::scope(|scope| {
        let adding =
            scope.spawn(|| (0..300).for_each(|number| drop(writer.add([format!("text {number}")]).unwrap())));
        let follow = || {
            let mut seen = 0;
            for _ in 0..40 {
                reader.refresh().unwrap();
                let documents = reader.stats().documents;
                assert!(documents >= seen);
                seen = documents;
            }
        };
        (0..4).for_each(|_| drop(scope.spawn(follow)));
        adding.join().unwrap();
    });
}

//! Power cuts. The commands run once over a layer that records them, and the disk is then rebuilt as a cut at each
//! sync could leave it.

mod disk;

use self::disk::{Cut, Recording};
use crate::story::{FITTED, Story};
use crate::support::{Chance, Sandbox};

fn record(story: &Story) -> Recording {
    story.rewind(0);
    Recording::of(&story.sandbox, &story.commands)
}

/// Tries one kind of cut at each `stride`th sync; `tools/kills` tries every kind at all.
fn assert_survives_cuts(story: &Story, stride: usize) {
    let (tries_all, mut chance, mut states) = (std::env::var_os("SIMIDX_ALL_CUTS").is_some(), Chance(12), 0);
    record(story).any_cut(
        |_| false,
        |moment, disk| {
            let is_due = moment.acknowledged.is_none() || chance.below(stride) == 0;
            let chosen = is_due.then(|| chance.below(Cut::ALL.len()));
            for (_, cut) in Cut::ALL.into_iter().enumerate().filter(|it| tries_all || Some(it.0) == chosen) {
                disk.restore(&story.sandbox.path("disk"), cut, &mut chance);
                story.assert_recovers(
                    moment.step,
                    moment.acknowledged,
                    &format!("{cut:?} at {:?}", moment.sync),
                );
                states += 1;
            }
            false
        },
    );
    println!("{states} states");
    assert!(states > 30);
}

#[test]
fn a_cut_at_any_sync_loses_nothing_that_was_acknowledged() {
    assert_survives_cuts(&Story::of_a_new_index("", 1), 1);
}

#[test]
fn nor_where_statistics_matter() {
    assert_survives_cuts(&Story::of_a_new_index(FITTED, 1), 4);
}

#[test]
fn nor_during_a_migration() {
    assert_survives_cuts(&Story::of_a_migration(), 1);
}

#[test]
fn an_index_of_vectors_survives_cuts() {
    assert_survives_cuts(&Story::of_vectors(), 2);
}

#[test]
fn without_any_one_kind_of_sync_a_cut_does_harm() {
    let (story, mut chance) = (Story::of_a_new_index("", 1), Chance(13));
    let recording = record(&story);
    type IsLeftOut = fn(&str) -> bool;
    let kinds: [(&str, IsLeftOut); 8] = [
        ("the write-ahead log", |path| path.ends_with(".log")),
        ("runs", |path| path.ends_with(".sst")),
        ("RocksDB's list of files", |path| path.contains("MANIFEST")),
        ("RocksDB's folder", |path| path.ends_with("/db")),
        ("the mark", |path| path.ends_with("SIMIDX.draft")),
        ("the index's folder", |path| path == "disk/i" || path.ends_with(".simidx-draft")),
        ("the folder above it", |path| path == "disk"),
        ("the output", |path| path.ends_with("(deleted)")),
    ];
    for (kind, left_out) in kinds {
        let does_harm = recording.any_cut(left_out, |moment, disk| {
            moment.acknowledged.is_none() && {
                disk.restore(&story.sandbox.path("disk"), Cut::Lost, &mut chance);
                story.fault(moment.step, None).is_some()
            }
        });
        assert!(does_harm, "the syncs of {kind} are not put to the test");
    }
}

#[test]
fn files_that_were_reported_as_written_are_there() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p disk/{a,b,c}; echo old > disk/b/old.csv; printf 'n,text\\n1,same\\n2,same\\n3,x,y\\n' > a.csv");
    let steps = [
        ("ingest disk/deep/down/i a.csv --on-error skip --rejects disk/c/bad.csv", "disk/c/bad.csv", "3,x,y"),
        ("pairs disk/deep/down/i -o disk/a/new.csv", "disk/a/new.csv", "1,2,1.0"),
        ("dedup disk/deep/down/i -o /dev/null --removed disk/b/old.csv", "disk/b/old.csv", "2,1,1.0"),
        ("backup disk/deep/down/i disk/far/away/copy", "disk/far/away/copy/SIMIDX", "jaccard"),
    ];
    let mut checked = 0;
    Recording::of(&sandbox, &steps.map(|step| step.0.into())).any_cut(
        |_| false,
        |moment, disk| {
            if moment.acknowledged.is_none() {
                disk.restore(&sandbox.path("disk"), Cut::Lost, &mut Chance(0));
                let (_, file, words) = steps[moment.step];
                sandbox.shell(&format!("grep -q '{words}' {file}; simidx check disk/deep/down/i"));
                checked += 1;
            }
            false
        },
    );
    assert_eq!(checked, steps.len());
    sandbox.ok("check disk/far/away/copy");
}

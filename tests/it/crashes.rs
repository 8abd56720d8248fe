//! After a kill or a failed write, the index is sound and the same command finishes the job.

use std::collections::BTreeSet;
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use simidx::Index;

use crate::story::{FITTED, Story, acknowledged};
use crate::support::{Chance, Done, Sandbox};

/// Stops each command at each step that the source names, by a kill and by a full disk in turn. Returns the steps that
/// were reached.
fn stop_at_every_step(story: &Story, points: &BTreeSet<String>) -> BTreeSet<String> {
    let run = |step: usize, failpoints: &str| {
        story.rewind(step);
        let mut command = story.sandbox.command(&story.commands[step]);
        Done::from(command.env("FAILPOINTS", failpoints).output().unwrap())
    };
    let tell_all = Vec::from_iter(points.iter().map(|point| format!("{point}=return(tell)"))).join(";");
    let mut reached = BTreeSet::new();
    for step in 0..story.commands.len() {
        let told = run(step, &tell_all).err;
        for point in points {
            // Its first few turns, and then ever more seldom.
            let turns = std::iter::successors(Some(0), |turn| Some(3 * turn + 1));
            let count = told.matches(&format!("<{point}>")).count();
            for (number, turn) in turns.take_while(|&turn| turn < count).enumerate() {
                let (action, code) = [("return(kill)", 137), ("return", 1)][(step + number) % 2];
                let case = format!("{point}={turn}*off->1*{action}");
                let done = run(step, &case);
                if done.code == Some(0) {
                    break;
                }
                assert_eq!(done.code, Some(code), "{case}: {}", done.err);
                story.assert_recovers(step, Some(acknowledged(&done.out)), &case);
                reached.insert(point.clone());
            }
        }
    }
    reached
}

#[test]
fn every_step_can_be_killed_and_can_fail() {
    let search = format!("grep -rhoP 'failpoint\\(\"\\K[^\"]+' '{}/src'", env!("CARGO_MANIFEST_DIR"));
    let points: BTreeSet<String> = Sandbox::new().shell(&search).out.lines().map(String::from).collect();
    let stories = [Story::of_a_new_index(FITTED, 1), Story::of_a_migration(), Story::of_an_undo()];
    assert!(points.len() >= 15);
    assert_eq!(BTreeSet::from_iter(stories.iter().flat_map(|it| stop_at_every_step(it, &points))), points);
}

/// `tools/kills` runs this with more.
#[test]
fn kills_at_random_moments_beside_a_reader() {
    let wanted = std::env::var("SIMIDX_KILLS").map_or(12, |count| count.parse().unwrap());
    let stories = [
        Story::of_a_new_index("", 6),
        Story::of_a_new_index(FITTED, 4),
        Story::of_a_migration(),
        Story::of_vectors(),
    ];
    let (mut chance, mut kills, mut readings) = (Chance(8), 0, 0);
    while kills < wanted {
        let story = &stories[[0, 1, 3, 0, 3, 2][kills % 6]];
        let (step, is_over) = (chance.below(story.commands.len()), AtomicBool::new(false));
        let delay = story.durations[step].mul_f64(chance.below(1200) as f64 / 1000.0);
        story.rewind(step);
        std::thread::scope(|scope| {
            let reader = scope.spawn(|| read_until(&is_over, story, step));
            let _stop_reader = Raise(&is_over);
            let mut command = story.sandbox.command(&story.commands[step]);
            let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
            std::thread::sleep(delay);
            child.kill().unwrap();
            let done = Done::from(child.wait_with_output().unwrap());
            assert_eq!(done.code.unwrap_or(0), 0);
            kills += usize::from(done.code.is_none());
            story.assert_recovers(step, Some(acknowledged(&done.out)), &format!("killed after {delay:?}"));
            drop(_stop_reader);
            readings += reader.join().unwrap();
        });
    }
    println!("{kills} kills, beside {readings} readings");
    assert!(readings >= kills);
}

/// Raises a flag when it is dropped, by a panic too.
struct Raise<'a>(&'a AtomicBool);

impl Drop for Raise<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Opens and checks the index again and again, and returns how often.
fn read_until(is_over: &AtomicBool, story: &Story, step: usize) -> usize {
    let (path, mut counts) = (story.sandbox.path("disk/i"), Vec::new());
    while !is_over.load(Relaxed) {
        if path.exists() {
            let index = Index::open(&path).unwrap();
            index.check().unwrap();
            assert!(story.may_have(step, 0, index.stats().documents), "{:?}", index.stats());
            counts.push(index.stats().documents);
        }
        std::thread::yield_now();
    }
    assert!(counts.is_sorted() || counts.iter().rev().is_sorted(), "a reader went back in time: {counts:?}");
    counts.len()
}

#[test]
fn a_write_that_the_system_refuses_is_explained_and_resumes() {
    let story = Story::of_a_new_index("", 2);
    for (step, kibibytes) in [(0, 1), (0, 60), (3, 100), (6, 60)] {
        story.rewind(step);
        let command = story.sandbox.command(&story.commands[step]);
        let words = [command.get_program()].into_iter().chain(command.get_args());
        let words = Vec::from_iter(words.map(|word| format!("'{}'", word.display()))).join(" ");
        let script = format!("(ulimit -f {kibibytes}; {words}) || [ $? = 1 ]");
        story.sandbox.shell(&script).says("free some space, then run the same command again");
        story.assert_recovers(step, Some(0), &script);
    }
    story
        .sandbox
        .shell("(ulimit -f 1; simidx pairs disk/i -o p.csv) || [ ! -e p.csv ]")
        .says("cannot write p.csv");
}

#[test]
fn an_interrupt_says_how_to_go_on() {
    let sandbox = Sandbox::new();
    let mut child =
        sandbox.command("ingest i -").stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let _open = child.stdin.take();
    sandbox.shell(&format!("until [ -d i/db ]; do sleep 0.01; done; kill -INT {}", child.id()));
    assert_eq!(Done::from(child.wait_with_output().unwrap()).says("same command again").code, Some(130));
    sandbox.ok("check i");
}

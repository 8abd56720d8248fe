//! The life of an index, as commands that can be stopped at any point, and what must hold afterwards.

use std::path::Path;
use std::time::{Duration, Instant};

use simidx::{Index, Method};
use walkdir::WalkDir;

use crate::answers::search;
use crate::support::{Sandbox, corpus, project};
use crate::vectors::{as_csv, embeddings};

/// With bands of its own, an index refits as it grows.
pub const FITTED: &str = "--preset catalog --bands 8 --rows 16";

/// What can be seen of an index from outside.
#[derive(Debug, Default, PartialEq)]
pub struct Seen {
    pub documents: u64,
    batches: u32,
    pairs: Vec<(String, String, f64)>,
}

impl Seen {
    fn of(path: &Path) -> simidx::Result<Seen> {
        let index = Index::open(path)?;
        index.check()?;
        let pairs = index.pairs(&search(index.settings().threshold, Method::Lsh))?;
        let pairs = pairs.map(|pair| pair.map(|it| (it.a, it.b, it.similarity))).collect::<Result<_, _>>()?;
        Ok(Seen { documents: index.stats().documents, batches: index.stats().batches, pairs })
    }
}

/// The index is `disk/i`. An undisturbed `disk` is saved before each command, in the folders 0, 1, 2…
pub struct Story {
    pub sandbox: Sandbox,
    pub commands: Vec<String>,
    /// Before each command, and after the last.
    pub states: Vec<Seen>,
    pub durations: Vec<Duration>,
    /// What `filter` writes.
    filtered: Option<Vec<u8>>,
}

impl Story {
    /// Bulk ingests, small ones, single adds, packing, a filter, deletions and a compaction. `scale` multiplies the
    /// rows of the bulk ingests, which with so little memory take several commits and merges.
    pub fn of_a_new_index(settings: &str, scale: usize) -> Story {
        let sandbox = Sandbox::in_memory();
        // The long rows fill the fresh tier.
        let files = [("bulk", 1400 * scale), ("small", 9), ("single", 3), ("long", 45), ("new", 150 * scale)];
        let mut rows = corpus(7, files.iter().map(|file| file.1).sum()).into_iter().zip(1..);
        for (name, count) in files {
            let padding = if name == "long" { ".".repeat(12_000) } else { String::new() };
            let rows = rows.by_ref().take(count).map(|(text, id)| format!("k{id},{text}{padding}\n"));
            sandbox.write(&format!("{name}.csv"), format!("id,text\n{}", rows.collect::<String>()));
        }
        let live = "measure live disk/i --id id --text text --no-query --acknowledge";
        let commands = [
            &format!("ingest disk/i bulk.csv --id id --text text --memory 4M {settings}"),
            "ingest disk/i small.csv",
            &format!("{live} --file single.csv"),
            &format!("{live} --file long.csv --sync-every 22"),
            "filter disk/i new.csv --add -o disk/new.csv",
            "delete disk/i k3 k4 k5",
            "compact disk/i",
            "delete disk/i --batch 1",
        ];
        sandbox.shell("mkdir disk");
        Story::tell(sandbox, &commands)
    }

    pub fn of_a_migration() -> Story {
        let sandbox = Sandbox::in_memory();
        sandbox.shell(&format!("mkdir disk; cp -r '{}' disk/i", project("tests/format-1/cosine").display()));
        Story::tell(sandbox, &["delete disk/i --batch 1"])
    }

    /// The second file changes every other row of the first.
    pub fn of_an_undo() -> Story {
        let (sandbox, texts) = (Sandbox::in_memory(), corpus(8, 60));
        for (name, texts, step) in [("old.csv", &texts[..40], 1), ("new.csv", &texts[40..], 2)] {
            let rows = texts.iter().zip((0..).step_by(step)).map(|(text, id)| format!("k{id},{text}\n"));
            sandbox.write(name, format!("id,text\n{}", rows.collect::<String>()));
        }
        sandbox.shell(&format!("mkdir disk; simidx ingest disk/i old.csv --id id --text text {FITTED}"));
        Story::tell(sandbox, &["ingest disk/i new.csv --on-conflict replace", "delete disk/i --batch 2"])
    }

    /// The first ingest takes several commits, and the second goes to the fresh tier.
    pub fn of_vectors() -> Story {
        let (sandbox, vectors) = (Sandbox::in_memory(), embeddings(7, 1500, 24, 0.0));
        for (name, rows) in [("bulk", 0..1400), ("small", 1400..1405), ("new", 1405..1500)] {
            sandbox.write(&format!("{name}.csv"), as_csv(&vectors[rows.clone()], rows.start));
        }
        sandbox.shell("mkdir disk");
        let commands = [
            "ingest disk/i bulk.csv --id id --vector vector --memory 4M",
            "ingest disk/i small.csv",
            "filter disk/i new.csv --add -o disk/new.csv",
            "delete disk/i k3 k4 k5",
            "compact disk/i",
        ];
        Story::tell(sandbox, &commands)
    }

    fn tell(sandbox: Sandbox, commands: &[&str]) -> Story {
        let (mut states, mut durations) =
            (vec![Seen::of(&sandbox.path("disk/i")).unwrap_or_default()], Vec::new());
        for (step, command) in commands.iter().enumerate() {
            sandbox.shell(&format!("cp -r disk {step}"));
            let started = Instant::now();
            sandbox.ok(command);
            durations.push(started.elapsed());
            states.push(Seen::of(&sandbox.path("disk/i")).unwrap());
        }
        let filtered = std::fs::read(sandbox.path("disk/new.csv")).ok();
        Story {
            sandbox,
            commands: commands.iter().map(|&it| it.into()).collect(),
            states,
            durations,
            filtered,
        }
    }

    pub fn rewind(&self, step: usize) {
        self.sandbox.shell(&format!("rm -rf disk; cp -r {step} disk"));
    }

    /// The documents that the index may have while a step is unfinished, once it has acknowledged so many rows.
    pub fn may_have(&self, step: usize, acknowledged: u64, documents: u64) -> bool {
        let [before, after] = [step, step + 1].map(|step| self.states[step].documents);
        let is_atomic = !["ingest", "measure"].iter().any(|verb| self.commands[step].starts_with(verb));
        if is_atomic {
            [before, after].contains(&documents)
        } else {
            (before + acknowledged..=after).contains(&documents)
        }
    }

    /// What is wrong with the disk, if anything, given how far a step had got. `None` says that it had ended.
    pub fn fault(&self, step: usize, acknowledged: Option<u64>) -> Option<String> {
        let (index, after) = (self.sandbox.path("disk/i"), &self.states[step + 1]);
        let seen = match Seen::of(&index) {
            Err(_) if acknowledged.is_some() && self.states[step].documents == 0 && !index.exists() => {
                return None;
            }
            Err(error) => return Some(error.to_string()),
            Ok(seen) => seen,
        };
        let has_filtered = self.commands[step].starts_with("filter") && seen.documents == after.documents;
        if has_filtered && std::fs::read(self.sandbox.path("disk/new.csv")).ok() != self.filtered {
            return Some("rows were added that the output lacks".into());
        }
        let is_right = acknowledged.map_or(seen == *after, |rows| self.may_have(step, rows, seen.documents));
        (!is_right).then(|| format!("{} documents, with {acknowledged:?} acknowledged", seen.documents))
    }

    #[track_caller]
    pub fn assert_recovers(&self, step: usize, acknowledged: Option<u64>, case: &str) {
        let (sandbox, case) = (&self.sandbox, format!("{}, {case}", self.commands[step]));
        assert_eq!(self.fault(step, acknowledged), None, "{case}");
        let done = sandbox.run(&self.commands[step]);
        assert_eq!(done.code, Some(0), "{case}: {}", done.err);
        assert_eq!(self.fault(step, None), None, "{case}");
        for entry in WalkDir::new(sandbox.path("disk")).into_iter().map(Result::unwrap) {
            let (name, path) = (entry.file_name().to_string_lossy(), entry.path().to_string_lossy());
            let is_left_over =
                name.ends_with("draft") || name.starts_with("db.") || path.contains("/staging/");
            assert!(!is_left_over, "{case}: {path}");
        }
    }
}

/// The rows that `measure live` has said are durable.
pub fn acknowledged(output: &str) -> u64 {
    output.lines().last().and_then(|line| line.parse().ok()).unwrap_or(0)
}

//! A folder to run the command in, and seeded texts.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

pub const BINARY: &str = env!("CARGO_BIN_EXE_simidx");

pub fn data(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("SIMIDX_DATA").expect("SIMIDX_DATA names the folder of real data")).join(name)
}

pub fn project(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// `layer.c`, compiled.
pub fn layer() -> &'static Path {
    static LAYER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let (draft, library) =
            (folder.join(format!("layer-{}.so", std::process::id())), folder.join("layer.so"));
        let mut compiler = Command::new("cc");
        compiler
            .args(["-shared", "-fPIC", "-Wall", "-Werror", "-o"])
            .arg(&draft)
            .arg(project("tests/it/layer.c"));
        assert!(compiler.arg("-ldl").status().unwrap().success());
        fs::rename(draft, &library).unwrap();
        library
    });
    &LAYER
}

/// `tools/measure.rs`, built as these tests were. Cargo has usually done that already.
fn measure() -> &'static Path {
    static MEASURE: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = Path::new(BINARY).parent().unwrap();
        let profile = folder.file_name().unwrap().to_str().unwrap().replace("debug", "test");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--example", "measure", "--profile", &profile, "--target-dir"]);
        // Build scripts would take the variables that cargo has set for this test as a change.
        for (name, _) in std::env::vars()
            .filter(|(name, _)| name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST"))
        {
            cargo.env_remove(name);
        }
        assert!(cargo.arg(folder.parent().unwrap()).current_dir(project("")).status().unwrap().success());
        folder.join("examples/measure")
    });
    &MEASURE
}

pub struct Sandbox(tempfile::TempDir);

pub struct Done {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Done {
    fn from(output: Output) -> Done {
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Done { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Done {
    /// The rows of CSV output, less the header.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let rows = csv::Reader::from_reader(self.out.as_bytes()).into_records();
        rows.map(|row| row.unwrap().iter().map(String::from).collect()).collect()
    }

    /// Rows of two numbers from 1 and a score, as positions from 0.
    pub fn pairs(&self) -> Vec<(usize, usize, f64)> {
        let position = |id: &str| id.parse::<usize>().unwrap() - 1;
        self.rows()
            .iter()
            .map(|row| (position(&row[0]), position(&row[1]), row[2].parse().unwrap()))
            .collect()
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Done {
        assert!(self.err.contains(words), "{words:?} is not in:\n{}", self.err);
        self
    }
}

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// Where syncs cost nothing, if there is such a place.
    pub fn in_memory() -> Sandbox {
        tempfile::tempdir_in("/dev/shm").map_or_else(|_| Sandbox::new(), Sandbox)
    }

    /// With a link to each file of the real data.
    pub fn with_data() -> Sandbox {
        let sandbox = Sandbox::new();
        for folder in ["", "letterboxd", "dblp-acm"] {
            for file in data(folder).read_dir().unwrap().map(Result::unwrap) {
                std::os::unix::fs::symlink(file.path(), sandbox.0.path().join(file.file_name())).unwrap();
            }
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A CSV file with the one column `text`.
    pub fn texts(&self, name: &str, texts: &[impl AsRef<str>]) {
        let rows = texts.iter().map(|text| format!("\"{}\",x\n", text.as_ref().replace('"', "\"\"")));
        self.write(name, format!("text,other\n{}", rows.collect::<String>()));
    }

    /// `simidx` with these arguments, which have no spaces of their own; or `measure`, if they start with that.
    pub fn command(&self, arguments: &str) -> Command {
        let of_measure = arguments.strip_prefix("measure ").map(|rest| (measure(), rest));
        let (program, arguments) = of_measure.unwrap_or((Path::new(BINARY), arguments));
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, arguments: &str) -> Done {
        self.command(arguments).output().unwrap().into()
    }

    #[track_caller]
    pub fn exits(&self, code: i32, arguments: &str) -> Done {
        let done = self.run(arguments);
        assert_eq!(done.code, Some(code), "simidx {arguments}\n{}", done.err);
        done
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Done {
        self.exits(0, arguments)
    }

    /// A script that must succeed, with `simidx` on its path.
    #[track_caller]
    pub fn shell(&self, script: &str) -> Done {
        let path =
            format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut bash = Command::new("bash");
        bash.args(["-euo", "pipefail", "-c", script]).env("PATH", path).current_dir(self.0.path());
        let done = Done::from(bash.output().unwrap());
        assert_eq!(done.code, Some(0), "{script}\n{}", done.err);
        done
    }

    pub fn stat(&self, index: &str, name: &str) -> u64 {
        let facts: serde_json::Value = self.ok(&format!("stats {index} --format jsonl")).out.parse().unwrap();
        facts[name].as_u64().unwrap()
    }

    /// The content of every file under a folder.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let names = self.shell(&format!("find {folder} -type f")).out;
        names.lines().map(|name| (name.into(), fs::read(self.path(name)).unwrap())).collect()
    }
}

/// SplitMix64.
pub struct Chance(pub u64);

impl Chance {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (x ^ x >> 31) as usize % end
    }

    /// Low numbers are the common words.
    pub fn word(&mut self, vocabulary: usize) -> String {
        let most = self.below(vocabulary) + 1;
        let number = self.below(most);
        format!("{}{number}", ["ka", "lo", "mi", "nü"][number % 4])
    }
}

/// Texts of which some are copies of earlier ones, some are edited copies, and a few are empty.
pub fn corpus(seed: u64, count: usize) -> Vec<String> {
    let (mut chance, mut texts) = (Chance(seed), Vec::<String>::new());
    for made in 0..count {
        let text = match chance.below(50) {
            0 => String::new(),
            1..5 if made > 0 => texts[chance.below(made)].clone(),
            5..20 if made > 0 => {
                let words = texts[chance.below(made)].split(' ');
                words
                    .map(|word| if chance.below(12) == 0 { chance.word(3000) } else { word.into() })
                    .collect::<Vec<_>>()
                    .join(" ")
            }
            _ => (0..4 + chance.below(30)).map(|_| chance.word(3000)).collect::<Vec<_>>().join(" "),
        };
        texts.push(text);
    }
    texts
}

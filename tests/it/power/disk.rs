//! A record of all that a process did to a folder, and the states that a power cut could leave of it.
//!
//! The model promises no more than POSIX does. A file keeps what it had at its last sync, and what came later may be
//! lost, cut short, or zeroed in part. Each folder, whatever the others do, keeps the names that it had at some moment
//! since its own last sync.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::Command;
use std::rc::Rc;

use crate::story::acknowledged;
use crate::support::{Chance, Sandbox, layer};

type Inode = u64;

#[derive(PartialEq)]
enum Content {
    File(Vec<u8>),
    Folder(BTreeMap<OsString, Inode>),
}

pub struct Moment {
    /// The files and folders that differ from the moment before.
    changes: Vec<(Inode, Rc<Content>)>,
    /// What is about to be synced, and its path.
    pub sync: Option<(Inode, String)>,
    pub step: usize,
    /// The rows that the step has said are durable; `None` once it has ended.
    pub acknowledged: Option<u64>,
}

pub struct Recording {
    root: Inode,
    /// The first is the start, at which all is durable.
    pub moments: Vec<Moment>,
    /// Each file is held open, so that its inode's number is not used again.
    known: BTreeMap<Inode, (File, Rc<Content>)>,
}

impl Recording {
    /// Runs the commands, and records the sandbox's folder `disk`.
    pub fn of(sandbox: &Sandbox, commands: &[String]) -> Recording {
        let root = fs::metadata(sandbox.path("disk")).unwrap().ino();
        let mut recording = Recording { root, moments: Vec::new(), known: BTreeMap::new() };
        recording.observe(sandbox, None, 0, Some(0));
        for (step, command) in commands.iter().enumerate() {
            recording.follow(sandbox, sandbox.command(command), step);
            recording.observe(sandbox, None, step, None);
        }
        recording
    }

    fn follow(&mut self, sandbox: &Sandbox, mut command: Command, step: usize) {
        let socket = sandbox.path(&format!("socket-{}", self.moments.len()));
        let listener = UnixListener::bind(&socket).unwrap();
        listener.set_nonblocking(true).unwrap();
        command.stderr(std::process::Stdio::null()).stdout(File::create(sandbox.path("said")).unwrap());
        let mut child = command.env("LD_PRELOAD", layer()).env("LAYER_SOCKET", socket).spawn().unwrap();
        while child.try_wait().unwrap().is_none() {
            let Ok((line, _)) = listener.accept() else {
                std::thread::sleep(std::time::Duration::from_micros(100));
                continue;
            };
            let mut report = String::new();
            BufReader::new(&line).read_line(&mut report).unwrap();
            let (process, descriptor) = report.trim().split_once(' ').unwrap();
            let synced = (descriptor != "-1").then(|| format!("/proc/{process}/fd/{descriptor}"));
            self.observe(sandbox, synced, step, Some(acknowledged(&sandbox.read("said"))));
        }
        assert!(child.wait().unwrap().success());
    }

    fn observe(&mut self, sandbox: &Sandbox, synced: Option<String>, step: usize, acknowledged: Option<u64>) {
        let mut changes = Vec::new();
        self.look_at(&sandbox.path("disk"), &mut changes);
        let sync = synced.and_then(|descriptor| {
            let path = fs::read_link(&descriptor).unwrap();
            let name = path.strip_prefix(sandbox.path("")).ok().filter(|name| name.starts_with("disk"))?;
            Some((self.look_at(descriptor.as_ref(), &mut changes)?, name.display().to_string()))
        });
        self.moments.push(Moment { changes, sync, step, acknowledged });
    }

    /// `None` if another thread of the process has just removed it.
    fn look_at(&mut self, path: &Path, changes: &mut Vec<(Inode, Rc<Content>)>) -> Option<Inode> {
        let mut file = File::open(path).ok()?;
        let metadata = file.metadata().unwrap();
        let content = if metadata.is_dir() {
            let entries = fs::read_dir(path).ok()?.flatten();
            Content::Folder(
                entries.filter_map(|it| Some((it.file_name(), self.look_at(&it.path(), changes)?))).collect(),
            )
        } else {
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).unwrap();
            Content::File(bytes)
        };
        if self.known.get(&metadata.ino()).is_none_or(|(_, known)| **known != content) {
            let content = Rc::new(content);
            changes.push((metadata.ino(), content.clone()));
            self.known.insert(metadata.ino(), (file, content));
        }
        Some(metadata.ino())
    }

    /// Visits the disk just before each sync, and after each command, until told to stop. The syncs of the paths that
    /// are `left_out` have no effect, as if the program lacked them.
    pub fn any_cut(
        &self,
        left_out: impl Fn(&str) -> bool,
        mut visit: impl FnMut(&Moment, &Disk) -> bool,
    ) -> bool {
        let mut disk = Disk { root: self.root, versions: BTreeMap::new() };
        self.moments.iter().enumerate().any(|(number, moment)| {
            for (inode, content) in &moment.changes {
                let empty = match **content {
                    Content::File(_) => Content::File(Vec::new()),
                    Content::Folder(_) => Content::Folder(BTreeMap::new()),
                };
                let start = Vec::from_iter((number > 0).then(|| Rc::new(empty)));
                disk.versions.entry(*inode).or_insert(start).push(content.clone());
            }
            let is_stopped = (moment.sync.is_some() || moment.acknowledged.is_none()) && visit(moment, &disk);
            if let Some((inode, _)) = moment.sync.as_ref().filter(|(_, path)| !left_out(path)) {
                let versions = disk.versions.get_mut(inode).unwrap();
                versions.drain(..versions.len() - 1);
            }
            is_stopped
        })
    }
}

pub struct Disk {
    root: Inode,
    /// What each file and folder had at its last sync, and all that it has had since.
    versions: BTreeMap<Inode, Vec<Rc<Content>>>,
}

/// What becomes of all that was not synced.
#[derive(Clone, Copy, Debug)]
pub enum Cut {
    Lost,
    /// The names are all there, and the data is lost.
    NamesOnly,
    /// Files end somewhere in their unsynced part.
    Torn,
    /// Files have their full length, with zeros from somewhere on.
    Zeroed,
    /// Each file and folder has a fate of its own. Some have zeros in the middle.
    Mixed,
}

impl Cut {
    pub const ALL: [Cut; 5] = [Cut::Lost, Cut::NamesOnly, Cut::Torn, Cut::Zeroed, Cut::Mixed];
}

impl Disk {
    /// Replaces a folder with what a cut leaves.
    pub fn restore(&self, folder: &Path, cut: Cut, chance: &mut Chance) {
        fs::remove_dir_all(folder).unwrap();
        self.write(self.root, folder, cut, chance);
    }

    fn write(&self, inode: Inode, path: &Path, cut: Cut, chance: &mut Chance) {
        let versions = &self.versions[&inode];
        if let (Content::File(synced), Content::File(latest)) =
            (&*versions[0], &*versions[versions.len() - 1])
        {
            return fs::write(path, survivor(synced, latest, cut, chance)).unwrap();
        }
        let version = match cut {
            Cut::Lost => 0,
            Cut::Mixed => chance.below(versions.len()),
            Cut::NamesOnly | Cut::Torn | Cut::Zeroed => versions.len() - 1,
        };
        let Content::Folder(entries) = &*versions[version] else { unreachable!("a folder stays one") };
        fs::create_dir(path).unwrap();
        entries.iter().for_each(|(name, &inode)| self.write(inode, &path.join(name), cut, chance));
    }
}

fn survivor(synced: &[u8], latest: &[u8], cut: Cut, chance: &mut Chance) -> Vec<u8> {
    let safe = synced.iter().zip(latest).take_while(|(a, b)| a == b).count();
    let (mut bytes, place) = (latest.to_vec(), safe + chance.below((latest.len() - safe).max(1)));
    match if matches!(cut, Cut::Mixed) { Cut::ALL[chance.below(Cut::ALL.len())] } else { cut } {
        Cut::Lost | Cut::NamesOnly => return synced.into(),
        Cut::Torn => bytes.truncate(place),
        Cut::Zeroed => bytes[place..].fill(0),
        Cut::Mixed => bytes[place..latest.len().min(place + [512, 40_000][chance.below(2)])].fill(0),
    }
    bytes
}

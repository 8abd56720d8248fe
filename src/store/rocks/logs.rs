//! RocksDB's logs, read before RocksDB reads them: its MANIFEST, which lists the files, and the write-ahead logs.
//!
//! A power cut can leave a log's unsynced end torn or zeroed. RocksDB takes that for damage, or skips the zeros and
//! goes on after the hole. It also acts on a record's type before it verifies the checksum, and loops for ever on some
//! types. So it is only ever given the records before the first bad one.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const BLOCK: usize = 32 << 10;
/// A checksum of 4 bytes, a length of 2, and a type.
const HEADER: usize = 7;
// A record that does not fit in its block is cut into parts.
const WHOLE: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;

/// Opening a log costs a reader about as much as replaying this many bytes.
const COST_OF_A_FILE: u64 = 16 << 10;

pub(in crate::store) struct Logs {
    folder: PathBuf,
    pub(super) manifest: Log,
    /// Oldest first.
    pub(super) write_ahead: Vec<Log>,
}

pub(super) struct Log {
    pub name: String,
    bytes: Vec<u8>,
    sound: usize,
    ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    Clean,
    /// Within a record, as it is while the writer appends one.
    Unfinished,
    Torn,
}

impl Logs {
    pub fn read(folder: &Path) -> io::Result<Logs> {
        let manifest = Log::read(folder, current_manifest(folder)?)?;
        let mut names = names_ending(folder, ".log")?;
        names.sort_by_key(|name| (name.len(), name.clone()));
        let mut write_ahead = Vec::new();
        for name in names {
            match Log::read(folder, name) {
                // The writer has just deleted it, having moved its keys to files.
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                log => write_ahead.push(log?),
            }
        }
        Ok(Logs { folder: folder.into(), manifest, write_ahead })
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    fn all(&self) -> impl Iterator<Item = &Log> {
        std::iter::once(&self.manifest).chain(&self.write_ahead)
    }

    /// Whether a log has a bad record, so that RocksDB must not read it as it is.
    pub fn are_torn(&self) -> bool {
        self.all().any(|log| log.ending == Ending::Torn)
    }

    /// Whether [`Logs::repair`] would cut nothing off.
    pub fn are_clean(&self) -> bool {
        self.all().all(|log| log.ending == Ending::Clean)
    }

    /// Whether RocksDB still has the files that it had when the logs were read. If not, keys may have gone from a
    /// write-ahead log to a file between the reading of the one and of the other.
    pub fn are_current(&self) -> bool {
        let Log { name, bytes, .. } = &self.manifest;
        fs::metadata(self.folder.join(name)).is_ok_and(|file| file.len() == bytes.len() as u64)
            && current_manifest(&self.folder).is_ok_and(|current| current == *name)
    }

    /// The work that a new reader has with the logs, in bytes to replay.
    pub fn replay_cost(&self) -> u64 {
        self.write_ahead.iter().map(|log| log.sound as u64 + COST_OF_A_FILE).sum()
    }

    /// Cuts off what is not sound, and syncs what the last writer may have left unsynced: the next commit goes in a
    /// new log, and must not outlive those before it.
    pub fn repair(&self) -> io::Result<()> {
        for log in self.all().filter(|log| log.ending != Ending::Clean) {
            let file = File::options().write(true).open(self.folder.join(&log.name))?;
            file.set_len(log.sound as u64)?;
            file.sync_all()?;
        }
        let last = self.write_ahead.iter().rfind(|log| log.sound > 0);
        last.map_or(Ok(()), |log| File::open(self.folder.join(&log.name))?.sync_data())
    }
}

fn current_manifest(folder: &Path) -> io::Result<String> {
    let name = String::from_utf8_lossy(&fs::read(folder.join("CURRENT"))?).trim_end().to_owned();
    let is_plain = name.strip_prefix("MANIFEST-").is_some_and(|number| number.parse::<u64>().is_ok());
    if is_plain { Ok(name) } else { Err(ErrorKind::NotFound.into()) }
}

pub(super) fn names_ending(folder: &Path, ending: &str) -> io::Result<Vec<String>> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let is_numbered =
        |name: &str| name.strip_suffix(ending).is_some_and(|number| number.parse::<u64>().is_ok());
    names.filter(|name| name.as_deref().map_or(true, is_numbered)).collect()
}

impl Log {
    fn read(folder: &Path, name: String) -> io::Result<Log> {
        let bytes = fs::read(folder.join(&name))?;
        let (sound, ending) = examine(&bytes);
        Ok(Log { name, bytes, sound, ending })
    }

    /// The records before the first bad one.
    pub fn sound_bytes(&self) -> &[u8] {
        &self.bytes[..self.sound]
    }
}

/// The end of the last whole record before any bad one, and what follows it.
fn examine(log: &[u8]) -> (usize, Ending) {
    let (mut at, mut sound, mut is_within_record) = (0, 0, false);
    while at < log.len() {
        let room = BLOCK - at % BLOCK;
        if room < HEADER {
            at += room;
            continue;
        }
        let Some(&[a, b, c, d, low, high, kind]) = log[at..].first_chunk() else { break };
        let length = HEADER + usize::from(u16::from_le_bytes([low, high]));
        let expected = if is_within_record { [MIDDLE, LAST] } else { [WHOLE, FIRST] };
        if length > room || !expected.contains(&kind) {
            return (sound, Ending::Torn);
        }
        let Some(typed_content) = log.get(at + HEADER - 1..at + length) else { break };
        if masked_checksum(typed_content) != u32::from_le_bytes([a, b, c, d]) {
            return (sound, Ending::Torn);
        }
        at += length;
        is_within_record = matches!(kind, FIRST | MIDDLE);
        if !is_within_record {
            sound = at;
        }
    }
    (sound, if sound == log.len() { Ending::Clean } else { Ending::Unfinished })
}

fn masked_checksum(bytes: &[u8]) -> u32 {
    crc32c::crc32c(bytes).rotate_right(15).wrapping_add(0xa282_ead8)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A log that RocksDB wrote, and where each of its records ends.
    fn written_by_rocksdb() -> (Vec<u8>, Vec<usize>) {
        let folder = tempfile::tempdir().unwrap();
        let db = rocksdb::DB::open_default(&folder).unwrap();
        let path = folder.path().join(&names_ending(folder.path(), ".log").unwrap()[0]);
        // The second leaves too little of its block for a header, and the third spans three blocks.
        let ends = [10, BLOCK - 62, 2 * BLOCK + 100, 5].map(|size| {
            db.put("k", vec![7; size]).unwrap();
            fs::metadata(&path).unwrap().len() as usize
        });
        assert!((1..HEADER).contains(&(BLOCK - ends[1])), "{ends:?}");
        (fs::read(path).unwrap(), ends.into())
    }

    #[test]
    fn a_log_is_sound_up_to_the_record_that_is_cut_zeroed_or_changed() {
        let (log, ends) = written_by_rocksdb();
        assert_eq!(examine(&log), (log.len(), Ending::Clean));
        let padding = ends[1]..BLOCK;
        for place in (1..log.len()).step_by(997).chain(log.len() - 40..log.len()).chain(BLOCK..BLOCK + 9) {
            let sound = ends.iter().copied().rfind(|&end| end <= place).unwrap_or(0);
            let ending = if sound == place { Ending::Clean } else { Ending::Unfinished };
            assert_eq!(examine(&log[..place]), (sound, ending));
            let (mut zeroed, mut flipped) = (log.clone(), log.clone());
            zeroed[place..].fill(0);
            flipped[place] ^= 4;
            assert_eq!(examine(&zeroed), (sound, Ending::Torn), "{place}");
            assert!(padding.contains(&place) || examine(&flipped).0 == sound, "{place}");
        }
    }
}

//! A file that appears whole or not at all.
//!
//! It is written with no name, so the system reclaims it however the process ends, and is named when complete.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Seek, Write};
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::error::{IoContext, Result};
use crate::support::durable::{folder_of, sync_name};

/// As for any new file; the umask then takes some away.
const USUAL_MODE: u32 = 0o666;
const MOST_LINKS: usize = 40;
/// The disk is given each step of so many bytes while the next is made, so that the commit has little to wait for.
const WRITEBACK_STEP: u64 = 8 << 20;

/// Nothing is at the path, or its old content is, until [`AtomicFile::commit`]. Devices, pipes and open descriptors
/// such as `/dev/stdout` cannot be replaced, and are written to directly.
pub(crate) struct AtomicFile {
    file: BufWriter<File>,
    name: PathBuf,
    /// The path to fill on commit, with symbolic links followed. `None` when writing directly.
    target: Option<PathBuf>,
    written: u64,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<AtomicFile> {
        let (file, target) = open(path).doing("write", path)?;
        Ok(AtomicFile { file: BufWriter::new(file), name: path.to_owned(), target, written: 0 })
    }

    pub fn commit(mut self) -> Result<()> {
        self.file.flush().doing("write", &self.name)?;
        let Some(target) = self.target else { return Ok(()) };
        publish(self.file.get_ref(), &target).and_then(|()| sync_name(&target)).doing("write", &self.name)
    }

    /// Gives the file its name now, for output that has no end to wait for.
    pub(super) fn reveal(&mut self) -> Result<()> {
        if let Some(target) = self.target.take() {
            let file = File::create(&target).and_then(|file| sync_name(&target).map(|()| file));
            self.file = BufWriter::new(file.doing("write", &self.name)?);
        }
        Ok(())
    }

    /// Whether what is written can be read before the commit.
    pub(super) fn is_direct(&self) -> bool {
        self.target.is_none()
    }

    pub(super) fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.get_ref().as_fd()
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.file.get_ref().is_terminal()
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (step, count) = (self.written / WRITEBACK_STEP, self.file.write(bytes)?);
        self.written += count as u64;
        if self.written / WRITEBACK_STEP > step && !self.is_direct() {
            start_writeback(
                self.file.get_ref(),
                step * WRITEBACK_STEP..self.written / WRITEBACK_STEP * WRITEBACK_STEP,
            );
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// On this advice Linux starts to write the pages out, and does not wait. The commit's sync reports any failure.
#[cfg(target_os = "linux")]
fn start_writeback(file: &File, bytes: Range<u64>) {
    let length = std::num::NonZero::new(bytes.end - bytes.start);
    rustix::fs::fadvise(file, bytes.start, length, rustix::fs::Advice::DontNeed).ok();
}

#[cfg(not(target_os = "linux"))]
fn start_writeback(_: &File, _: Range<u64>) {}

/// Whether a path leads to something that would be written to directly.
pub(crate) fn is_stream(path: &Path) -> bool {
    is_descriptor(&follow_links(path)) || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

/// Fails now, and not after the work, if the path cannot be written.
fn open(path: &Path) -> io::Result<(File, Option<PathBuf>)> {
    let target = follow_links(path);
    // Opening this by name fails on a socket, and would not share the shell's position in a file.
    if target == Path::new("/dev/stdout") {
        return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), None));
    }
    // Appending changes nothing by itself, and checks the permissions.
    match File::options().append(true).open(&target) {
        Ok(file) if is_descriptor(&target) || !file.metadata()?.is_file() => return Ok((file, None)),
        Ok(_) => {}
        Err(error) if error.kind() == ErrorKind::NotFound && names_a_file(&target) => {}
        Err(error) => return Err(error),
    }
    let folder = folder_of(&target);
    Ok((unnamed::create(folder).or_else(|_| tempfile::tempfile_in(folder))?, Some(target)))
}

/// The end of a chain of symbolic links, which need not exist.
pub(crate) fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = folder_of(&path).join(next),
            _ => break,
        }
    }
    path
}

fn is_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|prefix| path.starts_with(prefix))
}

fn names_a_file(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()))
}

/// Gives the file its name. To replace another file it needs a temporary name, for the span of two system calls.
fn publish(file: &File, target: &Path) -> io::Result<()> {
    let old_permissions = fs::metadata(target).ok().map(|old| old.permissions());
    if let Some(permissions) = &old_permissions {
        keep_permissions(file, permissions);
    }
    file.sync_all()?;
    if unnamed::link(file, target).is_ok() {
        return Ok(());
    }
    let mut temporary = tempfile::Builder::new();
    temporary.prefix(".simidx-");
    if let Ok(linked) = temporary.make_in(folder_of(target), |name| unnamed::link(file, name)) {
        return Ok(linked.persist(target)?);
    }
    // This file system cannot name an unnamed file, so it takes a copy.
    let mode = old_permissions.clone().unwrap_or(Permissions::from_mode(USUAL_MODE));
    let mut copy = temporary.permissions(mode).tempfile_in(folder_of(target))?;
    if let Some(permissions) = &old_permissions {
        keep_permissions(copy.as_file(), permissions);
    }
    let mut source = file;
    source.rewind()?;
    io::copy(&mut source, copy.as_file_mut())?;
    copy.as_file().sync_all()?;
    copy.persist(target)?;
    Ok(())
}

/// Some file systems have no permissions to set, which is no reason to lose the results.
fn keep_permissions(file: &File, permissions: &Permissions) {
    let _ = file.set_permissions(permissions.clone());
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, USUAL_MODE, io};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        Ok(rustix::fs::open(folder, flags, Mode::from_raw_mode(USUAL_MODE))?.into())
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        let descriptor = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok(rustix::fs::linkat(CWD, descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{ErrorKind, File, Path, io};

    pub fn create(_folder: &Path) -> io::Result<File> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{FileTypeExt, symlink};

    use super::*;

    fn started(path: &Path, content: &str) -> AtomicFile {
        let mut file = AtomicFile::create(path).unwrap();
        file.write_all(content.as_bytes()).unwrap();
        file.flush().unwrap();
        file
    }

    fn entries(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    fn mode(path: &Path) -> u32 {
        fs::metadata(path).unwrap().permissions().mode() & 0o777
    }

    #[test]
    fn nothing_has_a_name_before_the_commit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        let file = started(&path, "new");
        assert_eq!(entries(folder.path()), 0);
        file.commit().unwrap();
        drop(started(&path, "abandoned"));
        assert_eq!((fs::read_to_string(&path).unwrap().as_str(), entries(folder.path())), ("new", 1));
        fs::write(folder.path().join("usual"), "").unwrap();
        assert_eq!(mode(&path), mode(&folder.path().join("usual")));
    }

    #[test]
    fn replacing_keeps_permissions_and_links() {
        let folder = tempfile::tempdir().unwrap();
        let (path, link) = (folder.path().join("out"), folder.path().join("link"));
        fs::write(&path, "old and longer").unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
        symlink("out", &link).unwrap();
        started(&link, "new").commit().unwrap();
        assert_eq!((fs::read_to_string(&path).unwrap().as_str(), mode(&path)), ("new", 0o640));
        assert!(link.is_symlink() && entries(folder.path()) == 2);
    }

    #[test]
    fn a_file_that_cannot_be_linked_is_copied() {
        let folder = tempfile::tempdir().unwrap();
        let (path, usual) = (folder.path().join("out"), folder.path().join("usual"));
        fs::write(&usual, "").unwrap();
        let mut unlinked = tempfile::NamedTempFile::new_in(&folder).unwrap().into_file();
        unlinked.write_all(b"whole").unwrap();
        publish(&unlinked, &path).unwrap();
        assert_eq!((fs::read_to_string(&path).unwrap().as_str(), mode(&path)), ("whole", mode(&usual)));
        assert_eq!(entries(folder.path()), 2);
    }

    #[test]
    fn pipes_and_descriptors_are_written_through() {
        let folder = tempfile::tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&fifo).status().unwrap().success());
        std::thread::scope(|scope| {
            scope.spawn(|| started(&fifo, "through").commit().unwrap());
            assert_eq!(fs::read_to_string(&fifo).unwrap(), "through");
        });
        assert!(fs::metadata(&fifo).unwrap().file_type().is_fifo());

        let mut log = tempfile::NamedTempFile::new_in(&folder).unwrap();
        log.write_all(b"first, ").unwrap();
        started(Path::new(&format!("/dev/fd/{}", log.as_raw_fd())), "second").commit().unwrap();
        assert_eq!(fs::read_to_string(&log).unwrap(), "first, second");
    }

    #[test]
    fn a_bad_path_is_refused_before_any_work() {
        let folder = tempfile::tempdir().unwrap();
        symlink("loop", folder.path().join("loop")).unwrap();
        for name in ["", "missing/out.csv", "missing/", "loop", &"n".repeat(300)] {
            let path = folder.path().join(name);
            let message = AtomicFile::create(&path).err().unwrap().to_string();
            assert!(message.starts_with(&format!("cannot write {}: ", path.display())), "{message}");
        }
    }
}

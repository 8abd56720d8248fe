//! The one error type. Each message names the place, the cause and the remedy.

use std::io;
use std::path::{Path, PathBuf};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whatever can go wrong. The message is written for the end user, and has the names of options in backticks.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or option is out of range, or contradicts another or the index's own.
    #[error("{0}")]
    Usage(String),

    /// An input file cannot be read as it stands.
    #[error("{file}{}: {problem}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The file, as it was named.
        file: String,
        /// The line on which the row starts, counted from 1.
        line: Option<u64>,
        /// The cause and the remedy.
        problem: String,
    },

    /// A known id came with another text.
    #[error("{details}")]
    #[non_exhaustive]
    Conflict {
        /// The id.
        id: String,
        /// Both rows, and the remedies.
        details: String,
    },

    /// The index has no such document or batch.
    #[error("{0}")]
    NotFound(String),

    /// The folder is missing, or holds something other than an index.
    #[error("{} is not a simidx index: {reason}", path.display())]
    #[non_exhaustive]
    NotAnIndex {
        /// The folder.
        path: PathBuf,
        /// What was found there, and the remedy.
        reason: String,
    },

    /// Another writer has the index open.
    #[error("the index {} is in use by another writer; wait for it to finish, then try again", path.display())]
    #[non_exhaustive]
    InUse {
        /// The index's folder.
        path: PathBuf,
    },

    /// The index was written by a later release. It has not been touched.
    #[error(
        "the index {} has format version {found}, and this simidx reads up to version {supported}; upgrade simidx",
        path.display()
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The index's folder.
        path: PathBuf,
        /// The index's format version.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },

    /// A file of the index is missing, or its bytes have changed.
    #[error("the index {} is damaged: {problem}; restore it from a backup, or ingest the files into a new folder", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The index's folder.
        path: PathBuf,
        /// What is wrong.
        problem: String,
    },

    /// The job was told to stop, and did. An index holds what had been committed by then.
    #[error("interrupted")]
    Interrupted,

    /// The operating system refused a read or a write.
    #[error("cannot {action}: {source}{}", remedy(source))]
    #[non_exhaustive]
    Io {
        /// What was being done, and to which file.
        action: String,
        /// The system's error.
        source: io::Error,
    },
}

fn remedy(error: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    match error.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => "; free some space, then run the same command again",
        NotFound => "; check the path",
        PermissionDenied | ReadOnlyFilesystem => "; check the permissions",
        _ => "",
    }
}

impl Error {
    pub(crate) fn usage(message: impl Into<String>) -> Error {
        Error::Usage(message.into())
    }

    pub(crate) fn damaged(index: &Path, problem: impl Into<String>) -> Error {
        Error::Damaged { path: index.into(), problem: problem.into() }
    }

    pub(crate) fn input(file: &str, line: Option<u64>, problem: impl Into<String>) -> Error {
        Error::Input { file: file.to_owned(), line, problem: problem.into() }
    }
}

/// Says what was being done when an I/O error came: `File::open(path).doing("read", path)`.
pub(crate) trait IoContext<T> {
    fn doing(self, verb: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, verb: &str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::Io { action: format!("{verb} {}", path.as_ref().display()), source })
    }
}

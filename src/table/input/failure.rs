//! What to say when reading fails.

use std::io;

use crate::error::Error;

/// What zstd and xz may use for their history, as a power of two: 256 MiB.
pub(super) const HISTORY_LOG: u32 = 28;

/// Tells a failure of the system from a fault in the file.
pub(super) fn read_failure(file: &str, line: Option<u64>, error: io::Error) -> Error {
    if error.raw_os_error().is_some() {
        return Error::Io { action: format!("read {file}"), source: error };
    }
    let detail = error.to_string();
    let problem = if error.kind() == io::ErrorKind::UnexpectedEof {
        "the file is truncated: its data ends too early; copy or download it again".to_owned()
    } else if detail.contains("memory") {
        format!(
            "unpacking the file takes more than the limit of {} MiB; unpack it first",
            1 << (HISTORY_LOG - 20)
        )
    } else {
        format!("the compressed data is damaged ({detail}); copy or download the file again")
    };
    Error::input(file, line, problem)
}

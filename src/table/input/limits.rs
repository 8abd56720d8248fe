//! The limits on a file, and their messages.

use crate::support::wording::Thousands;

use crate::table::value::DEPTH_LIMIT;

/// The most bytes in a row, as UTF-8.
pub(super) const ROW_LIMIT: usize = 64 << 20;
/// The most columns in a file.
pub(super) const COLUMN_LIMIT: usize = 1 << 16;
/// The memory that zstd and xz may use for what they have already unpacked, as a power of two: 256 MiB.
pub(super) const HISTORY_LOG: u32 = 28;

pub(super) fn row_too_long() -> String {
    format!("the row is longer than the limit of {} MiB; shorten or remove it", ROW_LIMIT >> 20)
}

pub(super) fn too_many_columns() -> String {
    format!(
        "the table is over the limit of {} columns; keep fewer, or check `delimiter`",
        Thousands(COLUMN_LIMIT as u64)
    )
}

pub(super) fn too_deep() -> String {
    format!("a value is nested more than the limit of {DEPTH_LIMIT} levels deep; flatten or remove it")
}

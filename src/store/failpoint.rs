//! Steps at which tests stop the process.

use crate::error::Result;

/// A step at which tests kill the process (`return(kill)`) or fill the disk (`return`), or that only says that it
/// was reached (`return(tell)`). Nothing in a release.
pub(crate) fn failpoint(_step: &str) -> Result<()> {
    fail::fail_point!(_step, |action: Option<String>| match action.as_deref() {
        Some("kill") => signal_hook::low_level::exit(137),
        Some("tell") => {
            eprintln!("reached <{_step}>");
            Ok(())
        }
        _ => Err(crate::error::Error::Io {
            action: format!("do {_step}"),
            source: std::io::ErrorKind::StorageFull.into()
        }),
    });
    Ok(())
}

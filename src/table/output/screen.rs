//! The width and the manners of the terminal.

use std::env;

const DEFAULT_WIDTH: usize = 100;

/// Where a table will be shown.
#[derive(Clone, Copy)]
pub(super) struct Screen {
    pub width: usize,
    pub bold: bool,
    /// A file has room for everything.
    pub is_file: bool,
}

impl Screen {
    pub fn detect(is_terminal: bool, is_file: bool) -> Screen {
        let is_usable = |width: &u16| *width > 0;
        let asked =
            env::var("COLUMNS").ok().and_then(|columns| columns.trim().parse().ok()).filter(is_usable);
        let measured = || terminal_size::terminal_size().filter(|_| is_terminal).map(|(width, _)| width.0);
        let plain = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || env::var_os("TERM").is_some_and(|name| name == "dumb");
        Screen {
            width: asked.or_else(measured).filter(is_usable).map_or(DEFAULT_WIDTH, usize::from),
            is_file,
            bold: is_terminal && !plain,
        }
    }
}

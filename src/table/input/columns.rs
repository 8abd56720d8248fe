//! Column names: making them usable, and finding the one that the user means.

use std::collections::{HashMap, HashSet};

use crate::error::{Error, Result};
use crate::table::value::Path;

/// Trims the names, calls a nameless third column `column_3`, and a second `text` `text_2`.
pub(crate) fn usable_names(header: &[String]) -> Vec<String> {
    let written: HashSet<&str> = header.iter().map(|name| trim(name)).collect();
    let mut taken = HashSet::new();
    let mut copies: HashMap<String, usize> = HashMap::new();
    let mut names = Vec::new();
    for (position, name) in (1..).zip(header) {
        let name = trim(name);
        let stem = if name.is_empty() { format!("column_{position}") } else { name.to_owned() };
        let mut unique = stem.clone();
        while taken.contains(&unique) || (unique != name && written.contains(unique.as_str())) {
            let copy = copies.entry(stem.clone()).or_insert(1);
            *copy += 1;
            unique = format!("{stem}_{copy}");
        }
        taken.insert(unique.clone());
        names.push(unique);
    }
    names
}

pub(super) fn trim(name: &str) -> &str {
    name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// The column of exactly this name, or else the first that differs only in case and surrounding spaces.
pub(crate) fn match_column(columns: &[String], wanted: &str) -> Option<usize> {
    let trimmed = trim(wanted);
    columns.iter().position(|name| name == wanted || name == trimmed).or_else(|| {
        let folded = trimmed.to_lowercase();
        columns.iter().position(|name| trim(name).to_lowercase() == folded)
    })
}

/// The column that a name stands for, and the path into its values that follows. A column of that very name comes
/// first, and then the longest.
pub(crate) fn match_path(columns: &[String], wanted: &str) -> Option<(usize, Path)> {
    let wanted = trim(wanted);
    let ends = wanted.rmatch_indices(['.', '[']).map(|(end, _)| end);
    std::iter::once(wanted.len())
        .chain(ends)
        .find_map(|end| Some((match_column(columns, &wanted[..end])?, Path::parse(&wanted[end..])?)))
}

/// The column that `flag` names, by name or by position from 1.
pub(crate) fn find_column(file: &str, columns: &[String], wanted: &str, flag: &str) -> Result<usize> {
    let by_position = || wanted.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < columns.len());
    match_column(columns, wanted)
        .or_else(by_position)
        .ok_or_else(|| no_such_column(file, columns, wanted, flag))
}

pub(crate) fn no_such_column(file: &str, columns: &[String], wanted: &str, flag: &str) -> Error {
    let problem = format!(
        "there is no column {wanted:?} for {flag}; the columns are {}. \
         If those are not the names, see `delimiter`, `header_line` and `no_header`",
        list(columns)
    );
    Error::input(file, None, problem)
}

/// For a flag that takes `source` as well as a column.
pub(crate) fn no_column_for_rule(columns: &[String], wanted: &str, flag: &str) -> Error {
    Error::Usage(format!("there is no column {wanted:?} for {flag}; use source, or one of {}", list(columns)))
}

/// Names for a message: quoted, with control characters escaped, and not too long or too many.
pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
    const MOST_NAMES: usize = 60;
    const MOST_CHARACTERS: usize = 80;
    let quote = |name: &str| match name.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{:?}…", &name[..end]),
        None => format!("{name:?}"),
    };
    let shown: Vec<String> = names.iter().take(MOST_NAMES).map(|name| quote(name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

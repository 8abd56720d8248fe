//! The files that a command line names, gathered so that they are checked before any of them is touched.

use std::path::{Path, PathBuf};

use clap::{ArgMatches, Command};

use crate::index::FileUses;

/// The arguments that name a file to write. Every other path is one that is read.
const OUTPUTS: [&str; 8] =
    ["output", "removed", "report", "rejects", "pairs", "destination", "review", "save_model"];
/// The commands whose output can be their input's own rows, so that it may replace the input.
const RETURN_ROWS: [&str; 4] = ["dedup", "filter", "trim", "resolve"];

pub(super) fn named_by(command: &Command, given: &ArgMatches) -> FileUses {
    let mut files = FileUses::default();
    for argument in command.get_arguments() {
        let name = argument.get_id().as_str();
        let mut paths = Vec::from_iter(values::<PathBuf>(given, name).map(PathBuf::as_path));
        if name == "output" && paths.is_empty() {
            paths.push(Path::new("-"));
        }
        files = match name {
            "output" if RETURN_ROWS.contains(&command.get_name()) => files.returns_rows(paths.pop()),
            _ if OUTPUTS.contains(&name) => paths.iter().fold(files, |files, path| files.writes(name, path)),
            "join" => files.reads(values::<(PathBuf, Vec<String>)>(given, name).map(|(file, _)| file)),
            "previous" => files.updates(paths),
            "stopwords" | "vector" | "right_vector" => files.reads(values::<String>(given, name)),
            _ if argument.is_positional() => files.reads_rows(paths),
            _ => files.reads(paths),
        };
    }
    files
}

/// Whether printing rows is all that the command was asked to do.
pub(super) fn only_prints(files: &FileUses, given: &ArgMatches) -> bool {
    let adds = values::<bool>(given, "add").any(|&adds| adds);
    !adds && files.output_options().all(|option| ["output", "pairs"].contains(&option))
}

/// None, if the command has no such argument or its values are of another type.
fn values<'a, T: Clone + Send + Sync + 'static>(
    given: &'a ArgMatches,
    name: &str,
) -> impl Iterator<Item = &'a T> + use<'a, T> {
    given.try_get_many(name).ok().flatten().into_iter().flatten()
}

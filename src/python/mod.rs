//! The Python binding, `simidx._native`: conversions, and jobs that Ctrl-C can stop. What users
//! call is written in Python, in `simidx/` here.

mod columns;
mod errors;
mod fork;
mod handle;
mod index;
mod job;
mod options;
mod records;
mod spool;
mod stream;
mod tables;
mod values;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::collections::BTreeSet;
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    use crate::index::{Data, FileUses, hosted};
    use crate::python::errors::OrRaise;
    #[pymodule_export]
    use crate::python::records::{link_by_fields, resolve};
    #[pymodule_export]
    use crate::python::{index::PyIndex, options::Options, tables::PyTable};
    use crate::support::wording::respell_options;

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        hosted::allow_raising_file_limit(false);
        crate::python::fork::note_process();
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }

    /// Runs the command, which then owns the process, and returns its exit status.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        hosted::allow_raising_file_limit(true);
        py.detach(|| crate::cli::run(arguments))
    }

    /// The message with each option that is one of `keywords` as a call would give it.
    #[pyfunction]
    fn spell_keywords(message: &str, keywords: BTreeSet<String>) -> String {
        respell_options(message, |option| {
            let value = option.value.as_deref().unwrap_or_default();
            let is_literal = value.is_empty() || value.starts_with('"') || value.parse::<f64>().is_ok();
            let value = if is_literal { value.into() } else { format!("{value:?}") };
            keywords.contains(&option.name).then(|| format!("{}={value}", option.name))
        })
    }

    /// Refuses options that would write to one of these files.
    #[pyfunction]
    fn check_files(py: Python, files: Vec<PathBuf>, options: &Options) -> PyResult<()> {
        FileUses::default().reads_data(&Data::Files(files), &options.reading).check().or_raise(py)
    }

    #[pyfunction]
    fn differences(a: &str, b: &str) -> (String, String) {
        hosted::differences(a, b).into()
    }

    #[pyfunction]
    fn is_index(path: PathBuf) -> bool {
        path.is_dir() && crate::index::is_meant_as_index(&path)
    }

    /// The position of the column that a name stands for, or that a path starts in.
    #[pyfunction]
    fn find_column(columns: Vec<String>, name: &str) -> Option<usize> {
        hosted::match_column(&columns, name).or_else(|| Some(hosted::match_path(&columns, name)?.0))
    }
}

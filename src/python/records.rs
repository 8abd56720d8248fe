//! The native side of `simidx.resolve`, and of `simidx.link` by fields.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::errors::OrRaise;
use super::index::{Answer, Collected, Input, PyIndex};
use super::job::Runner;
use super::options::{Keywords, Options};
use crate::index::{Data, SideInputs};
use crate::{FieldLinkOptions, MatchOptions, Output, Records, ResolveOptions, Result, Summary};

#[derive(FromPyObject)]
pub(super) enum RecordsArgument<'py> {
    Index(Bound<'py, PyIndex>),
    Data(Input<'py>),
}

/// Also returns the number of malformed rows that were skipped.
#[pyfunction]
pub(super) fn resolve(
    rows: RecordsArgument,
    options: &Options,
    keywords: Bound<PyDict>,
    watcher: Py<PyAny>,
) -> PyResult<(Answer, u64)> {
    let (py, keywords) = (keywords.py(), Keywords(keywords));
    let take: Vec<(String, String)> = extracted(&keywords, "take")?.unwrap_or_default();
    let take = take.into_iter().map(|(column, rule)| Ok((column, rule.parse()?)));
    let resolving = ResolveOptions {
        matching: matching(&keywords, options)?,
        previous: None,
        mark: keywords.switch("mark")?,
        merge: keywords.switch("merge")?,
        take: take.collect::<Result<_>>().or_raise(py)?,
    };
    let inputs = side_inputs(&keywords)?;
    run(py, rows, options, watcher, move |records, output| records.resolve_with(inputs, &resolving, output))
}

/// The options of the left side say what is asked, and those of the right side how that is read.
#[pyfunction]
pub(super) fn link_by_fields(
    left: (Input, PyRef<Options>),
    right: (RecordsArgument, PyRef<Options>),
    keywords: Bound<PyDict>,
    watcher: Py<PyAny>,
) -> PyResult<(Answer, u64)> {
    let (py, keywords) = (keywords.py(), Keywords(keywords));
    let linking = FieldLinkOptions {
        matching: matching(&keywords, &left.1)?,
        one_to_one: keywords.switch("one_to_one")?,
        matched: keywords.switch("matched")?,
    };
    let (data, reading, inputs) = (Data::from(left.0), left.1.reading.clone(), side_inputs(&keywords)?);
    run(py, right.0, &right.1, watcher, move |right, output| {
        right.beside(data, &reading).link_with(right, inputs, &linking, output)
    })
}

fn matching(keywords: &Keywords, options: &Options) -> PyResult<MatchOptions> {
    Ok(MatchOptions {
        fields: keywords.list("fields")?,
        search: options.search.clone(),
        model: keywords.path("model")?,
        save_model: keywords.path("save_model")?,
        review: keywords.path("review")?.map(Output::file),
        review_size: keywords.count("review_size")?,
        report: options.report.clone(),
        ..MatchOptions::default()
    })
}

fn side_inputs(keywords: &Keywords) -> PyResult<SideInputs> {
    let data = |name: &str| extracted::<Input>(keywords, name).map(|input| input.map(Data::from));
    Ok(SideInputs {
        verdicts: Vec::from_iter(data("verdicts")?),
        truth: data("truth")?,
        previous: data("previous")?,
    })
}

fn extracted<'py, T: FromPyObjectOwned<'py>>(keywords: &Keywords<'py>, name: &str) -> PyResult<Option<T>> {
    keywords.0.get_item(name)?.map(|value| value.extract().map_err(Into::into)).transpose()
}

fn run(
    py: Python,
    rows: RecordsArgument,
    options: &Options,
    watcher: Py<PyAny>,
    job: impl FnOnce(&Records, &Output) -> Result<Summary> + Send + 'static,
) -> PyResult<(Answer, u64)> {
    let Options { show, reading, memory, threads, .. } = options.clone();
    let job = move |records: Records| {
        let rows = Collected::default();
        let Summary { mut notes, conclusion, counts, .. } = job(&records, &rows.output(&show))?;
        notes.push(conclusion);
        Ok(((rows.into_table(), notes), counts.get("rejected").copied().unwrap_or(0)))
    };
    match rows {
        RecordsArgument::Index(index) => index.get().0.run(py, move |index| job(index.records())),
        RecordsArgument::Data(input) => {
            let mut records = Records::of_data(input.into(), &reading);
            memory.into_iter().for_each(|bytes| records.set_memory(bytes));
            Runner::new(threads, watcher).run(py, move |control| job(records.with_control(control)))
        }
    }
}

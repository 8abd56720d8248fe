//! From Python's keywords to the library's typed options.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::errors::{OrRaise, usage};
use crate::index::arguments::{
    columns_to_keep, parse_delimiter, parse_join, parse_memory, parse_since, parse_threads,
};
use crate::settings::SettingsChanges;
use crate::{IngestOptions, Method, Prefer, Search, Settings, TrimOptions};

#[pyclass(frozen, module = "simidx._native")]
#[derive(Clone)]
pub(super) struct Options {
    pub search: Search,
    pub show: Vec<String>,
    pub reading: IngestOptions,
    pub settings: SettingsChanges,
    pub prefer: Prefer,
    pub trim: TrimOptions,
    pub add: bool,
    pub invert: bool,
    pub report: Option<PathBuf>,
    pub memory: Option<usize>,
    pub threads: Option<usize>,
}

#[pymethods]
impl Options {
    #[new]
    fn new(keywords: Bound<PyDict>) -> PyResult<Options> {
        let keywords = Keywords(keywords);
        Ok(Options {
            search: keywords.search()?,
            show: keywords.list("show")?,
            reading: keywords.reading()?,
            settings: keywords.settings()?,
            prefer: keywords.value("prefer")?.unwrap_or_default(),
            add: keywords.switch("add")?,
            invert: keywords.switch("invert")?,
            report: keywords.path("report")?,
            trim: keywords.trim()?,
            memory: keywords.parsed("memory", parse_memory)?,
            threads: keywords.parsed("threads", parse_threads)?,
        })
    }
}

impl Options {
    /// The stored columns that the question reads.
    pub fn columns(&self) -> Vec<String> {
        let mut columns = self.search.columns(&self.show);
        if let Prefer::Max(column) | Prefer::Min(column) = &self.prefer {
            columns.push(column.clone());
        }
        columns
    }

    /// Whether one text is matched by a few lookups, and not by a scan.
    pub fn is_lookup(&self, settings: &Settings) -> bool {
        self.search.method != Method::Exact && self.search.threshold.is_none_or(|it| it >= settings.threshold)
    }
}

/// The keywords of one call, as `simidx._arguments.options` has prepared them: none is `None`, and those that take
/// several names are lists.
pub(super) struct Keywords<'py>(pub Bound<'py, PyDict>);

impl Keywords<'_> {
    fn search(&self) -> PyResult<Search> {
        Ok(Search {
            threshold: self.value("threshold")?,
            top: self.count("top")?,
            method: self.value("method")?.unwrap_or_default(),
            estimate: self.switch("estimate")?,
            max_bucket: self.count("max_bucket")?,
            distinct: self.switch("distinct")?,
            since: self.parsed("since", parse_since)?,
            min_shared: self.count("min_shared")?,
            within: self.list("within")?,
            across: self.value("across")?,
            unless_differs: self.list("unless_differs")?,
            same_numbers: self.switch("same_numbers")?,
        })
    }

    fn reading(&self) -> PyResult<IngestOptions> {
        let join = |side: &String| parse_join(side).map_err(|problem| self.refusal("join", side, problem));
        let reading = IngestOptions {
            text: self.list("text")?,
            vector: self.value("vector")?,
            vector_model: self.value("vector_model")?,
            id: self.value("id")?,
            keep: self.0.contains("keep")?.then(|| self.list("keep")).transpose()?.map(columns_to_keep),
            join: self.list("join")?.iter().map(join).collect::<PyResult<_>>()?,
            limit: self.count("limit")?,
            sample: self.value("sample")?,
            seed: self.count("seed")?.unwrap_or(0),
            delimiter: self.parsed("delimiter", parse_delimiter)?,
            encoding: self.value("encoding")?,
            no_header: self.switch("no_header")?,
            lines: self.switch("lines")?,
            header_line: self.count("header_line")?,
            member: self.value("member")?,
            sheet: self.value("sheet")?,
            on_conflict: self.value("on_conflict")?.unwrap_or_default(),
            skip_malformed: self.is_second("on_error", ["stop", "skip"])?.unwrap_or(false),
            rejects: self.path("rejects")?,
            is_numbered: self.switch("numbered")?,
            ..IngestOptions::default()
        };
        reading.validated().or_raise(self.0.py())
    }

    /// The options that only a trim has.
    fn trim(&self) -> PyResult<TrimOptions> {
        Ok(TrimOptions {
            unit: self.value("unit")?.unwrap_or_default(),
            min_words: self.count("min_words")?,
            min_docs: self.count("min_docs")?,
            against_text: self.list("against_text")?,
            keep_empty: self.switch("keep_empty")?,
            ..TrimOptions::default()
        })
    }

    fn settings(&self) -> PyResult<SettingsChanges> {
        let changes = SettingsChanges {
            preset: self.value("preset")?,
            shingle: self.value("shingle")?,
            metric: self.value("metric")?,
            threshold: self.value("threshold")?,
            recall: self.value("recall")?,
            bands: self.count("bands")?,
            rows: self.count("rows")?,
            keep_case: self.switch("keep_case")?,
            fold_accents: self.switch("fold_accents")?,
            drop_urls: self.switch("drop_urls")?,
            strip_html: self.switch("strip_html")?,
            drop_punctuation: self.is_second("punctuation", ["split", "drop"])?,
            stopwords: self.list("stopwords")?,
            drop_numbers: self.switch("drop_numbers")?,
            min_word_length: self.count("min_word_length")?,
            lemmatize: self.switch("lemmatize")?,
            stem: self.value("stem")?,
            min_features: self.count("min_features")?,
            min_df: self.value("min_df")?,
            max_df: self.value("max_df")?,
            vocabulary: self.count("vocabulary")?,
        };
        changes
            .for_vectors_if(self.switch("for_vectors")? || self.0.contains("vector")?)
            .or_raise(self.0.py())
    }

    pub fn switch(&self, name: &str) -> PyResult<bool> {
        self.0.get_item(name)?.map_or(Ok(false), |value| value.is_truthy())
    }

    pub fn list(&self, name: &str) -> PyResult<Vec<String>> {
        self.0.get_item(name)?.map_or(Ok(Vec::new()), |names| names.extract())
    }

    pub fn path(&self, name: &str) -> PyResult<Option<PathBuf>> {
        self.0.get_item(name)?.map(|path| path.extract()).transpose()
    }

    pub fn value<T: FromStr<Err: Display>>(&self, name: &str) -> PyResult<Option<T>> {
        self.parsed(name, str::parse)
    }

    pub fn count<T: FromStr>(&self, name: &str) -> PyResult<Option<T>> {
        self.parsed(name, |text| text.parse().or(Err("give a whole number, 0 or more")))
    }

    fn is_second(&self, name: &str, [first, second]: [&str; 2]) -> PyResult<Option<bool>> {
        self.parsed(name, |text| match text == first || text == second {
            true => Ok(text == second),
            false => Err(format!("use {first} or {second}")),
        })
    }

    /// A value is read from its `str`, so that NumPy's numbers and a configuration file's strings both serve.
    pub fn parsed<T, E: Display>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        let text = value.str()?.to_string();
        parse(&text).map(Some).map_err(|problem| self.refusal(name, &text, problem))
    }

    fn refusal(&self, name: &str, value: &str, problem: impl Display) -> PyErr {
        let (problem, option) = (problem.to_string(), format!("`{name}`"));
        let message = if problem.starts_with(&option) {
            problem
        } else {
            format!("{option} cannot be {value:?}; {problem}")
        };
        usage(self.0.py(), message)
    }
}

//! The steps that `resolve` and `link` share, before and after the matching itself.

use std::path::Path;

use super::fields::find_fields;
use super::options::MatchOptions;
use super::review::{Review, protect_verdicts};
use super::show::Shown;
use super::source::RowSource;
use super::table::Table;
use super::verdicts::Verdicts;
use crate::engine::records::{self, Matcher, Model, Pair, Row, Task};
use crate::error::{Error, IoContext, Result};
use crate::jobs::eval::Judged;
use crate::jobs::report::outcome::Outcome;
use crate::support::context::Context;
use crate::support::wording::{counted, excerpt};
use crate::table::input::Data;
use crate::table::output::{Cell, Column, Format, OptionalFile, Output};

/// The rows and all else that the options name, ready to be matched.
pub(super) struct Matching<'a> {
    pub table: Table,
    pub verdicts: Verdicts,
    sources: &'a [&'a RowSource],
    options: &'a MatchOptions,
    model: Option<Model>,
}

/// The files beside the result. They are opened before the matching, so that a wrong name does not wait for it.
pub(super) struct SideOutputs<'a> {
    model: OptionalFile,
    review: Option<Review<'a>>,
    page: OptionalFile,
}

impl<'a> Matching<'a> {
    /// `sources` has one table, or the left and the right one.
    pub fn prepare(
        sources: &'a [&'a RowSource],
        options: &'a MatchOptions,
        show: &[String],
        verdicts: Vec<Data>,
        context: &Context,
    ) -> Result<Matching<'a>> {
        options.review.as_ref().map(Output::resolved_format).transpose()?;
        options.review.as_ref().map(|review| protect_verdicts(review, context)).transpose()?;
        let model = options.model.as_deref().map(read_model).transpose()?;
        let mut columns = match &model {
            _ if !options.fields.is_empty() => find_fields(&options.fields, sources)?,
            Some(model) => find_fields(&model.field_names(), sources).map_err(blame_the_model)?,
            None => find_fields(&["all".into()], sources)?,
        };
        for field in columns.iter_mut().filter(|field| field.kind.is_none()) {
            field.kind = model.as_ref().and_then(|model| model.kind_of(&field.name));
        }
        let mut table =
            Table::read(sources, &columns, Shown::find_all(show, sources)?, &options.search, context)?;
        if options.search.same_numbers {
            let kinds = records::kinds(&table.fields, model.as_ref());
            table.rules = table.rules.map(|rules| rules.with_same_numbers(&table.fields, &kinds));
        }
        let verdicts = Verdicts::read(verdicts, &table, context)?;
        Ok(Matching { table, verdicts, sources, options, model })
    }

    pub fn open_side_outputs(&self) -> Result<SideOutputs<'_>> {
        Ok(SideOutputs {
            model: OptionalFile::open(self.options.save_model.as_deref())?,
            review: self.options.review.as_ref().map(|it| Review::create(it, &self.table)).transpose()?,
            page: OptionalFile::open(self.options.report.as_deref())?,
        })
    }

    pub fn threshold(&self) -> f64 {
        self.options.threshold()
    }

    /// The name of the only table or the right one, without its folders.
    pub fn subject(&self) -> String {
        let name = &self.sources[self.sources.len() - 1].name;
        Path::new(name).file_name().map_or(name.clone(), |name| name.to_string_lossy().into())
    }

    pub fn allows(&self, a: Row, b: Row) -> bool {
        self.table.rules.as_ref().is_none_or(|rules| rules.allow(a, b))
    }

    /// `allows` is [`Matching::allows`], which the task can only borrow.
    pub fn task<'t>(&'t self, allows: &'t (dyn Fn(Row, Row) -> bool + Sync)) -> Task<'t> {
        let rules = self.table.rules.as_ref();
        Task {
            fields: &self.table.fields,
            rules: rules.map(|rules| records::Rules {
                classes: &rules.of_rows,
                classes_without_across: &rules.without_across,
                across: &rules.across,
                groups: &rules.groups,
                allows,
            }),
            model: self.model.as_ref(),
            verdicts: &self.verdicts.pairs,
            threshold: self.options.threshold(),
        }
    }

    /// How the matching does on the pairs that have a verdict, when it is not told of them. `is_joined` is its answer.
    pub fn describe_judged(&self, is_joined: impl Fn(Row, Row) -> bool) -> String {
        let judged = Judged::count(self.verdicts.pairs.iter().map(|it| (it.is_match, is_joined(it.a, it.b))));
        format!("before the verdicts, {}", judged.describe())
    }

    /// Writes the model, the review and the page, and returns all that there is to say of the matching.
    pub fn finish(
        &self,
        outputs: SideOutputs,
        matcher: &Matcher,
        doubtful: impl FnOnce(usize) -> Vec<Pair>,
        outcome: impl FnOnce() -> Result<Outcome>,
    ) -> Result<Vec<String>> {
        let mut notes = self.table.notes.clone();
        notes.extend(self.describe_fields(matcher));
        if matcher.had_too_little_to_learn() {
            notes.push(
                "warning: there were too few matches to learn from, so the weights are a general guess; check the result, \
                 give `verdicts`, or use a `model` that was learnt on more rows"
                    .into(),
            );
        }
        notes.extend(self.verdicts.describe());
        outputs.model.write(|| Ok(matcher.model().to_json()))?;
        if let Some(review) = outputs.review {
            notes.push(review.write(&doubtful(self.options.review_size()), matcher)?);
        }
        outputs.page.write(|| Ok(outcome()?.page())).map(|()| notes)
    }

    /// The kinds, as `fields` would name them, and a warning for each field that may not be what the user expects.
    fn describe_fields(&self, matcher: &Matcher) -> Vec<String> {
        let (table, summaries) = (&self.table, matcher.fields());
        let kinds = Vec::from_iter(summaries.iter().map(|field| format!("{}:{}", field.name, field.kind)));
        let mut notes = vec![match self.model {
            None if table.fields.iter().any(|field| field.kind.is_none()) => {
                format!("the fields are {}; `fields: COL:KIND` corrects an inferred kind", kinds.join(", "))
            }
            _ => format!("the fields are {}", kinds.join(", ")),
        }];
        for (field, summary) in table.fields.iter().zip(summaries) {
            let name = &field.name;
            if let Some(row) = summary.first_misfit {
                notes.push(format!(
                    "warning: in {name:?}, {} that {} compared as text; the first is \"{}\", of the id \"{}\"",
                    counted(summary.misfits, "value"),
                    if summary.misfits == 1 { format!("is no {} was", summary.kind) } else { format!("are no {}s were", summary.kind) },
                    excerpt(field.values.get(row as usize), 60),
                    excerpt(table.id(row), 60)
                ));
            }
            for (source, rows) in self.sources.iter().zip(&table.sides).filter(|(_, rows)| !rows.is_empty()) {
                if rows.clone().all(|row| field.values.get(row as usize).is_empty()) {
                    notes.push(format!("warning: no row of {} has a value of {name:?}", source.name));
                }
            }
            let is_named = self.options.fields.iter().any(|it| it.eq_ignore_ascii_case(name));
            if name.eq_ignore_ascii_case("id") && !is_named && self.sources[0].id_column().is_none() {
                notes.push(format!(
                    "warning: {name:?} is matched as a field; if it holds the ids, give `id: {name}`"
                ));
            }
        }
        notes
    }

    /// What a result calls a row.
    pub fn id_cell(&self, row: Row) -> Cell<'_> {
        let side = self.table.side_of(row);
        match self.sources[side].is_numbered {
            true => Cell::Integer(u64::from(row - self.table.sides[side].start) + 1),
            false => Cell::Text(self.table.id(row).into()),
        }
    }

    pub fn shown_columns(&self, suffixes: &[&str]) -> Vec<Column> {
        self.table.shown.iter().flat_map(|shown| shown.columns(suffixes)).collect()
    }

    /// Appends what is shown of `rows`, and of why `pair` matches.
    pub fn append_shown<'c>(
        &'c self,
        rows: &[Option<Row>],
        pair: Option<(Row, Row)>,
        matcher: &Matcher,
        cells: &mut Vec<Cell<'c>>,
    ) {
        self.table
            .shown
            .iter()
            .for_each(|it| it.append_cells(rows, pair, (&self.table.fields, matcher), cells));
    }
}

/// A table for the eye shows the fields, unless something else is asked for.
pub(super) fn to_show(output: &Output) -> Result<Vec<String>> {
    let is_for_the_eye = output.resolved_format()? == Format::Table && output.show.is_empty();
    Ok(if is_for_the_eye { vec!["text".into()] } else { output.show.clone() })
}

fn read_model(path: &Path) -> Result<Model> {
    let bytes = std::fs::read(path).doing("read", path)?;
    let text = String::from_utf8_lossy(&bytes);
    Model::from_json(text.trim_start_matches('\u{feff}'))
        .map_err(|problem| Error::input(&path.display().to_string(), None, problem))
}

/// The user has named no fields, so a column that is missing is one of the model's.
fn blame_the_model(mut error: Error) -> Error {
    if let Error::Input { problem, .. } = &mut error {
        *problem = problem.replacen(" for `fields`;", ", a field that `model` was learnt for;", 1)
            + ". Rename the column, or learn anew without `model`";
    }
    error
}

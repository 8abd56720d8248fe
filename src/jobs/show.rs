//! The columns that `show` adds beside a result.

use std::borrow::Cow;

use crate::compare::metric::Score;
use crate::error::{Error, Result};
use crate::jobs::stored::IndexCorpus;
use crate::settings::{Metric, Shingle};
use crate::store::StoredRow;
use crate::support::vectors::readable;
use crate::table::input::match_column;
use crate::table::output::{Cell, Column, Format, Kind, Output};

enum Shown {
    Text,
    Source,
    Stored(String),
    Shared,
    Distance,
}

/// A row of an index or of a file.
pub(crate) trait Showable {
    fn text(&self) -> &str;
    fn source(&self) -> &str;
    fn value(&self, column: &str) -> Option<&str>;
}

impl Showable for StoredRow<'_> {
    fn text(&self) -> &str {
        &self.text
    }

    fn source(&self) -> &str {
        &self.origin.source
    }

    fn value(&self, column: &str) -> Option<&str> {
        match_column(self.columns, column).map(|at| self.values[at].as_str())
    }
}

#[derive(Default)]
pub(crate) struct Show(Vec<(String, Shown)>);

impl Show {
    /// A table shows the text unless something else is asked for.
    pub fn new(corpus: &IndexCorpus, output: &Output) -> Result<Show> {
        Show::with_others(corpus, output, |_| false)
    }

    /// For a list of removed rows, which shows nothing unless it is asked to.
    pub fn if_asked(corpus: &IndexCorpus, list: Option<&Output>) -> Result<Show> {
        list.filter(|list| !list.show.is_empty()).map_or(Ok(Show::default()), |list| Show::new(corpus, list))
    }

    /// As [`Show::new`], where the other side of a match can have columns that the index lacks.
    pub fn with_others(
        corpus: &IndexCorpus,
        output: &Output,
        has_column: impl Fn(&str) -> bool,
    ) -> Result<Show> {
        let (default, headers) = (["text".to_owned()], corpus.index.headers());
        let is_for_the_eye = output.show.is_empty()
            && output.resolved_format()? == Format::Table
            && !corpus.as_dyn().lacks_texts()?;
        let mut shown: Vec<(String, Shown)> = Vec::new();
        for name in if is_for_the_eye { &default[..] } else { &output.show } {
            let what = match name.as_str() {
                _ if shown.iter().any(|(earlier, _)| earlier == name) => continue,
                "text" => Shown::Text,
                "source" => Shown::Source,
                "shared" if corpus.settings().compares_vectors() => {
                    return Err(Error::usage(
                        "`show: shared` lists the features of texts, and vectors have none; leave it out",
                    ));
                }
                "shared" => Shown::Shared,
                "distance" => Shown::Distance,
                _ if has_column(name)
                    || headers.iter().any(|it| match_column(&it.columns, name).is_some()) =>
                {
                    Shown::Stored(name.clone())
                }
                _ => {
                    let stored = corpus.index.columns()?.join(", ");
                    let choices = "text, shared, distance, source, or a stored column";
                    return Err(Error::Usage(format!("`show` cannot be {name:?}; use {choices}: {stored}")));
                }
            };
            shown.push((name.clone(), what));
        }
        Ok(Show(shown))
    }

    /// For lists of single documents.
    pub fn refuse_comparisons(&self) -> Result<()> {
        match self.0.iter().find(|(_, what)| matches!(what, Shown::Shared | Shown::Distance)) {
            Some((name, _)) => {
                Err(Error::Usage(format!("`show: {name}` needs two documents; use it with pairs or query")))
            }
            None => Ok(()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_stored_columns(&self) -> bool {
        self.0.iter().any(|(_, what)| matches!(what, Shown::Stored(_)))
    }

    /// What is shown of a document gets a column for each suffix.
    pub fn columns(&self, suffixes: &[&str]) -> Vec<Column> {
        self.columns_named(|name| suffixes.iter().map(|suffix| format!("{name}{suffix}")).collect())
    }

    /// What is shown of a document gets a column for each of its `names`.
    pub fn columns_named(&self, names: impl Fn(&str) -> Vec<String>) -> Vec<Column> {
        let columns = |(name, what): &(String, Shown)| match what {
            Shown::Shared => vec![Column::new(name, Kind::Text)],
            Shown::Distance => vec![Column::new(name, Kind::Score)],
            _ => names(name).into_iter().map(|name| Column::new(name, Kind::Text)).collect(),
        };
        self.0.iter().flat_map(columns).collect()
    }

    /// The cells for `rows`. `compared` is a text, and its score with the last of them.
    pub fn cells<'r>(
        &self,
        corpus: &IndexCorpus,
        rows: &[Option<&'r dyn Showable>],
        compared: Option<(&str, Score)>,
    ) -> Result<Vec<Cell<'r>>> {
        let (mut cells, compared) = (Vec::new(), compared.zip(rows.last().copied().flatten()));
        let cell = |text: Option<&'r str>| text.map_or(Cell::Missing, |text| Cell::Text(Cow::from(text)));
        for (_, what) in &self.0 {
            match (what, compared) {
                (Shown::Text, _) => cells.extend(rows.iter().map(|row| cell(row.map(Showable::text)))),
                (Shown::Source, _) => cells.extend(rows.iter().map(|row| cell(row.map(Showable::source)))),
                (Shown::Stored(name), _) if corpus.settings().compares_vectors() => {
                    let values = rows.iter().map(|row| row.and_then(|it| it.value(name)));
                    cells.extend(
                        values.map(|value| value.map_or(Cell::Missing, |it| Cell::Text(readable(it)))),
                    )
                }
                (Shown::Stored(name), _) => {
                    cells.extend(rows.iter().map(|row| cell(row.and_then(|it| it.value(name)))))
                }
                (Shown::Distance, Some(((_, score), _))) => cells.push(Cell::Score(score.distance())),
                (Shown::Shared, Some(((text, _), row))) => {
                    cells.push(Cell::Text(shared(corpus, text, row.text())?.into()))
                }
                (Shown::Distance | Shown::Shared, None) => cells.push(Cell::Missing),
            }
        }
        Ok(cells)
    }
}

/// The features that two texts share: heaviest first for cosine, else as they come in `a`. For containment, those that
/// follow each other are joined into passages.
fn shared(corpus: &IndexCorpus, a: &str, b: &str) -> Result<String> {
    let (features, others, settings) = (corpus.features(a)?, corpus.features(b)?, corpus.settings());
    let place = |hash| features.hashes.binary_search(&hash).ok().zip(others.hashes.binary_search(&hash).ok());
    if settings.metric == Metric::Containment {
        return Ok(passages(corpus, a, |hash| place(hash).is_some()).join("|"));
    }
    let (mut listed, mut shared) = (vec![false; features.len()], Vec::new());
    corpus.analyzer.for_each_feature(a, |hash, term| {
        if let Some((here, there)) = place(hash)
            && !std::mem::replace(&mut listed[here], true)
        {
            shared.push((features.weight(here) * others.weight(there), term.to_owned()));
        }
    });
    shared.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Any other feature may have spaces of its own.
    let separator = if settings.shingle == Shingle::Words(1) { " " } else { "|" };
    Ok(Vec::from_iter(shared.into_iter().map(|(_, term)| term)).join(separator))
}

/// The runs of a text's windows that are shared, each spelt as one passage.
fn passages(corpus: &IndexCorpus, text: &str, is_shared: impl Fn(u64) -> bool) -> Vec<String> {
    let (mut passages, mut is_open) = (Vec::<String>::new(), false);
    corpus.analyzer.for_each_feature(text, |hash, window| {
        let was_open = std::mem::replace(&mut is_open, is_shared(hash));
        match (passages.last_mut().filter(|_| was_open), corpus.settings().shingle) {
            _ if !is_open => {}
            (Some(passage), Shingle::Words(_)) => {
                passage.extend([" ", window.rsplit(' ').next().unwrap_or_default()])
            }
            (Some(passage), _) if continues(passage, window) => passage.extend(window.chars().last()),
            _ => passages.push(window.into()),
        }
    });
    passages
}

/// Whether a window of characters overlaps the end of a passage. The whole numbers of a name do not.
fn continues(passage: &str, window: &str) -> bool {
    passage.ends_with(&window[..window.floor_char_boundary(window.len() - 1)])
}

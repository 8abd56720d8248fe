//! The rows of `eval`.

use std::path::PathBuf;

use crate::support::wording::Thousands;

use crate::engine::{Method, Search, Strategy};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::eval::{LabelFile, Labels, Scores, measure_recall, score_thresholds};
use crate::jobs::stored::IndexCorpus;
use crate::support::wording::{counted, percent};
use crate::table::input::Data;
use crate::table::output::{Cell, Column, Kind, Output, RowWriter};

/// Unless told otherwise, `truth` tries thresholds from here up.
const LOWEST_TRIED: f64 = 0.3;

/// What [`Index::eval`](crate::Index::eval) measures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EvalOptions {
    /// The search to measure. With `truth`, its threshold is the lowest that is tried.
    pub search: Search,
    /// A file of pairs of ids that match, or of ids and their entities, to measure each threshold against. Without one,
    /// the bands are measured against the exact method.
    pub truth: Option<PathBuf>,
    /// Measure the bands on the pairs of this many texts. The default is 20,000.
    pub sample: usize,
    /// The seed of the sample.
    pub seed: u64,
}

impl Default for EvalOptions {
    fn default() -> EvalOptions {
        EvalOptions { search: Search::default(), truth: None, sample: 20_000, seed: 0 }
    }
}

pub(crate) fn write_quality(
    corpus: &IndexCorpus,
    truth: Option<Data>,
    options: &EvalOptions,
    output: &Output,
) -> Result<Summary> {
    match truth {
        Some(file) => against_labels(corpus, file, options.search.clone(), output),
        None => against_exact(corpus, options, output),
    }
}

fn against_exact(corpus: &IndexCorpus, options: &EvalOptions, output: &Output) -> Result<Summary> {
    let strategy = Strategy::by_bands(corpus, &options.search)?;
    let mut writer = RowWriter::create(
        output,
        columns(&["from", "to"], &["pairs", "found"], &["recall", "recall_low", "recall_high", "predicted"]),
    )?;
    let table = measure_recall(corpus, &strategy, options.sample, options.seed)?;
    output.announce(&corpus.context);
    for range in table.ranges.iter().filter(|_| table.ranges.len() > 1).chain([&table.overall]) {
        writer.write(&[
            Cell::Score(range.similarities.start),
            Cell::Score(range.similarities.end),
            Cell::Integer(range.pairs),
            Cell::Integer(range.found),
            optional(range.recall()),
            optional(range.interval().map(|ends| ends[0])),
            optional(range.interval().map(|ends| ends[1])),
            Cell::Score(range.predicted),
        ])?;
    }
    let rows = writer.finish()?;

    let (overall, sampled) = (&table.overall, counted(table.sampled, "sampled text"));
    let conclusion = match overall.recall().zip(overall.interval()) {
        Some((recall, [low, high])) => format!(
            "recall {}: found {} of the {} of {sampled}; 95% interval {} to {}",
            percent(recall),
            Thousands(overall.found),
            counted(overall.pairs, "pair"),
            percent(low),
            percent(high),
        ),
        None => format!(
            "nothing to measure: the {sampled} have no pair but copies; lower `threshold`, or raise `sample`"
        ),
    };
    let counts = [("sampled", table.sampled), ("pairs", overall.pairs), ("found", overall.found)].into();
    Ok(Summary {
        rows,
        notes: [strategy.to_string()]
            .into_iter()
            .chain(strategy.rules.iter().flat_map(|it| it.warnings()))
            .collect(),
        conclusion,
        counts,
    })
}

fn against_labels(corpus: &IndexCorpus, file: Data, search: Search, output: &Output) -> Result<Summary> {
    let (file, index) = (LabelFile::read(file, &corpus.context.scratch)?, &corpus.index);
    let labels = Labels::new(&file, &mut [&mut index.documents()])?;
    let threshold = search.threshold.or(Some(corpus.settings().threshold.min(LOWEST_TRIED)));
    // Misses of the bands would blur the choice of a threshold, so they count only when asked for.
    let is_plain = search.method == Method::Auto && search.max_bucket.is_none();
    let method = if is_plain { Method::Exact } else { search.method };
    let strategy = Strategy::choose(corpus, &Search { threshold, method, ..search })?;
    let table = ScoreTable::create(output)?;
    let (scores, effort) = score_thresholds(corpus, &strategy, &labels)?;
    output.announce(&corpus.context);
    table.write(
        &scores,
        [vec![labels.describe(&file, !index.has_ids())], strategy.describe(effort.skipped_buckets)].concat(),
    )
}

/// Precision, recall and F1 by threshold.
pub(crate) struct ScoreTable(RowWriter);

impl ScoreTable {
    pub fn create(output: &Output) -> Result<ScoreTable> {
        let columns = columns(&["threshold"], &["pairs", "true_pairs"], &["precision", "recall", "f1"]);
        RowWriter::create(output, columns).map(ScoreTable)
    }

    pub fn write(mut self, scores: &Scores, mut notes: Vec<String>) -> Result<Summary> {
        for score in &scores.by_threshold {
            self.0.write(&[
                Cell::Score(score.threshold),
                Cell::Integer(score.pairs),
                Cell::Integer(score.true_pairs),
                optional(score.precision()),
                Cell::Score(score.recall()),
                Cell::Score(score.f1()),
            ])?;
        }
        let (best, lowest) = (scores.best, scores.by_threshold[0].threshold);
        let is_lowest = best.threshold == lowest && best.threshold > 0.0;
        let conclusion = match best.precision().filter(|_| best.true_pairs > 0) {
            Some(precision) => format!(
                "best threshold {}: F1 {:.3}, precision {precision:.3}, recall {:.3}{}",
                best.threshold,
                best.f1(),
                best.recall(),
                if is_lowest { "; it is the lowest tried, so try a lower `threshold`" } else { "" },
            ),
            None => format!("no labelled match reaches {lowest}; try a lower `threshold`"),
        };
        notes.extend(
            scores.judged.as_ref().map(|judged| format!("at the best threshold, {}", judged.describe())),
        );
        let counts = [("pairs", best.pairs), ("true_pairs", best.true_pairs)].into();
        Ok(Summary { rows: self.0.finish()?, notes, conclusion, counts })
    }
}

fn columns(similarities: &[&str], counts: &[&str], shares: &[&str]) -> Vec<Column> {
    let groups = [(similarities, Kind::Score), (counts, Kind::Integer), (shares, Kind::Score)];
    groups.iter().flat_map(|(names, kind)| names.iter().map(|name| Column::new(*name, *kind))).collect()
}

fn optional(share: Option<f64>) -> Cell<'static> {
    share.map_or(Cell::Missing, Cell::Score)
}

//! What the columns of a file of labels hold: pairs of ids, or an entity for each id.
//!
//! The columns come in any order, and numbers in any of them may pass for ids. So each possible reading is tried on a
//! sample of the rows, and the one whose matches have the most similar texts is taken.

use foldhash::{HashMap, HashSet};

use super::label_file::{LabelFile, LabelRow, entity_label, says_match, spellings};
use crate::compare::features::{Features, distinct};
use crate::compare::text::{Analysis, Analyzer};
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::store::DocumentReader;
use crate::support::wording::excerpt;

const VERDICT_NAMES: [&str; 9] =
    ["label", "match", "matches", "matching", "duplicate", "same", "gold", "target", "y"];
const ENTITY_NAMES: [&str; 3] = ["entity", "cluster", "group"];

/// Where ids are looked up: the documents of an index, or the rows of one side of a link.
pub(crate) trait IdDirectory {
    fn number(&mut self, id: &str) -> Result<Option<u32>>;
    /// Asked only about the ids in [`LabelFile::inspected_rows`].
    fn text_of(&mut self, number: u32) -> Result<&str>;

    /// The number of an id in any of its spellings.
    fn find(&mut self, id: &str) -> Result<Option<u32>> {
        spellings(id).into_iter().find_map(|id| self.number(id).transpose()).transpose()
    }
}

impl IdDirectory for DocumentReader<'_> {
    fn number(&mut self, id: &str) -> Result<Option<u32>> {
        if self.is_ambiguous(id)? {
            return Err(Error::usage(format!(
                "`truth` names the id \"{}\", which rows with different texts have; use a column of unique ids",
                excerpt(id, 80)
            )));
        }
        Ok(DocumentReader::find(self, id)?.map(u32::from))
    }

    fn text_of(&mut self, number: u32) -> Result<&str> {
        self.shown_text(number.into())
    }
}

/// The positions of the columns, from 0.
#[derive(Clone, Copy)]
pub(super) enum LabelColumns {
    /// Each row is a pair, which matches unless its verdict says otherwise.
    Pairs { ids: [usize; 2], verdict: Option<usize> },
    /// Rows with the same entity match.
    Entities { id: usize, entity: usize },
}

/// The similarities of the sampled pairs that a reading would label as matches.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Evidence {
    sum: f64,
    pairs: u32,
}

impl Evidence {
    fn add(&mut self, similarity: Option<f64>) {
        self.sum += similarity.unwrap_or(0.0);
        self.pairs += u32::from(similarity.is_some());
    }

    fn mean(self) -> f64 {
        self.sum / f64::from(self.pairs.max(1))
    }
}

impl LabelColumns {
    /// `sides` has one table, or the left and the right one.
    pub fn infer(file: &LabelFile, sides: &mut [&mut dyn IdDirectory]) -> Result<LabelColumns> {
        let (mut texts, named_entity) = (Texts::new(sides)?, named_entity_column(file));
        let verdict = verdict_column(file).filter(|&column| Some(column) != named_entity);
        let mut pairs = best_pairs(file, verdict, named_entity, &mut texts)?;
        if pairs.is_none() && verdict.is_some() {
            pairs = best_pairs(file, None, named_entity, &mut texts)?;
        }
        Ok(match (pairs, best_entities(file, verdict, named_entity, &mut texts)?) {
            (None, None) => match named_entity {
                Some(entity) => LabelColumns::Entities { id: usize::from(entity == 0), entity },
                None => LabelColumns::Pairs { ids: [0, 1], verdict: None },
            },
            (Some((_, columns)), None) | (None, Some((_, columns))) => columns,
            (Some((for_pairs, pairs)), Some((for_entities, entities))) => {
                let are_entities = for_entities.mean() > 2.0 * for_pairs.mean()
                    || (texts.sides.len() == 1 && are_named_after_members(file, entities));
                if are_entities { entities } else { pairs }
            }
        })
    }
}

/// The column that is named as a verdict, or else the last of three or more that mostly holds verdicts.
fn verdict_column(file: &LabelFile) -> Option<usize> {
    let is_named = |&column: &usize| {
        let name = file.heading(column);
        VERDICT_NAMES.contains(&name.strip_prefix("is").unwrap_or(&name).trim_start_matches(['_', ' ']))
    };
    let holds_verdicts = |&column: &usize| {
        let verdicts = file.sample().filter(|row| says_match(row.field(column)).is_some()).count();
        verdicts > 0 && 2 * verdicts >= file.sample().count() - 1
    };
    let columns = (0..file.width).filter(|_| file.width > 2).filter(holds_verdicts);
    // A review has its verdicts here, however few of them have been filled in.
    let of_review = (0..file.width).find(|&column| file.heading(column) == "verdict");
    of_review.or(columns.clone().find(is_named)).or(columns.clone().next_back())
}

/// The only column with a name such as `entity` or `cluster_id`.
fn named_entity_column(file: &LabelFile) -> Option<usize> {
    let mut named = (0..file.width).filter(|&column| {
        let name = file.heading(column);
        ENTITY_NAMES.contains(&name.strip_suffix("id").unwrap_or(&name).trim_end_matches(['_', ' ']))
    });
    named.next().filter(|_| named.next().is_none())
}

fn best_pairs(
    file: &LabelFile,
    verdict: Option<usize>,
    named_entity: Option<usize>,
    texts: &mut Texts,
) -> Result<Option<(Evidence, LabelColumns)>> {
    let columns = Vec::from_iter((0..file.width).filter(|&it| ![verdict, named_entity].contains(&Some(it))));
    let (mut best, has_order) = (None, texts.sides.len() > 1);
    for &a in &columns {
        for &b in columns.iter().filter(|&&b| a < b || (has_order && a != b)) {
            let mut evidence = Evidence::default();
            for row in file.sample() {
                evidence.add(texts.similarity([row.field(a), row.field(b)])?);
            }
            keep_better(&mut best, evidence, LabelColumns::Pairs { ids: [a, b], verdict });
        }
    }
    Ok(best)
}

fn best_entities(
    file: &LabelFile,
    verdict: Option<usize>,
    named_entity: Option<usize>,
    texts: &mut Texts,
) -> Result<Option<(Evidence, LabelColumns)>> {
    // In a list of pairs ids may repeat, so a column that does is taken for ids only beside a named entity.
    let may_be_ids = |&column: &usize| named_entity.is_some() || file.has_distinct_values(column);
    let (mut best, id_columns) = (None, Vec::from_iter((0..file.width).filter(may_be_ids)));
    for entity in (0..file.width).filter(|&it| Some(it) != verdict && named_entity.is_none_or(|at| at == it))
    {
        let row_pairs = file.rows_with_equal_values(entity);
        for &id in id_columns.iter().filter(|&&id| id != entity) {
            let mut evidence = Evidence::default();
            for [a, b] in row_pairs.iter().map(|rows| rows.map(|row| row.field(id))) {
                evidence.add(texts.similarity([a, b])?.or(texts.similarity([b, a])?));
            }
            keep_better(&mut best, evidence, LabelColumns::Entities { id, entity });
        }
    }
    Ok(best)
}

fn keep_better(best: &mut Option<(Evidence, LabelColumns)>, evidence: Evidence, columns: LabelColumns) {
    if evidence > best.map_or(Evidence::default(), |(evidence, _)| evidence) {
        *best = Some((evidence, columns));
    }
}

/// Whether most entities go by the id of one of their own rows. Read as pairs, such a file would lack the matches
/// among an entity's other rows.
fn are_named_after_members(file: &LabelFile, columns: LabelColumns) -> bool {
    let LabelColumns::Entities { id, entity } = columns else { return false };
    let entities = HashSet::from_iter(file.rows.iter().filter_map(|row| entity_label(row.field(entity))));
    let is_own = |row: &&LabelRow| entity_label(row.field(entity)) == Some(row.field(id).trim());
    2 * file.rows.iter().filter(is_own).count() > entities.len()
}

/// Compares the texts of ids by the default settings, so that labels are read alike whatever they will score.
struct Texts<'a, 'b> {
    sides: &'a mut [&'b mut dyn IdDirectory],
    settings: Settings,
    analyzer: Analyzer,
    /// By side and id.
    known: HashMap<(usize, String), Option<(u32, Features)>>,
}

impl<'a, 'b> Texts<'a, 'b> {
    fn new(sides: &'a mut [&'b mut dyn IdDirectory]) -> Result<Texts<'a, 'b>> {
        let settings = Settings::default();
        let analyzer = Analyzer::new(&settings, Analysis::LATEST)?;
        Ok(Texts { sides, settings, analyzer, known: HashMap::default() })
    }

    /// `None` unless the ids are those of two different documents, one on each side.
    fn similarity(&mut self, [left, right]: [&str; 2]) -> Result<Option<f64>> {
        let keys = [(0, left.to_owned()), (self.sides.len() - 1, right.to_owned())];
        for key in &keys {
            if !self.known.contains_key(key) {
                let found = self.look_up(key.0, &key.1)?;
                self.known.insert(key.clone(), found);
            }
        }
        let [Some(a), Some(b)] = keys.each_ref().map(|key| &self.known[key]) else { return Ok(None) };
        let is_one_document = self.sides.len() == 1 && a.0 == b.0;
        Ok((!is_one_document).then(|| self.settings.metric.scorer().score(&a.1, &b.1, 0.0).unwrap_or(0.0)))
    }

    fn look_up(&mut self, side: usize, id: &str) -> Result<Option<(u32, Features)>> {
        let Some(number) = self.sides[side].find(id)? else { return Ok(None) };
        let text = self.sides[side].text_of(number)?;
        Ok(Some((number, Features::set(self.analyzer.with_hashes(text, distinct), 1))))
    }
}

//! The matches that a file of labels states, as the numbers of documents or rows.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::label_columns::{IdDirectory, LabelColumns};
use super::label_file::{LabelFile, entity_label, says_match};
use crate::error::{Error, Result};
use crate::support::wording::{counted, excerpt, listed};

/// Which pairs match. Every other pair counts as false.
pub(crate) struct Labels {
    columns: LabelColumns,
    /// Whether both members of a pair are from one table, so that it has no order.
    is_one_table: bool,
    /// From a file of pairs. In one table, the lower number comes first.
    pairs: BTreeSet<[u32; 2]>,
    /// Those that it labels as no match.
    non_matches: BTreeSet<[u32; 2]>,
    /// From a file of entities: for each side, the entity of each number.
    entities: Vec<HashMap<u32, usize>>,
    /// For each entity, how many members it has on the first side and on the second.
    sizes: Vec<[u64; 2]>,
    counts: RowCounts,
}

/// The rows of the file that state no new match.
#[derive(Default)]
struct RowCounts {
    /// The header, and any titles above it.
    headings: u64,
    non_matches: u64,
    without_label: u64,
    without_entity: u64,
    /// Rows that repeat an earlier one, or pair a document with itself.
    repeated: u64,
    unknown: u64,
    first_unknown: Option<String>,
    /// Rows of entities whose id both sides of a link have.
    on_both_sides: u64,
}

impl RowCounts {
    fn add_unknown(&mut self, id: &str) {
        self.unknown += 1;
        self.first_unknown.get_or_insert_with(|| excerpt(id, 80));
    }
}

impl Labels {
    /// `sides` has one table, or the left and the right one.
    pub fn new(file: &LabelFile, sides: &mut [&mut dyn IdDirectory]) -> Result<Labels> {
        let mut labels = Labels {
            columns: LabelColumns::infer(file, sides)?,
            is_one_table: sides.len() == 1,
            pairs: BTreeSet::new(),
            non_matches: BTreeSet::new(),
            entities: vec![HashMap::default(); sides.len()],
            sizes: Vec::new(),
            counts: RowCounts::default(),
        };
        let what_is_lacking = match labels.columns {
            LabelColumns::Pairs { ids, verdict } => {
                labels.read_pairs(file, ids, verdict, sides)?;
                "no row labels two known ids as a match"
            }
            LabelColumns::Entities { id, entity } => {
                labels.read_entities(file, id, entity, sides)?;
                if labels.is_one_table {
                    "no entity has two known ids"
                } else {
                    "no entity has ids of both sides"
                }
            }
        };
        if labels.match_count() == 0 {
            let problem = format!("{what_is_lacking}; if the ids are those of a column, name it with `id`");
            return Err(Error::input(&file.name, None, problem));
        }
        Ok(labels)
    }

    /// In a link, `left` is a row of the left side and `right` one of the right side.
    pub fn is_match(&self, left: u32, right: u32) -> bool {
        let [ours, theirs] = [&self.entities[0], &self.entities[self.entities.len() - 1]];
        self.pairs.contains(&self.pair(left, right))
            || ours.get(&left).is_some_and(|entity| theirs.get(&right) == Some(entity))
    }

    /// The number of pairs that match.
    pub fn match_count(&self) -> u64 {
        let within = |&[ours, theirs]: &[u64; 2]| match self.is_one_table {
            true => ours * (ours - 1) / 2,
            false => ours * theirs,
        };
        self.pairs.len() as u64 + self.sizes.iter().map(within).sum::<u64>()
    }

    /// The number of matches in one table whose two rows are in the same one of these groups.
    pub fn matches_within(&self, groups: &[u32]) -> u64 {
        let mut shared = HashMap::<(usize, u32), u64>::default();
        for (&row, &entity) in &self.entities[0] {
            *shared.entry((entity, groups[row as usize])).or_default() += 1;
        }
        let listed = self.pairs.iter().filter(|&&[a, b]| groups[a as usize] == groups[b as usize]);
        listed.count() as u64 + shared.values().map(|rows| rows * (rows - 1) / 2).sum::<u64>()
    }

    /// Whether some pairs are labelled as no match, so that the others may only be unjudged.
    pub fn has_non_matches(&self) -> bool {
        !self.non_matches.is_empty()
    }

    /// Whether the pair is labelled as no match, and not just left out.
    pub fn is_non_match(&self, left: u32, right: u32) -> bool {
        self.non_matches.contains(&self.pair(left, right)) && !self.is_match(left, right)
    }

    /// Each pair that has a label, and whether that is a match.
    pub fn judged_pairs(&self) -> impl Iterator<Item = ([u32; 2], bool)> {
        let non_matches = self.non_matches.difference(&self.pairs).map(|&pair| (pair, false));
        self.pairs.iter().map(|&pair| (pair, true)).chain(non_matches)
    }

    /// Whether a row of the left side of a link has any match.
    pub fn has_match(&self, left: u32) -> bool {
        self.pairs.range([left, 0]..=[left, u32::MAX]).next().is_some()
            || self.entities[0].get(&left).is_some_and(|&entity| self.sizes[entity][1] > 0)
    }

    /// The documents of one table that have a match, or are labelled as none.
    pub fn labelled_documents(&self) -> BTreeSet<u32> {
        let members = self.entities[0].iter().filter(|&(_, &entity)| self.sizes[entity][0] > 1);
        self.pairs
            .iter()
            .chain(&self.non_matches)
            .flatten()
            .chain(members.map(|(document, _)| document))
            .copied()
            .collect()
    }

    fn pair(&self, a: u32, b: u32) -> [u32; 2] {
        if self.is_one_table { [a.min(b), a.max(b)] } else { [a, b] }
    }

    fn read_pairs(
        &mut self,
        file: &LabelFile,
        id_columns: [usize; 2],
        verdict_column: Option<usize>,
        sides: &mut [&mut dyn IdDirectory],
    ) -> Result<()> {
        for (position, row) in file.rows.iter().enumerate() {
            let ids = id_columns.map(|column| row.field(column));
            let numbers = [sides[0].find(ids[0])?, sides[sides.len() - 1].find(ids[1])?];
            let verdict = verdict_column.map_or("1", |column| row.field(column));
            let may_be_heading =
                position as u64 == self.counts.headings && (position == 0 || says_match(verdict).is_none());
            match (says_match(verdict), numbers) {
                (_, [None, None]) if may_be_heading && file.names.is_none() => self.counts.headings += 1,
                (None, _) if verdict.trim().is_empty() => self.counts.without_label += 1,
                (None, _) => {
                    let verdict = excerpt(verdict, 40);
                    let problem = format!("the label is \"{verdict}\"; use 1 or 0, or leave that column out");
                    return Err(Error::input(&file.name, Some(row.line), problem));
                }
                (Some(false), [a, b]) => {
                    self.non_matches.extend(a.zip(b).map(|(a, b)| self.pair(a, b)));
                    self.counts.non_matches += 1;
                }
                (_, [Some(a), Some(b)]) => {
                    let is_new = !(self.is_one_table && a == b) && self.pairs.insert(self.pair(a, b));
                    self.counts.repeated += u64::from(!is_new);
                }
                (_, [first, _]) => self.counts.add_unknown(ids[usize::from(first.is_some())]),
            }
        }
        Ok(())
    }

    fn read_entities(
        &mut self,
        file: &LabelFile,
        id_column: usize,
        entity_column: usize,
        sides: &mut [&mut dyn IdDirectory],
    ) -> Result<()> {
        let mut entity_numbers = HashMap::<&str, usize>::default();
        for (position, row) in file.rows.iter().enumerate() {
            let (id, mut members) = (row.field(id_column), Vec::new());
            for (place, side) in sides.iter_mut().enumerate() {
                members.extend(side.find(id)?.map(|number| (place, number)));
            }
            match entity_label(row.field(entity_column)) {
                _ if members.is_empty() && position == 0 && file.names.is_none() => self.counts.headings += 1,
                _ if members.is_empty() => self.counts.add_unknown(id),
                None => self.counts.without_entity += 1,
                Some(label) => {
                    let entity = *entity_numbers.entry(label).or_insert(self.sizes.len());
                    self.sizes.resize(entity_numbers.len(), [0; 2]);
                    if !self.add_members(entity, &members) {
                        let remedy = match members.len() {
                            1 => "give each id one entity",
                            _ => "both sides have this id, so give pairs of a left and a right id instead",
                        };
                        let problem = format!("the id \"{}\" has two entities; {remedy}", excerpt(id, 80));
                        return Err(Error::input(&file.name, Some(row.line), problem));
                    }
                }
            }
        }
        Ok(())
    }

    /// `members` are the side and the number of each row with one id. Returns false if they have another entity.
    fn add_members(&mut self, entity: usize, members: &[(usize, u32)]) -> bool {
        if let Some(&earlier) = self.entities[members[0].0].get(&members[0].1) {
            self.counts.repeated += 1;
            return earlier == entity;
        }
        self.counts.on_both_sides += u64::from(members.len() > 1);
        for &(side, number) in members {
            self.entities[side].insert(number, entity);
            self.sizes[entity][side] += 1;
        }
        true
    }

    /// What was read, in a sentence. With `are_numbered`, rows go by their numbers, which a user may not expect.
    pub fn describe(&self, file: &LabelFile, are_numbered: bool) -> String {
        let counts = &self.counts;
        let unknown = format!(
            "left out for an unknown id, such as \"{}\"{}",
            counts.first_unknown.as_deref().unwrap_or(""),
            if are_numbered { " (rows are numbered from 1, unless `id` names a column)" } else { "" }
        );
        let headings = file.title_lines + counts.headings;
        let others = listed(&[
            (headings, if headings == 1 { "header" } else { "lines of header" }),
            (counts.non_matches, "labelled as no match"),
            (counts.without_label, "without a label"),
            (counts.without_entity, "without an entity"),
            (counts.repeated, "repeated"),
            (counts.on_both_sides, "with an id of both sides, taken to label both"),
            (counts.unknown, &unknown),
        ]);
        let columns = match self.columns {
            LabelColumns::Pairs { ids: [a, b], verdict } => {
                let verdict = verdict.map(|column| format!(", and the label in {}", column + 1));
                format!("the ids are in columns {} and {}{}", a + 1, b + 1, verdict.unwrap_or_default())
            }
            LabelColumns::Entities { id, entity } => {
                format!("the ids are in column {}, and their entities in {}", id + 1, entity + 1)
            }
        };
        let matches = counted(self.match_count(), "labelled match");
        format!("{}: {matches}{others}; {columns}; every other pair counts as false", file.name)
    }
}

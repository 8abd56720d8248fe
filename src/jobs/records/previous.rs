//! Entities that keep the numbers of an earlier result.

use std::cmp::Reverse;

use foldhash::HashSet;

use super::fields::without_zero_fraction;
use super::ids::{Found, IdLookup};
use super::returned::Returned;
use super::source::RowSource;
use super::table::Table;
use crate::engine::records::Row;
use crate::error::{Error, Result};
use crate::support::context::Context;
use crate::support::wording::{Thousands, counted, excerpt, listed};
use crate::table::input::Data;

/// Leaves room for new numbers in the signed integers of Parquet and of data frames.
const LARGEST_NUMBER: u64 = 1 << 62;

/// An earlier result.
pub(super) struct Previous {
    /// For each row, the number that it had.
    numbers: Vec<Option<u64>>,
    highest: u64,
    /// Its rows that are not among these.
    gone: u64,
}

/// How the entities differ from the earlier ones.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Changes {
    /// Entities none of whose rows were known.
    pub new: u64,
    /// Entities whose rows had several numbers.
    pub joined: u64,
    /// Earlier entities whose rows now have several numbers.
    pub split: u64,
    /// Known rows that have their earlier number, and those that have another.
    pub kept: u64,
    pub renumbered: u64,
}

impl Previous {
    pub fn read(data: Data, source: &RowSource, table: &Table, context: &Context) -> Result<Previous> {
        let lookup = IdLookup::new(&table.ids, table.sides[0].clone());
        if let Some(id) = lookup.repeated() {
            return Err(Error::usage(format!(
                "several rows have the id \"{}\", so `previous` cannot tell which had which number; give as `id` a \
                 column that tells them apart",
                excerpt(id, 80)
            )));
        }
        let mut previous = Previous { numbers: vec![None; table.rows()], highest: 0, gone: 0 };
        let mut name = String::new();
        Returned::for_each(data, "entity", context, |file| {
            name.clone_from(&file.name);
            previous.add(file, source, &lookup, context)
        })?;
        if previous.gone > 0 && table.rows() > 0 && previous.numbers.iter().all(Option::is_none) {
            let problem = "none of its ids is that of a row; give the `id` that it was written with";
            return Err(Error::input(&name, None, problem));
        }
        Ok(previous)
    }

    fn add(
        &mut self,
        file: Returned,
        source: &RowSource,
        lookup: &IdLookup,
        context: &Context,
    ) -> Result<()> {
        let (naming, entity_column) = layout(&file, source)?;
        let mut position = 0u64;
        file.for_each_row(context, |batch, row| {
            let written = batch.field(row, entity_column);
            let number =
                without_zero_fraction(written.trim()).parse().ok().filter(|&it| it <= LARGEST_NUMBER);
            let number = number.ok_or_else(|| {
                format!(
                    "the entity is \"{}\"; give a result of resolve, which numbers them",
                    excerpt(written, 40)
                )
            })?;
            self.highest = self.highest.max(number);
            position += 1;
            let id = match naming {
                Naming::Ids(column) => batch.field(row, column).into(),
                Naming::RowsFromZero(column) => batch
                    .field(row, column)
                    .parse()
                    .map_or(String::new(), |row: Row| (u64::from(row) + 1).to_string()),
                Naming::Order => position.to_string(),
            };
            match lookup.find(&id) {
                Found::Row(row) if *self.numbers[row as usize].get_or_insert(number) != number => {
                    return Err(format!(
                        "the id \"{}\" has two entities; give each id one",
                        excerpt(&id, 80)
                    ));
                }
                Found::Row(_) => {}
                Found::Unknown | Found::Ambiguous => self.gone += 1,
            }
            Ok(())
        })
    }

    /// The number of each entity, given the entity of each row, from 0. An entity takes the number that most of its
    /// rows had. Where several would take one number, it goes to the entity that has the most of its rows.
    pub fn renumber(&self, entities: &[u32], entity_count: usize) -> (Vec<u64>, Changes) {
        let known = entities
            .iter()
            .zip(&self.numbers)
            .filter_map(|(&entity, &number)| Some((entity as usize, number?)));
        let mut known = Vec::from_iter(known);
        known.sort_unstable();

        let (mut changes, mut claims) =
            (Changes { new: entity_count as u64, ..Changes::default() }, Vec::new());
        for rows in known.chunk_by(|a, b| a.0 == b.0) {
            let shares = rows.chunk_by(|a, b| a == b);
            let most = shares.clone().map(<[_]>::len).max().unwrap_or(0);
            claims.extend(
                shares.filter(|share| share.len() == most).map(|it| (Reverse(most), it[0].1, it[0].0)),
            );
            changes.new -= 1;
            changes.joined += u64::from(most < rows.len());
        }
        claims.sort_unstable();

        let (mut numbers, mut taken) = (vec![None; entity_count], HashSet::default());
        for (Reverse(rows), number, entity) in claims {
            if numbers[entity].is_none() && taken.insert(number) {
                numbers[entity] = Some(number);
                changes.kept += rows as u64;
            }
        }
        changes.renumbered = known.len() as u64 - changes.kept;
        known.sort_unstable_by_key(|&(entity, number)| (number, entity));
        let is_split = |rows: &&[(usize, u64)]| rows[0].0 != rows[rows.len() - 1].0;
        changes.split = known.chunk_by(|a, b| a.1 == b.1).filter(is_split).count() as u64;

        let mut highest = self.highest;
        let mut next = || {
            highest += 1;
            highest
        };
        (numbers.into_iter().map(|number| number.unwrap_or_else(&mut next)).collect(), changes)
    }

    pub fn describe(&self, changes: &Changes) -> String {
        let [new, joined, split, kept] =
            [changes.new, changes.joined, changes.split, changes.kept].map(Thousands);
        format!(
            "since the previous result: {new} new, {joined} joined and {split} split entities; of its {}, {kept} kept their number{}",
            counted(changes.kept + changes.renumbered + self.gone, "row"),
            listed(&[(changes.renumbered, "got another"), (self.gone, "gone")])
        )
    }
}

/// How an earlier result names its rows.
#[derive(Clone, Copy)]
enum Naming {
    Ids(usize),
    /// As Python does.
    RowsFromZero(usize),
    /// Marked rows that have no ids.
    Order,
}

/// Also returns the column of the entities. Marked rows may have columns of their own named `id` and `entity`, and then
/// have the added one as `entity_2`.
fn layout(file: &Returned, source: &RowSource) -> Result<(Naming, usize)> {
    let remedy = "give a result of resolve, plain or with `mark`";
    let is_entity = |name: &String| {
        let name = name.to_lowercase();
        name == "entity" || name.strip_prefix("entity_").is_some_and(|copy| copy.parse::<u32>().is_ok())
    };
    let starts_with = |names: &[&str]| file.columns().iter().take(names.len()).eq(names);
    if starts_with(&["entity", "rows"]) {
        let problem = format!("it has merged rows, which do not say which rows each entity had; {remedy}");
        return Err(Error::input(&file.name, None, problem));
    } else if starts_with(&["id", "entity", "confidence"]) {
        return Ok((Naming::Ids(0), 1));
    }
    let entity =
        file.columns().iter().rposition(is_entity).ok_or_else(|| file.lacks("the column entity", remedy))?;
    let is_marked = source.columns().iter().any(|name| file.column(name).is_some());
    let naming = match source.id_column() {
        Some(name) => file.column(name).or(file.column("id")).map(Naming::Ids),
        None if starts_with(&["row", "entity"]) => Some(Naming::RowsFromZero(0)),
        None if is_marked && file.columns().len() > 2 => Some(Naming::Order),
        None => file.column("id").map(Naming::Ids),
    };
    Ok((naming.ok_or_else(|| file.lacks("the column of ids", remedy))?, entity))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entity_keeps_the_number_that_most_of_its_rows_had() {
        // Entity 0 joins 7 and 3; 1 and 2 are the parts of 5; 3 is new; 4 is torn between 5, which it loses, and 8.
        let rows = [(0, 7), (0, 7), (0, 3), (1, 5), (2, 5), (2, 5), (3, 0), (4, 5), (4, 8), (4, 0)];
        let numbers = rows.iter().map(|&(_, number)| (number > 0).then_some(number)).collect();
        let (numbers, changes) =
            Previous { numbers, highest: 20, gone: 0 }.renumber(&rows.map(|row| row.0), 5);
        assert_eq!(numbers, [7, 21, 5, 22, 8]);
        assert_eq!(changes, Changes { new: 1, joined: 2, split: 1, kept: 5, renumbered: 3 });
    }
}

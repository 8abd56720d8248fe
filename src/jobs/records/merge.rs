//! One row for each entity, with the columns and the types of the rows.

use super::fields::no_such_column;
use super::options::Take;
use super::source::{RowSource, SourceRow};
use super::table::Table;
use super::take::{ColumnRule, Scale};
use crate::compare::fields::Column as Values;
use crate::engine::records::Row;
use crate::error::{Error, Result};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::spill::Array;
use crate::support::wording::{counted, excerpt};
use crate::table::input::match_column;
use crate::table::output::{Aligner, Cell, Column, Kind, Output, RowWriter};
use crate::table::value::{Note, WholeRow, put_varint, take_varint};

pub(super) struct Merger<'a> {
    aligner: Aligner<'a>,
    /// One for each column.
    rules: Vec<ColumnRule>,
    rows: StoredRows,
    writer: RowWriter,
    notes: Vec<String>,
}

impl<'a> Merger<'a> {
    /// Reads the rows, so that a value that a rule cannot use is found before they are matched.
    pub fn create(
        source: &'a RowSource,
        table: &Table,
        take: &[(String, Take)],
        output: &Output,
        context: &Context,
    ) -> Result<Merger<'a>> {
        let mut survey =
            |visit: &mut dyn FnMut(usize, &WholeRow)| source.survey(table.rows(), context, visit);
        let aligner = Aligner::new(output, source.headers(), &mut survey)?;
        let names = aligner.names();
        let mut rules = find_rules(take, &names, source)?;
        let is_ranked =
            |rule: &&mut ColumnRule| matches!(rule.take, Take::Max | Take::Min | Take::Sum | Take::Latest(_));
        let mut ranked =
            Vec::from_iter(rules.iter_mut().filter(is_ranked).map(|rule| (rule, Values::default())));

        let mut rows = StoredRows { bytes: context.array(budget::MERGED_ROWS), ends: Vec::new() };
        source.read_again("reading whole rows", table.rows(), context, |_, row| {
            if !ranked.is_empty() {
                let own = aligner.values(row.layout, &row.whole);
                ranked.iter_mut().for_each(|(rule, values)| {
                    values.push(own[rule.ranked_by].text.as_deref().unwrap_or(""))
                });
            }
            rows.push(&row)
        })?;
        let mut notes = Vec::new();
        for (rule, values) in ranked {
            notes.extend(choose_scale(rule, &values, &names[rule.ranked_by], table)?);
        }
        notes.dedup();

        let mut columns = Column::list([("entity", Kind::Integer), ("rows", Kind::Integer)]);
        for ((column, name), rule) in aligner.columns().into_iter().zip(names).zip(&rules) {
            columns.push(if rule.take == Take::All { Column::new(name, Kind::Text) } else { column });
        }
        let writer = RowWriter::create(&Output { raw: true, ..output.clone() }, columns)?;
        Ok(Merger { aligner, rules, rows, writer, notes })
    }

    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// `entities` has the number of each row's entity. The merged rows come in the order of those numbers.
    pub fn write(mut self, entities: &[u64], context: &Context) -> Result<u64> {
        let mut order = Vec::from_iter(0..entities.len());
        order.sort_by_key(|&row| entities[row]);
        for members in order.chunk_by(|&a, &b| entities[a] == entities[b]) {
            context.proceed()?;
            let stored = members.iter().map(|&row| self.rows.get(row)).collect::<Result<Vec<_>>>()?;
            let rows =
                Vec::from_iter(stored.iter().map(|bytes| decode(bytes).expect("`push` wrote these bytes")));
            let values = Vec::from_iter(rows.iter().map(|(layout, row)| self.aligner.values(*layout, row)));
            let entity = entities[members[0]];
            let mut cells = vec![Cell::Integer(entity), Cell::Integer(members.len() as u64)];
            for rule in &self.rules {
                cells.push(rule.apply(&values, &self.aligner).ok_or_else(|| {
                    let column = &self.aligner.names()[rule.column];
                    Error::usage(format!(
                        "the sum of {column:?} in entity {entity} is too large for the column's type; give the column a wider one"
                    ))
                })?);
            }
            self.writer.write(&cells)?;
        }
        self.writer.finish()
    }
}

fn find_rules(take: &[(String, Take)], names: &[String], source: &RowSource) -> Result<Vec<ColumnRule>> {
    let frequent =
        |column| ColumnRule { column, take: Take::Frequent, ranked_by: column, scale: Scale::Texts };
    let (mut rules, mut named) = (Vec::from_iter((0..names.len()).map(frequent)), Vec::new());
    let find = |name: &str| match_column(names, name).ok_or_else(|| no_such_column(source, name, "`take`"));
    for (name, take) in take {
        let column = find(name)?;
        if named.contains(&column) {
            return Err(Error::usage(format!("`take` has two rules for {name:?}; give it one")));
        }
        named.push(column);
        let ranked_by = if let Take::Latest(dates) = take { find(dates)? } else { column };
        rules[column] = ColumnRule { take: take.clone(), ranked_by, ..frequent(column) };
    }
    Ok(rules)
}

/// `values` are those of the column `name`, which ranks the rows. Returns a warning about any that have no rank.
fn choose_scale(rule: &mut ColumnRule, values: &Values, name: &str, table: &Table) -> Result<Option<String>> {
    rule.scale = if rule.take == Take::Sum { Scale::of_numbers(values) } else { Scale::of(values) };
    let example = |row: usize| {
        format!("\"{}\", of the id \"{}\"", excerpt(values.get(row), 60), excerpt(table.id(row as Row), 60))
    };
    let mut present = (0..values.len()).filter(|&row| !values.get(row).is_empty());
    if let (Take::Latest(_), Scale::Texts) = (&rule.take, rule.scale) {
        return Err(Error::usage(format!(
            "`take` needs dates in {name:?} to find the latest, but it has values such as {}; name another column",
            present.next().map(example).unwrap_or_default()
        )));
    }
    let mut unranked = present.filter(|&row| rule.scale.rank(values.get(row)).is_none());
    let Some(first) = unranked.next().map(example) else { return Ok(None) };
    let count = counted(1 + unranked.count() as u64, "value");
    let what = if matches!(rule.scale, Scale::Dates(_)) { "date" } else { "number" };
    match rule.take {
        Take::Sum => Err(Error::usage(format!(
            "`take` cannot sum {name:?}, since it cannot read {count} as a number; correct or empty them. The first is {first}"
        ))),
        _ => Ok(Some(format!(
            "warning: `take` ranks last {count} of {name:?} that it cannot read as a {what}; the first is {first}"
        ))),
    }
}

/// Whole rows, to be read in any order.
struct StoredRows {
    bytes: Array<u8>,
    ends: Vec<usize>,
}

impl StoredRows {
    fn push(&mut self, row: &SourceRow) -> Result<()> {
        let mut bytes = Vec::new();
        put_varint(&mut bytes, row.layout as u64);
        put_varint(&mut bytes, row.whole.fields.len() as u64);
        for field in &row.whole.fields {
            put_varint(&mut bytes, field.len() as u64);
            bytes.extend_from_slice(field.as_bytes());
        }
        row.whole.notes.iter().for_each(|note| note.encode(&mut bytes));
        self.bytes.extend(&bytes)?;
        self.ends.push(self.bytes.len());
        Ok(())
    }

    fn get(&self, row: usize) -> Result<std::borrow::Cow<'_, [u8]>> {
        self.bytes.get(row.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[row])
    }
}

/// The position of a stored row's layout, and the row.
fn decode(mut bytes: &[u8]) -> Option<(usize, WholeRow<'_>)> {
    let (layout, width) = (take_varint(&mut bytes)?, take_varint(&mut bytes)?);
    let field = |_| {
        let length = take_varint(&mut bytes)? as usize;
        Some(str::from_utf8(bytes.split_off(..length)?).ok()?.into())
    };
    let fields = (0..width).map(field).collect::<Option<_>>()?;
    Some((layout as usize, WholeRow { fields, notes: Note::decode_all(bytes).collect() }))
}

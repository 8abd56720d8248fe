//! People's answers on pairs of rows, read back from the files of a review.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::ids::{Found, IdLookup};
use super::returned::Returned;
use super::review::suffixes;
use super::table::Table;
use crate::engine::records::{Row, Verdict};
use crate::error::{Error, Result};
use crate::jobs::eval::says_match;
use crate::support::context::Context;
use crate::support::sets::UnionFind;
use crate::support::wording::{Thousands, counted, excerpt, listed};
use crate::table::input::Data;

#[derive(Default)]
pub(super) struct Verdicts {
    /// Each pair once, with its lower row first.
    pub pairs: Vec<Verdict>,
    /// For each of those, the position of its file and its line.
    places: Vec<(usize, u64)>,
    files: Vec<String>,
    blank: u64,
    repeated: u64,
}

impl Verdicts {
    pub fn read(inputs: Vec<Data>, table: &Table, context: &Context) -> Result<Verdicts> {
        let (mut verdicts, mut seen) = (Verdicts::default(), HashSet::default());
        if inputs.is_empty() {
            return Ok(verdicts);
        }
        let lookups = Vec::from_iter(table.sides.iter().map(|rows| IdLookup::new(&table.ids, rows.clone())));
        for data in inputs {
            Returned::for_each(data, "verdict", context, |file| {
                verdicts.add(file, &lookups, &mut seen, context)
            })?;
        }
        verdicts.refuse_contradictions(table).map(|()| verdicts)
    }

    fn add(
        &mut self,
        file: Returned,
        lookups: &[IdLookup],
        seen: &mut HashSet<(Row, Row, bool)>,
        context: &Context,
    ) -> Result<()> {
        let names = suffixes(lookups.len()).map(|suffix| format!("id{suffix}"));
        let [Some(first), Some(second), Some(answer)] =
            [&*names[0], &names[1], "verdict"].map(|it| file.column(it))
        else {
            let wanted = format!("one of the columns {}, {} and verdict", names[0], names[1]);
            return Err(file.lacks(&wanted, "give a file that `review` wrote"));
        };
        self.files.push(file.name.clone());
        file.for_each_row(context, |batch, row| {
            let answer = batch.field(row, answer).trim();
            if ["", "NA", "NaN"].contains(&answer) {
                self.blank += 1;
                return Ok(());
            }
            let is_match = says_match(answer).ok_or_else(|| {
                format!("the verdict is \"{}\"; write yes or no, or leave it empty", excerpt(answer, 40))
            })?;
            let a = find(&lookups[0], batch.field(row, first), &names[0])?;
            let b = find(&lookups[lookups.len() - 1], batch.field(row, second), &names[1])?;
            if a == b && !is_match {
                return Err("the verdict parts a row from itself; correct one of the ids".into());
            }
            let (a, b) = (a.min(b), a.max(b));
            if a != b && seen.insert((a, b, is_match)) {
                self.pairs.push(Verdict { a, b, is_match });
                self.places.push((self.files.len() - 1, batch.line(row)));
            } else {
                self.repeated += 1;
            }
            Ok(())
        })
    }

    /// Refuses a no between two rows that a chain of yeses joins.
    fn refuse_contradictions(&self, table: &Table) -> Result<()> {
        let mut joined = UnionFind::new(table.rows() as u32);
        self.pairs.iter().filter(|it| it.is_match).for_each(|it| joined.unite(it.a, it.b));
        let components = joined.components();
        let is_contradicted =
            |it: &Verdict| !it.is_match && components[it.a as usize] == components[it.b as usize];
        let Some(no) = self.pairs.iter().position(is_contradicted) else { return Ok(()) };

        let (file, line) = self.places[no];
        let ids = |verdict: usize| {
            let [a, b] = [self.pairs[verdict].a, self.pairs[verdict].b].map(|row| excerpt(table.id(row), 80));
            format!("\"{a}\" and \"{b}\"")
        };
        let step = |verdict: usize| match self.places[verdict] {
            (same, line) if same == file => format!("{} (line {line})", ids(verdict)),
            (other, line) => format!("{} ({}, line {line})", ids(verdict), self.files[other]),
        };
        let chain = Vec::from_iter(self.chain(self.pairs[no].a, self.pairs[no].b).into_iter().map(step));
        let problem = format!(
            "the verdicts contradict each other: this no parts {}, but yes joins {}; correct one of them",
            ids(no),
            chain.join(", then ")
        );
        Err(Error::input(&self.files[file], Some(line), problem))
    }

    /// The positions of the fewest yeses that lead from one row to the other.
    fn chain(&self, from: Row, to: Row) -> Vec<usize> {
        let mut neighbours = HashMap::<Row, Vec<(Row, usize)>>::default();
        for (position, &Verdict { a, b, .. }) in self.pairs.iter().enumerate().filter(|(_, it)| it.is_match) {
            neighbours.entry(a).or_default().push((b, position));
            neighbours.entry(b).or_default().push((a, position));
        }
        // The search starts at the far end, so that each row learns its next step towards it.
        let (mut next_steps, mut queue) = (HashMap::<Row, (Row, usize)>::default(), VecDeque::from([to]));
        while let Some(row) = queue.pop_front() {
            for &(neighbour, position) in &neighbours[&row] {
                if neighbour != to && !next_steps.contains_key(&neighbour) {
                    next_steps.insert(neighbour, (row, position));
                    queue.push_back(neighbour);
                }
            }
        }
        let steps = std::iter::successors(next_steps.get(&from), |(row, _)| next_steps.get(row));
        steps.map(|&(_, position)| position).collect()
    }

    /// What was read, if any file was.
    pub fn describe(&self) -> Option<String> {
        let yes = self.pairs.iter().filter(|it| it.is_match).count() as u64;
        let (all, no) =
            (counted(self.pairs.len() as u64, "verdict"), Thousands(self.pairs.len() as u64 - yes));
        let others = listed(&[(self.repeated, "repeated"), (self.blank, "left empty")]);
        (!self.files.is_empty()).then(|| format!("read {all}: {} yes, {no} no{others}", Thousands(yes)))
    }
}

fn find(lookup: &IdLookup, id: &str, column: &str) -> Result<Row, String> {
    let quoted = || format!("the id \"{}\" of {column}", excerpt(id, 80));
    match lookup.find(id) {
        Found::Row(row) => Ok(row),
        Found::Unknown => Err(format!(
            "no row has {}; give the `id` that the review was written with, or empty this verdict if its row is gone",
            quoted()
        )),
        Found::Ambiguous => {
            Err(format!("several rows have {}; give as `id` a column that tells them apart", quoted()))
        }
    }
}

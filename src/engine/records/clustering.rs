//! Entities from the scored pairs of one table, by average linkage. The best pairs are taken first, and each joins
//! its two clusters if their records match on average. So one vague record cannot chain two entities together.

use foldhash::{HashMap, HashSet};

use super::scores::{best_first, logit, sigmoid};
use super::table::{Record, Table};
use crate::error::Result;
use crate::support::context::Context;

/// The records, in groups that can be joined.
pub(super) struct Partition {
    /// For each record, the one that names its group.
    leaders: Vec<Record>,
    /// For each leader, its group's records. Empty while it is alone.
    members: Vec<Vec<Record>>,
}

impl Partition {
    pub fn new(records: usize) -> Partition {
        Partition { leaders: (0..records as Record).collect(), members: vec![Vec::new(); records] }
    }

    pub fn of(&self, record: Record) -> Record {
        self.leaders[record as usize]
    }

    /// The records in the same group as this one, itself included.
    pub fn members(&self, record: Record) -> &[Record] {
        match &self.members[self.of(record) as usize][..] {
            [] => std::slice::from_ref(&self.leaders[record as usize]),
            members => members,
        }
    }

    pub fn join(&mut self, a: Record, b: Record) {
        let (larger, smaller) = self.larger_first(a, b);
        if larger != smaller {
            let moved = self.members(smaller).to_vec();
            self.members[smaller as usize] = Vec::new();
            moved.iter().for_each(|&record| self.leaders[record as usize] = larger);
            let members = &mut self.members[larger as usize];
            members.extend(members.is_empty().then_some(larger).into_iter().chain(moved));
        }
    }

    /// The leaders of two records' groups.
    fn larger_first(&self, a: Record, b: Record) -> (Record, Record) {
        let order = |record| (self.members(record).len(), self.of(record));
        if order(a) >= order(b) { (self.of(a), self.of(b)) } else { (self.of(b), self.of(a)) }
    }
}

/// Up to `count` of the records, evenly spread.
pub(super) fn spread(records: &[Record], count: usize) -> impl ExactSizeIterator<Item = Record> + Clone {
    let count = count.min(records.len());
    (0..count).map(move |place| records[place * records.len() / count])
}

/// Whether the mean probability of a match between two groups reaches the threshold. It is taken over a few of their
/// pairs, whether they are candidates or not.
fn match_on_average(
    larger: &[Record],
    smaller: &[Record],
    mut score: impl FnMut(Record, Record) -> f32,
    threshold: f32,
) -> bool {
    const MOST_PAIRS: usize = 12;
    let few = spread(smaller, 3);
    let many = spread(larger, MOST_PAIRS / few.len());
    let mut untried = (few.len() * many.len()) as f32;
    let mut lacking = threshold * untried;
    for (a, b) in few.flat_map(|a| many.clone().map(move |b| (a, b))) {
        if lacking <= 0.0 || lacking > untried {
            break;
        }
        lacking -= sigmoid(score(a, b));
        untried -= 1.0;
    }
    lacking <= 0.0
}

/// `scores` are those of `pairs`, and `score` gives that of any other two records.
pub(super) fn cluster(
    table: &Table,
    pairs: &[(Record, Record)],
    scores: &[f32],
    mut score: impl FnMut(Record, Record) -> f32,
    threshold: f32,
    context: &Context,
) -> Result<Partition> {
    // Verdicts join entities and not clusters, or two unlike records would lower each other's averages.
    let mut clusters = Partition::new(table.records());
    let mut entities = Entities::new(table);
    table.verdicts.iter().filter(|&(_, &is_match)| is_match).for_each(|(&(a, b), _)| entities.join(a, b));

    let mut refused = HashSet::default();
    for pair in best_first(scores, logit(threshold)) {
        let (a, b) = pairs[pair as usize];
        if clusters.of(a) == clusters.of(b) {
            continue;
        }
        let (a, b) = clusters.larger_first(a, b);
        let (larger, smaller) = (clusters.members(a), clusters.members(b));
        let state = (a, b, larger.len() as u32, smaller.len() as u32);
        if refused.contains(&state) {
            continue;
        }
        context.proceed()?;
        if (larger.len() == 1 || match_on_average(larger, smaller, &mut score, threshold))
            && entities.may_join(a, b)
        {
            clusters.join(a, b);
            entities.join(a, b);
        } else {
            refused.insert(state);
        }
    }
    Ok(entities.partition)
}

/// A partition that keeps the rules and the verdicts.
struct Entities<'t> {
    table: &'t Table<'t>,
    partition: Partition,
    /// For the leader of several records, all that have a verdict, and one of each class of the rules. `across` makes no
    /// classes here, since an entity has as many of its values as it has records.
    witnesses: HashMap<Record, Vec<Record>>,
    across: HashSet<HeldValue>,
}

/// A value of `across` that some record of an entity has.
#[derive(PartialEq, Eq, Hash)]
struct HeldValue {
    leader: Record,
    value: u32,
    /// Whether that record has a verdict.
    is_judged: bool,
}

impl HeldValue {
    fn new(table: &Table, leader: Record, record: Record) -> Option<HeldValue> {
        table.across(record).map(|value| HeldValue { leader, value, is_judged: table.is_judged(record) })
    }
}

impl<'t> Entities<'t> {
    fn new(table: &'t Table<'t>) -> Entities<'t> {
        let across = (0..table.records() as Record).filter_map(|it| HeldValue::new(table, it, it)).collect();
        Entities { table, partition: Partition::new(table.records()), witnesses: HashMap::default(), across }
    }

    fn may_join(&self, a: Record, b: Record) -> bool {
        let (larger, smaller) = self.partition.larger_first(a, b);
        let [first, second] = [&larger, &smaller].map(|leader| match self.witnesses.get(leader) {
            Some(witnesses) => &witnesses[..],
            None => std::slice::from_ref(leader),
        });
        // Two records that both have a verdict are witnesses, and a verdict may join them in spite of their values.
        let clashes = |own: HeldValue| {
            self.across.contains(&HeldValue { is_judged: false, ..own })
                || (!own.is_judged && self.across.contains(&HeldValue { is_judged: true, ..own }))
        };
        let members = if self.across.is_empty() { &[] } else { self.partition.members(smaller) };
        larger == smaller
            || (first.iter().all(|&a| second.iter().all(|&b| self.table.may_match(a, b)))
                && !members.iter().filter_map(|&it| HeldValue::new(self.table, larger, it)).any(clashes))
    }

    fn join(&mut self, a: Record, b: Record) {
        let (table, (larger, smaller)) = (self.table, self.partition.larger_first(a, b));
        if larger != smaller && (table.rules.is_some() || !table.verdicts.is_empty()) {
            for held in
                self.partition.members(smaller).iter().filter_map(|&it| HeldValue::new(table, smaller, it))
            {
                self.across.remove(&held);
                self.across.insert(HeldValue { leader: larger, ..held });
            }
            let mut witnesses =
                [larger, smaller].map(|it| self.witnesses.remove(&it).unwrap_or(vec![it])).concat();
            let role = |&it: &Record| (table.class_without_across(it), table.is_judged(it).then_some(it));
            witnesses.sort_by_key(role);
            witnesses.dedup_by_key(|record| role(record));
            self.witnesses.insert(larger, witnesses);
        }
        self.partition.join(a, b);
    }
}

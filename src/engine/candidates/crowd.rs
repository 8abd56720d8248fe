//! The texts of very large buckets. Bands would compare all their pairs, though under `top` only the closest count.
//! A prefix index finds those, since near-copies differ in their rarest features.

use super::prefix_join::from_prefixes;
use super::task::{Judge, Task, Wanted};
use crate::compare::metric::Score;
use crate::compare::sketch::Layout;
use crate::engine::corpus::Sketches;
use crate::error::Result;
use crate::support::sets::NumberSet;

/// All the pairs of a smaller bucket cost no more than loading its texts.
const CROWDED: usize = 500;

/// `None` if no bucket is crowded, or if the crowd's signatures would not fit.
pub(in crate::engine) fn find_crowd(task: Task, sketches: &Sketches) -> Result<Option<NumberSet>> {
    let mut crowd = NumberSet::new(task.corpus.index.manifest.texts);
    sketches.visit_buckets("comparing", &task.units.copies.live, CROWDED, |_, _, members| {
        members.iter().for_each(|&text| crowd.insert(text));
        Ok(())
    })?;
    Ok((1..task.corpus.context.share(12) / sketches.layout.bytes()).contains(&crowd.len()).then_some(crowd))
}

/// Those of the bands' candidates within the crowd that may reach the task's threshold.
pub(in crate::engine) fn from_crowd(
    task: Task,
    crowd: &NumberSet,
    sketches: &Sketches,
    least_agreement: u32,
    judge: &mut dyn Judge,
) -> Result<()> {
    let (layout, signatures, position) = (sketches.layout, sketches.gather(crowd)?, crowd.positions());
    let signature = |text: u32| &signatures[position(text) as usize * layout.bytes()..][..layout.bytes()];
    from_prefixes(
        task,
        crowd,
        Wanted::All,
        &mut Banded { layout, least_agreement, signature: &signature, judge },
    )
}

/// Passes on only what the bands would, so that `top` lists the very first of all the pairs.
struct Banded<'a> {
    layout: Layout,
    least_agreement: u32,
    signature: &'a (dyn Fn(u32) -> &'a [u8] + Sync),
    judge: &'a mut dyn Judge,
}

impl Judge for Banded<'_> {
    fn candidates(&mut self, pairs: &[[u32; 2]]) -> Result<()> {
        let (layout, least) = (self.layout, self.least_agreement);
        let meet = |[a, b]: [&[u8]; 2]| {
            layout.agreement(a, b) >= least
                && (0..layout.bands).any(|it| layout.key(a, it) == layout.key(b, it))
        };
        let banded = Vec::from_iter(pairs.iter().copied().filter(|pair| meet(pair.map(self.signature))));
        self.judge.candidates(&banded)
    }

    fn estimates(&mut self, pairs: &[[u32; 2]], scores: &[Score]) -> Result<()> {
        self.judge.estimates(pairs, scores)
    }
}

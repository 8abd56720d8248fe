//! Finds *chains*: clusters that hold two documents which are not similar enough to be a pair.

use crate::compare::features::Features;
use crate::compare::metric::floor_of;
use crate::engine::Join;
use crate::error::Result;
use crate::support::ids::{DocId, GroupId};

/// A cluster's first text is compared with at most this many of its others.
const SAMPLE: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Chain {
    /// The cluster's first document, and the one that is least like it.
    pub ends: [DocId; 2],
    pub similarity: f64,
    pub size: u64,
}

#[derive(Default)]
pub(super) struct Chains {
    /// Groups whose texts are yet to be read. The first of each cluster comes with the cluster's size.
    waiting: Vec<(GroupId, Option<u64>)>,
    pub count: u64,
    pub loosest: Option<Chain>,
}

/// The first group of a cluster of `size` documents.
#[derive(Default)]
struct First {
    features: Features,
    group: GroupId,
    size: u64,
}

impl Chains {
    pub fn examine(&mut self, join: &Join, groups: &[GroupId], size: u64) -> Result<()> {
        if groups.len() > 2 {
            let others = groups[1..].iter().rev().step_by((groups.len() - 1).div_ceil(SAMPLE));
            self.waiting.push((groups[0], Some(size)));
            self.waiting.extend(others.map(|&group| (group, None)));
        }
        if self.waiting.len() >= 1 << 16 { self.flush(join) } else { Ok(()) }
    }

    pub fn flush(&mut self, join: &Join) -> Result<()> {
        let (waiting, floor) = (std::mem::take(&mut self.waiting), floor_of(join.strategy.threshold));
        let (mut groups, mut first, mut is_chain) = (waiting.iter(), First::default(), false);
        let texts = waiting.iter().map(|&(group, _)| join.groups.text(group)).collect::<Result<Vec<_>>>()?;
        join.corpus.stream(texts.into_iter(), |_, features| {
            for (features, &(group, size)) in features.into_iter().zip(groups.by_ref()) {
                if let Some(size) = size {
                    (first, is_chain) = (First { features, group, size }, false);
                    continue;
                }
                let similarity = join.corpus.scorer().score(&first.features, &features, 0.0).unwrap_or(0.0);
                if similarity < floor {
                    self.count += u64::from(!std::mem::replace(&mut is_chain, true));
                    if self.loosest.is_none_or(|loosest| similarity < loosest.similarity) {
                        let ends =
                            [join.groups.first_document(first.group)?, join.groups.first_document(group)?];
                        self.loosest = Some(Chain { ends, similarity, size: first.size });
                    }
                }
            }
            Ok(())
        })
    }
}

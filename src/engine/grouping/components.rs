//! The connected components of the matches.

use crate::engine::candidates::Wanted;
use crate::engine::join::{Effort, Join};
use crate::engine::scoring::{GroupMatch, MatchSink};
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId};
use crate::support::sets::{NumberSet, UnionFind};
use crate::support::spill::{Sorted, sort_key};

sort_key! {
    /// A group in a cluster. Sorted, each cluster's groups come together, in the order of their documents.
    pub(crate) struct ClusterMember { component, first_document: DocId, group: GroupId }
}

/// The groups that the matches so far have connected.
pub(crate) struct Components {
    forest: UnionFind,
    matched: NumberSet<GroupId>,
}

/// If two groups match, all their documents are connected, also under `across`: two that may not be a pair both pair with
/// a third.
impl MatchSink for Components {
    fn accept(&mut self, matches: &[GroupMatch]) -> Result<()> {
        for &GroupMatch { groups: [a, b], .. } in matches {
            self.forest.unite(a.0, b.0);
            self.matched.insert(a);
            self.matched.insert(b);
        }
        Ok(())
    }
}

impl Components {
    pub fn new(join: &Join) -> Components {
        Components { forest: UnionFind::new(join.groups.count), matched: NumberSet::new(join.groups.count) }
    }

    /// Finds enough of the join's matches to connect every cluster. A linear pass connects most near-copies, and the full
    /// pass then skips the pairs that are connected already.
    pub fn connect_all(&mut self, join: &Join) -> Result<Effort> {
        join.match_copies(self)?;
        let mut effort = join.linear_pass(&|_| Ok(0), self)?;
        let of_groups = self.forest.components();
        let mut of_texts = vec![Wanted::NO_COMPONENT; join.corpus.text_count() as usize];
        for text in join.groups.copies.live.iter() {
            let mut groups = join.groups.of_text(text)?;
            if let (Some(only), None) = (groups.next(), groups.next()) {
                of_texts[text.index()] = of_groups[only.index()];
            }
        }
        effort += join.run(Wanted::Unconnected(&of_texts), self)?;
        Ok(effort)
    }

    /// The groups that have a match.
    pub fn into_members(mut self, join: &Join) -> Result<Sorted<ClusterMember>> {
        let (mut members, components) =
            (join.corpus.context().sorter(budget::WHOLE_SORT), self.forest.components());
        for group in self.matched.iter() {
            let first_document = join.groups.first_document(group)?;
            members.push(ClusterMember { component: components[group.index()], first_document, group })?;
        }
        members.finish()
    }
}

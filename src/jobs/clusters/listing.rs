//! Lists the documents of each cluster, in bounded memory.

use std::collections::BTreeMap;

use crate::engine::{ClusterMember, Components, Join};
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId};
use crate::support::sets::NumberSet;
use crate::support::spill::{Sorted, sort_key};

sort_key! {
    /// A document, and the first document of its cluster.
    struct Member { first: DocId, document: DocId }
}

sort_key! {
    /// Sorted, the largest clusters come first.
    struct BySize { inverted_size, first: DocId }
}

/// The clusters of two documents or more, in the order of their first documents.
pub(crate) struct Clusters {
    members: Sorted<Member>,
    /// Under `top`, the first documents of the largest clusters.
    chosen: Option<NumberSet<DocId>>,
    /// How many clusters there are of each size.
    pub sizes: BTreeMap<u64, u64>,
}

impl Clusters {
    /// With `top`, only so many of the largest are listed. `examine` gets the groups and the size of every cluster.
    pub fn new(
        join: &Join,
        components: Components,
        top: Option<usize>,
        examine: &mut dyn FnMut(&[GroupId], u64) -> Result<()>,
    ) -> Result<Clusters> {
        let (context, mut by_component) = (join.corpus.context(), components.into_members(join)?);
        let (mut members, mut sizes) = (context.sorter(budget::WHOLE_SORT), BTreeMap::new());
        let mut largest = context.sorter(budget::RESULT_LIST).keeping(top);
        while let Some(ClusterMember { component, first_document: first, .. }) = by_component.peek() {
            let (mut groups, mut size, mut is_recent) = (Vec::new(), 0, false);
            while let Some(ClusterMember { group, .. }) =
                by_component.pop_if(|next| next.component == component)?
            {
                is_recent |= !join.groups.recent_documents(group)?.is_empty();
                groups.push(group);
            }
            if !is_recent {
                continue;
            }
            for &group in &groups {
                let documents = join.groups.documents(group)?;
                size += documents.len() as u64;
                documents.iter().try_for_each(|&document| members.push(Member { first, document }))?;
            }
            *sizes.entry(size).or_default() += 1;
            largest.push(BySize { inverted_size: !size as u32, first })?;
            examine(&groups, size)?;
        }
        let (mut largest, mut chosen) = (largest.finish()?, None);
        if let Some(top) = top {
            let firsts = std::iter::from_fn(|| largest.pop().transpose()).take(top).map(|it| Ok(it?.first));
            chosen = Some(NumberSet::of(join.corpus.document_count(), firsts.collect::<Result<Vec<_>>>()?));
        }
        Ok(Clusters { members: members.finish()?, chosen, sizes })
    }

    /// The documents of the next cluster, in order.
    pub fn next(&mut self) -> Result<Option<Vec<DocId>>> {
        let is_left_out =
            |member: Member| self.chosen.as_ref().is_some_and(|chosen| !chosen.contains(member.first));
        while self.members.pop_if(is_left_out)?.is_some() {}
        let Some(Member { first, .. }) = self.members.peek() else { return Ok(None) };
        let mut documents = Vec::new();
        while let Some(member) = self.members.pop_if(|member| member.first == first)? {
            documents.push(member.document);
        }
        Ok(Some(documents))
    }
}

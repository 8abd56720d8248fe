//! Vectors in memory, laid out so that the kernels can test them against others.

use std::borrow::Borrow;
use std::ops::Range;

use super::filter::{Summary, VectorFilter};
use crate::compare::features::Features;
use crate::error::Result;
use crate::support::ids::TextId;
use crate::support::kernels::{PANEL, PROBES};

/// A panel is read from memory once for so many probes.
pub(in crate::engine) const PROBES_A_TASK: usize = 64;

pub(in crate::engine) struct Block<'a, V = Features> {
    filter: &'a VectorFilter,
    /// In the order of their classes.
    pub members: Vec<(TextId, Summary<V>)>,
    panels: Vec<Panel>,
}

/// Members of one class, so that a pair's limit does not depend on which others are in the block.
struct Panel {
    members: Range<usize>,
    class: u8,
    words: Vec<[u32; PANEL]>,
}

/// The first word of each summary, then the second of each, and so on.
fn by_dimension<'s, V: 's, const WIDTH: usize>(
    summaries: impl Iterator<Item = &'s Summary<V>>,
) -> Vec<[u32; WIDTH]> {
    let mut words = Vec::new();
    for (lane, summary) in summaries.enumerate() {
        words.resize(words.len().max(summary.words.len()), [0; WIDTH]);
        words.iter_mut().zip(&summary.words).for_each(|(lanes, &word)| lanes[lane] = word);
    }
    words
}

impl<'a, V: Borrow<Features>> Block<'a, V> {
    pub fn new(filter: &'a VectorFilter, mut members: Vec<(TextId, Summary<V>)>) -> Block<'a, V> {
        members.retain(|(_, summary)| !summary.words.is_empty());
        members.sort_by_key(|(_, summary)| summary.class);
        let (mut panels, mut start) = (Vec::new(), 0);
        for own in members.chunk_by(|a, b| a.1.class == b.1.class).flat_map(|class| class.chunks(PANEL)) {
            let words = by_dimension(own.iter().map(|(_, summary)| summary));
            panels.push(Panel { members: start..start + own.len(), class: own[0].1.class, words });
            start += own.len();
        }
        Block { filter, members, panels }
    }

    /// Visits the place of a probe and of a member, for each pair that passes the filter. It looks only at the members
    /// before `end`. A probe's floor is the least similarity that is of use to it, and the visitor may raise that.
    pub fn search<P>(
        &self,
        probes: &[&Summary<P>],
        floors: &mut [f64],
        end: usize,
        mut visit: impl FnMut(usize, usize, &mut f64) -> Result<()>,
    ) -> Result<()> {
        let groups = Vec::from_iter(probes.chunks(PROBES).map(|group| by_dimension(group.iter().copied())));
        let (mut limits, mut class) = (vec![[0; PROBES]; groups.len()], None);
        for panel in self.panels.iter().take_while(|panel| panel.members.start < end) {
            let limit =
                |probe: usize, floor: f64| self.filter.limit(floor, [probes[probe].class, panel.class]);
            if class.replace(panel.class) != Some(panel.class) {
                (0..probes.len()).for_each(|it| limits.as_flattened_mut()[it] = limit(it, floors[it]));
            }
            let present = u32::MAX >> (PANEL - (panel.members.end.min(end) - panel.members.start));
            for (group, words) in groups.iter().enumerate() {
                let passes = self.filter.passes(&panel.words, words, limits[group]);
                if passes == [0; PROBES] {
                    continue;
                }
                for (probe, passed) in (group * PROBES..probes.len()).zip(passes) {
                    let mut passed = if probes[probe].words.is_empty() { 0 } else { passed & present };
                    while passed != 0 {
                        visit(
                            probe,
                            panel.members.start + passed.trailing_zeros() as usize,
                            &mut floors[probe],
                        )?;
                        passed &= passed - 1;
                    }
                    limits[group][probe % PROBES] = limit(probe, floors[probe]);
                }
            }
        }
        Ok(())
    }

    /// Visits the places of each pair that passes, where the first is one of these members and the second an earlier one.
    pub fn search_within(
        &self,
        members: Range<usize>,
        floor: f64,
        mut visit: impl FnMut(usize, usize) -> Result<()>,
    ) -> Result<()> {
        let probes = Vec::from_iter(self.members[members.clone()].iter().map(|(_, summary)| summary));
        self.search(&probes, &mut vec![floor; probes.len()], members.end, |probe, member, _| {
            if member < members.start + probe { visit(members.start + probe, member) } else { Ok(()) }
        })
    }

    /// The members of each task of [`Block::search_within`].
    pub fn tasks(&self) -> Vec<Range<usize>> {
        let count = self.members.len();
        (0..count).step_by(PROBES_A_TASK).map(|start| start..count.min(start + PROBES_A_TASK)).collect()
    }
}

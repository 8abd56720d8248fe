//! The matches among the documents of a tile, each of which comes once. Its role is 0 if later documents may match it,
//! 2 if it looks for earlier ones, and 1 for both.

use foldhash::HashMap;

use super::documents::Reader;
use super::finders::{Buckets, Finder};
use super::forest::{Forest, Met};
use super::lines::{Lines, fields, number};
use super::plan::Plan;
use super::prefixes::Prefixes;
use crate::compare::features::Features;
use crate::compare::metric::Score;
use crate::error::Result;

/// The exact method learns from so many bytes of a tile which features are rare.
const SAMPLE_BYTES: usize = 4 << 20;
/// Features are several times the size of their text. Past this, they are dropped, and made again when needed.
const HELD_BYTES: usize = 192 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
    Pairs,
    Clusters,
    Link,
    Filter,
    Dedup,
}

pub(super) fn answer(question: Question, plan: &Plan, lines: &mut Lines) -> Result<()> {
    let mut reader = Reader::new(plan)?;
    while let Some(name) = lines.next_group()? {
        let (mut first_lines, mut sample, mut bytes) = (Vec::new(), Vec::new(), 0);
        let finder: Box<dyn Finder> = if let Some(bands) = plan.bands {
            Box::new(Buckets::new(bands))
        } else {
            while bytes < SAMPLE_BYTES
                && let Some(line) = lines.next_in(&name)?
            {
                let [.., document] = fields::<4>(&line)?;
                sample.extend(reader.features(document).hashes);
                bytes += line.len();
                first_lines.push(line);
            }
            Box::new(Prefixes::new(plan.bar().measure, plan.settings.threshold, &sample))
        };
        let (members, held, forest) = Default::default();
        let shelf = Shelf { reader: &mut reader, members, held, held_bytes: 0 };
        let mut tile = Tile { question, plan, finder, shelf, forest };
        first_lines.iter().try_for_each(|line| tile.take(line, lines))?;
        while let Some(line) = lines.next_in(&name)? {
            tile.take(&line, lines)?;
        }
    }
    Ok(())
}

struct Tile<'a, 'p> {
    question: Question,
    plan: &'p Plan,
    finder: Box<dyn Finder>,
    shelf: Shelf<'a, 'p>,
    /// Only for clusters.
    forest: Forest,
}

/// The documents that later ones may match.
struct Shelf<'a, 'p> {
    reader: &'a mut Reader<'p>,
    members: Vec<Member>,
    held: HashMap<u32, Features>,
    held_bytes: usize,
}

struct Member {
    key: i64,
    /// In the forest.
    node: Option<u32>,
    document: Box<str>,
}

impl Shelf<'_, '_> {
    fn hold(&mut self, member: u32, features: Features) {
        if self.held_bytes > HELD_BYTES {
            self.held.clear();
            self.held_bytes = 0;
        }
        self.held_bytes += features.bytes();
        self.held.insert(member, features);
    }

    fn features(&mut self, member: u32) -> &Features {
        if !self.held.contains_key(&member) {
            let features = self.reader.features(&self.members[member as usize].document);
            self.hold(member, features);
        }
        &self.held[&member]
    }
}

impl Tile<'_, '_> {
    fn take(&mut self, line: &str, lines: &mut Lines) -> Result<()> {
        let [_, role, key, document] = fields(line)?;
        let (role, key, features) = (number::<u8>(role)?, number(key)?, self.shelf.reader.features(document));
        let node = (self.question == Question::Clusters).then(|| self.forest.add());
        let matches = if role >= 1 { self.matches(&features, node) } else { Vec::new() };
        for &(rank, other) in &matches {
            lines.write(format_args!("{key}\t{other}\t{:.6}", Score::of_rank(rank).similarity()))?;
        }
        if role <= 1 && (self.question != Question::Dedup || matches.is_empty()) {
            self.finder.add(&features);
            self.shelf.hold(self.shelf.members.len() as u32, features);
            self.shelf.members.push(Member { key, node, document: document.into() });
        }
        Ok(())
    }

    /// The ranks and keys of those that the question asks for.
    fn matches(&mut self, text: &Features, own_node: Option<u32>) -> Vec<(u32, i64)> {
        let (mut bar, top, mut found) = (self.plan.bar(), self.plan.top, Vec::new());
        self.finder.find(text, &mut |member, bound| {
            let Member { key, node, .. } = self.shelf.members[member as usize];
            let nodes = own_node.zip(node);
            if nodes.is_some_and(|(a, b)| self.forest.connects(a, b)) {
                return Met::Connected;
            }
            if bound < bar.floor {
                return Met::Other;
            }
            let Some(score) = bar.score(text, self.shelf.features(member)) else { return Met::Other };
            found.push((score.rank(), key));
            if let Some((a, b)) = nodes {
                self.forest.unite(a, b);
                return Met::Connected;
            }
            if self.question == Question::Link && found.len() >= top {
                found.sort();
                found.truncate(top);
                bar = bar.raised_to(found.last().map_or(0.0, |worst| Score::of_rank(worst.0).floor()));
            }
            if matches!(self.question, Question::Filter | Question::Dedup) { Met::Enough } else { Met::Other }
        });
        found
    }
}

//! Components that grow while they are asked about, and lists that skip what is connected already.

/// Each component is named by its least node.
#[derive(Default)]
pub(super) struct Forest(Vec<u32>);

impl Forest {
    /// A new node, by itself.
    pub fn add(&mut self) -> u32 {
        self.0.push(self.0.len() as u32);
        self.0.len() as u32 - 1
    }

    pub fn root(&mut self, mut node: u32) -> u32 {
        while self.0[node as usize] != node {
            self.0[node as usize] = self.0[self.0[node as usize] as usize];
            node = self.0[node as usize];
        }
        node
    }

    pub fn connects(&mut self, a: u32, b: u32) -> bool {
        self.root(a) == self.root(b)
    }

    pub fn unite(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

/// What came of meeting a member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Met {
    Other,
    /// It is in the visitor's component, and so are all that are known to be in its own.
    Connected,
    /// The visitor wants no more.
    Enough,
}

/// The members of a bucket. A visitor passes a run of its own component in one step, so near-copies take linear time.
#[derive(Default)]
pub(super) struct Bucket(Vec<Entry>);

#[derive(Clone, Copy)]
struct Entry {
    member: u32,
    /// The entries from this one up to there are in one component.
    run_end: u32,
}

impl Bucket {
    pub fn push(&mut self, member: u32) {
        self.0.push(Entry { member, run_end: self.0.len() as u32 + 1 });
    }

    /// Whether the visitor wants more.
    pub fn visit(&mut self, mut meet: impl FnMut(u32) -> Met) -> bool {
        let (mut at, mut run_start) = (0, None);
        while let Some(&Entry { member, run_end }) = self.0.get(at) {
            match meet(member) {
                Met::Other => (at, run_start) = (at + 1, None),
                Met::Connected => {
                    self.0[*run_start.get_or_insert(at)].run_end = run_end;
                    at = run_end as usize;
                }
                Met::Enough => return false,
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::random;

    /// The roots, and how many meetings it took.
    fn connect(count: u32, matches: impl Fn(u32, u32) -> bool) -> (Vec<u32>, u32) {
        let (mut forest, mut bucket, mut meetings) = (Forest::default(), Bucket::default(), 0);
        for _ in 0..count {
            let node = forest.add();
            bucket.visit(|member| {
                meetings += 1;
                if matches(member, node) {
                    forest.unite(member, node);
                }
                if forest.connects(member, node) { Met::Connected } else { Met::Other }
            });
            bucket.push(node);
        }
        ((0..count).map(|node| forest.root(node)).collect(), meetings)
    }

    #[test]
    fn skipping_finds_the_components_of_all_pairs() {
        for seed in 0..50 {
            let matches =
                |a: u32, b: u32| random(seed, u64::from(a * 1000 + b)).is_multiple_of(20 + 2 * seed);
            let mut expected = crate::support::sets::UnionFind::new(120);
            let pairs = (0..120).flat_map(|b| (0..b).map(move |a| (a, b)));
            pairs.filter(|&(a, b)| matches(a, b)).for_each(|(a, b)| expected.unite(a, b));
            assert_eq!(connect(120, matches).0, expected.components());
        }
    }

    #[test]
    fn near_copies_take_two_meetings_each() {
        let (roots, meetings) = connect(20_000, |_, _| true);
        assert!(roots.iter().all(|&root| root == 0) && meetings <= 40_000, "{meetings}");
    }
}

//! Connected components, each named by its least member.

pub(crate) struct UnionFind(Vec<u32>);

impl UnionFind {
    pub fn new(count: u32) -> UnionFind {
        UnionFind((0..count).collect())
    }

    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn unite(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// The component of each member.
    pub fn components(&mut self) -> &[u32] {
        // A parent is less than its child, so it has its own root by the time that the child asks.
        (0..self.0.len()).for_each(|member| self.0[member] = self.0[self.0[member] as usize]);
        &self.0
    }
}

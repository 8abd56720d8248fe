//! The model of what a search costs. The planner uses it to choose among bandings, and `method: auto` to choose between
//! the bands and the exact method.

/// How often each step is taken.
#[derive(Clone, Copy, Default)]
pub(crate) struct Work {
    /// Features that are read and analysed.
    pub loaded: f64,
    /// Features that are sketched, times the slots.
    pub hashed: f64,
    /// Bucket entries that are written and merged, and those that are read.
    pub stored_entries: f64,
    pub read_entries: f64,
    /// Pairs of signatures that are compared.
    pub screened: f64,
    /// Features of the pairs that are scored.
    pub verified: f64,
    /// Features that are looked up in a prefix index, and the entries that they meet there.
    pub probed: f64,
    pub accumulated: f64,
}

impl Work {
    /// A rough estimate of the time, good enough to compare two plans.
    pub fn nanoseconds(self) -> f64 {
        15.0 * self.loaded
            + 0.04 * self.hashed
            + 60.0 * self.stored_entries
            + 20.0 * self.read_entries
            + 6.0 * self.screened
            + 3.0 * self.verified
            + 25.0 * self.probed
            + 1.5 * self.accumulated
    }
}

//! A part of a state that is shared with the states after it, until one of them changes it.

use std::ops::Deref;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(in crate::store) struct CopyOnWrite<T>(pub Arc<T>);

impl<T: Clone> CopyOnWrite<T> {
    /// Copies the value if another state has it too.
    pub fn edit(&mut self) -> &mut T {
        Arc::make_mut(&mut self.0)
    }

    /// Whether neither has been edited since one was cloned from the other.
    pub fn is_unchanged_from(&self, other: &CopyOnWrite<T>) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> From<T> for CopyOnWrite<T> {
    fn from(value: T) -> CopyOnWrite<T> {
        CopyOnWrite(Arc::new(value))
    }
}

impl<T> Deref for CopyOnWrite<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

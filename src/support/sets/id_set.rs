//! A compressed set of documents or of texts.

use std::marker::PhantomData;

use roaring::RoaringBitmap;

/// A Roaring bitmap whose members have a type, such as [`DocId`](crate::support::ids::DocId). It takes room in proportion
/// to its members, so it suits sets that are sparse or are stored.
#[derive(Clone, Debug, Default)]
pub(crate) struct IdSet<T>(RoaringBitmap, PhantomData<T>);

impl<T: From<u32> + Into<u32>> IdSet<T> {
    #[inline]
    pub fn contains(&self, id: T) -> bool {
        self.0.contains(id.into())
    }

    /// Returns whether it is new.
    pub fn insert(&mut self, id: T) -> bool {
        self.0.insert(id.into())
    }

    pub fn remove(&mut self, id: T) {
        self.0.remove(id.into());
    }

    pub fn len(&self) -> u64 {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// In rising order.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.0.iter().map(T::from)
    }

    pub fn without(&self, other: &IdSet<T>) -> IdSet<T> {
        IdSet::from(&self.0 - &other.0)
    }

    /// The members as plain numbers, for storing them and for work on whole ranges.
    pub fn numbers(&self) -> &RoaringBitmap {
        &self.0
    }

    pub fn numbers_mut(&mut self) -> &mut RoaringBitmap {
        &mut self.0
    }
}

impl<T> From<RoaringBitmap> for IdSet<T> {
    fn from(numbers: RoaringBitmap) -> IdSet<T> {
        IdSet(numbers, PhantomData)
    }
}

impl<T: Into<u32>> Extend<T> for IdSet<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, ids: I) {
        self.0.extend(ids.into_iter().map(T::into));
    }
}

impl<T: Into<u32>> FromIterator<T> for IdSet<T> {
    fn from_iter<I: IntoIterator<Item = T>>(ids: I) -> IdSet<T> {
        IdSet::from(RoaringBitmap::from_iter(ids.into_iter().map(T::into)))
    }
}

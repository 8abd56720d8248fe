//! The numbers of documents and of texts, as types that cannot be mixed up.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// Defines a type that wraps a `u32`, and that sorts, spills and is stored as that `u32`.
macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Pod, Zeroable, Serialize, Deserialize)]
        #[repr(transparent)]
        #[serde(transparent)]
        pub(crate) struct $name(pub u32);

        impl $name {
            /// Its position in an array that has an element for each number.
            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// Each of these numbers, in rising order.
            pub fn range(numbers: Range<u32>) -> impl DoubleEndedIterator<Item = $name> + ExactSizeIterator + Clone {
                numbers.map($name)
            }
        }

        impl From<u32> for $name {
            fn from(number: u32) -> $name {
                $name(number)
            }
        }

        impl From<$name> for u32 {
            fn from(id: $name) -> u32 {
                id.0
            }
        }
    };
}

id_type! {
    /// A document's number. Documents are numbered from 0 in order of arrival, and no number is used twice. It is
    /// internal: the id that users see is a string.
    DocId
}

id_type! {
    /// The number of a distinct text. All the documents that have exactly the same text share it.
    TextId
}

id_type! {
    /// The number of a group in one search: the copies of a text that the rules treat alike.
    GroupId
}

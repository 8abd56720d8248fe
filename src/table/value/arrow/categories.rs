//! The categories of a dictionary column: a pandas category, a Polars Enum or a DuckDB ENUM.
//!
//! A stored row has only its own value. The order of the categories, and those that no row uses, would be lost with
//! that, so the column's field lists them in its metadata.

use arrow_schema::DataType::{self, *};
use arrow_schema::Field;
use base64::prelude::{BASE64_STANDARD, Engine};
use foldhash::{HashMap, HashSet};

use crate::table::value::varint::{prefixed_values, put_prefixed};

/// The key of our list: the categories with their lengths, in base64. `schema/format.md` makes it part of the format.
const LIST: &str = "simidx.categories";
/// The keys under which Polars lists an Enum's categories, each as its length, a semicolon and its text.
const POLARS_LISTS: [&str; 2] = ["_PL_ENUM_VALUES2", "_PL_ENUM_VALUES"];
/// An index loads its lists when it opens, so a longer one is not kept.
const MOST_BYTES: usize = 4 << 20;

/// The union of the categories that a column has in several files, row groups or batches.
#[derive(Default)]
pub(crate) struct Categories {
    entries: Vec<Vec<u8>>,
    known: HashSet<Vec<u8>>,
    bytes: usize,
    is_ordered: bool,
    /// Whether rows may hold values that are not among the entries.
    pub is_incomplete: bool,
}

impl Categories {
    pub fn new(field: &Field) -> Categories {
        Categories { is_ordered: field.dict_is_ordered() == Some(true), ..Categories::default() }
    }

    /// Whether there are too many to list, so that adding more is of no use.
    pub fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES
    }

    /// Adds those that are new, at the end. In an ordered column, each goes before the next known one of `more`, so
    /// that `S, L` and `S, M, L` give `S, M, L`.
    pub fn add(&mut self, more: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        let (mut new, mut new_before) = (Vec::new(), HashMap::default());
        for entry in more {
            let entry = entry.as_ref();
            if self.is_full() {
                return;
            } else if !self.known.contains(entry) {
                self.known.insert(entry.to_vec());
                self.bytes += entry.len() + 1;
                new.push(entry.to_vec());
            } else if self.is_ordered && !new.is_empty() && !new_before.contains_key(entry) {
                new_before.insert(entry.to_vec(), std::mem::take(&mut new));
            }
        }
        if !new_before.is_empty() {
            for entry in std::mem::take(&mut self.entries) {
                self.entries.extend(new_before.remove(&entry).into_iter().flatten().chain([entry]));
            }
        }
        self.entries.extend(new_before.into_values().flatten().chain(new));
    }

    /// The dictionary field with these categories listed, and with keys wide enough to number all its values.
    pub fn attach_to(&self, mut field: Field) -> Field {
        let Dictionary(key, values) = field.data_type().clone() else { return field };
        let count = if self.is_incomplete || self.is_full() { i32::MAX as usize } else { self.entries.len() };
        field.set_data_type(Dictionary(wide_enough(*key, count).into(), values));
        let metadata = field.metadata_mut();
        let polars_key = POLARS_LISTS.into_iter().find(|key| metadata.remove(key).is_some());
        metadata.remove(LIST);
        match polars_key {
            _ if self.is_full() => {}
            // Polars would read a value that is not in an Enum's list as null.
            Some(key) if !self.is_incomplete => {
                let spell = |entry: &Vec<u8>| format!("{};{}", entry.len(), String::from_utf8_lossy(entry));
                metadata.insert(key, String::from_iter(self.entries.iter().map(spell)));
            }
            _ => {
                let mut list = Vec::new();
                self.entries.iter().for_each(|entry| put_prefixed(Some(entry), &mut list));
                metadata.insert(LIST, BASE64_STANDARD.encode(list));
            }
        }
        field
    }
}

fn wide_enough(key: DataType, count: usize) -> DataType {
    let bits = 8 * key.primitive_width().unwrap_or(4) - usize::from(key.is_signed_integer());
    match key {
        _ if bits >= 31 || count < 1 << bits => key,
        Int8 => wide_enough(Int16, count),
        UInt8 => wide_enough(UInt16, count),
        UInt16 => UInt32,
        _ => Int32,
    }
}

/// The categories that a field lists, in their order.
pub(crate) fn listed_categories(field: &Field) -> Option<Vec<Vec<u8>>> {
    let metadata = field.metadata();
    let Some(mut polars_list) = POLARS_LISTS.iter().find_map(|key| metadata.get(key)).map(String::as_str)
    else {
        let list = BASE64_STANDARD.decode(metadata.get(LIST)?).ok()?;
        return Some(prefixed_values(&list).flatten().map(Vec::from).collect());
    };
    let mut entries = Vec::new();
    while let Some((length, rest)) = polars_list.split_once(';') {
        let entry;
        (entry, polars_list) = rest.split_at_checked(length.parse().ok()?)?;
        entries.push(entry.into());
    }
    Some(entries)
}

/// The field without our list, which means nothing to other programs.
pub(super) fn unlisted(mut field: Field) -> Field {
    field.metadata_mut().remove(LIST);
    field
}

/// The field of a column that a program has given, with the categories of its chunks listed.
#[cfg(feature = "python")]
pub(crate) fn with_categories(field: &Field, chunks: impl Iterator<Item = arrow_array::ArrayRef>) -> Field {
    use arrow_data::ArrayData;

    use super::leaves::{dictionary_leaves, map_leaves};
    use super::values::ArrayValues;

    fn dictionaries(data: &ArrayData) -> Vec<&ArrayData> {
        match data.data_type() {
            Dictionary(..) => vec![&data.child_data()[0]],
            _ => data.child_data().iter().flat_map(dictionaries).collect(),
        }
    }
    let mut found = Vec::from_iter(dictionary_leaves(field).iter().map(|it| (Categories::new(it), None)));
    for chunk in chunks {
        for ((categories, last), dictionary) in found.iter_mut().zip(dictionaries(&chunk.to_data())) {
            // The slices of one array share its dictionary.
            if !last.replace(dictionary.clone()).is_some_and(|last| last.ptr_eq(dictionary)) {
                let entries = ArrayValues::new(&arrow_array::make_array(dictionary.clone()));
                categories.add((0..dictionary.len()).filter_map(|entry| entries.get(entry)));
            }
        }
    }
    let mut found = found.into_iter();
    let attach = &mut |_, leaf: Field| match matches!(leaf.data_type(), Dictionary(..)).then(|| found.next())
    {
        Some(Some((categories, _))) if listed_categories(&leaf).is_none() => categories.attach_to(leaf),
        _ => leaf,
    };
    Field::clone(&map_leaves(&vec![field.clone()].into(), attach)[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn union(is_ordered: bool, lists: &[&str]) -> String {
        let field = Field::new_dictionary("size", Int8, Utf8, true).with_dict_is_ordered(is_ordered);
        let mut categories = Categories::new(&field);
        lists.iter().for_each(|list| categories.add(list.as_bytes().chunks(1)));
        String::from_utf8(listed_categories(&categories.attach_to(field)).unwrap().concat()).unwrap()
    }

    #[test]
    fn a_union_keeps_the_order_of_ordered_categories() {
        assert_eq!(union(true, &["SL", "XSML", "LZ"]), "XSMLZ");
        assert_eq!(union(false, &["SL", "XSML", "LZ"]), "SLXMZ");
    }

    #[test]
    fn keys_widen_only_as_far_as_needed() {
        let widened = [(Int8, 127), (Int8, 128), (UInt8, 255), (Int8, 40_000), (UInt16, 70_000), (Int64, 1)];
        assert_eq!(
            widened.map(|(key, count)| wide_enough(key, count)),
            [Int8, Int16, UInt8, Int32, UInt32, Int64]
        );
    }
}

//! Hashes of the values that the rules compare.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;

/// A hash of one value, or of several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Label(u64);

impl Label {
    /// Rules nothing out. It stands for a missing value, for a rule that is not in use, and for several documents
    /// whose labels differ. It sorts before every other label.
    pub const ANY: Label = Label(0);

    /// [`Label::ANY`] if there are no values.
    pub fn of(values: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Label {
        let mut hasher = blake3::Hasher::new();
        values.into_iter().for_each(|value| _ = hasher.update(value.as_ref()).update(&[0xFF]));
        match hasher.count() {
            0 => Label::ANY,
            _ => Label(bytemuck::pod_read_unaligned::<u64>(&hasher.finalize().as_bytes()[..8]) | 1),
        }
    }

    /// One label for a list of them.
    pub fn of_labels(labels: &[Label]) -> Label {
        Label::of(labels.iter().map(bytemuck::bytes_of))
    }

    /// Mixed into the hashes of features, it keeps the texts of different labels apart in a hash table.
    pub fn salt(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn agrees_with(self, other: Label) -> bool {
        self == other || self == Label::ANY || other == Label::ANY
    }

    pub fn common(self, other: Label) -> Label {
        if self == other { self } else { Label::ANY }
    }
}

/// The labels of a document, or what those of several documents have in common.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Labels {
    /// All that must be equal in a pair: the values of `within`, and the text's numbers under `same_numbers`.
    pub within: Label,
    pub across: Label,
}

impl Labels {
    pub fn common(self, other: Labels) -> Labels {
        Labels { within: self.within.common(other.within), across: self.across.common(other.across) }
    }

    /// Whether `within` and `across` allow a pair. For the common labels of several documents, a yes means "perhaps".
    #[inline]
    pub fn may_pair(self, other: Labels) -> bool {
        self.within.agrees_with(other.within) && (self.across != other.across || self.across == Label::ANY)
    }
}

/// All that the rules need to know of one row.
#[derive(Clone, Default)]
pub(crate) struct RowLabels {
    pub labels: Labels,
    /// One for each column of `unless_differs`; [`Label::ANY`] where the value is missing.
    pub optional: Vec<Label>,
    /// The same for each column of every rule, for [`SeenValues`](super::SeenValues).
    pub(super) values: Vec<Label>,
}

impl RowLabels {
    pub fn new(labels: Labels, optional: Vec<Label>) -> RowLabels {
        RowLabels { labels, optional, values: Vec::new() }
    }

    /// Whether the rules let this row be a pair with one that has these labels.
    pub fn may_pair(&self, labels: Labels, optional: &[Label]) -> bool {
        self.labels.may_pair(labels) && self.optional.iter().zip(optional).all(|(a, &b)| a.agrees_with(b))
    }
}

/// Visits each item of `left` with each item of `right` whose labels agree with its own, from `column` on.
///
/// The lists are split by one column at a time, so 100,000 editorials with as many DOIs are sorted, and not compared
/// with each other.
pub(crate) fn visit_agreeing<T: Copy, L: AsRef<[Label]>>(
    left: &mut [(T, L)],
    right: &mut [(T, L)],
    column: usize,
    visit: &mut impl FnMut(T, T) -> Result<()>,
) -> Result<()> {
    if left.is_empty() || right.is_empty() {
        return Ok(());
    }
    if column == left[0].1.as_ref().len() {
        return left.iter().try_for_each(|a| right.iter().try_for_each(|b| visit(a.0, b.0)));
    }
    let label = |item: &(T, L)| item.1.as_ref()[column];
    left.sort_by_key(label);
    right.sort_by_key(label);
    let (left_missing, left) = left.split_at_mut(left.partition_point(|it| label(it) == Label::ANY));
    let (right_missing, present) = right.split_at_mut(right.partition_point(|it| label(it) == Label::ANY));
    for equal in left.chunk_by_mut(|a, b| label(a) == label(b)) {
        let start = present.partition_point(|it| label(it) < label(&equal[0]));
        let end = present.partition_point(|it| label(it) <= label(&equal[0]));
        visit_agreeing(equal, &mut present[start..end], column + 1, visit)?;
    }
    visit_agreeing(left, right_missing, column + 1, visit)?;
    visit_agreeing(left_missing, right, column + 1, visit)
}

//! Finds which texts have a feature in common, with one pass over the corpus however large it is.
//!
//! Each occurrence of a feature goes to one of several partitions, by its hash, and the partitions spill to disk. Equal
//! features so meet in a partition, which is searched by itself.

use foldhash::HashMap;

use super::input::JoinInput;
use crate::error::Result;
use crate::support::budget;
use crate::support::context::{Context, timed};
use crate::support::ids::TextId;
use crate::support::parallel;
use crate::support::spill::{Array, Sorted, Sorter};

/// Each may have a temporary file open, and some systems allow a process only 256.
const PARTITIONS: usize = 64;
/// Writing to a file costs no more than touching new memory does.
const MOST_BUFFERED: usize = 16 << 20;
/// With this many bits for each occurrence, few that are alone are taken for repeated.
const BITS_PER_OCCURRENCE: usize = 32;
/// What a list takes in a hash table, beside its texts.
const LIST_OVERHEAD: usize = 96;

/// The high half of a feature's hash, and below it the text. Features that are confused by that only seem more shared.
type Occurrence = u64;

pub(super) struct Partitions {
    partitions: Vec<Array<Occurrence>>,
    /// How many features each text has.
    pub sizes: Vec<u32>,
}

impl Partitions {
    /// Under `within`, a feature occurs once for each label of its text, and meets only those of the same label.
    pub fn fill(JoinInput { corpus, groups, .. }: JoinInput) -> Result<Partitions> {
        let context = corpus.context();
        let budget = context.budget(budget::OCCURRENCES).min(MOST_BUFFERED);
        let new = |_| Array::new(&context.scratch, budget / PARTITIONS);
        let (mut partitions, mut waiting) =
            (Vec::from_iter((0..PARTITIONS).map(new)), [(); PARTITIONS].map(|()| Vec::new()));
        let mut sizes = vec![0; corpus.text_count() as usize];
        context.stage("indexing", groups.copies.live.len() as u64);
        corpus.stream(groups.copies.live.iter(), |texts, features| {
            for (&text, features) in texts.iter().zip(features) {
                sizes[text.index()] = features.len() as u32;
                let mut last_label = None;
                for group in groups.of_text(text)? {
                    let label = groups.labels(group)?.within;
                    if last_label.replace(label) == Some(label) {
                        continue;
                    }
                    for hash in features.hashes.iter().map(|hash| hash ^ label.salt()) {
                        let partition = hash as usize % PARTITIONS;
                        waiting[partition].push(hash >> 32 << 32 | u64::from(text.0));
                        if waiting[partition].len() == 512 {
                            partitions[partition].extend(&waiting[partition])?;
                            waiting[partition].clear();
                        }
                    }
                }
            }
            context.advance(texts.len() as u64)
        })?;
        partitions.iter_mut().zip(waiting).try_for_each(|(partition, rest)| partition.extend(&rest))?;
        Ok(Partitions { partitions, sizes })
    }

    /// Visits each list of two or more texts that are all that have some feature, with the number of such features.
    /// A copied passage so makes one list, however long it is. If memory is short, a list may come several times.
    pub fn visit_lists(
        &mut self,
        context: &Context,
        mut visit: impl FnMut(&[TextId], u32) -> Result<()>,
    ) -> Result<()> {
        let (mut lists, mut bytes, mut list) = (HashMap::<Vec<TextId>, u32>::default(), 0, Vec::new());
        let threads = rayon::current_num_threads();
        context.stage("finding shared features", PARTITIONS as u64);
        while !self.partitions.is_empty() {
            let some = self.partitions.split_off(self.partitions.len().saturating_sub(threads));
            let search = |at: usize| timed("index", || repeated(&some[at], context, threads));
            for mut sorted in parallel::try_map(some.len(), search)? {
                while let Some(first) = sorted.peek() {
                    list.clear();
                    while let Some(occurrence) = sorted.pop_if(|next| next >> 32 == first >> 32)? {
                        list.push(TextId(occurrence as u32));
                    }
                    if list.len() == 1 {
                        continue;
                    }
                    if let Some(features) = lists.get_mut(&list) {
                        *features += 1;
                    } else if bytes < context.budget(budget::MERGED_LISTS) {
                        bytes += LIST_OVERHEAD + size_of_val(list.as_slice());
                        lists.insert(list.clone(), 1);
                    } else {
                        visit(&list, 1)?;
                    }
                }
                context.advance(1)?;
            }
        }
        lists.into_iter().try_for_each(|(list, features)| visit(&list, features))
    }
}

/// The occurrences of the features that a partition has more than once, and a few others. Most occur once, and two bits
/// for each hash tell those apart more quickly than a sort would.
fn repeated(partition: &Array<Occurrence>, context: &Context, threads: usize) -> Result<Sorted<Occurrence>> {
    let budget = context.budget(budget::PARTITION_SEARCHES) / threads / 2;
    let words = (partition.len() * BITS_PER_OCCURRENCE / 128).min(budget / 16).max(1);
    let locate = |occurrence: Occurrence| {
        let word = ((occurrence >> 38) * words as u64) >> 26;
        (word as usize, 1u64 << ((occurrence >> 32) % 64))
    };
    let mut bits = vec![[0u64; 2]; words];
    for chunk in partition.chunks(1 << 13) {
        for (word, bit) in chunk?.iter().copied().map(locate) {
            let [once, twice] = &mut bits[word];
            *twice |= *once & bit;
            *once |= bit;
        }
    }
    let mut sorter = Sorter::new(&context.scratch, budget);
    for chunk in partition.chunks(1 << 13) {
        for &occurrence in chunk?.iter() {
            let (word, bit) = locate(occurrence);
            if bits[word][1] & bit != 0 {
                sorter.push(occurrence)?;
            }
        }
        context.proceed()?;
    }
    sorter.finish()
}

//! The figures and examples of a report.

use std::collections::{BTreeMap, BTreeSet};

use super::diff::{Stretch, compare};
use crate::compare::metric::Score;
use crate::engine::{Components, Effort, GroupMatch, Join, MatchSink, Method, Search, Strategy};
use crate::error::Result;
use crate::jobs::clusters::Clusters;
use crate::jobs::histogram::Histogram;
use crate::jobs::stored::{IndexCorpus, visit_buckets};
use crate::store::Snapshot;
use crate::support::ids::DocId;
use crate::support::wording::excerpt;

const EXAMPLES: usize = 200;
/// Perfect matches have little to highlight, so few are shown.
const PERFECT_EXAMPLES: usize = 3;
const CLUSTERS: usize = 10;
const IDS_OF_A_CLUSTER: usize = 5;
/// The mean similarity of a class of buckets is taken over its first so many. Their keys are hashes.
const BUCKETS_OF_A_CLASS: u64 = 40;
const LONGEST_NAME: usize = 60;

pub(crate) struct Findings<'a> {
    pub(super) name: String,
    pub(super) snapshot: &'a Snapshot,
    pub(super) strategy: &'a Strategy,
    /// What `method: lsh` would do, whichever method found the pairs. Containment has no bands.
    pub(super) bands: Option<Strategy>,
    pub histogram: Histogram,
    pub effort: Effort,
    pub(super) examples: Vec<Example>,
    pub(super) cluster_sizes: BTreeMap<u64, u64>,
    pub(super) clusters: Vec<Cluster>,
    /// By the power of two that a bucket's size reaches up to.
    pub(super) buckets: BTreeMap<u64, BucketClass>,
}

pub(super) struct Example {
    pub similarity: f64,
    pub ids: [String; 2],
    pub sides: [Vec<Stretch>; 2],
}

pub(super) struct Cluster {
    pub number: u64,
    pub size: u64,
    pub ids: Vec<String>,
    pub text: String,
}

#[derive(Default)]
pub(super) struct BucketClass {
    pub count: u64,
    sum_of_means: f64,
}

impl BucketClass {
    pub fn mean_similarity(&self) -> f64 {
        self.sum_of_means / self.count.min(BUCKETS_OF_A_CLASS) as f64
    }
}

impl<'a> Findings<'a> {
    pub fn gather(corpus: &'a IndexCorpus, strategy: &'a Strategy) -> Result<Findings<'a>> {
        let snapshot = &*corpus.index;
        let join = Join::new(corpus, strategy)?;
        let mut components = Components::new(&join);
        let (histogram, effort, examples) = pairs(corpus, &join, &mut components)?;
        let (cluster_sizes, clusters) = largest_clusters(corpus, &join, components)?;
        let by_bands =
            || Strategy::by_bands(corpus, &Search { method: Method::Lsh, ..strategy.search.clone() });
        let bands = (snapshot.banding().bands > 0).then(by_bands).transpose()?;
        Ok(Findings {
            name: excerpt(&name_of(corpus)?, LONGEST_NAME),
            buckets: if bands.is_some() { bucket_classes(corpus)? } else { BTreeMap::new() },
            bands,
            snapshot,
            strategy,
            histogram,
            effort,
            examples,
            cluster_sizes,
            clusters,
        })
    }
}

/// What a page calls the documents: the index's folder, or the first of the files that stand in for one.
pub(crate) fn name_of(corpus: &IndexCorpus) -> Result<String> {
    let path = match corpus.index.is_temporary() && corpus.index.document_count() > 0 {
        true => corpus.index.origin(0.into())?.0.source.into(),
        false => std::path::absolute(corpus.index.path()).unwrap_or_default(),
    };
    Ok(path.file_name().unwrap_or_default().to_string_lossy().into())
}

/// The examples are the best of each hundredth in turn, so that the slider has some to show wherever it stands.
fn pairs(
    corpus: &IndexCorpus,
    join: &Join,
    components: &mut Components,
) -> Result<(Histogram, Effort, Vec<Example>)> {
    let mut best = BTreeMap::<u32, BTreeSet<(std::cmp::Reverse<Score>, [DocId; 2])>>::new();
    let (histogram, effort) = Histogram::of_pairs(join, |found @ GroupMatch { groups: [a, b], score }| {
        components.accept(&[found])?;
        let (first, second) =
            (join.groups.first_document(a)?, join.groups.documents(b)?[usize::from(a == b)]);
        let kept = best.entry(score.millionths() / 10_000).or_default();
        let pair = (std::cmp::Reverse(score), [first.min(second), first.max(second)]);
        if kept.len() < if score == Score::PERFECT { PERFECT_EXAMPLES } else { EXAMPLES } {
            kept.insert(pair);
        } else if kept.last().is_some_and(|&worst| pair < worst) && kept.insert(pair) {
            kept.pop_last();
        }
        Ok(())
    })?;
    let mut chosen: Vec<_> = best.into_values().flat_map(|kept| kept.into_iter().enumerate()).collect();
    chosen.sort();
    chosen.truncate(EXAMPLES);
    chosen.sort_by_key(|(_, pair)| *pair);

    let (mut left, mut right) = (corpus.index.documents(), corpus.index.documents());
    let examples = chosen.into_iter().map(|(_, (score, [a, b]))| {
        Ok(Example {
            similarity: score.0.similarity(),
            ids: [excerpt(&left.id(a)?, LONGEST_NAME), excerpt(&right.id(b)?, LONGEST_NAME)],
            sides: compare(left.shown_text(a)?, right.shown_text(b)?),
        })
    });
    Ok((histogram, effort, examples.collect::<Result<_>>()?))
}

fn largest_clusters(
    corpus: &IndexCorpus,
    join: &Join,
    components: Components,
) -> Result<(BTreeMap<u64, u64>, Vec<Cluster>)> {
    let mut found = Clusters::new(join, components, Some(CLUSTERS), &mut |_, _| Ok(()))?;
    let (mut reader, mut largest) = (corpus.index.documents(), Vec::new());
    while let Some(documents) = found.next()? {
        let ids =
            documents.iter().take(IDS_OF_A_CLUSTER).map(|&it| Ok(excerpt(&reader.id(it)?, LONGEST_NAME)));
        largest.push(Cluster {
            number: corpus.index.ordinal(documents[0]),
            size: documents.len() as u64,
            ids: ids.collect::<Result<_>>()?,
            text: excerpt(reader.shown_text(documents[0])?, 100),
        });
    }
    largest.sort_by_key(|cluster| std::cmp::Reverse(cluster.size));
    Ok((found.sizes, largest))
}

fn bucket_classes(corpus: &IndexCorpus) -> Result<BTreeMap<u64, BucketClass>> {
    let mut classes = BTreeMap::<u64, BucketClass>::new();
    visit_buckets(corpus, |bucket| {
        let class = classes.entry(bucket.documents.next_power_of_two()).or_default();
        class.count += 1;
        if class.count <= BUCKETS_OF_A_CLASS {
            class.sum_of_means += bucket.mean_similarity()?.unwrap_or(0.0);
        }
        Ok(())
    })?;
    Ok(classes)
}

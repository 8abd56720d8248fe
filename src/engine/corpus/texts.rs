//! One state of the index as features. They are never stored: analysing a text again is quicker than reading them.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::statistics::Statistics;
use crate::compare::features::{Features, distinct};
use crate::compare::metric::Measure;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::settings::Settings;
use crate::store::{Postings, Records, Snapshot, split};
use crate::support::context::{Context, timed};
use crate::support::wording::percent;

/// A thread takes at least this many neighbouring texts, which often share a block.
const TEXTS_A_TASK: usize = 48;
/// Short texts are streamed up to this many at a time.
const MOST_AT_ONCE: usize = 8192;

/// What a text is loaded as.
pub(crate) trait Held: Send {
    fn bytes(&self) -> usize;
}

impl Held for Features {
    fn bytes(&self) -> usize {
        Features::bytes(self)
    }
}

#[derive(Clone)]
pub(crate) struct Corpus {
    pub index: Arc<Snapshot>,
    pub analyzer: Arc<Analyzer>,
    pub context: Context,
    statistics: Option<Arc<Statistics>>,
}

impl Corpus {
    pub fn new(index: Arc<Snapshot>, analyzer: Arc<Analyzer>, context: Context) -> Result<Corpus> {
        Corpus::expecting("", index, analyzer, context)
    }

    /// With the statistics that the index would have if it had this text too.
    pub fn expecting(
        text: &str,
        index: Arc<Snapshot>,
        analyzer: Arc<Analyzer>,
        context: Context,
    ) -> Result<Corpus> {
        let statistics = || Statistics::new(&index, analyzer.with_hashes(text, distinct), context.share(6));
        let statistics = index.manifest.settings.is_fitted().then(statistics);
        Ok(Corpus { statistics: statistics.transpose()?.map(Arc::new), index, analyzer, context })
    }

    /// The same state and statistics, for another job.
    pub fn with_context(&self, context: &Context) -> Corpus {
        Corpus { context: context.clone(), ..self.clone() }
    }

    pub fn settings(&self) -> &Settings {
        &self.index.manifest.settings
    }

    pub fn measure(&self) -> &'static dyn Measure {
        self.settings().metric.measure()
    }

    /// `None` outside the vocabulary; 1 where statistics do not matter.
    pub fn idf(&self, feature: u64) -> Result<Option<f64>> {
        self.statistics.as_ref().map_or(Ok(Some(1.0)), |statistics| statistics.idf(&self.index, feature))
    }

    pub fn features(&self, text: &str) -> Result<Features> {
        let (settings, analyzer) = (self.settings(), &self.analyzer);
        match &self.statistics {
            Some(known) => Features::fitted(settings, analyzer.counts(text), |it| known.idf(&self.index, it)),
            None => Ok(analyzer.with_hashes(text, |windows| Features::plain(settings, windows))),
        }
    }

    /// Gives `visit` a text's features in any order, repeats among them, and the fewest that can match. It saves a sort.
    pub fn with_set<T>(&self, text: &str, visit: impl FnOnce(&[u64], usize) -> T) -> Result<T> {
        Ok(match self.statistics {
            Some(_) => visit(&self.features(text)?.hashes, 1),
            None => self.analyzer.with_hashes(text, |it| visit(it, self.settings().min_features as usize)),
        })
    }

    /// The features of as many of the first texts as fit the budget, and of two at least. Rising order is quickest.
    pub fn load(&self, texts: &[u32], budget: usize) -> Result<Vec<Features>> {
        self.load_as(texts, budget, &|text| self.features(text))
    }

    fn load_as<T: Held>(
        &self,
        texts: &[u32],
        budget: usize,
        make: &(dyn Fn(&str) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let held = AtomicUsize::new(0);
        let a_task = TEXTS_A_TASK.max(texts.len() / (16 * rayon::current_num_threads()));
        let load_task = |(task, texts): (usize, &[u32])| {
            let (mut reader, mut loaded) =
                (self.index.records(Records::Texts), Vec::with_capacity(texts.len()));
            for &text in texts {
                self.context.proceed()?;
                if held.load(Ordering::Relaxed) > budget && (task > 0 || loaded.len() >= 2) {
                    break;
                }
                let features = make(reader.text(text)?)?;
                held.fetch_add(features.bytes(), Ordering::Relaxed);
                loaded.push(features);
            }
            Ok(loaded)
        };
        let tasks = texts.par_chunks(a_task).enumerate().map(|task| timed("load", || load_task(task)));
        let mut features = Vec::with_capacity(texts.len());
        for loaded in tasks.collect::<Result<Vec<_>>>()? {
            let is_whole = loaded.len() == a_task;
            features.extend(loaded);
            if !is_whole {
                break;
            }
        }
        Ok(features)
    }

    /// Visits the features of the texts in order, some thousands at a time.
    pub fn stream(
        &self,
        texts: impl Iterator<Item = u32>,
        visit: impl FnMut(&[u32], Vec<Features>) -> Result<()>,
    ) -> Result<()> {
        self.stream_as(texts, &|text| self.features(text), visit)
    }

    /// The same with what `make` makes of each text.
    pub fn stream_as<T: Held>(
        &self,
        mut texts: impl Iterator<Item = u32>,
        make: &(dyn Fn(&str) -> Result<T> + Sync),
        mut visit: impl FnMut(&[u32], Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let (mut waiting, mut at_once) = (Vec::new(), 256);
        loop {
            waiting.extend(texts.by_ref().take(at_once - waiting.len().min(at_once)));
            if waiting.is_empty() {
                return Ok(());
            }
            let features =
                self.load_as(&waiting[..at_once.min(waiting.len())], self.context.share(16), make)?;
            let (count, bytes) = (features.len(), features.iter().map(T::bytes).sum::<usize>());
            // Well short of the budget, past which a load throws work away.
            let fitting = count * self.context.share(32).min(16 << 20) / bytes;
            at_once = (2 * count).min(fitting).clamp(2, MOST_AT_ONCE);
            visit(&waiting[..count], features)?;
            waiting.drain(..count);
        }
    }

    /// About `count` live texts, in rising order: those with the least digests. So the choice is random, and
    /// does not depend on how the index came to hold them.
    pub fn sample(&self, count: usize) -> Result<Vec<u32>> {
        let (mut texts, mut last_key) = (Vec::new(), None);
        self.index.scan(Postings::ByDigest, 0).visit(|entry| {
            let (key, text) = split(entry);
            if texts.len() >= count && last_key != Some(key) {
                return Ok(ControlFlow::Break(()));
            }
            if !self.index.manifest.dead_texts.contains(text) {
                texts.push(text);
                last_key = Some(key);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        texts.sort_unstable();
        Ok(texts)
    }

    /// Says so if the vocabulary filters leave most texts with nothing to compare.
    pub fn featureless_warning(&self) -> Result<Option<String>> {
        let share = if self.settings().filters_vocabulary() { self.featureless_share()? } else { 0.0 };
        Ok((share > 0.5).then(|| {
            format!(
                "warning: the vocabulary filters leave most documents (about {}) without features, so they match nothing; \
                 ingest more rows, or create an index with a lower `min_df` or a higher `max_df`",
                percent(share)
            )
        }))
    }

    /// The share of the distinct texts that match nothing today, from a sample.
    fn featureless_share(&self) -> Result<f64> {
        let (sample, mut featureless) = (self.sample(1000)?, 0);
        self.stream(sample.iter().copied(), |_, features| {
            featureless += features.iter().filter(|features| features.is_empty()).count();
            Ok(())
        })?;
        Ok(featureless as f64 / sample.len().max(1) as f64)
    }
}

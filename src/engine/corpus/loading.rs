//! Reading many texts or rows of a corpus on every core, within the memory budget.
//!
//! Features are never stored. They are eight times the size of their text, and analysing it again is quicker than
//! reading them.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::source::Corpus;
use crate::compare::features::Features;
use crate::compare::metric::Scorer;
use crate::engine::rules::Row;
use crate::error::{Error, Result};
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::{DocId, TextId};
use crate::support::parallel;

/// A thread takes at least this many neighbouring texts, which an index often keeps in one block.
const TEXTS_A_TASK: usize = 48;
/// Short texts are streamed up to this many at a time.
const MOST_AT_ONCE: usize = 8192;
const DOCUMENTS_A_TASK: u32 = 1024;

/// Something that is made of a text, and counts against a budget.
pub(crate) trait HeapSize: Send {
    fn bytes(&self) -> usize;
}

impl HeapSize for Features {
    fn bytes(&self) -> usize {
        Features::bytes(self)
    }
}

impl HeapSize for Vec<u8> {
    fn bytes(&self) -> usize {
        // The allocator takes about as much again as the vector's own fields.
        2 * size_of::<Self>() + self.capacity()
    }
}

impl HeapSize for String {
    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + self.capacity()
    }
}

impl dyn Corpus + '_ {
    pub fn scorer(&self) -> &'static dyn Scorer {
        self.settings().metric.scorer()
    }

    /// Whether it has vectors with no text beside them, by a sample.
    pub fn lacks_texts(&self) -> Result<bool> {
        let sample = if self.settings().compares_vectors() { self.sample(100)? } else { Vec::new() };
        let mut lacks_texts = !sample.is_empty();
        self.read_texts(&sample, &mut |text| {
            lacks_texts = self.settings().shown_part(text).is_empty();
            Ok(if lacks_texts { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        Ok(lacks_texts)
    }

    /// Refuses an option that reads texts, if there are none.
    pub fn require_texts(&self, option: &str) -> Result<()> {
        match self.lacks_texts()? {
            true => Err(Error::Usage(format!(
                "{option} reads the rows' texts, and these have only vectors; name a column with `text`"
            ))),
            false => Ok(()),
        }
    }

    /// The features of as many of the first texts as fit the budget, and of two at least. Rising order is quickest.
    pub fn load(&self, texts: &[TextId], budget: usize) -> Result<Vec<Features>> {
        self.load_as(texts, budget, &|text| self.features(text))
    }

    /// The same with what `make` makes of each text.
    pub fn load_as<T: HeapSize>(
        &self,
        texts: &[TextId],
        budget: usize,
        make: &(dyn Fn(&str) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let (held, context) = (AtomicUsize::new(0), self.context());
        let a_task = TEXTS_A_TASK.max(texts.len() / (16 * rayon::current_num_threads()));
        let load_task = |(task, texts): (usize, &[TextId])| {
            let mut loaded = Vec::with_capacity(texts.len());
            self.read_texts(texts, &mut |text| {
                context.proceed()?;
                if held.load(Ordering::Relaxed) > budget && (task > 0 || loaded.len() >= 2) {
                    return Ok(ControlFlow::Break(()));
                }
                let made = make(text)?;
                held.fetch_add(made.bytes(), Ordering::Relaxed);
                loaded.push(made);
                Ok(ControlFlow::Continue(()))
            })?;
            Ok(loaded)
        };
        let tasks = Vec::from_iter(texts.chunks(a_task));
        let mut all = Vec::with_capacity(texts.len());
        for loaded in
            parallel::try_map::<_, Error>(tasks.len(), |at| timed("load", || load_task((at, tasks[at]))))?
        {
            let is_whole = loaded.len() == a_task;
            all.extend(loaded);
            if !is_whole {
                break;
            }
        }
        Ok(all)
    }

    /// The features of a sample by which a method is chosen. They are fewer than the texts, if those are long.
    pub fn load_sample(&self, texts: &[TextId]) -> Result<Vec<Features>> {
        self.load(texts, self.context().budget(budget::SAMPLE).min(8 << 20))
    }

    /// Visits the features of the texts in order, some thousands at a time.
    pub fn stream(
        &self,
        texts: impl Iterator<Item = TextId>,
        visit: impl FnMut(&[TextId], Vec<Features>) -> Result<()>,
    ) -> Result<()> {
        self.stream_as(texts, &|text| self.features(text), visit)
    }

    /// The same with what `make` makes of each text.
    pub fn stream_as<T: HeapSize>(
        &self,
        mut texts: impl Iterator<Item = TextId>,
        make: &(dyn Fn(&str) -> Result<T> + Sync),
        mut visit: impl FnMut(&[TextId], Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let (mut waiting, mut at_once, budget) =
            (Vec::new(), 256, self.context().budget(budget::STREAMED_TEXTS));
        loop {
            waiting.extend(texts.by_ref().take(at_once - waiting.len().min(at_once)));
            if waiting.is_empty() {
                return Ok(());
            }
            let loaded = self.load_as(&waiting[..at_once.min(waiting.len())], budget, make)?;
            let (count, bytes) = (loaded.len(), loaded.iter().map(T::bytes).sum::<usize>());
            // The next load aims at half the budget, since one that passes the budget throws work away.
            let fitting = count * (budget / 2).min(16 << 20) / bytes;
            at_once = (2 * count).min(fitting).clamp(2, MOST_AT_ONCE);
            visit(&waiting[..count], loaded)?;
            waiting.drain(..count);
        }
    }

    /// Visits every document in order. Unless it is deleted, it comes with its text and what `read` makes of its row.
    pub(in crate::engine) fn visit_rows<T: Send>(
        &self,
        read: impl Fn(&Row) -> Result<T> + Sync,
        mut visit: impl FnMut(DocId, Option<(TextId, T)>) -> Result<()>,
    ) -> Result<()> {
        let (count, at_once) = (self.document_count(), 8 * rayon::current_num_threads());
        let read_from = |first: u32| {
            let documents = first..count.min(first.saturating_add(DOCUMENTS_A_TASK));
            let mut rows = Vec::from_iter(documents.clone().map(|_| None));
            self.read_rows(documents, &mut |document, text, row| {
                read(row).map(|value| rows[(document.0 - first) as usize] = Some((text, value)))
            })?;
            Ok(rows)
        };
        self.context().stage("reading columns", count.into());
        for firsts in Vec::from_iter((0..count).step_by(DOCUMENTS_A_TASK as usize)).chunks(at_once) {
            let tasks: Vec<Result<_>> =
                parallel::map(firsts.len(), |at| timed("load", || read_from(firsts[at])));
            for (&first, rows) in firsts.iter().zip(tasks) {
                rows?.into_iter().zip(first..).try_for_each(|(row, document)| visit(DocId(document), row))?;
                self.context().advance(DOCUMENTS_A_TASK.into())?;
            }
        }
        Ok(())
    }
}

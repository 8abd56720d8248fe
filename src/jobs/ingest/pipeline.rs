//! The threads of an ingest. Each worker takes a chunk from the file and makes a segment of it, and one committer stores the
//! segments in the order of the file.
//!
//! Two kinds of channel keep that order. There is one assigner, and the worker of each chunk sends it on to the worker of the
//! next. And before a worker reads a chunk, it queues a channel on which the committer will later receive that chunk's segment.

use std::sync::Mutex;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::assign::{Assigner, Decision, look_up};
use super::columns::Columns;
use super::commit::Committer;
use super::cores::Cores;
use super::encode::Encoder;
use super::options::OnConflict;
use super::task::{RefusedRow, Task, TaskResult, finish_task};
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{BlockEncoder, Snapshot};
use crate::support::budget;
use crate::support::context::{Context, timed};

/// What a worker needs to take the next chunk. Only one does so at a time.
struct Intake<J> {
    tasks: J,
    /// Where the assigner will arrive when the chunk before is done with it.
    assigner_inbox: Receiver<Assigner>,
    /// The committer's queue.
    result_queue: Sender<Receiver<Result<TaskResult>>>,
}

/// A part of a source that is small enough for the assigner to remember its texts and ids. Those of earlier parts are
/// looked up in `base`.
pub(super) struct Round<'a> {
    pub base: &'a Snapshot,
    pub analyzer: &'a Analyzer,
    pub columns: &'a Columns,
    pub on_conflict: OnConflict,
    pub context: &'a Context,
}

impl Round<'_> {
    /// Commits the tasks, up to the first error or refused row.
    pub fn run(
        &self,
        tasks: impl Iterator<Item = Result<Task>> + Send,
        committer: &mut Committer,
    ) -> Result<Option<RefusedRow>> {
        let threads = rayon::current_num_threads();
        let block_encoder = if self.base.is_temporary() {
            BlockEncoder::barely_compressed
        } else {
            BlockEncoder::compressing
        };
        let encoders = (0..threads).map(|_| block_encoder().map(|block_encoder| self.encoder(block_encoder)));
        let encoders = encoders.collect::<Result<Vec<_>>>()?;
        let cores = Cores::new(threads);
        let (result_queue, queue) = bounded(self.queue_length().max(2 * threads));
        let (start, assigner_inbox) = bounded(1);
        start.send(Assigner::new(self.base, self.on_conflict)).ok();
        let intake = Mutex::new(Some(Intake { tasks, assigner_inbox, result_queue }));

        std::thread::scope(|scope| {
            for mut encoder in encoders {
                let (intake, cores) = (&intake, &cores);
                scope.spawn(move || {
                    while self.take_task(intake, cores, &mut encoder).is_some() {}
                    intake.lock().map(|mut intake| intake.take()).ok();
                });
            }
            let mut stopped = Ok(None);
            for outcome in queue.into_iter().map_while(|result| result.recv().ok()) {
                stopped = outcome.map(|outcome| committer.append(outcome));
                if !matches!(stopped, Ok(None)) {
                    break;
                }
                if committer.is_full() {
                    committer.commit(Some(&cores))?;
                }
            }
            // The workers have nothing left to do.
            timed("write", || committer.segment.sort_in_parallel());
            committer.commit(Some(&cores)).and(stopped)
        })
    }

    /// Does a small task on this thread, for the fresh tier.
    pub fn run_small(&self, task: &Task) -> Result<TaskResult> {
        let rows = look_up(&task.chunk, self.columns, self.base, self.on_conflict)?;
        let mut assigner = Assigner::new(self.base, self.on_conflict);
        let first = assigner.next;
        let decisions = assigner.assign(&rows);
        let segment =
            self.encoder(BlockEncoder::Unpacked).encode(&task.chunk.batch, &rows, &decisions, first)?;
        Ok(finish_task(task, &rows, &decisions, segment))
    }

    fn encoder(&self, block_encoder: BlockEncoder) -> Encoder<'_> {
        Encoder::new(self.base, self.analyzer, self.columns, block_encoder)
    }

    /// Long enough to keep the workers busy during a commit.
    fn queue_length(&self) -> usize {
        let banding = self.base.banding();
        let largest_segment = (1 << 20) + 4096 * (banding.bytes() + 8 * banding.bands as usize);
        (self.context.budget(budget::SEGMENT) / largest_segment).min(96)
    }

    /// `None` when there is no task left, or nobody to hand it to.
    fn take_task(
        &self,
        intake: &Mutex<Option<Intake<impl Iterator<Item = Result<Task>>>>>,
        cores: &Cores,
        encoder: &mut Encoder,
    ) -> Option<()> {
        let ((deliver, result), (pass_on, next_inbox)) = (bounded(1), bounded(1));
        let mut guard = intake.lock().ok()?;
        let open = guard.as_mut()?;
        // The place in the queue comes first. Waiting for it with a core in hand could leave the committer without one.
        open.result_queue.send(result).ok()?;
        let _core = cores.take();
        let task = timed("read", || open.tasks.next());
        let assigner_inbox = std::mem::replace(&mut open.assigner_inbox, next_inbox);
        if !matches!(task, Some(Ok(_))) {
            *guard = None;
        }
        drop(guard);
        let outcome = task?.and_then(|task| self.work(&task, assigner_inbox, pass_on, encoder));
        deliver.send(outcome.transpose()?).ok()
    }

    /// `None` if an earlier task has stopped the ingest.
    fn work(
        &self,
        task: &Task,
        assigner_inbox: Receiver<Assigner>,
        pass_on: Sender<Assigner>,
        encoder: &mut Encoder,
    ) -> Result<Option<TaskResult>> {
        self.context.proceed()?;
        let rows = timed("digest", || look_up(&task.chunk, self.columns, self.base, self.on_conflict))?;
        let Ok(mut assigner) = assigner_inbox.recv() else { return Ok(None) };
        let first = assigner.next;
        let decisions = timed("assign", || assigner.assign(&rows));
        if !matches!(decisions.last(), Some(Decision::Refused(_))) {
            pass_on.send(assigner).ok();
        }
        let mut segment = encoder.encode(&task.chunk.batch, &rows, &decisions, first)?;
        timed("write", || segment.write_ahead(self.base))?;
        Ok(Some(finish_task(task, &rows, &decisions, segment)))
    }
}

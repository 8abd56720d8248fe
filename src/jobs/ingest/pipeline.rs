//! The threads of an ingest. Each worker takes a chunk from the file to a segment, and one committer stores
//! the segments in order.
//!
//! Order is kept by two kinds of bounded channel. The assigner is a baton, which the worker of each chunk hands
//! to the worker of the next. A ticket, queued when a chunk is read, tells the committer where to await it.

use std::sync::Mutex;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::assign::{Assigner, Fate, look_up};
use super::columns::Columns;
use super::commit::Committer;
use super::cores::Cores;
use super::encode::Encoder;
use super::options::OnConflict;
use super::outcome::{Job, Outcome, RefusedRow, account};
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{Packer, Snapshot};
use crate::support::context::{Context, timed};

struct Intake<J> {
    jobs: J,
    baton: Receiver<Assigner>,
    tickets: Sender<Receiver<Result<Outcome>>>,
}

/// A stretch of a source whose texts and ids the assigner can hold. Earlier ones are found in `base`.
pub(super) struct Round<'a> {
    pub base: &'a Snapshot,
    pub analyzer: &'a Analyzer,
    pub columns: &'a Columns,
    pub on_conflict: OnConflict,
    pub context: &'a Context,
}

impl Round<'_> {
    /// Commits the jobs, up to the first error or refused row.
    pub fn run(
        &self,
        jobs: impl Iterator<Item = Result<Job>> + Send,
        committer: &mut Committer,
    ) -> Result<Option<RefusedRow>> {
        let threads = rayon::current_num_threads();
        let packer = if self.base.manifest.is_temporary { Packer::hasty } else { Packer::packed };
        let encoders = (0..threads).map(|_| packer().map(|packer| self.encoder(packer)));
        let encoders = encoders.collect::<Result<Vec<_>>>()?;
        let cores = Cores::new(threads);
        let (tickets, queue) = bounded(self.queue_length().max(2 * threads));
        let (start, baton) = bounded(1);
        start.send(Assigner::new(&self.base.manifest, self.on_conflict)).ok();
        let intake = Mutex::new(Some(Intake { jobs, baton, tickets }));

        std::thread::scope(|scope| {
            for mut encoder in encoders {
                let (intake, cores) = (&intake, &cores);
                scope.spawn(move || {
                    while self.take_job(intake, cores, &mut encoder).is_some() {}
                    intake.lock().map(|mut intake| intake.take()).ok();
                });
            }
            let mut stopped = Ok(None);
            for outcome in queue.into_iter().map_while(|ticket| ticket.recv().ok()) {
                stopped = outcome.map(|outcome| committer.append(outcome));
                if !matches!(stopped, Ok(None)) {
                    break;
                }
                if committer.is_full() {
                    committer.commit(Some(&cores))?;
                }
            }
            committer.commit(Some(&cores)).and(stopped)
        })
    }

    /// Does a small job on this thread, for the fresh tier.
    pub fn run_small(&self, job: &Job) -> Result<Outcome> {
        let rows = look_up(&job.chunk, self.columns, self.base, self.on_conflict)?;
        let mut assigner = Assigner::new(&self.base.manifest, self.on_conflict);
        let first = assigner.next;
        let fates = assigner.assign(&rows);
        let segment = self.encoder(Packer::Loose).encode(&job.chunk.batch, &rows, &fates, first)?;
        Ok(account(job, &rows, &fates, segment))
    }

    fn encoder(&self, packer: Packer) -> Encoder<'_> {
        Encoder::new(&self.base.manifest, self.analyzer, self.columns, packer)
    }

    /// Long enough to keep the workers busy during a commit.
    fn queue_length(&self) -> usize {
        let layout = self.base.manifest.layout;
        let largest_segment = (1 << 20) + 4096 * (layout.bytes() + 8 * layout.bands as usize);
        (self.context.share(8) / largest_segment).min(96)
    }

    /// `None` when there is no job left, or nobody to hand it to.
    fn take_job(
        &self,
        intake: &Mutex<Option<Intake<impl Iterator<Item = Result<Job>>>>>,
        cores: &Cores,
        encoder: &mut Encoder,
    ) -> Option<()> {
        let ((deliver, ticket), (pass_on, next_baton)) = (bounded(1), bounded(1));
        let mut guard = intake.lock().ok()?;
        let open = guard.as_mut()?;
        // The ticket comes first: waiting for room in the queue with a core in hand could starve the committer.
        open.tickets.send(ticket).ok()?;
        let _core = cores.take();
        let job = timed("read", || open.jobs.next());
        let baton = std::mem::replace(&mut open.baton, next_baton);
        if !matches!(job, Some(Ok(_))) {
            *guard = None;
        }
        drop(guard);
        let outcome = job?.and_then(|job| self.work(&job, baton, pass_on, encoder));
        deliver.send(outcome.transpose()?).ok()
    }

    /// `None` if an earlier job has stopped the ingest.
    fn work(
        &self,
        job: &Job,
        baton: Receiver<Assigner>,
        pass_on: Sender<Assigner>,
        encoder: &mut Encoder,
    ) -> Result<Option<Outcome>> {
        self.context.proceed()?;
        let rows = timed("digest", || look_up(&job.chunk, self.columns, self.base, self.on_conflict))?;
        let Ok(mut assigner) = baton.recv() else { return Ok(None) };
        let first = assigner.next;
        let fates = timed("assign", || assigner.assign(&rows));
        if !matches!(fates.last(), Some(Fate::Refused(_))) {
            pass_on.send(assigner).ok();
        }
        let segment = encoder.encode(&job.chunk.batch, &rows, &fates, first)?;
        Ok(Some(account(job, &rows, &fates, segment)))
    }
}

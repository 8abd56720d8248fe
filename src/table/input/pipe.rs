//! Reads a *live* pipe: one whose writer is still running. Only whole lines are handed on, and each as soon as it is there.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::limits::ROW_LIMIT;

const READ_BYTES: usize = 64 << 10;

#[derive(Debug)]
pub(super) struct Pipe {
    file: Arc<File>,
    /// What has been read and not handed on. The first `whole` bytes of it are whole lines.
    buffer: Vec<u8>,
    whole: usize,
    has_ended: bool,
}

/// Tells whether a pipe has something to read, while a reader has the pipe itself.
#[derive(Clone, Debug)]
pub(super) struct Readiness(Arc<File>);

impl Readiness {
    /// Whether bytes, or the end, come within this time.
    pub fn within(&self, timeout: Duration) -> bool {
        let timeout = Timespec::try_from(timeout).ok();
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], timeout.as_ref()).is_ok_and(|ready| ready > 0)
    }
}

impl Pipe {
    pub fn new(file: File) -> Pipe {
        Pipe { file: file.into(), buffer: Vec::new(), whole: 0, has_ended: false }
    }

    pub fn readiness(&self) -> Readiness {
        Readiness(self.file.clone())
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Waits for some more bytes.
    fn receive(&mut self) -> io::Result<()> {
        let (start, mut chunk) = (self.buffer.len(), [0; READ_BYTES]);
        let count = match (&*self.file).read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
            count => count?,
        };
        self.buffer.extend_from_slice(&chunk[..count]);
        self.has_ended = count == 0;
        // A line past the limit is handed on as it is, for the format to refuse.
        if self.has_ended || self.buffer.len() > ROW_LIMIT {
            self.whole = self.buffer.len();
        } else if let Some(end) = memchr::memrchr(b'\n', &chunk[..count]) {
            self.whole = start + end + 1;
        }
        Ok(())
    }

    /// Waits for a line, and then takes those that follow within `pause`, up to about `most` bytes.
    pub fn first_lines(&mut self, pause: Duration, most: usize) -> io::Result<Vec<u8>> {
        while !self.has_ended && self.whole == 0 {
            self.receive()?;
        }
        let deadline = Instant::now() + pause;
        let is_ready =
            |pipe: &Pipe| pipe.readiness().within(deadline.saturating_duration_since(Instant::now()));
        while !self.has_ended && self.whole < most && is_ready(self) {
            self.receive()?;
        }
        Ok(self.buffer.drain(..std::mem::take(&mut self.whole)).collect())
    }
}

impl Read for Pipe {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.whole == 0 && !self.has_ended {
            self.receive()?;
        }
        let count = self.whole.min(into.len());
        into[..count].copy_from_slice(&self.buffer[..count]);
        self.buffer.drain(..count);
        self.whole -= count;
        Ok(count)
    }
}

//! Work that no report waits for. At most one job runs at a time.

use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

pub struct Background<T>(Option<std::io::Result<JoinHandle<Result<T>>>>);

impl<T: Send + 'static> Background<T> {
    pub fn idle() -> Self {
        Self(None)
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_none()
    }

    /// Each job gets a new thread, so it may lower its own priority.
    pub fn start(&mut self, job: impl FnOnce() -> Result<T> + Send + 'static) {
        self.0 = Some(thread::Builder::new().spawn(job));
    }

    /// The job's outcome, once, when it has ended.
    pub fn take_outcome(&mut self) -> Option<Result<T>> {
        Some(match self.0.take_if(|job| job.as_ref().map_or(true, JoinHandle::is_finished))? {
            Ok(thread) => thread.join().unwrap_or_else(|_| Err(anyhow!("the collector crashed"))),
            Err(error) => Err(anyhow::Error::new(error).context("cannot start a thread")),
        })
    }
}

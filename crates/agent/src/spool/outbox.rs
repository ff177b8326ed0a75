//! Hands reports from the thread that takes them to the one that sends them.
//!
//! While the hub responds, nothing touches the disk. Once it does not, every report is on disk as soon as it is taken.

use std::time::Instant;

use parking_lot::{Condvar, Mutex};

use super::{Batch, Spool};
use crate::log::RecurringWarning;

pub struct Outbox {
    contents: Mutex<Contents>,
    arrived: Condvar,
}

struct Contents {
    /// The newest report, until it is delivered.
    latest: Option<String>,
    latest_is_spooled: bool,
    /// A spooled report that was then delivered on its own, and need not go again with its batch.
    delivered_early: Option<String>,
    spool: Option<Spool>,
    disk_warning: RecurringWarning,
}

impl Contents {
    fn spool_latest(&mut self) {
        if let (Some(latest), Some(spool), false) = (&self.latest, &mut self.spool, self.latest_is_spooled) {
            self.latest_is_spooled = true;
            if let Err(error) = spool.append(latest) {
                self.disk_warning.report(format_args!("unsent reports are being lost: {}", error.root_cause()));
            }
        }
    }
}

impl Outbox {
    pub fn new(spool: Option<Spool>) -> Self {
        let disk_warning = RecurringWarning::default();
        let contents = Contents { latest: None, latest_is_spooled: false, delivered_early: None, spool, disk_warning };
        Self { contents: Mutex::new(contents), arrived: Condvar::new() }
    }

    pub fn push(&self, report: String) {
        let mut contents = self.contents.lock();
        contents.spool_latest();
        let is_behind = contents.latest.replace(report).is_some();
        contents.latest_is_spooled = false;
        if is_behind {
            contents.spool_latest();
        }
        self.arrived.notify_one();
    }

    /// Makes sure that nothing is only in memory.
    pub fn flush(&self) {
        self.contents.lock().spool_latest();
    }

    pub fn latest(&self) -> Option<String> {
        self.contents.lock().latest.clone()
    }

    pub fn delivered(&self, report: String) {
        let mut contents = self.contents.lock();
        if contents.latest.take_if(|latest| *latest == report).is_none() || contents.latest_is_spooled {
            contents.delivered_early = Some(report);
        }
    }

    pub fn oldest_batch(&self) -> Option<Batch> {
        let mut contents = self.contents.lock();
        let mut batch = contents.spool.as_mut()?.oldest()?;
        batch.reports.retain(|report| Some(report) != contents.delivered_early.as_ref());
        Some(batch)
    }

    pub fn remove(&self, batch: &Batch) {
        if let Some(spool) = &mut self.contents.lock().spool {
            spool.remove(batch);
        }
    }

    pub fn wait_for_work(&self) {
        let is_idle =
            |contents: &mut Contents| contents.latest.is_none() && contents.spool.as_ref().is_none_or(Spool::is_empty);
        self.arrived.wait_while(&mut self.contents.lock(), is_idle);
    }

    /// Returns at the next report, or at the deadline.
    pub fn wait_until(&self, deadline: Instant) {
        self.arrived.wait_until(&mut self.contents.lock(), deadline);
    }
}

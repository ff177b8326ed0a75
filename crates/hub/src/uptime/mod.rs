//! Uptime. The leader writes a monitor's log when its state changes, and one row to say that it is still watching.
//!
//! So a steady check costs no write, and a crash leaves a gap that counts as unknown.

mod log;
mod recorder;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fleetward_access::MonitorId;
use fleetward_store::Watch;
use fleetward_wire::Timestamp;
pub use log::{Uptime, UptimeRecord};
use parking_lot::Mutex;
pub(crate) use recorder::{Observed, Recorder};

use crate::Result;
use crate::core::Core;

const SAVE_WATCH_EVERY: Duration = Duration::from_secs(15);
const SAVE_WATCH_TO_SPARE_DISK: Duration = Duration::from_mins(5);
/// The newest watch counts as going on, if its end is no older than this.
const WATCH_GOES_ON_FOR: Duration = Duration::from_secs(45);

pub(crate) struct UptimeLogs {
    core: Arc<Core>,
    /// Oldest first.
    watches: Mutex<Vec<Watch>>,
    spares_disk: AtomicBool,
}

impl UptimeLogs {
    pub fn new(core: &Arc<Core>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), watches: Mutex::default(), spares_disk: AtomicBool::new(false) })
    }

    pub(crate) fn set_spares_disk(&self, spares_disk: bool) {
        self.spares_disk.store(spares_disk, Ordering::Relaxed);
    }

    pub(crate) async fn load_watches(&self) -> Result<()> {
        let stored = self.core.store().read().await?.watches().await?;
        *self.watches.lock() = stored;
        Ok(())
    }

    pub(crate) fn watches_at(&self, now: Timestamp) -> Vec<Watch> {
        let mut watches = self.watches.lock().clone();
        if let Some(newest) = watches.last_mut().filter(|newest| now < newest.until_at + WATCH_GOES_ON_FOR) {
            newest.until_at = newest.until_at.max(now);
        }
        watches
    }

    /// One for each monitor, in their order.
    pub(crate) async fn uptime_records(&self, monitors: &[MonitorId]) -> Result<Vec<UptimeRecord>> {
        let keys: Vec<_> = monitors.iter().map(|id| id.key()).collect();
        let stored = self.core.store().read().await?.uptime_logs(&keys).await?;
        let logs: HashMap<_, _> = stored.into_iter().map(|stored| (stored.monitor_key, stored.log)).collect();
        let now = self.core.now();
        let watches = self.watches_at(now);
        let record_of = |key| UptimeRecord::new(logs.get(key).unwrap_or(&Default::default()), now, &watches);
        Ok(keys.iter().map(record_of).collect())
    }

    pub(crate) async fn prune_uptime(&self) -> Result<()> {
        let oldest = Timestamp::from_millis(self.core.now().millis() - log::KEPT_MS);
        let mut db = self.core.store().write().await?;
        db.prune_watches(oldest).await?;
        Ok(db.prune_deleted_checks(oldest).await?)
    }
}

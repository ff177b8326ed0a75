//! The hub's time. Tests move it instead of sleeping.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use fleetward_wire::Timestamp;

/// The system clock plus an offset that every clone shares.
#[derive(Clone, Default)]
pub struct Clock {
    offset_ms: Arc<AtomicI64>,
}

impl Clock {
    pub fn now(&self) -> Timestamp {
        Timestamp::from_millis(Timestamp::now().millis() + self.offset_ms.load(Ordering::Relaxed))
    }

    /// It runs on from there.
    pub fn set(&self, now: Timestamp) {
        self.offset_ms.store(now.millis() - Timestamp::now().millis(), Ordering::Relaxed);
    }

    pub fn advance(&self, by: Duration) {
        self.set(self.now() + by);
    }
}

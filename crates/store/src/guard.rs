//! Runs around each statement: it records failures of the whole database, and gives up on a server that is gone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sqlx::pool::CloseEvent;

use crate::{Fault, StoreError};

/// A hub that is not ready may get no more work to fail at, so a failure must expire by itself. Corruption does not.
const FAULT_EXPIRES_AFTER: Duration = Duration::from_secs(5);

#[derive(Clone, Default)]
pub(crate) struct Faults(Arc<Mutex<Option<(Fault, Instant)>>>);

impl Faults {
    pub fn note(&self, fault: Fault) {
        let mut latest = self.0.lock();
        // One broken connection says little about the server. The probe decides that.
        if fault != Fault::Unreachable && !matches!(*latest, Some((Fault::Damaged, _))) {
            *latest = Some((fault, Instant::now()));
        }
    }

    pub fn recent(&self) -> Option<Fault> {
        let latest = *self.0.lock();
        latest
            .filter(|(fault, at)| *fault == Fault::Damaged || at.elapsed() < FAULT_EXPIRES_AFTER)
            .map(|(fault, _)| fault)
    }
}

pub(crate) struct Guard {
    pub faults: Faults,
    /// Of a PostgreSQL connection's pool.
    pub closed: Option<CloseEvent>,
}

impl Guard {
    pub async fn run<T>(&mut self, work: impl Future<Output = Result<T, StoreError>>) -> Result<T, StoreError> {
        let work = std::pin::pin!(work);
        let gone =
            |_| Err(StoreError::Unusable(Fault::Unreachable, "the connection to the server was lost".to_owned()));
        let outcome = match &mut self.closed {
            Some(closed) => closed.do_until(work).await.unwrap_or_else(gone),
            None => work.await,
        };
        // One row that cannot be decoded is not a failure of the whole database.
        if let Err(error @ StoreError::Database(_)) = &outcome {
            error.fault().into_iter().for_each(|fault| self.faults.note(fault));
        }
        outcome
    }
}

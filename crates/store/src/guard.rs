//! Runs around each statement: it records failures of the whole database, and gives up on a server that is gone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sqlx::pool::CloseEvent;

use crate::{DatabaseFailure, StoreError};

/// A hub that is not ready may get no more work to fail at, so a failure must expire by itself. Corruption does not.
const FAULT_EXPIRES_AFTER: Duration = Duration::from_secs(5);

#[derive(Clone, Default)]
pub(crate) struct RecentFailure(Arc<Mutex<Option<(DatabaseFailure, Instant)>>>);

impl RecentFailure {
    pub fn note(&self, failure: DatabaseFailure) {
        let mut latest = self.0.lock();
        // One broken connection says little about the server. The probe decides that.
        if failure != DatabaseFailure::Unreachable && !matches!(*latest, Some((DatabaseFailure::Damaged, _))) {
            *latest = Some((failure, Instant::now()));
        }
    }

    pub fn recent(&self) -> Option<DatabaseFailure> {
        let latest = *self.0.lock();
        latest
            .filter(|(failure, at)| *failure == DatabaseFailure::Damaged || at.elapsed() < FAULT_EXPIRES_AFTER)
            .map(|(failure, _)| failure)
    }
}

pub(crate) struct Guard {
    pub failures: RecentFailure,
    /// Of a PostgreSQL connection's pool.
    pub closed: Option<CloseEvent>,
}

impl Guard {
    pub async fn run<T>(&mut self, work: impl Future<Output = Result<T, StoreError>>) -> Result<T, StoreError> {
        let work = std::pin::pin!(work);
        let gone = |_| {
            Err(StoreError::Unusable(DatabaseFailure::Unreachable, "the connection to the server was lost".to_owned()))
        };
        let outcome = match &mut self.closed {
            Some(closed) => closed.do_until(work).await.unwrap_or_else(gone),
            None => work.await,
        };
        // One row that cannot be decoded is not a failure of the whole database.
        if let Err(error @ StoreError::Database(_)) = &outcome {
            error.failure().into_iter().for_each(|failure| self.failures.note(failure));
        }
        outcome
    }
}

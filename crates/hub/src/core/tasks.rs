//! Background work, which runs until the hub stops.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::Core;
use crate::Result;

pub(super) struct Tasks {
    running: Mutex<JoinSet<()>>,
    stopping: watch::Sender<bool>,
}

impl Default for Tasks {
    fn default() -> Self {
        Self { running: Mutex::default(), stopping: watch::Sender::new(false) }
    }
}

impl Core {
    pub(crate) async fn stop_tasks(&self) {
        let mut running = std::mem::take(&mut *self.tasks.running.lock());
        running.shutdown().await;
    }

    /// Tells streams and long polls to end, so that a server can drain before `Hub::stop`.
    pub fn begin_stopping(&self) {
        self.tasks.stopping.send_replace(true);
    }

    pub async fn stopping(&self) {
        let _ = self.tasks.stopping.subscribe().wait_for(|stopping| *stopping).await;
    }

    /// Runs `work` until it ends or the hub stops.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tasks.running.lock().spawn(work);
    }

    /// Runs `work` until the hub stops, with a pause between rounds. An error is logged once, until it clears.
    pub(crate) fn repeat<S, F>(
        &self,
        subsystem: &Arc<S>,
        job: &'static str,
        pause: Duration,
        work: impl Fn(Arc<S>) -> F + Send + Sync + 'static,
    ) where
        S: Send + Sync + 'static,
        F: Future<Output = Result<()>> + Send + 'static,
    {
        let subsystem = subsystem.clone();
        self.spawn(async move {
            let mut failing = false;
            loop {
                tokio::time::sleep(pause).await;
                let outcome = work(subsystem.clone()).await;
                match &outcome {
                    Err(error) if !failing => tracing::error!(job, code = error.code, "{job} failed: {error:#}"),
                    Ok(()) if failing => tracing::info!(job, "{job} works again"),
                    _ => {}
                }
                failing = outcome.is_err();
            }
        });
    }
}

//! Runs a collector that may hang on a thread of its own. At most one call to it is ever outstanding.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;

use super::Round;

pub trait Probe: Send + 'static {
    type Reading: Clone + Send + 'static;

    /// How long a reading is used again, for what is costly to ask and slow to change.
    const KEEP_FOR: Duration = Duration::ZERO;

    /// Whether there is anything to read. It must not block.
    fn is_present(&self) -> bool {
        true
    }

    fn read(&mut self, now: Instant) -> Result<Self::Reading>;
}

type Outcome<P> = Result<<P as Probe>::Reading, String>;

pub struct Isolated<P: Probe> {
    name: String,
    probe: Arc<Mutex<P>>,
    running: Option<Receiver<Outcome<P>>>,
    started_at: Option<Instant>,
    outcome: Option<Outcome<P>>,
}

impl<P: Probe> Isolated<P> {
    pub fn new(name: impl Into<String>, probe: P) -> Self {
        Self { name: name.into(), probe: Arc::new(Mutex::new(probe)), running: None, started_at: None, outcome: None }
    }

    pub fn start(&mut self, now: Instant) {
        // An answer that missed its own report stands in for the next, so a steadily slow collector still shows.
        self.receive(Duration::ZERO);
        if self.running.is_some() || self.is_fresh(now) {
            return;
        }
        if !self.probe.lock().is_present() {
            self.outcome = None;
            return;
        }
        let (sender, receiver) = mpsc::sync_channel(1);
        let probe = Arc::clone(&self.probe);
        // If the thread cannot start, or panics, the channel closes and `receive` says so.
        let _ = thread::Builder::new().spawn(move || {
            let reading = probe.lock().read(now);
            let _ = sender.send(reading.map_err(|error| format!("{error:#}")));
        });
        self.running = Some(receiver);
        self.started_at = Some(now);
    }

    pub fn finish(&mut self, round: &mut Round) -> Option<P::Reading> {
        // A call that is stuck since an earlier round holds up no further report.
        if self.started_at == Some(round.now) {
            self.receive(round.deadline.saturating_duration_since(Instant::now()));
        }
        let outcome = if self.is_fresh(round.now) { self.outcome.clone() } else { self.outcome.take() };
        let outcome = outcome.or_else(|| self.running.as_ref().map(|_| Err("no answer in time".to_owned())))?;
        round.keep(&self.name, outcome.map_err(anyhow::Error::msg))
    }

    fn is_fresh(&self, now: Instant) -> bool {
        self.started_at.is_some_and(|started_at| now < started_at + P::KEEP_FOR)
    }

    fn receive(&mut self, wait: Duration) {
        self.outcome = Some(match self.running.as_ref().map(|running| running.recv_timeout(wait)) {
            None | Some(Err(RecvTimeoutError::Timeout)) => return,
            Some(Err(RecvTimeoutError::Disconnected)) => Err("the collector crashed".to_owned()),
            Some(Ok(outcome)) => outcome,
        });
        self.running = None;
    }
}

//! Runs a collector that may hang on a thread of its own. At most one call to it is ever outstanding.

use std::any::Any;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::Problem;
use parking_lot::Mutex;

use super::problems::problem_of;
use super::{Round, workers};

pub const TIMED_OUT: &str = "timed out";

/// How soon new hardware is noticed.
#[cfg(target_os = "linux")]
pub const HARDWARE_CHECK_EVERY: Duration = Duration::from_secs(60);

pub trait Probe: Send + 'static {
    type Reading: Clone + Send + 'static;

    /// How long a reading is used again, for what is costly to ask and slow to change.
    const KEEP_FOR: Duration = Duration::ZERO;

    /// How long the answer of `is_present` is used again.
    const KEEP_PRESENCE_FOR: Duration = Duration::ZERO;

    /// Whether there is anything to read. It must not block.
    fn is_present(&self) -> bool {
        true
    }

    fn read(&mut self, now: Instant) -> Result<Self::Reading>;
}

type Outcome<P> = Result<<P as Probe>::Reading, Problem>;

/// An `Outcome` of any collector. A channel for each type would add its own copy of the code to the program.
type Message = Box<dyn Any + Send>;

pub struct Isolated<P: Probe> {
    collector: &'static str,
    item: Option<String>,
    probe: Arc<Mutex<P>>,
    running: Option<Receiver<Message>>,
    started_at: Option<Instant>,
    outcome: Option<Outcome<P>>,
    presence: Option<(Instant, bool)>,
}

impl<P: Probe> Isolated<P> {
    pub fn new(collector: &'static str, probe: P) -> Self {
        let probe = Arc::new(Mutex::new(probe));
        Self { collector, item: None, probe, running: None, started_at: None, outcome: None, presence: None }
    }

    /// For one of the collector's items, so that it costs only itself if it hangs.
    pub fn of_item(collector: &'static str, item: &str, probe: P) -> Self {
        Self { item: Some(item.to_owned()), ..Self::new(collector, probe) }
    }

    pub fn start(&mut self, now: Instant) {
        // A reading that missed its own report stands in for the next, so a steadily slow collector still shows.
        self.receive(Duration::ZERO);
        if self.running.is_some() || self.is_fresh(now) {
            return;
        }
        if !self.is_present(now) {
            self.outcome = None;
            return;
        }
        let (sender, receiver) = mpsc::sync_channel::<Message>(1);
        let probe = Arc::clone(&self.probe);
        let collector = self.collector;
        let item = self.item.clone();
        // If the thread cannot start, or panics, the channel closes and `receive` says so.
        workers::start(Box::new(move || {
            let reading = probe.lock().read(now);
            let outcome: Outcome<P> = reading.map_err(|error| problem_of(collector, item.as_deref(), &error));
            let _ = sender.send(Box::new(outcome));
        }));
        self.running = Some(receiver);
        self.started_at = Some(now);
    }

    pub fn finish(&mut self, round: &mut Round) -> Option<P::Reading> {
        self.outcome(round)?.map_err(|problem| round.problems.push(problem)).ok()
    }

    /// `None` if there is nothing to read.
    pub fn outcome(&mut self, round: &Round) -> Option<Outcome<P>> {
        // A call that is stuck since an earlier round holds up no further report.
        if self.started_at == Some(round.now) {
            self.receive(round.deadline.saturating_duration_since(Instant::now()));
        }
        let outcome = if self.is_fresh(round.now) { self.outcome.clone() } else { self.outcome.take() };
        outcome.or_else(|| self.running.as_ref().map(|_| Err(self.problem(TIMED_OUT))))
    }

    fn problem(&self, reason: &str) -> Problem {
        Problem::new(self.collector, self.item.as_deref(), reason)
    }

    fn is_present(&mut self, now: Instant) -> bool {
        self.presence.take_if(|(checked_at, _)| now >= *checked_at + P::KEEP_PRESENCE_FOR);
        self.presence.get_or_insert_with(|| (now, self.probe.lock().is_present())).1
    }

    fn is_fresh(&self, now: Instant) -> bool {
        self.started_at.is_some_and(|started_at| now < started_at + P::KEEP_FOR)
    }

    fn receive(&mut self, wait: Duration) {
        self.outcome = Some(match self.running.as_ref().map(|running| running.recv_timeout(wait)) {
            None | Some(Err(RecvTimeoutError::Timeout)) => return,
            Some(Err(RecvTimeoutError::Disconnected)) => Err(self.problem("the collector crashed")),
            Some(Ok(message)) => *message.downcast().expect("`start` sends this collector's outcome"),
        });
        self.running = None;
    }
}

//! Which check runs when, and which results the hub still lacks. It keeps its limits whatever the hub assigns.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_wire::check::{AgentResult, MAX_CHECKS_PER_AGENT, ProbeOutcome, ProbeResult};

use super::task::Task;

const MAX_RUNNING: usize = 64;
/// Between the first runs of a list's checks.
const START_SPACING: Duration = Duration::from_millis(10);
/// Probes go on for this long after the last response from the hub.
const LEASE: Duration = Duration::from_secs(600);

pub struct Schedule {
    entries: Vec<Entry>,
    /// Kept apart from the entries, because a probe goes on after its check is changed or removed.
    running: Vec<i64>,
    lease_ends_at: Instant,
    /// How many new or changed checks may still start at once. It refills at the rate of the checks' intervals.
    early_starts: f64,
    assigned_at: Instant,
}

struct Entry {
    task: Arc<Task>,
    due_at: Instant,
    /// When the last run counts as having started.
    started_at: Instant,
    newest: Option<(ProbeResult, Instant)>,
    is_unsent: bool,
}

pub enum Next {
    Run(Arc<Task>),
    WaitUntil(Instant),
    WaitForChange,
}

impl Schedule {
    pub fn new(now: Instant) -> Self {
        let early_starts = MAX_CHECKS_PER_AGENT as f64;
        Self { entries: Vec::new(), running: Vec::new(), lease_ends_at: now, early_starts, assigned_at: now }
    }

    pub fn renew(&mut self, now: Instant) {
        self.lease_ends_at = now + LEASE;
    }

    pub fn assign(&mut self, tasks: Vec<Task>, now: Instant) {
        let mut old = std::mem::take(&mut self.entries);
        let elapsed = now - std::mem::replace(&mut self.assigned_at, now);
        let earned: f64 = old.iter().map(|entry| elapsed.div_duration_f64(entry.task.interval)).sum();
        self.early_starts = (self.early_starts + earned).min(MAX_CHECKS_PER_AGENT as f64);
        let mut start_at = now;
        for task in tasks {
            if self.entry(task.check_id).is_some() {
                continue;
            }
            let same = old.iter().position(|old| old.task.check_id == task.check_id && old.task.is_same_as(&task));
            if let Some(index) = same {
                self.entries.push(old.swap_remove(index));
                continue;
            }
            let mut due_at = start_at;
            if self.early_starts >= 1.0 {
                self.early_starts -= 1.0;
            } else {
                due_at += task.retry_interval();
            }
            start_at += START_SPACING;
            self.entries.push(Entry { task: Arc::new(task), due_at, started_at: now, newest: None, is_unsent: false });
        }
    }

    /// The longest overdue goes first. A task that it hands out must come back to [`Self::finish`].
    pub fn next(&mut self, now: Instant) -> Next {
        if self.running.len() >= MAX_RUNNING || now >= self.lease_ends_at {
            return Next::WaitForChange;
        }
        let idle = self.entries.iter_mut().filter(|entry| !self.running.contains(&entry.task.check_id));
        let Some(entry) = idle.min_by_key(|entry| entry.due_at) else { return Next::WaitForChange };
        if entry.due_at > now {
            return Next::WaitUntil(entry.due_at);
        }
        // A slightly late start does not shift the later ones, and a very late one is not made up for.
        let is_on_time = now - entry.due_at < entry.task.retry_interval() / 10;
        entry.started_at = if is_on_time { entry.due_at } else { now };
        self.running.push(entry.task.check_id);
        Next::Run(Arc::clone(&entry.task))
    }

    pub fn finish(&mut self, task: &Arc<Task>, result: ProbeResult, now: Instant) {
        self.running.retain(|&check_id| check_id != task.check_id);
        let Some(entry) = self.entry(task.check_id).filter(|entry| Arc::ptr_eq(&entry.task, task)) else { return };
        let wait = if result.outcome == ProbeOutcome::Failed { task.retry_interval() } else { task.interval };
        // Not in the past, or a target that hangs would get ahead of the checks that have waited for it.
        entry.due_at = (entry.started_at + wait).max(now);
        entry.newest = Some((result, now));
        entry.is_unsent = true;
    }

    pub fn has_unsent(&self) -> bool {
        self.entries.iter().any(|entry| entry.is_unsent)
    }

    pub fn take_unsent(&mut self, now: Instant) -> Vec<AgentResult> {
        let take = |entry: &mut Entry| {
            let (result, ended_at) = std::mem::take(&mut entry.is_unsent).then(|| entry.newest.clone())??;
            let age_ms = u32::try_from((now - ended_at).as_millis()).unwrap_or(u32::MAX);
            Some(AgentResult { check_id: entry.task.check_id, revision: entry.task.revision, age_ms, result })
        };
        self.entries.iter_mut().filter_map(take).collect()
    }

    pub fn send_again(&mut self, check_id: i64) {
        if let Some(entry) = self.entry(check_id) {
            entry.is_unsent = entry.newest.is_some();
        }
    }

    fn entry(&mut self, check_id: i64) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.task.check_id == check_id)
    }
}

#[cfg(test)]
mod tests;

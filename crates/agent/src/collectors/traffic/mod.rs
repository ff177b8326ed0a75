//! This month's traffic, against a quota. The count outlives the agent and the boot.

mod quota;
mod tally;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use anyhow::anyhow;
use fleetward_wire::problem::collector::TRAFFIC;
use fleetward_wire::{Metric, Problem, Report};
pub use quota::Quota;
pub use tally::Counters;
use tally::{Sample, Tally};

use super::Round;
use super::background::Background;
use super::numbers::percent;
use super::problems::problem_of;
use super::usage::Usage;
use crate::log;

const FILE: &str = "traffic.json";
const FORMAT: u32 = 1;
/// A reboot loses the traffic since the last save. So the count is saved each time it grows by this part of the quota.
const SAVE_STEPS: u64 = 1000;
const MIN_SAVE_PAUSE: Duration = Duration::from_secs(60);
const MAX_SAVE_PAUSE: Duration = Duration::from_hours(1);

pub struct Traffic {
    quota: Quota,
    usage: Usage,
    tally: Option<Tally>,
    /// When a save last began, and of what.
    saved: Option<(Instant, Tally)>,
    saving: Background<()>,
    problem: Option<Problem>,
}

impl Traffic {
    pub fn new(quota: Quota, usage: &Usage) -> Self {
        let loaded = match usage {
            Usage::Continuous(Some(state)) => state.load(FILE, FORMAT).or_else(|error| {
                log::warn(format_args!("this month's traffic is counted afresh: {error:#}"));
                Ok(None)
            }),
            Usage::Continuous(None) => Err(anyhow!("with no state folder, the count starts again at each restart")),
            Usage::Once(state) => state.load(FILE, FORMAT),
        };
        let problem = loaded.as_ref().err().map(|error| problem_of(TRAFFIC, None, error));
        let tally = loaded.ok().flatten();
        Self { quota, usage: usage.clone(), tally, saved: None, saving: Background::idle(), problem }
    }

    /// Takes the counters of the interfaces that make up the host's total.
    pub fn read(&mut self, interfaces: &[Counters], boot_id: Option<&str>, report: &mut Report, round: &mut Round) {
        let Some(now) = report.ts else { return };
        let Some(month_start) = self.quota.month_start(now) else { return };
        let uptime = report.system.as_ref().and_then(|system| system.uptime_seconds).map(Duration::from_secs);
        let sample = Sample { now, month_start, uptime, boot_id, interfaces };
        // Just after a boot there may be none yet.
        if !interfaces.is_empty() {
            self.tally.get_or_insert_with(|| Tally::begin(&sample)).add(&sample);
            self.save_if_due(round.now);
        }
        round.problems.extend(self.problem.clone());
        let Some(tally) = &self.tally else { return };
        let bytes = self.quota.counted(tally.bytes) as f64;
        report.extra_metrics.set(Metric::MonthlyTraffic, Some(bytes));
        report.extra_metrics.set(Metric::TrafficQuotaSize, Some(self.quota.bytes as f64));
        report.extra_metrics.set(Metric::TrafficQuota, percent(bytes, self.quota.bytes as f64));
    }

    fn save_if_due(&mut self, now: Instant) {
        if let Some(outcome) = self.saving.take_outcome() {
            self.problem = outcome.err().map(|error| problem_of(TRAFFIC, None, &error));
        }
        let Some((state, tally)) = self.usage.writable_state().zip(self.tally.as_ref()) else { return };
        let is_due = self.saved.as_ref().is_none_or(|(saved_at, saved)| {
            let unsaved = self.quota.counted(tally.bytes).abs_diff(self.quota.counted(saved.bytes));
            let is_urgent = unsaved > self.quota.bytes / SAVE_STEPS || saved.month_start != tally.month_start;
            now >= *saved_at + if is_urgent || self.problem.is_some() { MIN_SAVE_PAUSE } else { MAX_SAVE_PAUSE }
        });
        if is_due && self.saving.is_idle() {
            let state = state.clone();
            let tally = tally.clone();
            self.saved = Some((now, tally.clone()));
            // A disk that hangs must not hold up the report that says so.
            self.saving.start(move || state.save(FILE, FORMAT, &tally));
        }
    }
}

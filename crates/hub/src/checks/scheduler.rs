//! Starts the hub's own probes, on the leader alone.
//!
//! Each check has fixed times that follow from its id. So the load is even, and a new leader keeps the old one's pace.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::CheckId;
use fleetward_wire::Timestamp;
use fleetward_wire::check::{ProbeOutcome, RETRY_SECONDS};
use tokio::task::JoinSet;
use tokio::time::MissedTickBehavior;

use super::Checks;
use super::live::{LiveCheck, Place};
use super::network::HubNetwork;
use crate::cache::KnownCheck;

/// Probes that start together find the processor's caches warm.
const TICK: Duration = Duration::from_millis(250);
/// Between the first probes of checks that have no result, as after a restart.
const FIRST_PROBE_SPACING: Duration = Duration::from_millis(5);

struct Planned {
    check: Arc<KnownCheck>,
    interval: Duration,
    due_at: Timestamp,
}

#[derive(Default)]
struct Plan {
    /// That of the cache which it was made from.
    version: Option<u64>,
    checks: HashMap<CheckId, Planned>,
}

/// The first of the check's fixed times that is at least half an interval after its last probe.
fn next_slot(id: CheckId, interval: Duration, last_at: Timestamp) -> Timestamp {
    let interval_ms = interval.as_millis() as i64;
    // The golden ratio spreads consecutive ids evenly.
    let phase_ms = ((id.0 as f64 * 0.618_033_988_749_895).fract() * interval_ms as f64) as i64;
    let earliest_ms = last_at.millis() + interval_ms / 2;
    Timestamp::from_millis(earliest_ms + (phase_ms - earliest_ms).rem_euclid(interval_ms))
}

impl Checks {
    pub(super) async fn keep_probing(self: Arc<Self>) {
        let mut plan = Plan::default();
        let mut running = JoinSet::new();
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            ticks.tick().await;
            let now = self.core.now();
            while let Some(ended) = running.try_join_next() {
                if let Some(planned) = ended.ok().flatten().and_then(|failed| plan.checks.get_mut(&failed)) {
                    planned.due_at = planned.due_at.min(now + Duration::from_secs(RETRY_SECONDS.into()));
                }
            }
            if !self.leads() {
                plan = Plan::default();
                continue;
            }
            self.update_plan(&mut plan, now);
            // The second test is for a clock that was set back.
            let is_due =
                |it: &&mut Planned| it.due_at <= now || it.due_at > now + 2 * it.interval + Duration::from_mins(5);
            for planned in plan.checks.values_mut().filter(is_due) {
                planned.due_at = next_slot(planned.check.id, planned.interval, now);
                running.spawn(self.clone().probe(planned.check.clone()));
            }
        }
    }

    fn update_plan(&self, plan: &mut Plan, now: Timestamp) {
        let cache = self.core.cache();
        if plan.version.replace(cache.checks.version) == Some(cache.checks.version) {
            return;
        }
        let mut before = std::mem::take(&mut plan.checks);
        let mut all = self.live.lock();
        let mut first_at = now;
        for check in cache.checks.all().filter(|check| check.settings.enabled) {
            let Some(own) = check.settings.probe().filter(|plan| plan.from.is_none()) else { continue };
            let interval = Duration::from_secs(own.interval_seconds.into());
            let planned = before.remove(&check.id).filter(|planned| planned.check.revision == check.revision);
            let due_at = planned.map(|planned| planned.due_at).unwrap_or_else(|| {
                let latest = LiveCheck::of(&mut all, check, now).place(None).and_then(|place| place.latest.as_ref());
                let slot = latest.map(|latest| next_slot(check.id, interval, latest.at)).filter(|slot| *slot > now);
                slot.unwrap_or_else(|| {
                    let at = first_at;
                    first_at = at + FIRST_PROBE_SPACING;
                    at
                })
            });
            plan.checks.insert(check.id, Planned { check: check.clone(), interval, due_at });
        }
    }

    /// Returns the check's id if it failed.
    async fn probe(self: Arc<Self>, check: Arc<KnownCheck>) -> Option<CheckId> {
        let network = self.network.get_or_init(|| HubNetwork::new(&self.core.security_options().outbound));
        let result = network.probe(check.probe.as_ref()?, self.may_reach_private(check.account_id)).await;
        let now = self.core.now();
        let has_failed = result.outcome == ProbeOutcome::Failed;
        let cache = self.core.cache();
        cache.checks.check(check.id).filter(|current| current.revision == check.revision)?;
        self.add_sample(&check, None, now, &result);
        let mut all = self.live.lock();
        let live = LiveCheck::of(&mut all, &check, now);
        match live.place(None) {
            Some(place) => place.note(&check, now, result),
            None => live.put(Place::joining(None, now)).note(&check, now, result),
        }
        has_failed.then_some(check.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_keep_their_pace_however_late_a_probe_started_and_are_spread_evenly() {
        let interval = Duration::from_secs(30);
        let start = Timestamp::from_millis(1_800_000_000_000);
        let mut in_each_second = [0; 30];
        for id in (1..=3000).map(CheckId) {
            let first = next_slot(id, interval, start);
            assert_eq!(next_slot(id, interval, first + Duration::from_secs(3)), first + interval);
            in_each_second[first.seconds() as usize % 30] += 1;
        }
        assert!(in_each_second.iter().all(|count| (95..=105).contains(count)), "{in_each_second:?}");
    }
}

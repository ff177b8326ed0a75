//! The part of the leader's round that is about checks: their alerts, and what to record as uptime.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_access::{AccountId, CheckId, MonitorId};
use fleetward_store::AlertEnding;
use fleetward_wire::Timestamp;

use super::Alerts;
use super::check_findings::{CheckTimers, evaluate_check};
use super::condition::ParsedPolicy;
use super::holds::Holds;
use super::steps::Decision;
use crate::Result;
use crate::cache::Monitor;
use crate::hosts::HostStatus;
use crate::uptime::{Observed, Recorder};

#[derive(Default)]
pub(super) struct CheckRound {
    timers: HashMap<CheckId, CheckTimers>,
    holds: Holds,
    recorder: Option<Recorder>,
    observations: Vec<(MonitorId, Observed)>,
}

impl Alerts {
    pub(super) async fn watch_checks(&self, round: &mut CheckRound) -> Result<()> {
        let has_checks = self.core.cache().checks.all().len() > 0;
        if has_checks {
            self.uptime.ensure_watch(&mut round.recorder).await?;
        }
        Ok(())
    }

    pub(super) fn evaluate_checks(
        &self,
        round: &mut CheckRound,
        policies: &HashMap<AccountId, Arc<ParsedPolicy>>,
        watching_since: Timestamp,
    ) -> Vec<Decision> {
        let cache = self.core.cache();
        let now = self.core.now();
        round.observations = cache.observe_hosts_on_pages(watching_since, now);
        let mut verdicts = self.checks.verdicts(&cache, now);
        let mut decisions = Vec::new();
        for check in cache.checks.all() {
            let id = MonitorId::Check(check.id);
            let verdict = verdicts.of(check);
            round.observations.push((id, verdict.observed(now)));
            // An account that was added during this round has no policy in it yet.
            let Some(policy) = policies.get(&check.account_id) else { continue };
            let timers = round.timers.entry(check.id).or_default();
            decisions.extend(evaluate_check(check, &verdict, policy, cache.alerts.active_about(Some(id)), timers, now));
        }
        if round.timers.len() > cache.checks.all().len() {
            round.timers.retain(|id, _| cache.checks.check(*id).is_some());
        }
        let orphans = cache.alerts.active().filter(|it| it.check_id.is_some_and(|id| cache.checks.check(id).is_none()));
        decisions.extend(orphans.map(|alert| Decision::End(alert.clone(), AlertEnding::Withdrawn)));
        decisions
    }

    pub(super) fn hold_for_parents(&self, round: &mut CheckRound, decisions: Vec<Decision>) -> Vec<Decision> {
        let cache = self.core.cache();
        let now = self.core.now();
        let mut verdicts = self.checks.verdicts(&cache, now);
        let seen_up_at = |parent: Monitor| match parent.id() {
            MonitorId::Host(id) => {
                let host = cache.host(id).filter(|host| !host.decommissioned)?;
                let live = host.live();
                live.last_seen_at
                    .filter(|_| matches!(cache.status_of(host, &live, now), HostStatus::Online | HostStatus::Offline))
            }
            MonitorId::Check(id) => {
                let check = cache.checks.check(id).filter(|check| check.settings.enabled)?;
                Some(verdicts.of(check).seen_up_at.unwrap_or(Timestamp::MIN))
            }
        };
        round.holds.apply(&cache, decisions, seen_up_at, now)
    }

    pub(super) async fn record_uptime(&self, round: &mut CheckRound) -> Result<()> {
        let observations = std::mem::take(&mut round.observations);
        let outcome = self.uptime.record_uptime(&mut round.recorder, &observations, self.core.now()).await;
        round.recorder.take_if(|_| outcome.is_err());
        outcome
    }

    /// The time from here to the next round counts as unknown.
    pub(super) async fn end_watch(&self, round: &mut CheckRound) {
        if let Some(mut recorder) = round.recorder.take()
            && let Err(error) = self.uptime.save_watch(&mut recorder).await
        {
            tracing::warn!("the last moments of uptime were not saved, and count as unknown: {error:#}");
        }
    }
}

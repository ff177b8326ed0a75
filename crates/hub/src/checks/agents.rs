//! An agent asks which checks are its own, and brings the results. A host speaks only for its own place.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::CheckId;
use fleetward_store::{Host, ProbePlan};
use fleetward_wire::Timestamp;
use fleetward_wire::check::{
    AgentResult, Assignment, Assignments, CheckExchange, MAX_CHECKS_PER_AGENT, ProbeResult, RETRY_SECONDS,
};
use fleetward_wire::metric::Unit;

use super::Checks;
use super::live::{LiveCheck, Place};
use super::votes::PlaceState;
use crate::cache::{KnownCheck, StateCache};
use crate::caller::Caller;
use crate::redact::clean;
use crate::{Error, Result};

/// So that a wide selector does not turn a fleet on one target.
pub(super) const MAX_PLACES: usize = 20;
const MAX_REASON_BYTES: usize = 300;

/// How the host would run the check, if it is one of those that the check is from.
pub(super) fn plan_for<'a>(check: &'a KnownCheck, host: &Host) -> Option<&'a ProbePlan> {
    let is_chosen = |plan: &&ProbePlan| plan.from.as_ref().is_some_and(|from| from.matches(&host.labels));
    check.settings.probe().filter(|_| check.account_id == host.account_id && check.settings.enabled).filter(is_chosen)
}

fn sanitized(mut result: ProbeResult) -> ProbeResult {
    if let Some(reason) = &mut result.reason {
        clean(reason, MAX_REASON_BYTES);
        *reason = reason.replace(char::is_control, " ");
    }
    let ProbeResult { latency_ms, dns_ms, connect_ms, tls_ms, first_byte_ms, .. } = &mut result;
    for time in [latency_ms, dns_ms, connect_ms, tls_ms, first_byte_ms] {
        *time = Unit::Milliseconds.sanitize(*time);
    }
    result
}

/// The host's place. A full check makes room only by dropping a place that has no vote.
fn join<'a>(
    cache: &StateCache,
    check: &KnownCheck,
    plan: &ProbePlan,
    live: &'a mut LiveCheck,
    host: &Host,
    now: Timestamp,
) -> Option<&'a mut Place> {
    if live.place(Some(host.id)).is_some() {
        return live.place(Some(host.id));
    }
    if live.places.len() >= MAX_PLACES {
        // One that may not probe the target keeps its place for a while, or a fleet of those would take turns for ever.
        let is_spare = |place: &Place| match cache.state_of_place(check, plan, place, now) {
            PlaceState::Offline => true,
            PlaceState::NotAllowed | PlaceState::NotRun => now >= place.joined_at + Duration::from_mins(1),
            _ => false,
        };
        let spare = live.places.iter().position(is_spare)?;
        live.places.swap_remove(spare);
    }
    Some(live.put(Place::joining(Some(host.id), now)))
}

impl Checks {
    pub fn exchange_checks(&self, caller: &Caller, exchange: CheckExchange) -> Result<Assignments> {
        let host = caller.host.as_ref().ok_or_else(|| Error::forbidden("only a host's own token runs checks"))?;
        if exchange.results.len() > MAX_CHECKS_PER_AGENT {
            return Err(Error::invalid(format!("results: send at most {MAX_CHECKS_PER_AGENT}")));
        }
        let now = self.core.now();
        host.charge_reports(1, now)?;
        let cache = self.core.cache();
        let mut all = self.live.lock();
        let mut results: HashMap<_, _> =
            exchange.results.into_iter().map(|result| (CheckId(result.check_id), result)).collect();
        let mut assigned = Vec::new();
        let mut missing = Vec::new();
        let mut checksum = crc32fast::Hasher::new();
        for (check, plan) in cache.checks.all().filter_map(|check| Some((check, plan_for(check, host)?))) {
            if assigned.len() == MAX_CHECKS_PER_AGENT {
                break;
            }
            let Some(place) = join(&cache, check, plan, LiveCheck::of(&mut all, check, now), host, now) else {
                continue;
            };
            if let Some(result) = results.remove(&check.id).filter(|result| result.revision == check.revision) {
                self.take_result(check, plan, place, result, now);
            }
            missing.extend(place.latest.is_none().then_some(check.id.0));
            checksum.update(&check.id.0.to_le_bytes());
            checksum.update(&check.revision.to_le_bytes());
            assigned.push((check, plan));
        }
        let list_revision = checksum.finalize();
        let assignment = |(check, plan): (&Arc<KnownCheck>, &ProbePlan)| Assignment {
            check_id: check.id.0,
            revision: check.revision,
            interval_seconds: plan.interval_seconds,
            probe: plan.spec.clone(),
        };
        let is_outdated = exchange.list_revision != Some(list_revision);
        Ok(Assignments {
            list_revision,
            checks: is_outdated.then(|| assigned.into_iter().map(assignment).collect()),
            missing,
        })
    }

    /// Stale results are dropped, and so are those that come much faster than the check runs. That bounds history.
    fn take_result(&self, check: &KnownCheck, plan: &ProbePlan, place: &mut Place, sent: AgentResult, now: Timestamp) {
        let at = now - Duration::from_millis(sent.age_ms.into());
        let spacing = Duration::from_secs(plan.interval_seconds.min(RETRY_SECONDS).into()) / 4;
        if now.since(at) > Duration::from_secs((2 * plan.interval_seconds + RETRY_SECONDS).into()) {
            return;
        }
        // A result from the future shows that the hub's clock was set back.
        if place.latest.as_ref().is_some_and(|latest| at < latest.at + spacing && latest.at <= now) {
            return;
        }
        let result = sanitized(sent.result);
        let is_first = place.latest.is_none();
        // The first may be one that is sent again, which history has already.
        if !is_first || now.since(at) < Duration::from_secs(5) {
            self.add_sample(check, place.host_id, at, &result);
        }
        place.note(check, at, result);
    }
}

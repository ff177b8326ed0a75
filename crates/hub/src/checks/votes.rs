//! How the places of a check vote. It is down only if most of those that have a vote say so.

use std::time::Duration;

use fleetward_access::{MonitorId, named_enum};
use fleetward_store::ProbePlan;
use fleetward_wire::Timestamp;
use fleetward_wire::check::{ProbeOutcome, ProbeResult};
use smallvec::SmallVec;

use super::live::{Latest, LiveCheck, Place};
use super::status::{CheckStatus, Verdict};
use crate::cache::{KnownCheck, StateCache};
use crate::hosts::HostStatus;

/// The type of the alert about it.
pub(crate) const CHECK_DOWN: &str = "check-down";
/// Every agent has asked for its checks by then. Before that, the first to fail would be a majority of one.
const JOINING: Duration = Duration::from_secs(12);
/// How long a check without any place is pending before it is unknown.
const FIRST_RESULT_WITHIN: Duration = Duration::from_secs(90);
const NO_AGENT: &str =
    "No agent runs this check. It needs an online host that matches, with check_targets in its config";

named_enum! {
    pub enum PlaceState {
        Up = "up",
        /// Not yet as often in a row as the check asks.
        Failing = "failing",
        Down = "down",
        /// For its first result.
        Waiting = "waiting",
        /// This and the rest have no vote.
        NotAllowed = "not_allowed",
        NotRun = "not_run",
        Offline = "offline",
        /// Its host matches, and its agent has not taken the check.
        Absent = "absent",
    }
}

impl PlaceState {
    fn has_a_vote(self) -> bool {
        self <= Self::Waiting
    }
}

impl StateCache {
    pub(super) fn state_of_place(
        &self,
        check: &KnownCheck,
        plan: &ProbePlan,
        place: &Place,
        now: Timestamp,
    ) -> PlaceState {
        let is_there = place.host_id.is_none_or(|id| {
            let host = self.host(id).filter(|host| plan.from.as_ref().is_some_and(|from| from.matches(&host.labels)));
            host.is_some_and(|host| self.status_of(host, &host.live(), now) == HostStatus::Online)
        });
        match &place.latest {
            _ if !is_there || now >= place.stale_at(check) => PlaceState::Offline,
            None => PlaceState::Waiting,
            Some(latest) => match latest.result.outcome {
                ProbeOutcome::Passed => PlaceState::Up,
                ProbeOutcome::Failed if latest.failures >= plan.failures => PlaceState::Down,
                ProbeOutcome::Failed => PlaceState::Failing,
                ProbeOutcome::NotAllowed => PlaceState::NotAllowed,
                ProbeOutcome::NotRun => PlaceState::NotRun,
            },
        }
    }
}

type Ballots<'a> = SmallVec<[(PlaceState, Option<&'a Latest>); 4]>;

fn results_in<'a>(ballots: &'a Ballots, states: &'a [PlaceState]) -> impl Iterator<Item = &'a Latest> + Clone {
    ballots.iter().filter(|(state, _)| states.contains(state)).filter_map(|(_, latest)| *latest)
}

/// The readings of the place with the median response time, and the earliest expiry that any place saw.
fn typical_result<'a>(voters: impl Iterator<Item = &'a Latest> + Clone) -> ProbeResult {
    let results = voters.map(|latest| &latest.result);
    let mut timed: SmallVec<[_; 4]> = results.clone().filter_map(|it| Some((it.latency_ms?, it))).collect();
    timed.sort_by(|one, other| one.0.total_cmp(&other.0));
    let median = timed.get(timed.len().saturating_sub(1) / 2).map(|(_, result)| (*result).clone());
    let certificate_expires_at = results.filter_map(|it| it.certificate_expires_at).min();
    ProbeResult { certificate_expires_at, ..median.unwrap_or_default() }
}

fn reason_of<'a>(mut results: impl Iterator<Item = &'a Latest>) -> Option<String> {
    results.find_map(|latest| latest.result.reason.clone())
}

fn count(ballots: &Ballots, may_be_down: bool, is_new: bool) -> Verdict {
    use PlaceState::{Down, Failing, NotAllowed, NotRun, Up};

    let voters = ballots.iter().filter(|(state, _)| state.has_a_vote()).count();
    let up = results_in(ballots, &[Up]);
    let down = results_in(ballots, &[Down]);
    let failed = results_in(ballots, &[Down, Failing]);
    let status = match voters {
        0 if ballots.is_empty() && is_new => CheckStatus::Pending,
        0 => CheckStatus::Unknown,
        _ if down.clone().count() * 2 > voters && may_be_down => CheckStatus::Down,
        _ if up.clone().count() * 2 >= voters => CheckStatus::Up,
        _ => CheckStatus::Pending,
    };
    let reason = match status {
        CheckStatus::Up => None,
        CheckStatus::Unknown => reason_of(results_in(ballots, &[NotAllowed, NotRun])),
        _ if voters == 1 => reason_of(failed),
        _ => reason_of(failed.clone()).map(|why| format!("{why} (from {} of {voters} places)", failed.count())),
    };
    Verdict {
        status,
        reason,
        result: typical_result(results_in(
            ballots,
            if status == CheckStatus::Up { &[Up] } else { &[Up, Failing, Down] },
        )),
        checked_at: ballots.iter().filter_map(|(_, latest)| Some((*latest)?.at)).max(),
        down_since: down.filter_map(|latest| latest.failing_since).max(),
        seen_up_at: up.map(|latest| latest.at).min().filter(|_| status == CheckStatus::Up),
        due_at: None,
    }
}

pub(super) fn vote(
    cache: &StateCache,
    check: &KnownCheck,
    plan: &ProbePlan,
    live: &LiveCheck,
    now: Timestamp,
) -> Verdict {
    let ballot = |place| (cache.state_of_place(check, plan, place, now), Option::as_ref(&place.latest));
    let ballots: Ballots = live.places.iter().map(ballot).collect();
    let have_all_joined = plan.from.is_none() || now >= live.since + JOINING;
    let mut verdict = count(&ballots, have_all_joined, now < live.since + FIRST_RESULT_WITHIN);
    // A restart or an edit loses the count of failures, and must not make an outage look new.
    let was_down =
        || cache.alerts.active_about(Some(MonitorId::Check(check.id))).iter().any(|it| it.kind == CHECK_DOWN);
    if verdict.status == CheckStatus::Pending && verdict.reason.is_some() && was_down() {
        verdict.status = CheckStatus::Down;
    }
    if verdict.reason.is_none() && plan.from.is_some() && !ballots.iter().any(|(state, _)| state.has_a_vote()) {
        verdict.reason = have_all_joined.then(|| NO_AGENT.to_owned());
    }
    verdict
}

#[cfg(test)]
mod tests {
    use PlaceState::*;

    use super::*;

    fn status_of(states: &[PlaceState]) -> CheckStatus {
        let latest = Latest { at: Timestamp::MIN, result: ProbeResult::default(), failures: 0, failing_since: None };
        let ballots = states.iter().map(|state| (*state, (*state != Waiting).then_some(&latest))).collect();
        count(&ballots, true, false).status
    }

    #[test]
    fn only_a_majority_of_the_places_with_a_vote_is_down() {
        for (states, wanted) in [
            (&[Down, Up, Up][..], CheckStatus::Up),
            (&[Down, Up], CheckStatus::Up),
            (&[Down, Down, Up], CheckStatus::Down),
            (&[Down, Failing, Up], CheckStatus::Pending),
            (&[Down, Waiting, Waiting], CheckStatus::Pending),
            (&[Up, Waiting, Waiting], CheckStatus::Pending),
            (&[Down, Offline, NotAllowed], CheckStatus::Down),
            (&[Up, Offline, Offline], CheckStatus::Up),
            (&[Offline, NotAllowed, NotRun], CheckStatus::Unknown),
            (&[], CheckStatus::Unknown),
        ] {
            assert_eq!(status_of(states), wanted, "{states:?}");
        }
    }
}

//! A check's status, from its places' votes or its pings.

use std::collections::HashMap;

use fleetward_access::{CheckId, named_enum};
use fleetward_store::{CheckMethod, Watch};
use fleetward_wire::Timestamp;
use fleetward_wire::check::ProbeResult;
use fleetward_wire::resource::{self, Resource, ResourceState};

use super::Checks;
use super::heartbeat::judge_pings;
use super::live::LiveCheck;
use super::votes::vote;
use crate::cache::{KnownCheck, StateCache};
use crate::uptime::Observed;

named_enum! {
    #[derive(Default)]
    pub enum CheckStatus {
        Up = "up",
        Down = "down",
        /// It has no result yet, or is failing and not yet down.
        Pending = "pending",
        /// It is paused, or no place has a vote.
        #[default]
        Unknown = "unknown",
    }
}

#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Verdict {
    pub status: CheckStatus,
    /// Why it is not up.
    pub reason: Option<String>,
    /// The readings of a typical place. For a heartbeat, the latency is how long its last run took.
    pub result: ProbeResult,
    /// The newest result or ping.
    pub checked_at: Option<Timestamp>,
    /// When a heartbeat's next ping is due.
    pub due_at: Option<Timestamp>,
    pub(crate) down_since: Option<Timestamp>,
    /// All its places that are up have passed at this time or later.
    pub(crate) seen_up_at: Option<Timestamp>,
}

impl Verdict {
    pub fn as_resource(&self, now: Timestamp) -> Resource<'_> {
        let state = match self.status {
            CheckStatus::Up => ResourceState::Up,
            CheckStatus::Down => ResourceState::Failing,
            CheckStatus::Pending | CheckStatus::Unknown => ResourceState::Unknown,
        };
        Resource::Check(resource::Check { state, result: &self.result, now })
    }

    pub(crate) fn observed(&self, now: Timestamp) -> Observed {
        match self.status {
            CheckStatus::Up => Observed::Up,
            CheckStatus::Down => Observed::DownSince(self.down_since.unwrap_or(now)),
            CheckStatus::Pending => Observed::Pending,
            CheckStatus::Unknown => Observed::Unknown,
        }
    }
}

/// Holds the lock on all live checks, so keep it briefly.
pub(crate) struct Verdicts<'a> {
    cache: &'a StateCache,
    live: parking_lot::MutexGuard<'a, HashMap<CheckId, LiveCheck>>,
    watches: Vec<Watch>,
    now: Timestamp,
}

impl Verdicts<'_> {
    pub fn of(&mut self, check: &KnownCheck) -> Verdict {
        let live = LiveCheck::of(&mut self.live, check, self.now);
        match &check.settings.method {
            _ if !check.settings.enabled => Verdict { reason: Some("Paused".to_owned()), ..Verdict::default() },
            CheckMethod::Probe(plan) => vote(self.cache, check, plan, live, self.now),
            CheckMethod::Heartbeat(heartbeat) => judge_pings(check, heartbeat, live, &self.watches, self.now),
        }
    }
}

impl Checks {
    pub(crate) fn verdicts<'a>(&'a self, cache: &'a StateCache, now: Timestamp) -> Verdicts<'a> {
        Verdicts { cache, watches: self.uptime.watches_at(now), live: self.live.lock(), now }
    }
}

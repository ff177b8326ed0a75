//! A copy of what the rules need from one host's live state, so that they hold no lock.

use std::sync::Arc;

use fleetward_store::Host;
use fleetward_wire::report::Container;
use fleetward_wire::{Report, Timestamp};

use crate::cache::StateCache;
use crate::hosts::{HostStatus, StaleAgent};
use crate::live::{LiveState, Part, SeenRunning};

#[derive(Clone, Copy)]
pub(super) struct Heard {
    pub at: Timestamp,
    /// When the host counts as offline if nothing more comes.
    pub offline_at: Timestamp,
}

#[derive(Clone, Default)]
pub(super) struct Snapshot {
    /// Off for a host that is disabled, revoked or decommissioned.
    pub is_watched: bool,
    pub heard: Option<Heard>,
    pub report: Option<Arc<Report>>,
    /// When that was taken.
    pub report_at: Timestamp,
    /// Absent if they cannot be read.
    pub containers: Option<Arc<Vec<Container>>>,
    pub seen_running: SeenRunning,
    pub stale_agent: Option<StaleAgent>,
    /// By [`Part`]: whether no agent is expected to report it.
    pub has_no_agent: [bool; 2],
}

impl StateCache {
    pub(super) fn snapshot(&self, host: &Host, live: &LiveState, now: Timestamp) -> Snapshot {
        let status = self.status_of(host, live, now);
        let stale_agent = self.stale_agent(host, live, now);
        let is_heard = |part| stale_agent.is_none_or(|silent| silent.part != part);
        let has_containers = is_heard(Part::Containers) && !live.containers_are_unread;
        let heard = live.last_seen_at.zip(self.offline_at(host, live));
        Snapshot {
            is_watched: !host.decommissioned && !matches!(status, HostStatus::Disabled | HostStatus::Revoked),
            heard: heard.map(|(at, offline_at)| Heard { at, offline_at }),
            report: live.report.as_ref().filter(|_| is_heard(Part::Metrics)).map(|newest| newest.value.clone()),
            report_at: live.newest_at(),
            containers: live.containers.as_ref().filter(|_| has_containers).map(|newest| newest.value.clone()),
            seen_running: live.seen_running.clone(),
            stale_agent,
            has_no_agent: [Part::Metrics, Part::Containers].map(|part| !self.expects_agent(host, part, now)),
        }
    }
}

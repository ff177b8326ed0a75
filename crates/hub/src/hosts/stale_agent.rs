//! A host with two agents stays online while either reports. This tells when one of them has stopped.

use std::time::Duration;

use fleetward_store::Host;
use fleetward_wire::Timestamp;

use super::Hosts;
use super::view::{HostStatus, HostView, MISSED_REPORTS};
use crate::cache::StateCache;
use crate::live::{LiveState, Part};

#[derive(Clone, Copy)]
pub(crate) struct StaleAgent {
    pub part: Part,
    pub heard_at: Timestamp,
    /// How long it may be silent.
    pub allowed: Duration,
}

impl StateCache {
    /// Measured against the other agent's reports, so a machine that dies whole has no silent agent.
    pub(crate) fn stale_agent(&self, host: &Host, live: &LiveState, now: Timestamp) -> Option<StaleAgent> {
        let compat = live.compat.as_ref().filter(|compat| compat.pulse.iter().any(Option::is_some))?;
        let last_seen_at = live.last_seen_at?;
        let usual = self.offline_at(host, live)?.since(last_seen_at);
        let newest = [live.report.as_ref().map(|it| it.placed.at), live.containers.as_ref().map(|it| it.placed.at)];
        [Part::Metrics, Part::Containers].into_iter().find_map(|part| {
            let facts = compat.pulse[part as usize].as_ref();
            // Our own agent may have taken the part over, with the same token.
            let heard_at = facts.map(|facts| facts.heard_at).max(newest[part as usize])?;
            let interval = Duration::from_secs(facts.map_or(0, |facts| facts.interval_seconds).into());
            let allowed = usual.max(interval * MISSED_REPORTS);
            let is_stale = last_seen_at >= heard_at + allowed && self.expects_agent(host, part, now);
            is_stale.then_some(StaleAgent { part, heard_at, allowed })
        })
    }

    /// Whether an API token holds that part, for an agent that is meant to stay.
    pub(crate) fn expects_agent(&self, host: &Host, part: Part, now: Timestamp) -> bool {
        let is_leaving = || {
            let marks = self.profiles.get(&host.id).map(|profile| &profile.docker_marks);
            part == Part::Containers && marks.is_some_and(|it| it.hidden || it.pending_uninstall)
        };
        self.live_holder(host, part.holder(host), part.scope(), now).is_some() && !is_leaving()
    }
}

impl Hosts {
    /// The host's status, or offline if the agent of that part has stopped while the other goes on.
    pub fn status_of_part(&self, view: &HostView, part: Part) -> HostStatus {
        let host = &view.host;
        let is_stale = || {
            let silent = self.core.cache().stale_agent(host, &host.live(), self.core.now());
            silent.is_some_and(|silent| silent.part == part)
        };
        let has_two_agents = host.metrics_holder.is_some() && host.containers_holder.is_some();
        if view.status == HostStatus::Online && has_two_agents && is_stale() {
            HostStatus::Offline
        } else {
            view.status
        }
    }
}

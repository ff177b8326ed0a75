//! A host with two agents stays online while either reports. This tells when one of them has stopped.

use std::time::Duration;

use fleetward_store::Host;
use fleetward_wire::Timestamp;

use crate::directory::Directory;
use crate::hosts::{Live, MISSED_REPORTS};
use crate::{HostStatus, HostView, Hub, Part};

#[derive(Clone, Copy)]
pub(crate) struct SilentAgent {
    pub part: Part,
    pub heard_at: Timestamp,
    /// How long it may be silent.
    pub allowed: Duration,
}

impl Directory {
    /// Measured against the other agent's reports, so a machine that dies whole has no silent agent.
    pub(crate) fn silent_agent(&self, host: &Host, live: &Live, now: Timestamp) -> Option<SilentAgent> {
        let stock = live.stock.as_ref().filter(|stock| stock.pulse.iter().any(Option::is_some))?;
        let last_seen_at = live.last_seen_at?;
        let usual = self.offline_at(host, live)?.since(last_seen_at);
        let newest = [live.report.as_ref().map(|it| it.placed.at), live.containers.as_ref().map(|it| it.placed.at)];
        [Part::Metrics, Part::Containers].into_iter().find_map(|part| {
            let facts = stock.pulse[part as usize].as_ref();
            // Our own agent may have taken the part over, with the same token.
            let heard_at = facts.map(|facts| facts.heard_at).max(newest[part as usize])?;
            let interval = Duration::from_secs(facts.map_or(0, |facts| facts.interval_seconds).into());
            let allowed = usual.max(interval * MISSED_REPORTS);
            let is_silent = last_seen_at >= heard_at + allowed && self.expects_agent(host, part, now);
            is_silent.then_some(SilentAgent { part, heard_at, allowed })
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

impl Hub {
    /// The host's status, or offline if the agent of that part has stopped while the other goes on.
    pub fn status_of_part(&self, view: &HostView, part: Part) -> HostStatus {
        let host = &view.host;
        let is_silent = || {
            let silent = self.directory().silent_agent(host, &host.live.lock(), self.now());
            silent.is_some_and(|silent| silent.part == part)
        };
        let has_two_agents = host.metrics_holder.is_some() && host.containers_holder.is_some();
        if view.status == HostStatus::Online && has_two_agents && is_silent() {
            HostStatus::Offline
        } else {
            view.status
        }
    }
}

//! A host's uptime is recorded while it is on a page.

use std::collections::BTreeSet;

use fleetward_access::MonitorId;
use fleetward_wire::Timestamp;

use crate::cache::{KnownHost, StateCache};
use crate::hosts::HostStatus;
use crate::uptime::Observed;

impl StateCache {
    fn observe_host(&self, host: &KnownHost, watching_since: Timestamp, now: Timestamp) -> Observed {
        let live = host.live();
        match (self.status_of(host, &live, now), live.last_seen_at.zip(self.offline_at(host, &live))) {
            (HostStatus::Online, _) => Observed::Up,
            (HostStatus::Offline, Some((seen_at, offline_at))) if !host.decommissioned => {
                // A host is not to blame for the time in which the hub was away.
                let silent_since = seen_at.max(watching_since);
                let is_overdue = now >= silent_since + offline_at.since(seen_at);
                if is_overdue { Observed::DownSince(silent_since) } else { Observed::Pending }
            }
            _ => Observed::Unknown,
        }
    }

    pub(crate) fn observe_hosts_on_pages(
        &self,
        watching_since: Timestamp,
        now: Timestamp,
    ) -> Vec<(MonitorId, Observed)> {
        let items = self.checks.pages.values().flat_map(|page| &page.items);
        let ids: BTreeSet<_> = items.filter_map(|item| item.monitor.host()).collect();
        let hosts = ids.into_iter().filter_map(|id| self.host(id));
        hosts.map(|host| (MonitorId::Host(host.id), self.observe_host(host, watching_since, now))).collect()
    }
}

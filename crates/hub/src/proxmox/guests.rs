//! Guests as callers see them. Only the nodes that the caller may see take part.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_access::HostId;
use fleetward_series::{CombinedTable, Table};
use fleetward_wire::Report;
use fleetward_wire::report::{Cluster, Guest};
use fleetward_wire::resource::ResourceKind;

use super::{ProxmoxClusters, cluster_of};
use crate::cache::KnownHost;
use crate::caller::Caller;
use crate::host_history::ChartRequest;
use crate::hosts::{HostStatus, HostView};
use crate::{Error, Result};

pub struct GuestView {
    /// The node that it is on.
    pub node: Arc<KnownHost>,
    pub node_status: HostStatus,
    /// The host that an agent inside it reports for.
    pub own_host: Option<Arc<KnownHost>>,
    report: Arc<Report>,
    index: usize,
}

impl GuestView {
    pub fn guest(&self) -> &Guest {
        &guests_in(&self.report)[self.index]
    }

    pub fn cluster(&self) -> Option<&Cluster> {
        cluster_of(&self.report)
    }
}

fn guests_in(report: &Report) -> &[Guest] {
    report.proxmox.as_ref().and_then(|node| node.guests.as_deref()).unwrap_or_default()
}

/// Within what a guest's number is unique.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Realm<'a> {
    Cluster(&'a str),
    LoneNode(HostId),
}

fn realm_of(view: &HostView) -> Realm<'_> {
    let cluster = view.report.as_deref().and_then(cluster_of);
    cluster.map_or(Realm::LoneNode(view.host.id), |cluster| Realm::Cluster(&cluster.id))
}

/// Hosts by MAC address, or by name if their agent gives none. `None` stands for one that two hosts have.
struct OwnHosts<'a>(HashMap<String, Option<&'a Arc<KnownHost>>>);

impl<'a> OwnHosts<'a> {
    fn among(hosts: &'a [HostView]) -> Self {
        let mut found = HashMap::new();
        for view in hosts {
            let report = view.report.as_deref();
            if report.is_some_and(|report| report.proxmox.is_none()) {
                let mac = report.and_then(|report| report.hardware.as_ref()?.primary_mac.as_ref());
                let key = mac.unwrap_or(&view.host.name).to_ascii_lowercase();
                found.entry(key).and_modify(|host| *host = None).or_insert(Some(&view.host));
            }
        }
        Self(found)
    }

    fn of(&self, guest: &Guest) -> Option<Arc<KnownHost>> {
        let mut keys = guest.mac_addresses.iter().chain(&guest.name);
        keys.find_map(|key| *self.0.get(&key.to_ascii_lowercase())?).cloned()
    }
}

/// A node that is offline, or slow to report, may still list a guest that has left it. The newest report wins.
fn guests_among(hosts: &[HostView], is_wanted: impl Fn(Realm, &Guest) -> bool) -> Vec<GuestView> {
    let mut newest = HashMap::<_, (&HostView, &Arc<Report>, usize)>::new();
    for (view, report) in hosts.iter().filter_map(|view| Some((view, view.report.as_ref()?))) {
        let realm = realm_of(view);
        for (index, guest) in guests_in(report).iter().enumerate().filter(|(_, guest)| is_wanted(realm, guest)) {
            let known = newest.entry((realm, guest.id)).or_insert((view, report, index));
            if known.0.last_seen_at < view.last_seen_at {
                *known = (view, report, index);
            }
        }
    }
    let own_hosts = OwnHosts::among(if newest.is_empty() { &[] } else { hosts });
    let guest_view = |(view, report, index): (&HostView, &Arc<Report>, usize)| GuestView {
        node: view.host.clone(),
        node_status: view.status,
        own_host: own_hosts.of(&guests_in(report)[index]),
        report: report.clone(),
        index,
    };
    newest.into_values().map(guest_view).collect()
}

impl ProxmoxClusters {
    /// By node and number.
    pub fn guests(&self, caller: &Caller) -> Vec<GuestView> {
        let mut guests = guests_among(&self.hosts.fleet_update(caller, None).hosts, |_, _| true);
        guests.sort_by_cached_key(|view| (view.node.name.to_ascii_lowercase(), view.guest().id));
        guests
    }

    /// Finds it on any node of that host's cluster, so that a link to it outlasts a migration.
    pub fn guest(&self, caller: &Caller, node_id: HostId, number: u32) -> Result<GuestView> {
        let node = self.hosts.host(caller, node_id)?;
        let hosts = self.hosts.fleet_update(caller, None).hosts;
        let found = guests_among(&hosts, |realm, guest| guest.id == number && realm == realm_of(&node)).pop();
        found.ok_or_else(|| Error::not_found("GUEST_NOT_FOUND", "neither this node nor its cluster has such a guest"))
    }

    /// From every node of the cluster. Also gives the step in seconds.
    pub async fn guest_chart(
        &self,
        caller: &Caller,
        node_id: HostId,
        number: u32,
        request: ChartRequest,
    ) -> Result<(Table, u64)> {
        let node = self.hosts.host(caller, node_id)?;
        let (window, step_seconds) = request.window(self.core.now())?;
        let mut nodes = self.hosts.fleet_update(caller, None).hosts;
        nodes.retain(|view| realm_of(view) == realm_of(&node));
        let start = format!("{}:", ResourceKind::Guest.definition().group);
        let end = format!(":{number}");
        let mut combined = CombinedTable::default();
        for view in nodes {
            let table = self.host_history.table_of(&view.host, window, true).await?;
            combined.add(&table, |name| (name.starts_with(&start) && name.ends_with(&end)).then(|| name.to_owned()));
        }
        Ok((combined.finish(), step_seconds))
    }
}

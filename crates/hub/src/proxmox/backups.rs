//! A backup's log stays on the node that made it, so a guest that has moved gets its backup from that node's report.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_access::{AccountId, HostId};
use fleetward_store::Host;
use fleetward_wire::report::Backup;
use fleetward_wire::{Metric, Report, Timestamp};

use super::{ProxmoxClusters, cluster_of};

/// Nodes that report to another hub are found within this time.
const SEARCH_EVERY: Duration = Duration::from_secs(30);
/// More than Proxmox supports. It bounds the work for one report.
const MAX_NODES: usize = 64;

/// Saves looking through the whole fleet for each report.
#[derive(Default)]
pub(super) struct Members {
    searched_at: Option<Instant>,
    by_cluster: HashMap<(AccountId, String), Vec<HostId>>,
}

impl Members {
    fn add(&mut self, host: &Host, cluster_id: &str) -> &[HostId] {
        let nodes = self.by_cluster.entry((host.account_id, cluster_id.to_owned())).or_default();
        if !nodes.contains(&host.id) && nodes.len() < MAX_NODES {
            nodes.push(host.id);
        }
        nodes
    }
}

fn merged(one: Backup, other: Backup) -> Backup {
    let mut last = if other.ended_at > one.ended_at { other } else { one };
    last.last_success_at = one.last_success_at.max(other.last_success_at);
    last
}

impl ProxmoxClusters {
    fn reports_of_other_nodes(&self, host: &Host, cluster_id: &str) -> Vec<Arc<Report>> {
        let cache = self.core.cache();
        let mut members = self.members.lock();
        if members.searched_at.is_none_or(|at| at.elapsed() >= SEARCH_EVERY) {
            *members = Members { searched_at: Some(Instant::now()), ..Members::default() };
            for known in cache.hosts() {
                if let Some(cluster) = known.live().report.as_ref().and_then(|newest| cluster_of(&newest.value)) {
                    members.add(known, &cluster.id);
                }
            }
        }
        let others = members.add(host, cluster_id).iter().filter(|id| **id != host.id);
        let reports = others.filter_map(|id| Some(cache.host(*id)?.live().report.as_ref()?.value.clone()));
        reports.filter(|report| cluster_of(report).is_some_and(|cluster| cluster.id == cluster_id)).collect()
    }

    /// Sets each guest's `backup` and its age. `at` is when the report was taken.
    pub(crate) fn complete_backups(&self, host: &Host, report: &mut Report, at: Timestamp) {
        let others = cluster_of(report).map(|cluster| self.reports_of_other_nodes(host, &cluster.id));
        let Some(node) = &mut report.proxmox else { return };
        let of_others = others.iter().flatten().filter_map(|report| report.proxmox.as_ref()?.backups.as_ref());
        let mut last = HashMap::new();
        for backup in node.backups.iter().chain(of_others).flatten() {
            last.entry(backup.guest_id).and_modify(|known| *known = merged(*known, *backup)).or_insert(*backup);
        }
        for guest in node.guests.iter_mut().flatten() {
            guest.backup = last.get(&guest.id).copied();
            let age = guest.backup.and_then(|backup| backup.last_success_at).map(|then| at.since(then));
            guest.extra_metrics.set(Metric::GuestBackupAge, age.map(|age| (age.as_secs() / 864) as f64 / 100.0));
        }
    }
}

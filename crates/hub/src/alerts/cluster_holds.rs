//! Every node of a Proxmox cluster reports what they share. Each gets its alert, and only the first notifies.

use std::collections::HashMap;
use std::time::Duration;

use fleetward_access::{AccountId, HostId};
use fleetward_store::{Alert, Metric};
use fleetward_wire::{Report, Timestamp};

use super::naming::{BACKUP_FAILED, QUORUM_LOST, STORAGE_INACTIVE};
use super::steps::Decision;
use crate::cache::StateCache;
use crate::proxmox::cluster_of;

/// The nodes report a recovery one after the other.
const TIME_TO_RECOVER: Duration = Duration::from_mins(2);

/// The account, the cluster, the rule and the subject.
type Trouble = (AccountId, String, String, String);

/// When each last had an alert that has notified, and on which node. Losing it can only repeat a notification.
#[derive(Default)]
pub(super) struct ClusterHolds(HashMap<Trouble, (Timestamp, Option<HostId>)>);

fn is_about_storage(alert: &Alert) -> bool {
    alert.kind == STORAGE_INACTIVE || alert.metric == Some(Metric::StorageUsage)
}

/// A guest's backup follows it to the next node.
fn may_be_shared(alert: &Alert) -> bool {
    [QUORUM_LOST, BACKUP_FAILED].contains(&alert.kind.as_str())
        || alert.metric == Some(Metric::GuestBackupAge)
        || is_about_storage(alert)
}

fn has_shared_storage(report: &Report, name: &str) -> bool {
    let storages = report.proxmox.as_ref().and_then(|node| node.storages.as_deref()).unwrap_or_default();
    storages.iter().any(|storage| storage.name == name && storage.shared)
}

impl StateCache {
    fn cluster_trouble(&self, alert: &Alert) -> Option<Trouble> {
        let host = self.host(alert.host_id.filter(|_| may_be_shared(alert))?)?;
        let report = host.live().report.as_ref()?.value.clone();
        let is_shared = !is_about_storage(alert) || has_shared_storage(&report, &alert.subject);
        let cluster = cluster_of(&report).filter(|_| is_shared)?;
        Some((alert.account_id, cluster.id.clone(), alert.rule_id.clone()?, alert.subject.clone()))
    }
}

impl ClusterHolds {
    pub fn apply(&mut self, cache: &StateCache, decisions: Vec<Decision>, now: Timestamp) -> Vec<Decision> {
        for alert in cache.alerts.active().filter(|alert| alert.announced_at.is_some()) {
            self.0.extend(cache.cluster_trouble(alert).map(|trouble| (trouble, (now, alert.host_id))));
        }
        self.0.retain(|_, (at, _)| now < *at + TIME_TO_RECOVER);
        let mut is_held = |alert: &Alert| {
            let Some(trouble) = cache.cluster_trouble(alert) else { return false };
            // One that a silence keeps quiet must not speak for the others.
            let is_silenced = cache.is_silenced(&cache.alerts.policy(alert.account_id), alert, now);
            !is_silenced && self.0.entry(trouble).or_insert((now, alert.host_id)).1 != alert.host_id
        };
        decisions.into_iter().filter_map(|decision| decision.unless_held(&mut is_held)).collect()
    }
}

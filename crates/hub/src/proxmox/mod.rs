//! What takes more than one Proxmox node's report: a guest's backups, its history and its place in the fleet.
//!
//! Nothing is stored for it. Nodes belong together while their newest reports name the same cluster.

mod backups;
mod guests;

use std::sync::Arc;

use fleetward_wire::Report;
use fleetward_wire::report::Cluster;
pub use guests::GuestView;
use parking_lot::Mutex;

use crate::core::Core;
use crate::host_history::HostHistory;
use crate::hosts::Hosts;

pub(crate) fn cluster_of(report: &Report) -> Option<&Cluster> {
    report.proxmox.as_ref()?.cluster.as_ref().filter(|cluster| !cluster.id.is_empty())
}

pub(crate) struct ProxmoxClusters {
    core: Arc<Core>,
    hosts: Arc<Hosts>,
    host_history: Arc<HostHistory>,
    members: Mutex<backups::Members>,
}

impl ProxmoxClusters {
    pub fn new(core: &Arc<Core>, hosts: &Arc<Hosts>, host_history: &Arc<HostHistory>) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            hosts: hosts.clone(),
            host_history: host_history.clone(),
            members: Mutex::default(),
        })
    }
}

//! How much the fleet has, and how much of it is in use.

use std::collections::BTreeMap;

use fleetward_access::Selector;
use fleetward_wire::Report;
use fleetward_wire::resource::{Inventory, ResourceKind, ResourceState};
use schemars::JsonSchema;
use serde::Serialize;

use super::Overview;
use crate::caller::Caller;
use crate::hosts::{HostStatus, HostView};

/// All but the counts of hosts cover the online hosts that report the figure.
#[derive(Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct FleetTotals {
    pub hosts: usize,
    pub online: usize,
    pub offline: usize,
    pub cores: f64,
    pub cores_used: f64,
    pub memory_bytes: f64,
    pub memory_used_bytes: f64,
    /// Without reserved space, so that the share in use agrees with each host's `disk_pct`.
    pub disk_bytes: f64,
    pub disk_used_bytes: f64,
    pub net_rx_bps: f64,
    pub net_tx_bps: f64,
    pub containers: usize,
    pub containers_running: usize,
    pub guests: usize,
    pub guests_running: usize,
}

/// `None` stands for the hosts without the label.
pub type TotalsByLabel = BTreeMap<Option<String>, FleetTotals>;

/// How many resources of the kind there are, and how many are up.
fn count(inventory: Inventory, kind: ResourceKind) -> (usize, usize) {
    let mut counts = (0, 0);
    inventory.for_each_of(kind, |resource| {
        counts.0 += 1;
        counts.1 += usize::from(resource.state() == ResourceState::Up);
    });
    counts
}

impl FleetTotals {
    fn add(&mut self, view: &HostView) {
        self.hosts += 1;
        self.offline += usize::from(view.status == HostStatus::Offline);
        if view.status != HostStatus::Online {
            return;
        }
        self.online += 1;
        let report = view.report.as_deref();
        report.into_iter().for_each(|report| self.add_capacity(report));
        let inventory = Inventory { report, containers: view.containers.as_deref().map(Vec::as_slice) };
        let (containers, running) = count(inventory, ResourceKind::Container);
        self.containers += containers;
        self.containers_running += running;
        let (guests, running) = count(inventory, ResourceKind::Guest);
        self.guests += guests;
        self.guests_running += running;
    }

    /// A size counts only together with its use, so that their ratio means something.
    fn add_capacity(&mut self, report: &Report) {
        let cores = report.system.as_ref().and_then(|system| system.cpu_count);
        if let Some((cores, used_pct)) = cores.map(f64::from).zip(report.cpu_pct) {
            self.cores += cores;
            self.cores_used += cores * used_pct / 100.0;
        }
        if let Some((total, used)) = report.memory.as_ref().and_then(|it| it.total_bytes.zip(it.used_bytes)) {
            self.memory_bytes += total as f64;
            self.memory_used_bytes += used as f64;
        }
        if let Some((total, used)) = report.disk_total_bytes.zip(report.disk_used_bytes) {
            let usable = report.disk_pct.filter(|pct| *pct > 0.0 && used > 0).map(|pct| used as f64 * 100.0 / pct);
            self.disk_bytes += usable.map_or(total as f64, |usable| usable.round().min(total as f64));
            self.disk_used_bytes += used as f64;
        }
        self.net_rx_bps += report.net_rx_bps.unwrap_or_default();
        self.net_tx_bps += report.net_tx_bps.unwrap_or_default();
    }
}

impl Overview {
    /// The groups are empty without a label.
    pub fn fleet_totals(
        &self,
        caller: &Caller,
        selector: &Selector,
        label: Option<&str>,
    ) -> (FleetTotals, TotalsByLabel) {
        let mut all = FleetTotals::default();
        let mut groups = TotalsByLabel::new();
        for view in self.views(caller, selector) {
            all.add(&view);
            if let Some(label) = label {
                groups.entry(view.host.labels.get(label).map(str::to_owned)).or_default().add(&view);
            }
        }
        (all, groups)
    }
}

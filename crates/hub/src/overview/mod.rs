//! Questions about the fleet as a whole. Each is answered from the hosts that the caller may see.

mod compare;
mod filling_disks;
mod metric;
mod totals;
mod values;

use std::sync::Arc;

pub use filling_disks::FillingDisk;
use fleetward_access::Selector;
pub use metric::{CustomMetric, FleetMetric};
pub use totals::{FleetTotals, TotalsByLabel};
pub use values::{GroupValue, HostValue, Statistic, ValueQuery};

use crate::caller::Caller;
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::hosts::{HostView, Hosts};

pub(crate) struct Overview {
    core: Arc<Core>,
    hosts: Arc<Hosts>,
    host_history: Arc<HostHistory>,
}

impl Overview {
    pub fn new(core: &Arc<Core>, hosts: &Arc<Hosts>, host_history: &Arc<HostHistory>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), hosts: hosts.clone(), host_history: host_history.clone() })
    }

    /// Decommissioned hosts are no part of the fleet.
    fn views(&self, caller: &Caller, selector: &Selector) -> Vec<HostView> {
        let mut views = self.hosts.fleet_update(caller, None).hosts;
        views.retain(|view| !view.host.decommissioned && selector.matches(&view.host.labels));
        views
    }
}

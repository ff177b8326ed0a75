//! The fleet as a whole, and what its hosts run. Each method is documented in its subsystem.

use delegate::delegate;
use fleetward_access::{HostId, Selector};
use fleetward_series::Table;

use super::Hub;
use crate::Result;
use crate::caller::Caller;
use crate::commands::LogViewing;
use crate::host_history::ChartRequest;
use crate::overview::{
    CustomMetric, FillingDisk, FleetMetric, FleetTotals, GroupValue, HostValue, TotalsByLabel, ValueQuery,
};
use crate::proxmox::GuestView;

impl Hub {
    delegate! {
        to self.overview {
            pub fn fleet_totals(
                &self,
                caller: &Caller,
                selector: &Selector,
                label: Option<&str>,
            ) -> (FleetTotals, TotalsByLabel);
            pub async fn ranked_hosts(&self, caller: &Caller, query: &ValueQuery) -> Result<Vec<HostValue>>;
            pub async fn values_by_label(
                &self,
                caller: &Caller,
                query: &ValueQuery,
                label: &str,
            ) -> Result<Vec<GroupValue>>;
            pub async fn compare_hosts(
                &self,
                caller: &Caller,
                ids: &[HostId],
                metric: &FleetMetric,
                request: ChartRequest,
            ) -> Result<(Table, u64)>;
            pub async fn filling_disks(&self, caller: &Caller, selector: &Selector) -> Result<Vec<FillingDisk>>;
            pub fn custom_metrics(&self, caller: &Caller, selector: &Selector) -> Vec<CustomMetric>;
        }

        to self.proxmox {
            pub fn guests(&self, caller: &Caller) -> Vec<GuestView>;
            pub fn guest(&self, caller: &Caller, node_id: HostId, number: u32) -> Result<GuestView>;
            pub async fn guest_chart(
                &self,
                caller: &Caller,
                node_id: HostId,
                number: u32,
                request: ChartRequest,
            ) -> Result<(Table, u64)>;
        }

        to self.commands.clone() {
            pub async fn follow_log(&self, caller: Caller, container: (HostId, &str), tail: u32) -> Result<LogViewing>;
        }
    }
}

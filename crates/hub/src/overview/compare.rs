//! One metric of a few hosts, as one chart.

use fleetward_access::HostId;
use fleetward_series::{CombinedTable, Table, metric_of_series};

use super::{FleetMetric, Overview};
use crate::Result;
use crate::caller::Caller;
use crate::host_history::ChartRequest;
use crate::text::within;

const MAX_HOSTS: usize = 20;

impl Overview {
    /// Each series is named after its host. Also gives the step in seconds.
    pub async fn compare_hosts(
        &self,
        caller: &Caller,
        ids: &[HostId],
        metric: &FleetMetric,
        request: ChartRequest,
    ) -> Result<(Table, u64)> {
        within("the number of hosts", ids.len(), 1..=MAX_HOSTS)?;
        let hosts = ids.iter().map(|id| self.hosts.visible_host(caller, *id)).collect::<Result<Vec<_>>>()?;
        let key = metric.history_key()?;
        let (window, step_seconds) = request.window(self.core.now())?;
        let mut combined = CombinedTable::default();
        for host in hosts {
            let table = self.host_history.table_of(&host, window, key.contains(':')).await?;
            let name = format!("{}:{}", metric.chart_prefix(), host.name);
            combined.add(&table, |series| (metric_of_series(series) == key).then(|| name.clone()));
        }
        Ok((combined.finish(), step_seconds))
    }
}

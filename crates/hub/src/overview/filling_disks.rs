//! The file systems that will be full soonest, at the rate of the last day.
//!
//! Fleet rollups pick the likeliest hosts, and only their own history is read for each file system.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::Selector;
use fleetward_series::{HOUR_MS, Table, Window};
use fleetward_wire::{Metric, Timestamp};

use super::{FleetMetric, Overview, ValueQuery};
use crate::Result;
use crate::cache::KnownHost;
use crate::caller::Caller;
use crate::growth::{Growth, days_until_full};
use crate::hosts::{HostStatus, HostView};

const LOOKS_BACK: Duration = Duration::from_hours(24);
const HOSTS_EXAMINED: usize = 25;
const WITHIN_DAYS: f64 = 90.0;

#[non_exhaustive]
pub struct FillingDisk {
    pub host: Arc<KnownHost>,
    /// `None` if the agent gives only one figure for all its disks.
    pub mount: Option<String>,
    pub used_pct: f64,
    pub pct_a_day: f64,
    pub days_left: f64,
}

fn growth_of(table: &Table, series: &str) -> Option<Growth> {
    let (_, column) = table.series().find(|(name, _)| *name == series)?;
    let point = |(at_ms, summary): (&i64, &Option<fleetward_series::Summary>)| {
        Some((Timestamp::from_millis(*at_ms), summary.as_ref()?.mean))
    };
    let points: Vec<_> = table.bucket_ms.iter().zip(column).filter_map(point).collect();
    Growth::of(points.len(), |place| points[place])
}

fn filling_disks_of(view: &HostView, table: &Table) -> Result<Vec<FillingDisk>> {
    let Some(report) = view.report.as_deref() else { return Ok(Vec::new()) };
    let of_each = FleetMetric::of_table(Metric::Disk).history_key()?;
    let listed = report.disks.iter().flatten();
    let mut disks: Vec<_> =
        listed.map(|it| (format!("{of_each}:{}", it.mount), Some(&it.mount), it.used_pct)).collect();
    if disks.is_empty() {
        disks.push((FleetMetric::of_table(Metric::HostDisk).history_key()?, None, report.disk_pct));
    }
    let filling = disks.into_iter().filter_map(|(series, mount, used_pct)| {
        let used_pct = used_pct?;
        let growth = growth_of(table, &series).filter(|it| days_until_full(used_pct, it.steady) <= WITHIN_DAYS)?;
        let days_left = days_until_full(used_pct, growth.overall);
        Some(FillingDisk {
            host: view.host.clone(),
            mount: mount.cloned(),
            used_pct,
            pct_a_day: growth.overall,
            days_left,
        })
    });
    Ok(filling.collect())
}

impl Overview {
    /// Those whose fullest file system, or all of them together, stand furthest above their mean for the room left.
    async fn hosts_that_may_fill(&self, caller: &Caller, selector: &Selector) -> Result<Vec<HostView>> {
        let mut days_left = HashMap::new();
        let mut views = self.views(caller, selector);
        views.retain(|view| view.status == HostStatus::Online);
        for metric in [Metric::Disk, Metric::HostDisk] {
            let mut query = ValueQuery::new(FleetMetric::of_table(metric), selector.clone());
            query.from = Some(self.core.now() - LOOKS_BACK);
            let means = self.host_values(caller, &query).await?;
            let means: HashMap<_, _> = means.into_iter().map(|it| (it.host.id, it.value)).collect();
            for view in &views {
                let Some(((now, _), mean)) = query.metric.latest(view).zip(means.get(&view.host.id)) else { continue };
                let days = days_until_full(now, 2.0 * (now - mean));
                days_left.entry(view.host.id).and_modify(|known: &mut f64| *known = known.min(days)).or_insert(days);
            }
        }
        views.retain(|view| days_left.get(&view.host.id).is_some_and(|days| days.is_finite()));
        views.sort_by(|a, b| days_left[&a.host.id].total_cmp(&days_left[&b.host.id]));
        views.truncate(HOSTS_EXAMINED);
        Ok(views)
    }

    /// The soonest first.
    pub async fn filling_disks(&self, caller: &Caller, selector: &Selector) -> Result<Vec<FillingDisk>> {
        let now = self.core.now();
        let window = Window { from_ms: (now - LOOKS_BACK).millis(), to_ms: now.millis() + 1, step_ms: HOUR_MS };
        let mut disks = Vec::new();
        for view in self.hosts_that_may_fill(caller, selector).await? {
            disks.extend(filling_disks_of(&view, &self.host_history.table_of(&view.host, window, true).await?)?);
        }
        disks.sort_by(|a, b| a.days_left.total_cmp(&b.days_left));
        Ok(disks)
    }
}

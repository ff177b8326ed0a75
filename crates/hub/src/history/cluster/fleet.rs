//! Asks the cluster for one metric of every host.

use std::collections::HashMap;

use fleetward_series::{FleetQuery, Total, remote_write_name};

use super::HistoryCluster;
use super::client::seconds;
use crate::Result;

/// A custom metric's name has been validated, so it needs no escaping.
fn selector_of(metric: &str) -> String {
    let name = remote_write_name(metric);
    match metric.split(':').nth(2) {
        Some(_) => format!(r#"{name}{{job="fleetward",series=~"{metric}([{{](?s:.*))?"}}"#),
        None => format!(r#"{name}{{job="fleetward"}}"#),
    }
}

impl HistoryCluster {
    pub(in crate::history) fn fill_fleet_query(&self, query: &mut FleetQuery) -> Result<()> {
        let span = query.span();
        let range = format!("{}[{}ms]", selector_of(query.metric()), span.last_ms - span.first_ms + 1);
        let mut found: HashMap<i64, [Option<f64>; 3]> = HashMap::new();
        for (index, function) in ["count", "avg", "max"].into_iter().enumerate() {
            let promql = format!("max by (host_id) ({function}_over_time({range}))");
            for series in self.ask("query", &[("query", promql), ("time", seconds(span.last_ms))])? {
                if let (Ok(key), Some((_, value))) = (series.metric.host_id.parse(), series.points().next()) {
                    found.entry(key).or_default()[index] = Some(value);
                }
            }
        }
        for (key, figures) in found {
            if let [Some(count @ 1.0..), Some(mean), Some(max)] = figures {
                query.add(key, Total { count, sum: mean * count, max });
            }
        }
        Ok(())
    }
}

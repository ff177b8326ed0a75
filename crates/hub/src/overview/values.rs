//! One number for each host, now or over a range of time, and from those the top hosts and the groups by label.

use std::collections::BTreeMap;
use std::sync::Arc;

use fleetward_access::{Selector, named_enum};
use fleetward_series::{Span, Total};
use fleetward_wire::Timestamp;

use super::{FleetMetric, Overview};
use crate::cache::KnownHost;
use crate::caller::Caller;
use crate::hosts::HostStatus;
use crate::{Error, Result};

named_enum! {
    /// What a host's values over a range of time are reduced to.
    #[derive(Default)]
    pub enum Statistic {
        #[default]
        Mean = "mean",
        Max = "max",
    }
}

#[non_exhaustive]
pub struct ValueQuery {
    pub metric: FleetMetric,
    pub selector: Selector,
    /// Without it, the latest values of the hosts that are online.
    pub from: Option<Timestamp>,
    /// Excluded. Now if absent.
    pub to: Option<Timestamp>,
    pub statistic: Statistic,
}

impl ValueQuery {
    pub fn new(metric: FleetMetric, selector: Selector) -> Self {
        Self { metric, selector, from: None, to: None, statistic: Statistic::default() }
    }
}

#[non_exhaustive]
pub struct HostValue {
    pub host: Arc<KnownHost>,
    pub value: f64,
    /// Of a latest value: the id of the host's resource that has it.
    pub resource: Option<String>,
}

#[non_exhaustive]
pub struct GroupValue {
    /// `None` for the hosts without the label.
    pub label_value: Option<String>,
    pub hosts: usize,
    pub mean: f64,
    pub min: f64,
    pub max: f64,
}

impl Overview {
    /// A host with no value is left out.
    pub(super) async fn host_values(&self, caller: &Caller, query: &ValueQuery) -> Result<Vec<HostValue>> {
        let Some(from) = query.from else {
            return match query.to {
                Some(_) => Err(Error::invalid("to needs from")),
                None => Ok(self.latest_values(caller, query)),
            };
        };
        let last_ms = query.to.map_or(self.core.now().millis(), |to| to.millis() - 1);
        if from.millis() > last_ms {
            return Err(Error::invalid("from must be before to"));
        }
        let is_wanted =
            |host: &&Arc<KnownHost>| caller.sees(host) && !host.decommissioned && query.selector.matches(&host.labels);
        let hosts: Vec<_> = self.core.cache().hosts().filter(is_wanted).cloned().collect();
        let span = Span { first_ms: from.millis(), last_ms };
        let totals = self.host_history.totals_of(&hosts, query.metric.history_key()?, span).await?;
        let value = |(host, total): (Arc<KnownHost>, Total)| {
            let value = if query.statistic == Statistic::Max { total.max } else { total.sum / total.count };
            (total.count > 0.0).then_some(HostValue { host, value, resource: None })
        };
        Ok(hosts.into_iter().zip(totals).filter_map(value).collect())
    }

    fn latest_values(&self, caller: &Caller, query: &ValueQuery) -> Vec<HostValue> {
        let online = self.views(caller, &query.selector).into_iter().filter(|view| view.status == HostStatus::Online);
        let values = online.filter_map(|view| {
            let (value, resource) = query.metric.latest(&view)?;
            Some(HostValue { host: view.host, value, resource: Some(resource).filter(|id| !id.is_empty()) })
        });
        values.collect()
    }

    /// Every host that has a value, the highest first.
    pub async fn ranked_hosts(&self, caller: &Caller, query: &ValueQuery) -> Result<Vec<HostValue>> {
        let mut values = self.host_values(caller, query).await?;
        values.sort_unstable_by(|a, b| b.value.total_cmp(&a.value).then_with(|| a.host.name.cmp(&b.host.name)));
        Ok(values)
    }

    /// By the label's value. Each host weighs the same.
    pub async fn values_by_label(&self, caller: &Caller, query: &ValueQuery, label: &str) -> Result<Vec<GroupValue>> {
        let values = self.host_values(caller, query).await?;
        let mut groups = BTreeMap::<_, Vec<f64>>::new();
        values.iter().for_each(|it| groups.entry(it.host.labels.get(label)).or_default().push(it.value));
        let group = |(label_value, values): (Option<&str>, Vec<f64>)| GroupValue {
            label_value: label_value.map(str::to_owned),
            hosts: values.len(),
            mean: values.iter().sum::<f64>() / values.len() as f64,
            min: values.iter().copied().fold(f64::INFINITY, f64::min),
            max: values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        };
        Ok(groups.into_iter().map(group).collect())
    }
}

//! The metric that a question is about: a row of the metric table, or a custom metric by its name.

use std::collections::BTreeMap;

use fleetward_access::Selector;
use fleetward_wire::Metric;
use fleetward_wire::metric::History;
use fleetward_wire::resource::{Inventory, Resource, ResourceKind};

use super::Overview;
use crate::caller::Caller;
use crate::hosts::HostView;
use crate::series_selector::SeriesSelector;
use crate::{Error, Result};

const MAX_CUSTOM_METRICS: usize = 10_000;

pub struct FleetMetric {
    metric: Metric,
    series: Option<SeriesSelector>,
}

#[derive(Default)]
#[non_exhaustive]
pub struct CustomMetric {
    pub name: String,
    pub is_counter: bool,
    pub hosts: usize,
}

impl FleetMetric {
    /// `series` goes with [`Metric::Custom`] alone.
    pub fn new(metric: Metric, series: Option<&str>) -> Result<Self> {
        if matches!(metric.resource_kind(), ResourceKind::Service | ResourceKind::Check) {
            return Err(Error::invalid(format!("metric: {metric} is not in hosts' reports")));
        }
        Ok(Self { metric, series: SeriesSelector::for_metric(Some(metric), series)? })
    }

    pub(super) fn of_table(metric: Metric) -> Self {
        Self { metric, series: None }
    }

    /// As [`fleetward_series::metric_of_series`] gives it.
    pub(super) fn history_key(&self) -> Result<String> {
        let group = self.metric.resource_kind().definition().group;
        match (self.metric.definition().history, &self.series) {
            (None, _) => Err(Error::invalid(format!("{} has no history, only a latest value", self.metric))),
            (_, Some(series)) if series.has_labels() => {
                Err(Error::invalid("series: over a range of time, give only the metric's name"))
            }
            (Some(History::Column(field)), _) => Ok(field.to_owned()),
            (Some(History::Series(field)), None) => Ok(format!("{group}:{field}")),
            (Some(History::Series(field)), Some(series)) => Ok(format!("{group}:{field}:{}", series.name)),
        }
    }

    /// The `<group>:<field>` of its series in a chart.
    pub(super) fn chart_prefix(&self) -> String {
        let field = self.metric.definition().history.map_or("", History::field);
        format!("{}:{field}", self.metric.resource_kind().definition().group)
    }

    /// The highest value among the host's resources, with that resource's id.
    pub(super) fn latest(&self, view: &HostView) -> Option<(f64, String)> {
        let mut highest: Option<(f64, Resource)> = None;
        let containers = view.containers.as_deref().map(Vec::as_slice);
        Inventory { report: view.report.as_deref(), containers }.for_each_of(self.metric.resource_kind(), |resource| {
            let is_picked = self.series.as_ref().is_none_or(|series| series.picks(resource));
            let value = resource.value(self.metric).filter(|value| highest.is_none_or(|(known, _)| *value > known));
            highest = value.filter(|_| is_picked).map(|value| (value, resource)).or(highest);
        });
        highest.map(|(value, resource)| (value, resource.id().into_owned()))
    }
}

impl Overview {
    /// Those in the newest reports, by name.
    pub fn custom_metrics(&self, caller: &Caller, selector: &Selector) -> Vec<CustomMetric> {
        let views = self.views(caller, selector);
        let mut found = BTreeMap::<&str, (CustomMetric, Option<usize>)>::new();
        for (place, view) in views.iter().enumerate() {
            let all = view.report.as_ref().and_then(|report| report.custom.as_ref()?.series.as_deref());
            for series in all.unwrap_or_default() {
                if found.len() < MAX_CUSTOM_METRICS || found.contains_key(&*series.name) {
                    let (metric, last_place) = found.entry(&series.name).or_default();
                    metric.hosts += usize::from(last_place.replace(place) != Some(place));
                    metric.is_counter |= series.is_counter;
                }
            }
        }
        found.into_iter().map(|(name, (metric, _))| CustomMetric { name: name.to_owned(), ..metric }).collect()
    }
}

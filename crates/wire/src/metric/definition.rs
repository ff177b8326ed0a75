//! The columns of the metric table.

use super::{Metric, Unit};

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Definition {
    pub label: &'static str,
    pub unit: Unit,
    pub history: Option<History>,
    pub prometheus: Option<Prometheus>,
    /// The chart that draws its history and shades its alerts, and the label of its line there.
    pub chart: Option<(Chart, &'static str)>,
    /// The host's metric that a rule reads in its place, if the agent lists no resource of its kind.
    pub fallback: Option<Metric>,
    /// A rule raises one alert for the host, by the worst value, and not one for each resource.
    pub has_one_alert_per_host: bool,
    pub(super) is_read_when_stopped: bool,
    pub(super) collector: Option<&'static str>,
    pub(super) alert_type: Option<&'static str>,
}

/// Where history keeps a metric, with its field name. The name is stored, so it cannot change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum History {
    /// One of the twelve host readings, which have a fixed place in every sample and need no key.
    Column(&'static str),
    /// Under the key `<group>:<field>:<resource id>`.
    Series(&'static str),
}

impl History {
    pub fn field(self) -> &'static str {
        let (Self::Column(field) | Self::Series(field)) = self;
        field
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Prometheus {
    /// Without `fleetward_`. A name that ends in `_total` is a counter.
    pub name: &'static str,
    pub help: &'static str,
}

/// A chart on a host's page. Metrics whose charts have one title share that chart.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chart {
    pub title: &'static str,
    /// The top of the axis. Without it, the axis follows the values.
    pub max: Option<f64>,
    pub note: Option<&'static str>,
    /// With fewer resources than this it is hidden, because another chart shows the same.
    pub min_resources: u32,
}

pub(super) const fn chart(title: &'static str) -> Chart {
    Chart { title, max: None, note: None, min_resources: 1 }
}

impl Chart {
    pub(super) const fn up_to(self, max: f64) -> Self {
        Self { max: Some(max), ..self }
    }

    pub(super) const fn note(self, note: &'static str) -> Self {
        Self { note: Some(note), ..self }
    }

    pub(super) const fn only_if_several(self) -> Self {
        Self { min_resources: 2, ..self }
    }
}

/// A metric that is validated and that rules can watch. The methods add the rest.
pub(super) const fn metric(label: &'static str, unit: Unit) -> Definition {
    Definition {
        label,
        unit,
        history: None,
        prometheus: None,
        chart: None,
        fallback: None,
        has_one_alert_per_host: false,
        is_read_when_stopped: false,
        collector: None,
        alert_type: None,
    }
}

impl Definition {
    pub(super) const fn history(self, field: &'static str) -> Self {
        Self { history: Some(History::Series(field)), ..self }
    }

    pub(super) const fn history_column(self, field: &'static str) -> Self {
        Self { history: Some(History::Column(field)), ..self }
    }

    pub(super) const fn prometheus(self, name: &'static str, help: &'static str) -> Self {
        Self { prometheus: Some(Prometheus { name, help }), ..self }
    }

    pub(super) const fn chart(self, chart: Chart, line: &'static str) -> Self {
        Self { chart: Some((chart, line)), ..self }
    }

    pub(super) const fn fallback(self, host_metric: Metric) -> Self {
        Self { fallback: Some(host_metric), ..self }
    }

    pub(super) const fn one_alert_per_host(self) -> Self {
        Self { has_one_alert_per_host: true, ..self }
    }

    pub(super) const fn even_when_stopped(self) -> Self {
        Self { is_read_when_stopped: true, ..self }
    }

    /// In place of its resource kind's.
    pub(super) const fn collector(self, collector: &'static str) -> Self {
        Self { collector: Some(collector), ..self }
    }

    /// In place of the metric's name.
    pub(super) const fn alert_type(self, alert_type: &'static str) -> Self {
        Self { alert_type: Some(alert_type), ..self }
    }
}

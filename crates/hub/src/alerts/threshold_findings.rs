//! What a threshold rule finds: its metric, read from each resource of the metric's kind.

use fleetward_store::{AlertOverride, HealthStatus, Metric, Service, Trigger};
use fleetward_wire::resource;
use fleetward_wire::resource::{Inventory, Resource, ResourceKind, ResourceState};

use super::condition::Rule;
use super::findings::{Evidence, Finding, State, WHOLE_HOST, host_override};
use super::threshold::Threshold;

fn as_resource(service: &Service) -> Resource<'_> {
    let state = match service.health {
        HealthStatus::Up => ResourceState::Up,
        HealthStatus::Degraded | HealthStatus::Down => ResourceState::Failing,
        HealthStatus::Unknown => ResourceState::Unknown,
    };
    Resource::Service(resource::Service { code: &service.declared.code, state })
}

/// `None` if the override turns the rule off.
fn with_override(threshold: Threshold, own: Option<&AlertOverride>) -> Option<Threshold> {
    let instead = own.and_then(|own| match threshold.metric {
        Metric::Cpu | Metric::ContainerCpu => own.cpu,
        Metric::Memory | Metric::ContainerMemory => own.memory,
        Metric::Disk => own.disk,
        _ => None,
    });
    let Some(Trigger { trigger, clear }) = instead else { return Some(threshold) };
    (trigger > 0.0).then_some(Threshold { trigger, clear, ..threshold })
}

impl<'a> Evidence<'a> {
    fn for_each_resource(&self, kind: ResourceKind, visit: impl FnMut(Resource<'a>)) {
        let containers = self.snapshot.containers.as_ref().map(|containers| containers.as_slice());
        match kind {
            ResourceKind::Service => self.services.iter().map(as_resource).for_each(visit),
            _ => Inventory { report: self.report(), containers }.for_each_of(kind, visit),
        }
    }

    pub(super) fn threshold(&self, rule: &Rule, threshold: Threshold) -> Vec<Finding<'a>> {
        let metric = threshold.metric;
        let kind = metric.resource_kind();
        let for_host = with_override(threshold, host_override(self.overrides, self.host).filter(|_| rule.is_built_in));
        let whole_host = |value: Option<f64>| self.compare(rule, for_host, None, Some(value?));
        if kind.definition().parent.is_none() || metric.definition().has_one_alert_per_host {
            let mut finding = whole_host(self.worst_value(threshold));
            // The worst resource may be the one that could not be read.
            let is_partial = || self.problems().any(|problem| Some(&*problem.collector) == metric.collector());
            if let Some(good) = finding.as_mut().filter(|it| it.state == State::Good && kind != ResourceKind::Host)
                && is_partial()
            {
                good.state = State::Unknown;
            }
            return Vec::from_iter(finding);
        }

        let mut findings = Vec::new();
        let mut is_listed = false;
        self.for_each_resource(kind, |resource| {
            is_listed = true;
            let is_watched = resource.has(metric) && rule.series.as_ref().is_none_or(|series| series.picks(resource));
            let against = |threshold| {
                is_watched.then(|| self.compare(rule, threshold, Some(resource), resource.value(metric)))?
            };
            findings.extend(match resource {
                Resource::Container(container) => {
                    self.check_container(rule, container, |own| against(with_override(threshold, own)))
                }
                _ => against(for_host),
            });
        });
        if let Some(fallback) = metric.definition().fallback.filter(|_| !is_listed) {
            findings.extend(whole_host(self.report().and_then(|report| Resource::Host(report).value(fallback))));
        }
        findings
    }

    fn worst_value(&self, threshold: Threshold) -> Option<f64> {
        let mut worst = None;
        self.for_each_resource(threshold.metric.resource_kind(), |resource| {
            let values = resource.value(threshold.metric).into_iter().chain(worst);
            worst = values.reduce(|one, other| threshold.worse(one, other));
        });
        worst
    }

    /// `None` if the finding is not wanted. The subject is made only after that, since making it may allocate.
    fn compare(
        &self,
        rule: &Rule,
        threshold: Option<Threshold>,
        resource: Option<Resource<'a>>,
        value: Option<f64>,
    ) -> Option<Finding<'a>> {
        let fires = threshold.zip(value).is_some_and(|(threshold, value)| threshold.fires_at(value));
        if self.only_bad && !fires {
            return None;
        }
        let name = if let Some(Resource::Guest(guest)) = resource { guest.name.as_deref() } else { None };
        let exempt = Finding::new(resource.map_or(WHOLE_HOST.into(), Resource::id), State::Exempt).named(name);
        Some(match threshold {
            Some(threshold) => compared(rule, threshold, exempt, value),
            None => exempt,
        })
    }
}

/// `about` gives the subject.
pub(super) fn compared<'a>(rule: &Rule, threshold: Threshold, about: Finding<'a>, value: Option<f64>) -> Finding<'a> {
    let state = match value {
        None => State::Unknown,
        Some(value) if threshold.clears_at(value) => State::Good,
        Some(value) if threshold.fires_at(value) => State::Bad(threshold.message(&about.title(), value)),
        Some(_) => State::Between,
    };
    Finding {
        value: value.unwrap_or_default(),
        threshold: Some(threshold.trigger),
        level: value.map(|value| rule.level_at(value)),
        state,
        ..about
    }
}

//! An active alert as its host's newest report has it. This is worked out for each reader, so it costs no write.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_store::{Alert, AlertPolicy, RuleKind};
use fleetward_wire::Timestamp;

use super::findings::{Evidence, Finding, State, threshold_message};
use super::naming::with_unit;
use super::trends::Trends;
use crate::directory::Directory;

/// These need the memory of the hub that evaluates, or depend on no report.
const NOT_FROM_ONE_REPORT: [RuleKind; 4] =
    [RuleKind::HostOffline, RuleKind::Reboot, RuleKind::DiskFull, RuleKind::ContainerLooping];

fn refreshed(alert: &Alert, finding: Option<&Finding>) -> Option<Alert> {
    let first = alert.first_value.unwrap_or(alert.value);
    let known = finding.filter(|finding| !matches!(finding.state, State::Unknown | State::Exempt));
    let Some(finding) = known else {
        return Some(Alert { message: format!("{}. There is no reading at present", alert.message), ..alert.clone() });
    };
    let message = match (alert.metric, &finding.state) {
        (Some(metric), _) => {
            let now = threshold_message(metric, &alert.subject, finding.value, finding.threshold?);
            let at_first = with_unit(metric, first);
            if with_unit(metric, finding.value) == at_first { now } else { format!("{now}, and began at {at_first}") }
        }
        (None, State::Bad(message)) => message.clone(),
        (None, _) => return None,
    };
    Some(Alert { message, value: finding.value, first_value: Some(first), ..alert.clone() })
}

impl Directory {
    pub(super) fn refresh_alerts(&self, policy: &AlertPolicy, alerts: &mut [Arc<Alert>], now: Timestamp) {
        let mut groups = HashMap::<_, Vec<&mut Arc<Alert>>>::new();
        for alert in alerts.iter_mut().filter(|alert| alert.ended_at.is_none()) {
            let rule = policy.rules.iter().position(|rule| Some(&rule.id) == alert.rule_id.as_ref());
            if let Some(key) = alert.host_id.zip(rule) {
                groups.entry(key).or_default().push(alert);
            }
        }
        let trends = Trends::default();
        for ((host_id, rule), alerts) in groups {
            let rule = &policy.rules[rule];
            let Some(host) = self.host(host_id).filter(|_| !NOT_FROM_ONE_REPORT.contains(&rule.kind)) else { continue };
            let snapshot = self.snapshot(host, &host.live.lock(), now);
            let evidence = Evidence {
                host,
                snapshot: &snapshot,
                services: self.services(host_id),
                overrides: &policy.overrides,
                trends: &trends,
                at: now,
                online_since: now,
                only_bad: false,
            };
            let findings = evidence.findings(rule);
            for alert in alerts {
                let place = findings.binary_search_by_key(&alert.subject.as_str(), |finding| finding.subject);
                let finding = place.ok().map(|place| &findings[place]);
                let has_recovered =
                    finding.is_none() && evidence.state_of_unlisted(rule, &alert.subject) == Some(State::Good);
                if let Some(current) = refreshed(alert, finding).filter(|_| !has_recovered) {
                    *alert = Arc::new(current);
                }
            }
        }
    }
}

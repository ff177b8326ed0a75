//! An active alert as its host's newest report or its check's newest results have it. This is worked out for each reader, so it costs no write.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_store::{Alert, AlertPolicy};
use fleetward_wire::Timestamp;

use super::check_findings::finding_of;
use super::condition::{Condition, Rule};
use super::findings::{Evidence, Finding, State};
use super::threshold::Threshold;
use super::trends::Trends;
use crate::cache::StateCache;
use crate::checks::Verdicts;

/// The others need the pending state of the hub that evaluates, or depend on no report.
fn follows_from_one_report(rule: &Rule) -> bool {
    use Condition::{ContainerLooping, DiskFull, GuestMigrated, HostOffline, Reboot};
    !matches!(rule.condition, HostOffline | Reboot | GuestMigrated | DiskFull { .. } | ContainerLooping { .. })
}

fn refreshed(rule: &Rule, alert: &Alert, finding: Option<&Finding>) -> Option<Alert> {
    let first = alert.first_value.unwrap_or(alert.value);
    let known = finding.filter(|finding| !matches!(finding.state, State::Unknown | State::Exempt));
    let Some(finding) = known else {
        return Some(Alert { message: format!("{}. There is no reading at present", alert.message), ..alert.clone() });
    };
    let message = match (rule.condition, &finding.state) {
        (Condition::Threshold(threshold), _) => {
            let now = Threshold { trigger: finding.threshold?, ..threshold }.message(&finding.title(), finding.value);
            let unit = threshold.metric.definition().unit;
            let at_first = unit.format(first);
            if unit.format(finding.value) == at_first { now } else { format!("{now}, and began at {at_first}") }
        }
        (_, State::Bad(message)) => message.clone(),
        _ => return None,
    };
    Some(Alert { message, value: finding.value, first_value: Some(first), ..alert.clone() })
}

impl StateCache {
    pub(super) fn refresh_check_alert(
        &self,
        policy: &AlertPolicy,
        alert: &Alert,
        verdicts: &mut Verdicts,
        now: Timestamp,
    ) -> Option<Alert> {
        let check = self.checks.check(alert.check_id.filter(|_| alert.ended_at.is_none())?)?;
        let rule = Rule::parse(policy.rules.iter().find(|rule| Some(&rule.id) == alert.rule_id.as_ref())?).ok()?;
        refreshed(&rule, alert, Some(&finding_of(&rule, check, &verdicts.of(check), now)))
    }

    pub(super) fn refresh_alerts(&self, policy: &AlertPolicy, alerts: &mut [Arc<Alert>], now: Timestamp) {
        let mut groups = HashMap::<_, Vec<&mut Arc<Alert>>>::new();
        for alert in alerts.iter_mut().filter(|alert| alert.ended_at.is_none()) {
            let rule = policy.rules.iter().position(|rule| Some(&rule.id) == alert.rule_id.as_ref());
            if let Some(key) = alert.host_id.zip(rule) {
                groups.entry(key).or_default().push(alert);
            }
        }
        let trends = Trends::default();
        let mut parsed = HashMap::new();
        for ((host_id, index), alerts) in groups {
            let parse = || Rule::parse(&policy.rules[index]).ok().filter(follows_from_one_report);
            let Some(rule) = parsed.entry(index).or_insert_with(parse) else { continue };
            let Some(host) = self.host(host_id) else { continue };
            let snapshot = self.snapshot(host, &host.live(), now);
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
                let place = findings.binary_search_by_key(&alert.subject.as_str(), |finding| &finding.subject);
                let finding = place.ok().map(|place| &findings[place]);
                let has_recovered =
                    finding.is_none() && evidence.state_of_unlisted(rule, &alert.subject) == Some(State::Good);
                if let Some(current) = refreshed(rule, alert, finding).filter(|_| !has_recovered) {
                    *alert = Arc::new(current);
                }
            }
        }
    }
}

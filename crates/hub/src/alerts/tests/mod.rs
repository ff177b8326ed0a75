//! Evaluation alone, on a host and a clock that the tests move.

mod properties;
mod table;

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{AccountId, HostId, Labels, Selector};
use fleetward_store::{Alert, AlertEnding, AlertPolicy, AlertRule, Host, Reporter, Silence};
use fleetward_wire::{Report, Timestamp};
use serde_json::Value;

use super::condition::ParsedPolicy;
use super::evaluate::{Input, PendingState, evaluate};
use super::snapshot::{Heard, Snapshot};
use super::steps::Decision;
use crate::alert_log::{REBOOT, is_silenced};
use crate::cache::{Monitor, default_policy};

const OFFLINE_AFTER: Duration = Duration::from_secs(60);

/// What came of one decision.
#[derive(Clone, Debug)]
enum Outcome {
    Notified(Arc<Alert>),
    Ended(Arc<Alert>, AlertEnding),
}

struct World {
    host: Host,
    policy: AlertPolicy,
    snapshot: Snapshot,
    pending: PendingState,
    active: Vec<Arc<Alert>>,
    /// When each reboot that has had an alert was.
    reboots: Vec<Timestamp>,
    now: Timestamp,
    watching_since: Timestamp,
}

impl World {
    fn new() -> Self {
        let now = Timestamp::from_millis(1_800_000_000_000);
        let host = Host {
            id: HostId(1),
            account_id: AccountId::random(),
            name: "db".to_owned(),
            alias: None,
            labels: Labels::default(),
            reporter: Reporter::HostToken,
            shared_until: None,
            metrics_holder: None,
            containers_holder: None,
            registered_with: None,
            created_with: None,
            past_ids: Vec::new(),
            hardening: None,
            disabled: false,
            decommissioned: false,
            may_reenroll: false,
            created_at: now,
            updated_at: now,
            deleted_at: None,
            imported_seen_at: None,
            is_ephemeral: false,
            awaits_approval: false,
        };
        Self {
            policy: default_policy(host.account_id),
            host,
            snapshot: Snapshot { is_watched: true, ..Snapshot::default() },
            pending: PendingState::default(),
            active: Vec::new(),
            reboots: Vec::new(),
            now,
            watching_since: now,
        }
    }

    fn rule(&mut self, id: &str) -> &mut AlertRule {
        self.policy.rules.iter_mut().find(|rule| rule.id == id).unwrap()
    }

    fn is_silenced(&self, at: Timestamp) -> bool {
        is_silenced(&self.policy, Monitor::Host(&self.host), "", at)
    }

    fn wait(&mut self, seconds: u64) {
        self.now = self.now + Duration::from_secs(seconds);
    }

    fn hear(&mut self, report: Value) {
        let mut report: Report = serde_json::from_value(report).unwrap();
        let snapshot = &mut self.snapshot;
        snapshot.seen_running.note(report.containers.as_deref().unwrap_or_default());
        snapshot.containers = report.containers.take().map(Arc::new);
        snapshot.report = Some(Arc::new(report));
        snapshot.report_at = self.now;
        snapshot.heard = Some(Heard { at: self.now, offline_at: self.now + OFFLINE_AFTER });
    }

    fn silence(&mut self, seconds: u64) {
        self.policy.silences.push(Silence {
            id: String::new(),
            host_id: None,
            check_id: None,
            selector: Selector::default(),
            rule_id: None,
            starts_at: self.now,
            ends_at: self.now + Duration::from_secs(seconds),
            comment: None,
            created_by: None,
        });
    }

    fn restart(&mut self) {
        self.pending = PendingState::default();
        self.reboots.iter().for_each(|at| self.pending.trends.recall_boot(*at));
        self.watching_since = self.now;
    }

    fn evaluate(&mut self) -> Vec<Outcome> {
        let Self { host, policy, snapshot, active, now, watching_since, pending, .. } = self;
        let policy = &ParsedPolicy::parse(Arc::new(policy.clone()));
        let input = Input { host, snapshot, services: &[], policy, active, now: *now, watching_since: *watching_since };
        let decisions = evaluate(&input, pending, &mut |_, _| true);
        decisions.into_iter().filter_map(|decision| self.carry_out(decision)).collect()
    }

    fn carry_out(&mut self, decision: Decision) -> Option<Outcome> {
        let stored = |alert: &Alert| self.active.iter().find(|known| known.id == alert.id).unwrap().clone();
        let (mut alert, notifies) = match decision {
            Decision::Raise(alert) | Decision::Escalate(alert) => (*alert, true),
            Decision::Record(alert) => (*alert, false),
            Decision::Update(alert) => (Alert { announced_at: stored(&alert).announced_at, ..*alert }, false),
            Decision::Announce(alert) => (Alert::clone(&stored(&alert)), true),
            Decision::FollowUp(..) => unreachable!("evaluation decides on no follow-up"),
            Decision::End(alert, ending) => {
                let alert = stored(&alert);
                self.active.retain(|known| known.id != alert.id);
                return Some(Outcome::Ended(alert, ending));
            }
        };
        let notifies = notifies && !self.is_silenced(self.now);
        alert.announced_at = notifies.then_some(self.now).or(alert.announced_at);
        self.reboots.extend((alert.kind == REBOOT).then_some(alert.started_at));
        let alert = Arc::new(alert);
        self.active.retain(|known| known.id != alert.id);
        self.active.push(alert.clone());
        notifies.then_some(Outcome::Notified(alert))
    }
}

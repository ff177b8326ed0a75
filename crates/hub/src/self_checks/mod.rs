//! The hub watches itself. What it finds is kept in memory, so it shows and notifies while the database is away.

mod checks;
mod figures;
mod watchdog;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use figures::HubFigures;
use figures::Measurements;
use fleetward_access::named_enum;
use fleetward_store::{Alert, AlertEnding, AlertLevel};
use fleetward_wire::Timestamp;
use parking_lot::Mutex;

use crate::alert_log::hub_alert;
use crate::alerts::Alerts;
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::notifications::Notifications;
use crate::{Error, Result};

const ROUND: Duration = Duration::from_secs(1);

named_enum! {
    pub enum HubCheck {
        Disk = "disk",
        Database = "database",
        Latency = "latency",
        Leadership = "leadership",
        History = "history",
        Channels = "channels",
        Backup = "backup",
        Certificate = "certificate",
        AuditStream = "audit_stream",
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HubProblem {
    pub check: HubCheck,
    pub level: AlertLevel,
    /// With the way out.
    pub message: String,
    pub since: Timestamp,
}

struct ActiveProblem {
    alert: Alert,
    began: Instant,
    /// The highest level that has been sent.
    sent: Option<AlertLevel>,
}

impl HubCheck {
    /// So that a restart of the database or a channel's hiccup wakes nobody.
    fn notifies_after(self) -> Duration {
        match self {
            Self::Database => Duration::from_secs(10),
            Self::Latency | Self::Channels | Self::AuditStream => Duration::from_mins(5),
            _ => Duration::ZERO,
        }
    }

    /// Every hub of a cluster finds these, so only the leader sends them.
    fn is_shared(self) -> bool {
        matches!(self, Self::History | Self::Channels | Self::Backup)
    }
}

impl HubProblem {
    fn stops_reports(&self) -> bool {
        self.level == AlertLevel::Critical && matches!(self.check, HubCheck::Disk | HubCheck::Database)
    }
}

pub(crate) struct SelfChecks {
    core: Arc<Core>,
    host_history: Arc<HostHistory>,
    notifications: Arc<Notifications>,
    alerts: Arc<Alerts>,
    standing: Mutex<HashMap<HubCheck, ActiveProblem>>,
    measurements: Measurements,
}

impl SelfChecks {
    pub fn new(
        core: &Arc<Core>,
        host_history: &Arc<HostHistory>,
        notifications: &Arc<Notifications>,
        alerts: &Arc<Alerts>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            host_history: host_history.clone(),
            notifications: notifications.clone(),
            alerts: alerts.clone(),
            standing: Mutex::default(),
            measurements: Measurements::default(),
        })
    }

    pub(crate) fn start_self_checks(self: &Arc<Self>) {
        self.start_checks();
        self.core.repeat(self, "notifying of the hub's problems", ROUND, |this| async move {
            this.queue_due_problems();
            this.notifications.send_from_memory();
            Ok(())
        });
    }

    /// What a check has found this time. `None` is that all is well.
    pub fn set_problem(&self, check: HubCheck, found: Option<(AlertLevel, String)>) {
        let Some((level, message)) = found else { return self.end_problem(check) };
        let account_id = self.core.first_account_id();
        let mut standing = self.standing.lock();
        let problem = standing.entry(check).or_insert_with(|| {
            let alert = hub_alert(account_id, &format!("hub-{}", check.as_str()), String::new(), self.core.now());
            ActiveProblem { alert, began: Instant::now(), sent: None }
        });
        if problem.alert.message.is_empty() || problem.alert.level != level {
            tracing::warn!(check = check.as_str(), severity = level.as_str(), "{message}");
        }
        problem.alert.level = level;
        problem.alert.message = message;
    }

    fn end_problem(&self, check: HubCheck) {
        let Some(ActiveProblem { alert, sent, .. }) = self.standing.lock().remove(&check) else { return };
        tracing::info!(check = check.as_str(), "the hub's {} check passes again", check.as_str());
        if let Some(level) = sent {
            let ending = Some(AlertEnding::Recovered);
            self.notifications.queue_in_memory(&Alert { level, ended_at: Some(self.core.now()), ending, ..alert });
        }
    }

    fn queue_due_problems(&self) {
        let is_leader = self.alerts.is_evaluating_alerts();
        let mut due = Vec::new();
        for (check, problem) in self.standing.lock().iter_mut() {
            let is_new = problem.sent < Some(problem.alert.level) && problem.began.elapsed() >= check.notifies_after();
            if is_new && (is_leader || !check.is_shared()) {
                problem.sent = Some(problem.alert.level);
                due.push(problem.alert.clone());
            }
        }
        due.iter().for_each(|alert| self.notifications.queue_in_memory(alert));
    }

    /// The worst first. They tell of every account, so they are for the first one only.
    pub fn problems(&self) -> Vec<HubProblem> {
        let standing = self.standing.lock();
        let problem = |check: &HubCheck| {
            let Alert { level, message, started_at, .. } = &standing.get(check)?.alert;
            Some(HubProblem { check: *check, level: *level, message: message.clone(), since: *started_at })
        };
        let mut problems: Vec<_> = HubCheck::ALL.iter().filter_map(problem).collect();
        problems.sort_by_key(|problem| std::cmp::Reverse(problem.level));
        problems
    }

    /// Fails if the hub should be sent no reports. Anybody may ask, so the reason names no address or path.
    pub async fn ensure_ready(&self) -> Result<()> {
        self.core.ensure_current().await?;
        let Some(problem) = self.problems().into_iter().find(HubProblem::stops_reports) else { return Ok(()) };
        let failure = if problem.check == HubCheck::Disk {
            Some(fleetward_store::DatabaseFailure::Full)
        } else {
            self.core.store().recent_failure()
        };
        let detail = failure.unwrap_or(fleetward_store::DatabaseFailure::Unreachable).advice();
        Err(Error::unavailable("the hub is not ready").with_detail(detail))
    }
}

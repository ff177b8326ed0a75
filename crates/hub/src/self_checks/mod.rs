//! The hub watches itself. What it finds is kept in memory, so it shows and notifies while the database is away.

mod checks;
mod disk;
mod figures;
mod watchdog;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

pub use disk::{DataDisk, DiskSpace};
pub use figures::HubFigures;
pub(crate) use figures::latency_histogram;
use fleetward_access::named_enum;
use fleetward_store::{Alert, AlertEnding, AlertLevel};
use fleetward_wire::Timestamp;
use parking_lot::Mutex;

use crate::alerts::{RoundBy, hub_alert};
use crate::notices::MemoryOutbox;
use crate::{Error, Hub, Result};

const ROUND: Duration = Duration::from_secs(1);
/// A large fleet's round comes every few seconds.
const LEADS_FOR: Duration = Duration::from_secs(15);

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

#[derive(Default)]
pub(crate) struct SelfChecks {
    standing: Mutex<HashMap<HubCheck, Standing>>,
    pub outbox: MemoryOutbox,
    disk: OnceLock<DataDisk>,
    measurements: figures::Measurements,
}

struct Standing {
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
            Self::Latency | Self::Channels => Duration::from_mins(5),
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

impl Hub {
    pub(crate) fn start_self_checks(self: &Arc<Self>) {
        self.start_checks();
        self.repeat("notifying of the hub's problems", ROUND, |hub| async move {
            hub.queue_due_problems();
            hub.send_from_memory();
            Ok(())
        });
    }

    /// What a check has found this time. `None` is that all is well.
    pub fn set_problem(&self, check: HubCheck, found: Option<(AlertLevel, String)>) {
        let Some((level, message)) = found else { return self.end_problem(check) };
        let account_id = self.first_account_id();
        let mut standing = self.self_checks.standing.lock();
        let problem = standing.entry(check).or_insert_with(|| {
            let alert = hub_alert(account_id, &format!("hub-{}", check.as_str()), String::new(), self.now());
            Standing { alert, began: Instant::now(), sent: None }
        });
        if problem.alert.message.is_empty() || problem.alert.level != level {
            tracing::warn!(check = check.as_str(), severity = level.as_str(), "{message}");
        }
        problem.alert.level = level;
        problem.alert.message = message;
    }

    fn end_problem(&self, check: HubCheck) {
        let Some(Standing { alert, sent, .. }) = self.self_checks.standing.lock().remove(&check) else { return };
        tracing::info!(check = check.as_str(), "the hub's {} check passes again", check.as_str());
        if let Some(level) = sent {
            let ending = Some(AlertEnding::Recovered);
            self.queue_in_memory(&Alert { level, ended_at: Some(self.now()), ending, ..alert });
        }
    }

    fn queue_due_problems(&self) {
        let is_leader = self.is_evaluating_alerts();
        let mut due = Vec::new();
        for (check, problem) in self.self_checks.standing.lock().iter_mut() {
            let is_news = problem.sent < Some(problem.alert.level) && problem.began.elapsed() >= check.notifies_after();
            if is_news && (is_leader || !check.is_shared()) {
                problem.sent = Some(problem.alert.level);
                due.push(problem.alert.clone());
            }
        }
        due.iter().for_each(|alert| self.queue_in_memory(alert));
    }

    /// The worst first. They tell of every account, so they are for the first one only.
    pub fn problems(&self) -> Vec<HubProblem> {
        let standing = self.self_checks.standing.lock();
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
        self.ensure_current().await?;
        let Some(problem) = self.problems().into_iter().find(HubProblem::stops_reports) else { return Ok(()) };
        let fault = if problem.check == HubCheck::Disk {
            Some(fleetward_store::Fault::Full)
        } else {
            self.store.recent_fault()
        };
        let detail = fault.unwrap_or(fleetward_store::Fault::Unreachable).advice();
        Err(Error::unavailable("the hub is not ready").with_detail(detail))
    }

    /// Whether this hub leads, and its rounds go through. It never waits.
    pub fn is_evaluating_alerts(&self) -> bool {
        self.alerting.last_round.lock().is_some_and(|(at, by)| by == RoundBy::ThisHub && at.elapsed() < LEADS_FOR)
    }

    /// While it does, a host's silence says nothing about the host.
    pub(crate) fn refuses_reports(&self) -> bool {
        self.history().is_ok_and(|history| history.refuses_samples())
    }

    /// For a hub on SQLite. Call it before [`Hub::start`].
    pub fn watch_disk(&self, disk: DataDisk) {
        self.self_checks.disk.get_or_init(|| disk);
    }

    /// Before a login or a change, which must work on a full disk.
    pub(crate) fn make_room(&self) {
        self.self_checks.disk.get().into_iter().for_each(DataDisk::make_room);
    }
}

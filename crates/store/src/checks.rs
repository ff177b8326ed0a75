//! Uptime checks, and the last pings of heartbeats.

use fleetward_access::{AccountId, CheckId, CredentialId, Labels, Selector, named_enum};
use fleetward_wire::Timestamp;
use fleetward_wire::check::{ProbeKind, ProbeSpec};
use serde::{Deserialize, Serialize};

use crate::query::sql;
use crate::record::select;
use crate::{Db, Record, StoreError};

named_enum! {
    pub enum CheckKind {
        Http = "http",
        Tcp = "tcp",
        Icmp = "icmp",
        Dns = "dns",
        Tls = "tls",
        Heartbeat = "heartbeat",
    }
}

/// All that a user sets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheckSettings {
    pub name: String,
    pub enabled: bool,
    pub labels: Labels,
    #[serde(flatten)]
    pub method: CheckMethod,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckMethod {
    Probe(Box<ProbePlan>),
    Heartbeat(Heartbeat),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProbePlan {
    pub spec: ProbeSpec,
    pub interval_seconds: u32,
    /// How many failures in a row make a place vote down.
    pub failures: u32,
    /// The hosts whose agents run it. `None` is the hub.
    pub from: Option<Selector>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Heartbeat {
    pub schedule: PingSchedule,
    pub grace_seconds: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum PingSchedule {
    PeriodSeconds(u32),
    Cron(CronLine),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CronLine {
    pub cron: String,
    pub time_zone: String,
}

impl CheckKind {
    /// `None` for a heartbeat.
    pub fn probe_kind(self) -> Option<ProbeKind> {
        match self {
            Self::Http => Some(ProbeKind::Http),
            Self::Tcp => Some(ProbeKind::Tcp),
            Self::Icmp => Some(ProbeKind::Icmp),
            Self::Dns => Some(ProbeKind::Dns),
            Self::Tls => Some(ProbeKind::Tls),
            Self::Heartbeat => None,
        }
    }
}

impl CheckSettings {
    pub fn kind(&self) -> CheckKind {
        let own = self.probe().map(|plan| plan.spec.kind);
        CheckKind::ALL.iter().copied().find(|kind| kind.probe_kind() == own).unwrap_or(CheckKind::Heartbeat)
    }

    pub fn probe(&self) -> Option<&ProbePlan> {
        if let CheckMethod::Probe(plan) = &self.method { Some(plan) } else { None }
    }

    pub fn heartbeat(&self) -> Option<&Heartbeat> {
        if let CheckMethod::Heartbeat(heartbeat) = &self.method { Some(heartbeat) } else { None }
    }
}

/// The newest ping of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pings {
    /// Set while a run that sent `/start` has not ended.
    pub started_at: Option<Timestamp>,
    pub ended: Option<RunEnd>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunEnd {
    pub at: Timestamp,
    pub has_failed: bool,
    pub exit_code: Option<u8>,
    /// Known if the run sent `/start`.
    pub duration_ms: Option<u64>,
}

column!(CheckId as Int, |id| id.0, |id| Some(CheckId(id)));
json_column!(CheckSettings, Pings);

record! {
    #[derive(Debug)]
    pub struct Check in "checks" {
        pub id: CheckId,
        pub account_id: AccountId,
        pub settings: CheckSettings,
        pub ping_token_id: Option<CredentialId>,
        /// When it was made, resumed or given another schedule. No ping is expected before that.
        pub scheduled_at: Timestamp,
        pub created_at: Timestamp,
        pub deleted_at: Option<Timestamp>,
    }
}

record! {
    pub struct CheckPings in "check_pings" {
        pub check_id: CheckId,
        pub pings: Pings,
    }
}

impl Db {
    pub async fn undeleted_checks(&mut self) -> Result<Vec<Check>, StoreError> {
        select::<Check>("WHERE deleted_at IS NULL").all(self, Check::from_row).await
    }

    /// Call it under [`crate::Lock::Change`].
    pub async fn next_check_id(&mut self) -> Result<CheckId, StoreError> {
        sql("SELECT COALESCE(MAX(id), 0) + 1 FROM checks").scalar(self).await
    }

    /// The pings and uptime of checks that were deleted before then. Until then, undoing the deletion brings them back.
    pub async fn prune_deleted_checks(&mut self, before: Timestamp) -> Result<(), StoreError> {
        let pings = "DELETE FROM check_pings WHERE check_id IN (SELECT id FROM checks WHERE deleted_at < $1)";
        let logs = "DELETE FROM uptime_logs WHERE monitor_key IN (SELECT -id FROM checks WHERE deleted_at < $1)";
        for delete in [pings, logs] {
            sql(delete).bind(before).run(self).await?;
        }
        Ok(())
    }
}

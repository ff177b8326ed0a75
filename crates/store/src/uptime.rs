//! When each check and each host on a status page was up, and when a hub was there to see it.

use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

use crate::query::sql;
use crate::record::select;
use crate::{Db, Record, StoreError};

/// Written only when the state changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct UptimeLog {
    /// Oldest first, and none overlaps another.
    pub past: Vec<UptimeSpan>,
    /// Absent while the state is unknown.
    pub current: Option<CurrentState>,
}

/// Its start and end in Unix milliseconds, then how many of those were up and how many down. The rest are unknown.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct UptimeSpan(pub i64, pub i64, pub i64, pub i64);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CurrentState {
    pub is_up: bool,
    pub since: Timestamp,
}

json_column!(UptimeLog);

record! {
    pub struct StoredUptime in "uptime_logs" {
        /// See `MonitorId::key`.
        pub monitor_key: i64,
        pub log: UptimeLog,
    }
}

record! {
    /// A stretch of time in which one hub led without a break.
    #[derive(Copy, Debug)]
    pub struct Watch in "uptime_watches" {
        pub started_at: Timestamp,
        pub until_at: Timestamp,
    }
}

impl Db {
    pub async fn uptime_logs(&mut self, keys: &[i64]) -> Result<Vec<StoredUptime>, StoreError> {
        // Integers are safe to inline, and there may be more than a statement has parameters.
        let keys: String = keys.iter().map(|key| format!(", {key}")).collect();
        select::<StoredUptime>(&format!("WHERE monitor_key IN (NULL{keys})")).all(self, StoredUptime::from_row).await
    }

    /// Oldest first.
    pub async fn watches(&mut self) -> Result<Vec<Watch>, StoreError> {
        select::<Watch>("ORDER BY started_at").all(self, Watch::from_row).await
    }

    pub async fn prune_watches(&mut self, before: Timestamp) -> Result<(), StoreError> {
        sql("DELETE FROM uptime_watches WHERE until_at < $1").bind(before).run(self).await.map(drop)
    }
}

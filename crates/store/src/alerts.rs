//! Alerts, active and past. A row is written when something about it changes, and never because time has passed.

use std::collections::BTreeMap;

use fleetward_access::{AccountId, AlertId, ChannelId, CheckId, CredentialId, HostId, MonitorId, named_enum};
use fleetward_wire::Timestamp;

use crate::query::sql;
use crate::record::select;
use crate::{AlertLevel, Column, Db, Metric, Record, StoreError};

named_enum! {
    pub enum AlertEnding {
        Recovered = "recovered",
        /// By a person.
        Cleared = "cleared",
        /// Its rule or its host is no longer watched.
        Withdrawn = "withdrawn",
    }
}

text_column!(AlertEnding, AlertId, ChannelId);
json_column!(Vec<ChannelId>, BTreeMap<ChannelId, Timestamp>);

record! {
    #[derive(Debug)]
    pub struct Alert in "alerts" {
        pub id: AlertId,
        pub account_id: AccountId,
        /// The same each time that the same alert fires again.
        pub public_id: String,
        pub kind: String,
        pub title: String,
        pub level: AlertLevel,
        /// Absent for a security alert.
        pub rule_id: Option<String>,
        pub metric: Option<Metric>,
        pub host_id: Option<HostId>,
        pub host_name: Option<String>,
        pub credential_id: Option<CredentialId>,
        /// The disk, container or unit. Empty for the host as a whole.
        pub subject: String,
        pub resource_id: String,
        pub message: String,
        pub value: f64,
        /// The value that raised it, once `value` is a later one.
        pub first_value: Option<f64>,
        pub threshold: f64,
        pub started_at: Timestamp,
        pub acknowledged_at: Option<Timestamp>,
        pub acknowledged_by: Option<String>,
        /// When its notifications were queued. A silence puts that off.
        pub announced_at: Option<Timestamp>,
        /// The channels to notify when it ends.
        pub announced_to: Vec<ChannelId>,
        pub ended_at: Option<Timestamp>,
        pub ending: Option<AlertEnding>,
        pub check_id: Option<CheckId>,
        pub check_name: Option<String>,
        /// When each channel with reminders was last notified.
        pub sent_at: BTreeMap<ChannelId, Timestamp>,
    }
}

impl Alert {
    /// `None` for an alert about the hub or a credential.
    pub fn monitor(&self) -> Option<MonitorId> {
        self.host_id.map(MonitorId::Host).or(self.check_id.map(MonitorId::Check))
    }
}

#[derive(Clone, Debug, Default)]
pub struct AlertFilter {
    pub started_from: Option<Timestamp>,
    pub started_to: Option<Timestamp>,
    /// Only alerts that had not ended by then.
    pub active_after: Option<Timestamp>,
    pub level: Option<AlertLevel>,
    pub resource_id: Option<String>,
    pub hosts: Option<Vec<HostId>>,
    pub offset: u32,
    pub limit: u32,
}

impl Db {
    pub async fn active_alerts(&mut self) -> Result<Vec<Alert>, StoreError> {
        select::<Alert>("WHERE ended_at IS NULL").all(self, Alert::from_row).await
    }

    pub async fn alerts_ended_since(&mut self, kind: &str, since: Timestamp) -> Result<Vec<Alert>, StoreError> {
        let select = select::<Alert>("WHERE ended_at >= $1 AND kind = $2");
        select.bind(since).bind(kind.to_owned()).all(self, Alert::from_row).await
    }

    /// Newest first.
    pub async fn alert_history(
        &mut self,
        account_id: AccountId,
        filter: AlertFilter,
    ) -> Result<Vec<Alert>, StoreError> {
        self.alert_history_with_checks(account_id, filter, &[]).await
    }

    /// If the filter lists hosts, the alerts of these checks are given as well.
    pub async fn alert_history_with_checks(
        &mut self,
        account_id: AccountId,
        filter: AlertFilter,
        checks: &[CheckId],
    ) -> Result<Vec<Alert>, StoreError> {
        let mut clause = "WHERE account_id = $1".to_owned();
        let mut values = vec![account_id.into_value()];
        let mut require = |test: &str, value: Option<_>| {
            if let Some(value) = value {
                values.push(value);
                clause += &format!(" AND ({test} ${})", values.len());
            }
        };
        require("started_at >=", filter.started_from.map(Column::into_value));
        require("started_at <=", filter.started_to.map(Column::into_value));
        require("ended_at IS NULL OR ended_at >=", filter.active_after.map(Column::into_value));
        require("level =", filter.level.map(Column::into_value));
        require("resource_id =", filter.resource_id.map(Column::into_value));
        if let Some(hosts) = filter.hosts {
            // Inlined, because there may be more than a statement has parameters.
            let hosts: String = hosts.iter().map(|id| format!(", {id}")).collect();
            let checks: String = checks.iter().map(|id| format!(", {id}")).collect();
            let of_checks = if checks.is_empty() { checks } else { format!(" OR check_id IN (NULL{checks})") };
            clause += &format!(" AND (host_id IN (NULL{hosts}){of_checks})");
        }
        let page = format!("{clause} ORDER BY started_at DESC, id LIMIT {} OFFSET {}", filter.limit, filter.offset);
        select::<Alert>(&page).bind_all(values).all(self, Alert::from_row).await
    }

    /// Security alerts stay, so that a leaked token cannot erase the sign of its leak.
    pub async fn clear_alert_history(&mut self, account_id: AccountId) -> Result<u64, StoreError> {
        let delete = sql("DELETE FROM alerts WHERE account_id = $1 AND ended_at IS NOT NULL AND rule_id IS NOT NULL");
        delete.bind(account_id).run(self).await
    }

    /// A few at a time, because reports wait for SQLite's writer.
    pub async fn prune_alerts(&mut self, ended_before: Timestamp) -> Result<u64, StoreError> {
        let delete = sql("DELETE FROM alerts WHERE id IN (SELECT id FROM alerts WHERE ended_at < $1 LIMIT 5000)");
        delete.bind(ended_before).run(self).await
    }
}

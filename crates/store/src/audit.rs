//! The audit log: who did what to which thing.

use std::net::IpAddr;

use fleetward_access::{AccountId, CredentialId, HostId, named_enum};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

use crate::query::{conditions, sql};
use crate::record::select;
use crate::value::Value;
use crate::{Column, Db, Record, StoreError};

named_enum! {
    pub enum ActorType {
        User = "USER",
        Token = "TOKEN",
        Agent = "AGENT",
        System = "SYSTEM",
    }
}

named_enum! {
    pub enum AuditResult {
        Success = "SUCCESS",
        Failure = "FAILURE",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Actor {
    pub kind: ActorType,
    pub id: Option<String>,
    pub name: Option<String>,
}

text_column!(ActorType, AuditResult);
json_column!(Actor);

record! {
    #[derive(Debug, Serialize, Deserialize)]
    pub struct AuditEntry in "audit_entries" {
        pub id: i64,
        pub account_id: AccountId,
        pub at: Timestamp,
        pub actor_type: ActorType,
        pub actor_id: Option<String>,
        pub actor_name: Option<String>,
        pub action: String,
        pub target_type: Option<String>,
        pub target_id: Option<String>,
        pub target_name: Option<String>,
        /// The host that the entry is about. It decides which selectors may see the entry.
        pub host_id: Option<HostId>,
        pub result: AuditResult,
        pub message: Option<String>,
        pub address: Option<IpAddr>,
        pub user_agent: Option<String>,
        pub metadata: serde_json::Value,
        /// The credential that the actor used.
        pub credential_id: Option<CredentialId>,
        /// How many times it happened.
        pub count: i64,
        /// Its place in the chain. It covers every column before `count`.
        pub link: String,
        #[serde(default)]
        pub count_seal: String,
    }
}

#[derive(Clone, Debug, Default)]
pub struct AuditFilter {
    pub actor_type: Option<ActorType>,
    pub result: Option<AuditResult>,
    pub action: Option<String>,
    pub target_type: Option<String>,
    pub target_id: Option<String>,
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    /// Only entries with a lower id.
    pub before_id: Option<i64>,
    /// Only entries about these hosts.
    pub hosts: Option<Vec<HostId>>,
}

impl AuditFilter {
    fn clause(self, account_id: AccountId) -> (String, Vec<Value>) {
        let tests = [
            ("account_id =", Some(account_id.into_value())),
            ("actor_type =", self.actor_type.map(Column::into_value)),
            ("result =", self.result.map(Column::into_value)),
            ("action =", self.action.map(Column::into_value)),
            ("target_type =", self.target_type.map(Column::into_value)),
            ("target_id =", self.target_id.map(Column::into_value)),
            ("id <", self.before_id.map(Column::into_value)),
            ("at >=", self.from.map(Column::into_value)),
            ("at <=", self.to.map(Column::into_value)),
        ];
        conditions(tests, self.hosts)
    }
}

impl Db {
    pub async fn count_audit_entries(&mut self, account_id: AccountId, filter: AuditFilter) -> Result<i64, StoreError> {
        let (clause, values) = filter.clause(account_id);
        sql(format!("SELECT COUNT(*) FROM audit_entries {clause}")).bind_all(values).scalar(self).await
    }

    /// One page, newest first.
    pub async fn audit_entries(
        &mut self,
        account_id: AccountId,
        filter: AuditFilter,
        offset: usize,
        limit: usize,
    ) -> Result<Vec<AuditEntry>, StoreError> {
        let (clause, values) = filter.clause(account_id);
        let page = select::<AuditEntry>(&format!("{clause} ORDER BY id DESC LIMIT {limit} OFFSET {offset}"));
        page.bind_all(values).all(self, AuditEntry::from_row).await
    }

    /// Of every account, oldest first.
    pub async fn audit_entries_after(&mut self, id: i64, limit: usize) -> Result<Vec<AuditEntry>, StoreError> {
        let page = select::<AuditEntry>(&format!("WHERE id > $1 ORDER BY id LIMIT {limit}"));
        page.bind(id).all(self, AuditEntry::from_row).await
    }

    /// One page of the failures, and of the actions that begin with one of `prefixes`. Newest first.
    pub async fn audit_failures_and(
        &mut self,
        account_id: AccountId,
        prefixes: &[&str],
        offset: usize,
        limit: usize,
    ) -> Result<Vec<AuditEntry>, StoreError> {
        let actions: String = (0..prefixes.len()).map(|index| format!(" OR action LIKE ${}", index + 3)).collect();
        let page = select::<AuditEntry>(&format!(
            "WHERE account_id = $1 AND (result = $2{actions}) ORDER BY id DESC LIMIT {limit} OFFSET {offset}"
        ));
        let patterns = prefixes.iter().map(|prefix| format!("{prefix}%").into_value()).collect::<Vec<_>>();
        page.bind(account_id).bind(AuditResult::Failure).bind_all(patterns).all(self, AuditEntry::from_row).await
    }
}

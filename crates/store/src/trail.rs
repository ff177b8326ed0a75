//! What each credential leaves behind: where it was used from, and what it changed.

use std::net::IpAddr;

use fleetward_access::{AccountId, CredentialId, named_enum};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

use crate::query::{Row, sql};
use crate::record::select;
use crate::{AuditEntry, Db, Record, StoreError};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AddressUse {
    pub address: IpAddr,
    pub first_at: Timestamp,
    pub last_at: Timestamp,
    /// The credential was presented from there, and not accepted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub denied: bool,
}

record! {
    /// Saved when the list or its order changes. The newest time is in [`crate::CredentialUse`].
    #[derive(Debug)]
    pub struct CredentialAddresses in "credential_addresses" {
        pub credential_id: CredentialId,
        pub addresses: Vec<AddressUse>,
    }
}

named_enum! {
    pub enum SubjectKind {
        Credential = "credential",
        Host = "host",
        User = "user",
        Account = "account",
        Settings = "settings",
        Channel = "channel",
        Rule = "rule",
        Silence = "silence",
        AlertSwitches = "alert_switches",
        AlertOverride = "alert_override",
        Rollout = "rollout",
        Release = "release",
        Command = "command",
        Check = "check",
        Dependency = "dependency",
        StatusPage = "status_page",
        StatusNote = "status_note",
    }
}

named_enum! {
    /// What revoking its credential did to a change.
    pub enum UndoOutcome {
        Undone = "undone",
        /// It was gone or changed again already, or undoing it would have granted access.
        Kept = "kept",
    }
}

text_column!(SubjectKind, UndoOutcome);
json_column!(Vec<AddressUse>);

record! {
    /// One change to one thing. Has no `Debug`, because a channel's state holds its encrypted address.
    pub struct CredentialChange in "credential_changes" {
        pub id: i64,
        pub credential_id: CredentialId,
        pub at: Timestamp,
        pub kind: SubjectKind,
        pub subject_id: String,
        pub subject_name: String,
        /// Absent if the change created it.
        pub old_state: Option<serde_json::Value>,
        /// Absent if the change deleted it.
        pub new_state: Option<serde_json::Value>,
        pub outcome: Option<UndoOutcome>,
    }
}

record! {
    /// A restore may run without the hub's key, so the hub writes its audit entry and alert at the next start.
    #[derive(Debug)]
    pub struct UnannouncedRestore in "unannounced_restores" {
        pub restored_at: Timestamp,
        pub taken_at: Timestamp,
        /// How many records took later revocations from the old database, if that was given.
        pub carried_over: Option<u32>,
    }
}

impl Db {
    /// Numbers and saves them. Call it under [`crate::Lock::Change`].
    pub async fn add_credential_changes(&mut self, mut changes: Vec<CredentialChange>) -> Result<(), StoreError> {
        if changes.is_empty() {
            return Ok(());
        }
        let last_id: i64 = sql("SELECT COALESCE(MAX(id), 0) FROM credential_changes").scalar(self).await?;
        for (change, id) in changes.iter_mut().zip(last_id + 1..) {
            change.id = id;
        }
        self.save_all(&changes).await
    }

    /// Oldest first.
    pub async fn changes_by(
        &mut self,
        id: CredentialId,
        since: Timestamp,
    ) -> Result<Vec<CredentialChange>, StoreError> {
        let select = select::<CredentialChange>("WHERE credential_id = $1 AND at >= $2 ORDER BY id");
        select.bind(id).bind(since).all(self, CredentialChange::from_row).await
    }

    pub async fn credentials_with_changes(&mut self) -> Result<Vec<CredentialId>, StoreError> {
        sql("SELECT DISTINCT credential_id FROM credential_changes").all(self, Row::take).await
    }

    /// Creations stay, because what was created may. A few at a time, because reports wait for SQLite's writer.
    pub async fn prune_credential_changes(&mut self, before: Timestamp) -> Result<(), StoreError> {
        let delete = sql("DELETE FROM credential_changes WHERE id IN \
                          (SELECT id FROM credential_changes WHERE old_state IS NOT NULL AND at < $1 LIMIT 10000)");
        delete.bind(before).run(self).await.map(drop)
    }

    /// The audit entries by or about a credential, newest first. An entry of version 0.1 names only its actor.
    pub async fn credential_activity(
        &mut self,
        account_id: AccountId,
        id: CredentialId,
        offset: usize,
        limit: usize,
    ) -> Result<Vec<AuditEntry>, StoreError> {
        let page = select::<AuditEntry>(&format!(
            "WHERE id IN (SELECT id FROM audit_entries WHERE credential_id = $1 \
                 UNION SELECT id FROM audit_entries WHERE credential_id IS NULL AND actor_id = $1 \
                 UNION SELECT id FROM audit_entries WHERE target_id = $1) \
             AND account_id || '' = $2 ORDER BY id DESC LIMIT {limit} OFFSET {offset}"
        ));
        page.bind(id).bind(account_id).all(self, AuditEntry::from_row).await
    }
}

//! What the audit chain needs of the store: entries exactly as they are stored, and the chain's two ends.

use fleetward_wire::Timestamp;
use serde_json::json;

use crate::query::{Row, sql};
use crate::record::select;
use crate::value::Value;
use crate::{AuditEntry, Column, Db, Record, StoreError};

/// `count`, `link` and `count_seal`, the last columns, which the link does not cover.
const UNLINKED_COLUMNS: usize = 3;
const AT_COLUMN: usize = 2;
const ACTION_COLUMN: usize = 6;

record! {
    /// The last entry, with a MAC, so that cutting off the end of the log shows.
    #[derive(Debug)]
    pub struct AuditHead in "audit_head" {
        /// Always [`AuditHead::KEY`].
        pub only_row: i64,
        pub last_id: i64,
        pub link: String,
        pub seal: String,
        pub key_fingerprint: String,
    }
}

impl AuditHead {
    pub const KEY: i64 = 1;
}

record! {
    /// The last entry that retention has dropped, with a MAC, so that a pruned start can be told from a cut one.
    #[derive(Debug)]
    pub struct AuditStart in "audit_start" {
        /// Always [`AuditStart::KEY`].
        pub only_row: i64,
        pub last_dropped_id: i64,
        pub last_dropped_at: Timestamp,
        pub link: String,
        pub seal: String,
    }
}

impl AuditStart {
    pub const KEY: i64 = 1;
}

record! {
    /// The last entry that a receiver of the audit stream is known to have.
    pub struct AuditStreamCursor in "audit_stream_cursors" {
        /// A keyed digest of its address.
        pub destination: String,
        pub last_id: i64,
    }
}

/// An entry as the chain sees it. It can be read however the row was damaged.
pub struct ChainedEntry {
    pub id: i64,
    pub at: Option<Timestamp>,
    pub content: String,
    pub count: i64,
    pub link: String,
    pub count_seal: String,
}

impl ChainedEntry {
    pub fn has_action(&self, action: &str) -> bool {
        let columns = || serde_json::from_str::<serde_json::Value>(&self.content).unwrap_or_default();
        self.content.contains(action) && columns()[ACTION_COLUMN] == action
    }
}

fn chained(mut values: Vec<Value>) -> ChainedEntry {
    let mut unlinked = values.split_off(values.len() - UNLINKED_COLUMNS).into_iter();
    // The entries of version 0.1 were linked before there was a `credential_id`.
    values.pop_if(|credential_id| matches!(credential_id, Value::Int(None) | Value::Text(None)));
    let plain = |value: &Value| match value {
        Value::Int(number) => json!(number),
        Value::Real(number) => json!(number),
        Value::Text(text) => json!(text),
        Value::Bytes(bytes) => json!(bytes),
    };
    ChainedEntry {
        id: i64::from_value(values[0].clone()).unwrap_or_default(),
        at: Timestamp::from_value(values[AT_COLUMN].clone()),
        content: values.iter().map(plain).collect::<serde_json::Value>().to_string(),
        count: unlinked.next().and_then(i64::from_value).unwrap_or_default(),
        link: unlinked.next().and_then(String::from_value).unwrap_or_default(),
        count_seal: unlinked.next().and_then(String::from_value).unwrap_or_default(),
    }
}

impl AuditEntry {
    pub fn chained(&self) -> ChainedEntry {
        chained(self.to_values())
    }
}

impl Db {
    pub async fn last_audit_id(&mut self) -> Result<i64, StoreError> {
        sql("SELECT COALESCE(MAX(id), 0) FROM audit_entries").scalar(self).await
    }

    /// Of every account, oldest first.
    pub async fn for_each_chained(&mut self, mut visit: impl FnMut(ChainedEntry) + Send) -> Result<(), StoreError> {
        let mut read = |row: Row| {
            visit(chained(row.into_values()));
            Ok(())
        };
        select::<AuditEntry>("ORDER BY id").each(self, &mut read).await
    }

    /// Of every account, oldest first.
    pub async fn chained_after(&mut self, id: i64, limit: usize) -> Result<Vec<ChainedEntry>, StoreError> {
        let mut entries = Vec::new();
        let mut read = |row: Row| {
            entries.push(chained(row.into_values()));
            Ok(())
        };
        select::<AuditEntry>(&format!("WHERE id > $1 ORDER BY id LIMIT {limit}"))
            .bind(id)
            .each(self, &mut read)
            .await?;
        Ok(entries)
    }

    /// Drops the entries up to the new start.
    pub async fn move_audit_start(&mut self, start: &AuditStart) -> Result<(), StoreError> {
        sql("DELETE FROM audit_entries WHERE id <= $1").bind(start.last_dropped_id).run(self).await?;
        self.save(start).await
    }

    /// Touches nothing that the link covers.
    pub async fn recount_audit_entry(&mut self, id: i64, count: i64, seal: String) -> Result<(), StoreError> {
        let update = sql("UPDATE audit_entries SET count = $2, count_seal = $3 WHERE id = $1");
        update.bind(id).bind(count).bind(seal).run(self).await.map(drop)
    }
}

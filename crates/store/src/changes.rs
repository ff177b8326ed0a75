//! The feed of changes, by which every process on a database keeps its memory true.

use fleetward_access::{AccountId, AlertId, ChannelId, CommandId, CredentialId, HostId, UserId};
use serde::{Deserialize, Serialize};

use crate::query::sql;
use crate::{Db, StoreError};

/// A follower that falls further behind than this loads everything again.
const CHANGES_KEPT: i64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Changed {
    Account(AccountId),
    Alerts(AlertChange),
    User(UserId),
    Host(HostId),
    Credential(CredentialId),
    Profile(HostId),
    Command(CommandId),
    /// Too much to list, as after an import.
    Everything,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AlertChange {
    Policy(AccountId),
    Alert(AlertId),
    Channel(ChannelId),
}

json_column!(Vec<Changed>);

impl Db {
    pub async fn last_change(&mut self) -> Result<i64, StoreError> {
        sql("SELECT COALESCE(MAX(seq), 0) FROM changes").scalar(self).await
    }

    /// Call it under [`crate::Lock::Change`], so that numbers have no gaps and commit in order.
    pub async fn publish_change(&mut self, subjects: Vec<Changed>) -> Result<i64, StoreError> {
        let seq = self.last_change().await? + 1;
        sql("INSERT INTO changes (seq, subjects) VALUES ($1, $2)").bind(seq).bind(subjects).run(self).await?;
        sql("DELETE FROM changes WHERE seq <= $1").bind(seq - CHANGES_KEPT).run(self).await?;
        Ok(seq)
    }

    pub async fn changes_after(&mut self, seq: i64) -> Result<Vec<(i64, Vec<Changed>)>, StoreError> {
        let select = sql("SELECT seq, subjects FROM changes WHERE seq > $1 ORDER BY seq");
        select.bind(seq).all(self, |row| Ok((row.take()?, row.take()?))).await
    }

    pub async fn acknowledge_changes(&mut self, follower: &str, seq: i64) -> Result<(), StoreError> {
        sql("INSERT INTO followers (id, applied_seq) VALUES ($1, $2) \
             ON CONFLICT (id) DO UPDATE SET applied_seq = excluded.applied_seq")
        .bind(follower.to_owned())
        .bind(seq)
        .run(self)
        .await
        .map(drop)
    }

    pub async fn has_followers_behind(&mut self, seq: i64) -> Result<bool, StoreError> {
        Ok(sql("SELECT COUNT(*) FROM followers WHERE applied_seq < $1").bind(seq).scalar::<i64>(self).await? > 0)
    }

    pub async fn forget_followers_behind(&mut self, seq: i64) -> Result<(), StoreError> {
        sql("DELETE FROM followers WHERE applied_seq < $1").bind(seq).run(self).await.map(drop)
    }

    pub async fn forget_follower(&mut self, follower: &str) -> Result<(), StoreError> {
        sql("DELETE FROM followers WHERE id = $1").bind(follower.to_owned()).run(self).await.map(drop)
    }
}

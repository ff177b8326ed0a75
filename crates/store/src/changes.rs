//! The change feed, by which every process on a database keeps its cache up to date.

use fleetward_access::{
    AccountId, AlertId, ChannelId, CheckId, CommandId, CredentialId, HostId, StatusNoteId, StatusPageId, UserId,
};
use serde::{Deserialize, Serialize};

use crate::query::{Row, sql};
use crate::{Db, StoreError};

/// A follower that falls further behind than this loads everything again.
const CHANGES_KEPT: i64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Changed {
    Account(AccountId),
    Alerts(AlertChange),
    Checks(CheckChange),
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckChange {
    Check(CheckId),
    Page(StatusPageId),
    Note(StatusNoteId),
}

json_column!(Vec<Changed>);

/// A number can come again after a failover that loses commits. With its mark it cannot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ChangeId {
    pub seq: i64,
    mark: i64,
}

/// What has happened since a change that a follower knows.
pub enum Feed {
    /// The last change, and the subjects of all the new ones.
    Continues(ChangeId, Vec<Changed>),
    /// The known change is too old to be kept.
    Pruned,
    /// The database does not have the known change, so it has lost commits.
    Diverged,
}

impl Db {
    pub async fn last_change_id(&mut self) -> Result<ChangeId, StoreError> {
        let select = sql("SELECT seq, mark FROM changes ORDER BY seq DESC LIMIT 1");
        let last = select.all(self, |row| Ok(ChangeId { seq: row.take()?, mark: row.take()? })).await?.pop();
        Ok(last.unwrap_or_default())
    }

    pub async fn feed_after(&mut self, known: ChangeId) -> Result<Feed, StoreError> {
        let select = "SELECT seq, mark, CASE WHEN seq = $1 THEN '[]' ELSE subjects END FROM changes \
                      WHERE seq >= $1 ORDER BY seq";
        let read = |row: &mut Row| Ok((ChangeId { seq: row.take()?, mark: row.take()? }, row.take::<Vec<Changed>>()?));
        let mut changes = sql(select).bind(known.seq).all(self, read).await?;
        if known.seq == 0 && changes.first().is_none_or(|(first, _)| first.seq == 1) {
            changes.insert(0, (known, Vec::new()));
        }
        Ok(match changes.first().zip(changes.last()) {
            Some(((first, _), (last, _))) if *first == known => {
                Feed::Continues(*last, changes.into_iter().flat_map(|(_, subjects)| subjects).collect())
            }
            Some(((first, _), _)) if first.seq > known.seq => Feed::Pruned,
            _ => Feed::Diverged,
        })
    }

    pub async fn last_change(&mut self) -> Result<i64, StoreError> {
        sql("SELECT COALESCE(MAX(seq), 0) FROM changes").scalar(self).await
    }

    /// Call it under [`crate::Lock::Change`], so that numbers have no gaps and commit in order.
    pub async fn publish_change(&mut self, subjects: Vec<Changed>) -> Result<i64, StoreError> {
        Ok(self.publish_change_id(subjects).await?.seq)
    }

    /// As [`Db::publish_change`].
    pub async fn publish_change_id(&mut self, subjects: Vec<Changed>) -> Result<ChangeId, StoreError> {
        let id = ChangeId { seq: self.last_change().await? + 1, mark: uuid::Uuid::new_v4().as_u64_pair().1 as i64 };
        let insert = sql("INSERT INTO changes (seq, mark, subjects) VALUES ($1, $2, $3)");
        insert.bind(id.seq).bind(id.mark).bind(subjects).run(self).await?;
        sql("DELETE FROM changes WHERE seq <= $1").bind(id.seq - CHANGES_KEPT).run(self).await?;
        Ok(id)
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

//! Login attempts that have not succeeded, for rate limiting. Names are digests, as people mistype passwords into them.

use fleetward_wire::{Timestamp, TokenDigest};

use crate::query::sql;
use crate::{Db, StoreError};

impl Db {
    /// Oldest first.
    pub async fn login_attempts(
        &mut self,
        network: &str,
        since: Timestamp,
    ) -> Result<Vec<(TokenDigest, Timestamp)>, StoreError> {
        sql("SELECT username_digest, at FROM login_attempts WHERE network = $1 AND at > $2 ORDER BY at")
            .bind(network.to_owned())
            .bind(since)
            .all(self, |row| Ok((row.take()?, row.take()?)))
            .await
    }

    /// The user's attempts from every network, oldest first. Other counters have a space in their name.
    pub async fn login_attempts_for(
        &mut self,
        username: TokenDigest,
        since: Timestamp,
    ) -> Result<Vec<Timestamp>, StoreError> {
        sql("SELECT at FROM login_attempts WHERE username_digest = $1 AND at > $2 AND network NOT LIKE '% %' ORDER BY at")
            .bind(username)
            .bind(since)
            .all(self, |row| row.take())
            .await
    }

    pub async fn add_login_attempt(
        &mut self,
        network: &str,
        username: TokenDigest,
        at: Timestamp,
    ) -> Result<(), StoreError> {
        let insert = sql("INSERT INTO login_attempts (network, username_digest, at) VALUES ($1, $2, $3)");
        insert.bind(network.to_owned()).bind(username).bind(at).run(self).await.map(drop)
    }

    /// With no network, the user's attempts from everywhere.
    pub async fn clear_login_attempts(
        &mut self,
        network: Option<&str>,
        username: TokenDigest,
    ) -> Result<(), StoreError> {
        let delete = sql("DELETE FROM login_attempts WHERE username_digest = $1 AND ($2 IS NULL OR network = $2)");
        delete.bind(username).bind(network.map(str::to_owned)).run(self).await.map(drop)
    }

    pub async fn prune_login_attempts(&mut self, before: Timestamp) -> Result<(), StoreError> {
        sql("DELETE FROM login_attempts WHERE at <= $1").bind(before).run(self).await.map(drop)
    }
}

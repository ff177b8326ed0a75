//! Short-lived messages between the hubs on one database.

use fleetward_wire::Timestamp;

use crate::query::sql;
use crate::{Db, StoreError};

record! {
    pub struct PeerUpdate in "bulletins" {
        pub id: String,
        pub hub_id: String,
        pub posted_at: Timestamp,
        pub content: Vec<u8>,
    }
}

impl Db {
    /// The id and the sender of each that another hub posted, oldest first.
    pub async fn peer_updates_of_others(&mut self, hub_id: &str) -> Result<Vec<(String, String)>, StoreError> {
        let select = sql("SELECT id, hub_id FROM bulletins WHERE hub_id <> $1 ORDER BY posted_at, id");
        select.bind(hub_id.to_owned()).all(self, |row| Ok((row.take()?, row.take()?))).await
    }

    pub async fn prune_peer_updates(&mut self, before: Timestamp) -> Result<(), StoreError> {
        sql("DELETE FROM bulletins WHERE posted_at < $1").bind(before).run(self).await.map(drop)
    }
}

//! What is kept about key-bound tokens: keys, retired digests and spent nonces.

use std::net::IpAddr;

use fleetward_access::{CredentialId, HostId};
use fleetward_wire::binding::{HexDigest, Offer, TOKENS_KEPT};
use fleetward_wire::{PublicKey, Timestamp, TokenDigest};
use serde::{Deserialize, Serialize};

use crate::query::sql;
use crate::{Db, StoreError};

/// A bound credential rotates in place: its id and key stay, and its digest changes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    pub key: PublicKey,
    pub rotations: u32,
    pub rotated_at: Timestamp,
    /// The token that takes over when it is first used.
    pub next: Option<HexDigest>,
    /// A token of this credential that was reported as leaked.
    pub leaked: Option<HexDigest>,
}

/// A host on the shared token asks for a bound one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HardeningRequest {
    pub offer: Offer,
    pub asked_at: Timestamp,
    pub address: Option<IpAddr>,
}

json_column!(Box<Binding>, Box<HardeningRequest>);

record! {
    /// On disk only: a fleet retires a token a host every day.
    #[derive(Debug, Copy)]
    pub struct RetiredToken in "retired_tokens" {
        pub digest: TokenDigest,
        pub host_id: HostId,
        pub credential_id: CredentialId,
        pub retired_at: Timestamp,
    }
}

impl Db {
    /// Keeps as many for a host as its agent does.
    pub async fn retire_token(&mut self, token: &RetiredToken) -> Result<(), StoreError> {
        self.save(token).await?;
        sql("DELETE FROM retired_tokens WHERE host_id = $1 AND retired_at < \
             (SELECT retired_at FROM retired_tokens WHERE host_id = $1 ORDER BY retired_at DESC LIMIT 1 OFFSET $2)")
        .bind(token.host_id)
        .bind(TOKENS_KEPT as i64 - 1)
        .run(self)
        .await
        .map(drop)
    }

    pub async fn forget_retired_tokens_of(&mut self, host_id: HostId) -> Result<(), StoreError> {
        sql("DELETE FROM retired_tokens WHERE host_id = $1").bind(host_id).run(self).await.map(drop)
    }

    /// False if it was spent before.
    pub async fn spend_nonce(&mut self, digest: TokenDigest, at: Timestamp) -> Result<bool, StoreError> {
        let insert = sql("INSERT INTO nonces (digest, at) VALUES ($1, $2) ON CONFLICT (digest) DO NOTHING");
        Ok(insert.bind(digest).bind(at).run(self).await? == 1)
    }

    pub async fn forget_nonces_before(&mut self, at: Timestamp) -> Result<(), StoreError> {
        sql("DELETE FROM nonces WHERE at < $1").bind(at).run(self).await.map(drop)
    }
}

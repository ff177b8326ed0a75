//! Uploaded agent builds, and the rollouts that offer them to hosts.

use fleetward_access::{AccountId, ReleaseId, RolloutId, Selector};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

use crate::record::select;
use crate::{Db, Record, StoreError};

text_column!(ReleaseId);

record! {
    /// One version of the agent, built for one system.
    #[derive(Debug)]
    pub struct Release in "releases" {
        pub id: ReleaseId,
        pub account_id: AccountId,
        pub version: String,
        /// Such as `linux-x86_64`.
        pub target: String,
        pub sha256: String,
        pub size_bytes: i64,
        /// The text of its `.minisig` file.
        pub signature: String,
        /// The public key that the hub checked the signature with, if it had one.
        pub verified_with: Option<String>,
        pub created_at: Timestamp,
    }
}

record! {
    /// Apart from its release, so that a list reads no program.
    pub struct ReleaseProgram in "release_programs" {
        pub release_id: ReleaseId,
        pub program: Vec<u8>,
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rollout {
    pub id: RolloutId,
    pub version: String,
    pub selector: Selector,
    pub created_at: Timestamp,
}

impl Db {
    pub async fn releases(&mut self, account_id: AccountId) -> Result<Vec<Release>, StoreError> {
        select::<Release>("WHERE account_id = $1").bind(account_id).all(self, Release::from_row).await
    }

    pub async fn release(
        &mut self,
        account_id: AccountId,
        version: &str,
        target: &str,
    ) -> Result<Option<Release>, StoreError> {
        let query = select::<Release>("WHERE account_id = $1 AND version = $2 AND target = $3");
        let query = query.bind(account_id).bind(version.to_owned()).bind(target.to_owned());
        Ok(query.all(self, Release::from_row).await?.pop())
    }
}

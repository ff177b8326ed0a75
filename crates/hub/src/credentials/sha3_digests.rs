//! Tokens from Pulse come as SHA3-256 digests. Each gets our digest when it is first used.

use std::sync::Arc;

use fleetward_store::Credential;
use fleetward_wire::TokenDigest;
use serde_json::json;
use sha3::{Digest, Sha3_256};

use super::Credentials;
use crate::Result;
use crate::cache::{KnownCredential, StateCache};
use crate::caller::Caller;

impl StateCache {
    /// One more hash, and none once every such token has been used.
    pub(crate) fn credential_with_sha3_of(&self, secret: &str) -> Option<&Arc<KnownCredential>> {
        if self.sha3_digests == 0 {
            return None;
        }
        self.credential_with(&TokenDigest(Sha3_256::digest(secret).into())).filter(|found| found.digest_is_sha3)
    }
}

impl Credentials {
    /// The token works either way, so an error does not cost the request.
    pub(super) async fn replace_sha3_digest(&self, caller: &Caller, secret: &str) {
        if let Err(error) = self.save_own_digest(caller, secret).await {
            tracing::warn!("an imported token keeps its old digest for now: {error:#}");
        }
    }

    async fn save_own_digest(&self, caller: &Caller, secret: &str) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let token = self.core.cache().credential_with_sha3_of(secret).cloned();
        if let Some(token) = token {
            change.audit("api_token.rehashed", &token.record, json!({}));
            change.save(Credential { digest: TokenDigest::of(secret), digest_is_sha3: false, ..token.record.clone() });
        }
        change.commit().await
    }
}

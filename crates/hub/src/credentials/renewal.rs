//! A new secret for a token that stays what it was.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Credential, EndReason};
use fleetward_wire::TokenPrefix;
use serde_json::json;

use super::grants::no_such_token;
use crate::{Caller, Hub, KnownCredential, Minted, Result};

impl Hub {
    /// Gives an API or popout token a new secret. It keeps its id, its rights and the hosts that it holds.
    pub async fn renew_token(&self, caller: &Caller, id: CredentialId) -> Result<Minted<Arc<KnownCredential>>> {
        let mut change = self.begin(caller).await?;
        let of_kind = |kind, prefix| self.unended_token(caller, kind, id).map(|token| (token, prefix));
        let (old, prefix) = of_kind(CredentialKind::Api, TokenPrefix::Api)
            .or_else(|_| of_kind(CredentialKind::Popout, TokenPrefix::Popout))?;
        let editor = self.grant(caller, &old)?.or(old.editor);
        let (token, fresh) = change.mint(prefix);
        let Credential { digest, digest_is_sha3, prefix, suffix, created_at, updated_at, .. } = fresh;
        let renewed =
            Credential { digest, digest_is_sha3, prefix, suffix, editor, created_at, updated_at, ..old.clone() };
        change.audit(&format!("{}_token.renewed", old.kind), &renewed, json!({}));
        change.save(renewed);
        // The old digest stays on record under another id, as every ended token's does.
        change.end(&Credential { id: fresh.id, ..old }, EndReason::Rotated);
        change.commit().await?;
        Ok(Minted { token, record: self.directory().credential(id).cloned().ok_or_else(no_such_token)? })
    }
}

//! A new secret for a token that stays what it was.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Credential, EndReason};
use fleetward_wire::TokenPrefix;
use serde_json::json;

use super::Credentials;
use super::grants::{Minted, no_such_token};
use crate::Result;
use crate::cache::KnownCredential;
use crate::caller::Caller;
use crate::trail::family_of;

impl Credentials {
    /// Returns an API or popout token a new secret. It keeps its id, its rights and the hosts that it holds.
    pub async fn renew_token(&self, caller: &Caller, id: CredentialId) -> Result<Minted<Arc<KnownCredential>>> {
        self.renew(caller, id, false).await
    }

    /// For a token that may have leaked. Every token that came from it is revoked, host tokens too.
    pub async fn renew_token_and_revoke_issued(
        &self,
        caller: &Caller,
        id: CredentialId,
    ) -> Result<Minted<Arc<KnownCredential>>> {
        caller.require_whole_account()?;
        self.renew(caller, id, true).await
    }

    async fn renew(
        &self,
        caller: &Caller,
        id: CredentialId,
        revokes_issued: bool,
    ) -> Result<Minted<Arc<KnownCredential>>> {
        let mut change = self.core.begin(caller).await?;
        let of_kind = |kind, prefix| self.unrevoked_token(caller, kind, id).map(|token| (token, prefix));
        let (old, prefix) = of_kind(CredentialKind::Api, TokenPrefix::Api)
            .or_else(|_| of_kind(CredentialKind::Popout, TokenPrefix::Popout))?;
        let mut kept = old.clone();
        let editor = self.core.cache().grant(caller, &old)?;
        if let Some(editor) = editor {
            self.keep_limit_of_editor(&mut kept)?;
            kept.editor = Some(editor);
        }
        if revokes_issued {
            let token = self.core.cache().credential(id).cloned().ok_or_else(no_such_token)?;
            let family = family_of(&self.core, &mut change.db, vec![token], caller.user_id()).await?;
            change.revoke_all(family.issued());
        }
        let (token, fresh) = change.mint(prefix);
        let Credential { digest, digest_is_sha3, prefix, suffix, created_at, updated_at, .. } = fresh;
        let renewed = Credential { digest, digest_is_sha3, prefix, suffix, created_at, updated_at, ..kept };
        change.audit(&format!("{}_token.renewed", old.kind), &renewed, json!({}));
        change.save(renewed);
        // The old digest stays on record under another id, as every revoked token's does.
        change.revoke(&Credential { id: fresh.id, replaces: Some(id), ..old }, EndReason::Rotated);
        change.commit().await?;
        Ok(Minted { token, record: self.core.cache().credential(id).cloned().ok_or_else(no_such_token)? })
    }
}

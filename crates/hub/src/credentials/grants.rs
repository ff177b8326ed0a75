//! Issuing, editing and revoking credentials.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Need, Scope, Scopes, Selector};
use fleetward_store::{Credential, EndReason, Grantor};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use serde_json::json;

use super::Credentials;
use crate::cache::KnownCredential;
use crate::caller::{Author, Caller};
use crate::core::Change;
use crate::{Error, Result};

const SHOWN_SUFFIX_CHARS: usize = 4;

/// The only place where a token exists in the clear.
pub struct Minted<T> {
    pub token: Token,
    pub record: T,
}

impl Author {
    /// A credential for `token` that can do nothing yet.
    pub fn credential_for(&self, kind: CredentialKind, token: &Token, now: Timestamp) -> Credential {
        Credential {
            id: CredentialId::random(),
            account_id: self.account_id,
            kind,
            digest: token.digest(),
            digest_is_sha3: false,
            prefix: token.display_prefix(),
            suffix: String::new(),
            name: None,
            scopes: Scopes::NONE,
            selector: Selector::default(),
            allowed_ranges: Vec::new(),
            user_id: None,
            host_id: None,
            replaces: None,
            binding: None,
            max_uses: None,
            uses: 0,
            created_by: self.actor.clone(),
            issued_by: self.credential_id,
            issued_from: self.client.address,
            from_browser: false,
            reauthenticated_at: None,
            maker: None,
            editor: None,
            created_at: now,
            updated_at: now,
            expires_at: None,
            ended_at: None,
            end_reason: None,
            options: None,
        }
    }
}

impl Change<'_> {
    /// The caller fills in the rights and saves it.
    pub fn mint(&self, prefix: TokenPrefix) -> (Token, Credential) {
        let kind = match prefix {
            TokenPrefix::Host => CredentialKind::Host,
            TokenPrefix::Registration => CredentialKind::Registration,
            TokenPrefix::Api => CredentialKind::Api,
            TokenPrefix::Popout => CredentialKind::Popout,
            TokenPrefix::Session => CredentialKind::Session,
            TokenPrefix::Ping => CredentialKind::Ping,
        };
        let token = Token::mint(prefix);
        let text = token.expose_secret();
        let suffix = text[text.len() - SHOWN_SUFFIX_CHARS..].to_owned();
        let credential = Credential { suffix, ..self.author.credential_for(kind, &token, self.now) };
        (token, credential)
    }

    /// For a kind that has no secret of ours. Nobody learns the token behind its digest.
    pub fn without_secret(&self, kind: CredentialKind) -> Credential {
        Credential { prefix: String::new(), ..self.author.credential_for(kind, &Token::random(), self.now) }
    }

    /// The row stays, so that a later use can be told from a guess and an import cannot revive it.
    pub fn revoke(&mut self, credential: &Credential, reason: EndReason) {
        let ended_at = Some(self.now);
        let end_reason = Some(reason);
        self.save(Credential { ended_at, end_reason, updated_at: self.now, ..credential.clone() });
    }

    /// Commits, and returns the credential as the cache now has it.
    pub async fn commit_credential(mut self, credential: Credential) -> Result<Arc<KnownCredential>> {
        let core = self.core;
        let id = credential.id;
        self.save(credential);
        self.commit().await?;
        core.cache().credential(id).cloned().ok_or_else(no_such_token)
    }

    /// Returns how many had not been revoked before.
    pub fn revoke_all(&mut self, credentials: &[Arc<KnownCredential>]) -> usize {
        let unrevoked = credentials.iter().filter(|it| is_revocable(it));
        unrevoked.map(|credential| self.revoke_and_audit(credential)).count()
    }

    pub fn revoke_and_audit(&mut self, credential: &Credential) {
        self.revoke(credential, EndReason::Revoked);
        self.audit("credential.revoked", credential, json!({}));
    }
}

pub(crate) fn no_such_token() -> Error {
    Error::not_found("TOKEN_NOT_FOUND", "token not found")
}

impl Credentials {
    /// The tokens of one kind that stay within the caller's selector, newest first, revoked ones too.
    pub(super) fn visible_tokens(&self, caller: &Caller, kind: CredentialKind) -> Vec<Arc<KnownCredential>> {
        let mut tokens = self.core.cache().credentials_of(caller.account_id, kind);
        tokens
            .retain(|token| caller.selector().covers(&token.selector) && token.end_reason != Some(EndReason::Deleted));
        tokens
    }

    pub(super) fn unrevoked_tokens(&self, caller: &Caller, kind: CredentialKind) -> Vec<Arc<KnownCredential>> {
        let mut tokens = self.visible_tokens(caller, kind);
        let cache = self.core.cache();
        tokens.retain(|token| !cache.is_revoked(token));
        tokens
    }

    pub(super) fn visible_token(&self, caller: &Caller, kind: CredentialKind, id: CredentialId) -> Option<Credential> {
        let token = self.core.cache().credential(id)?.record.clone();
        let own = token.account_id == caller.account_id && caller.selector().covers(&token.selector);
        (own && token.kind == kind && token.end_reason != Some(EndReason::Deleted)).then_some(token)
    }

    pub(super) fn unrevoked_token(
        &self,
        caller: &Caller,
        kind: CredentialKind,
        id: CredentialId,
    ) -> Result<Credential> {
        let token = self.visible_token(caller, kind, id);
        let cache = self.core.cache();
        let is_unrevoked = cache.credential(id).is_some_and(|known| !cache.is_revoked(known));
        token.filter(|_| is_unrevoked).ok_or_else(no_such_token)
    }

    /// Applies an edit, and records the limit that the caller leaves on the token.
    ///
    /// The last editor's limit goes with that. So the token first drops what that editor no longer holds, and an edit
    /// that leaves its rights alone leaves the editor too. Otherwise a new name could bring back rights that had ended.
    pub(super) fn edit_token(
        &self,
        caller: &Caller,
        token: &mut Credential,
        sets_rights: bool,
        edit: impl FnOnce(&mut Credential) -> Result<()>,
    ) -> Result<()> {
        if sets_rights {
            self.keep_limit_of_editor(token)?;
        }
        edit(token)?;
        let editor = self.core.cache().grant(caller, token)?;
        token.editor = if sets_rights { editor } else { token.editor.or(editor) };
        Ok(())
    }

    pub(super) fn keep_limit_of_editor(&self, token: &mut Credential) -> Result<()> {
        let Some(editor) = token.editor else { return Ok(()) };
        let mut rights = self.core.cache().limit_of_editor(editor, self.core.now()).unwrap_or_default();
        rights.narrow(token.scopes, &token.selector);
        if rights.scopes == Scopes::NONE {
            let why = "this token stopped with the user or token that last edited it; revoke it and make another";
            return Err(Error::conflict("TOKEN_STOPPED", why));
        }
        token.scopes = rights.scopes;
        token.selector = rights.selector;
        Ok(())
    }

    pub(super) async fn revoke_token(
        &self,
        caller: &Caller,
        kind: CredentialKind,
        id: CredentialId,
        revoke_hosts: bool,
    ) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        // A token that has been revoked already may have left hosts behind.
        let record = self.visible_token(caller, kind, id).filter(|token| token.ended_at.is_none() || revoke_hosts);
        let record = record.ok_or_else(no_such_token)?;
        if record.ended_at.is_none() {
            change.revoke(&record, EndReason::Revoked);
        }
        change.audit(&format!("{kind}_token.revoked"), &record, serde_json::json!({}));
        if revoke_hosts {
            caller.authorize(Need::Scope(Scope::HostsManage))?;
            change.revoke_hosts_made_by(caller, Grantor::Credential(id));
        }
        change.commit().await
    }
}

/// What the audit log keeps of a token's rights.
pub(super) fn rights_summary(token: &Credential) -> serde_json::Value {
    serde_json::json!({
        "scopes": token.scopes,
        "selector": token.selector,
        "allowedCidrs": token.allowed_ranges,
        "userId": token.user_id,
        "expiresAt": token.expires_at,
    })
}

pub(crate) fn is_revocable(credential: &Credential) -> bool {
    credential.ended_at.is_none() && credential.kind != CredentialKind::Shared
}

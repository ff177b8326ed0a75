//! Imported tokens. Dead ones come too, so that no older copy of the source can bring them to life.

use fleetward_access::{CredentialId, CredentialKind, Scope, Scopes};
use fleetward_store::{Credential, CredentialUse, EndReason};
use fleetward_wire::{Token, TokenDigest};
use serde_json::json;

use super::{ImportData, Importing, Ledger, OldToken};
use crate::Result;
use crate::text::normalize_title;

impl OldToken {
    fn key(&self) -> String {
        hex::encode(self.digest)
    }
}

impl Ledger {
    pub(super) fn token(&self, old: &OldToken) -> Option<CredentialId> {
        self.find("token", &old.key())
    }
}

impl Importing<'_> {
    pub(super) async fn add_standalone_tokens(&mut self, arrival: &ImportData) -> Result<()> {
        for (old, scopes) in &arrival.api_tokens {
            self.add_token(old, CredentialKind::Api, |blank| Credential { scopes: *scopes, ..blank }).await?;
        }
        for old in &arrival.registration_tokens {
            let scopes = Scope::HostsManage.into();
            let uses = old.spent.into();
            let single_use = |blank| Credential { scopes, max_uses: Some(1), uses, ..blank };
            self.add_token(old, CredentialKind::Registration, single_use).await?;
        }
        Ok(())
    }

    /// False if no import has brought it. If it was revoked at the source since, it is revoked here.
    pub(super) fn revisit_token(&mut self, old: &OldToken) -> bool {
        let Some(id) = self.ledger.token(old) else { return false };
        self.summary.tokens.already_here += 1;
        let token = self.change.core.cache().credential(id).cloned();
        let has_ended =
            |token: &Credential| token.ended_at.is_none() && (old.revoked || (old.spent && token.uses == 0));
        if let Some(token) = token.filter(|token| has_ended(token)) {
            self.change.revoke(&token, EndReason::Revoked);
            let action = format!("{}_token.revoked", token.kind);
            self.change.audit(&action, &token.record, json!({ "product": self.ledger.product }));
            self.summary.notes.push(format!("The {} token {id} was revoked at the source, and now here.", token.kind));
        }
        true
    }

    pub(super) async fn add_token(
        &mut self,
        old: &OldToken,
        kind: CredentialKind,
        give_rights: impl FnOnce(Credential) -> Credential,
    ) -> Result<()> {
        if self.revisit_token(old) {
            return Ok(());
        }
        let digest = TokenDigest(old.digest);
        let now = self.change.now;
        if self.change.core.cache().credential_with(&digest).is_some() {
            self.summary.notes.push(format!("A {kind} token was left behind: this hub uses it for something else."));
            self.summary.tokens.left_behind += 1;
            return Ok(());
        }
        let unnamed = || (kind != CredentialKind::Host).then(|| format!("Token from {}", self.ledger.product));
        let token = give_rights(Credential {
            digest,
            digest_is_sha3: old.digest_is_sha3,
            prefix: old.prefix.clone(),
            suffix: old.suffix.clone(),
            name: old.name.as_deref().and_then(normalize_title).or_else(unnamed),
            created_at: old.created_at.unwrap_or(now),
            expires_at: old.expires_at,
            ended_at: old.revoked.then_some(now),
            end_reason: old.revoked.then_some(EndReason::Revoked),
            ..self.change.author.credential_for(kind, &Token::random(), now)
        });
        if let Some(at) = old.last_used_at {
            self.change
                .db
                .save(&CredentialUse { credential_id: token.id, at, address: None, scopes: Scopes::NONE })
                .await?;
        }
        if kind != CredentialKind::Host {
            let rights =
                json!({ "product": self.ledger.product, "scopes": token.scopes, "expiresAt": token.expires_at });
            self.change.audit(&format!("{kind}_token.imported"), &token, rights);
        }
        let is_live = !old.revoked && old.expires_at.is_none_or(|expiry| now < expiry);
        self.summary.full_access_tokens += u64::from(is_live && token.scopes.is_full_access());
        self.summary.tokens.added += 1;
        self.ledger.add("token", &old.key(), token.id);
        self.change.save(token);
        Ok(())
    }
}

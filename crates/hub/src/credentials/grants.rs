//! Minting and ending credentials, and working out what one may do after its grantors have had their say.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Need, Rights, Scope, Scopes, Selector};
use fleetward_store::{Credential, EndReason, Grantor};
use fleetward_wire::{Timestamp, Token, TokenPrefix};

use crate::change::{Author, Change};
use crate::directory::Directory;
use crate::{Caller, Error, Hub, KnownCredential, Result};

/// Every check walks a token's makers, so their number is bounded.
const MAX_LINEAGE: usize = 8;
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
        };
        let token = Token::mint(prefix);
        let text = token.expose_secret();
        let suffix = text[text.len() - SHOWN_SUFFIX_CHARS..].to_owned();
        let credential = Credential { suffix, ..self.author.credential_for(kind, &token, self.now) };
        (token, credential)
    }

    /// The row stays, so that a later use can be told from a guess and an import cannot revive it.
    pub fn end(&mut self, credential: &Credential, reason: EndReason) {
        let (ended_at, end_reason) = (Some(self.now), Some(reason));
        self.save(Credential { ended_at, end_reason, updated_at: self.now, ..credential.clone() });
    }

    /// Commits, and gives the credential as the directory now has it.
    pub async fn commit_credential(mut self, credential: Credential) -> Result<Arc<KnownCredential>> {
        let (hub, id) = (self.hub, credential.id);
        self.save(credential);
        self.commit().await?;
        hub.directory().credential(id).cloned().ok_or_else(no_such_token)
    }
}

pub(crate) fn no_such_token() -> Error {
    Error::not_found("TOKEN_NOT_FOUND", "token not found")
}

fn grantors(credential: &Credential) -> impl Iterator<Item = Grantor> {
    [credential.user_id.map(Grantor::User), credential.maker, credential.editor].into_iter().flatten()
}

/// Full access is an administrator's token, not an agent's, although it can report.
fn is_agent_token(credential: &Credential) -> bool {
    !credential.scopes.is_full_access() && credential.scopes.iter().any(|scope| scope.is_for_reports())
}

impl Directory {
    /// The credential, then every token that made or last edited one in the list. `None` if one is gone.
    pub(crate) fn lineage<'a>(&'a self, credential: &'a KnownCredential) -> Option<Vec<&'a KnownCredential>> {
        let mut lineage = vec![credential];
        let mut next = 0;
        while let Some(member) = lineage.get(next).copied() {
            for grantor in grantors(member) {
                if let Grantor::Credential(id) = grantor
                    && !lineage.iter().any(|known| known.id == id)
                {
                    lineage.push(self.credential(id)?);
                }
            }
            next += 1;
        }
        Some(lineage)
    }

    /// Whether it has ended for good: itself, or with a token that made or last edited it.
    pub(crate) fn is_revoked(&self, credential: &KnownCredential) -> bool {
        let has_ended = |member: &&KnownCredential| member.ended_at.is_some();
        match credential.kind {
            CredentialKind::Session | CredentialKind::Host | CredentialKind::Shared => has_ended(&credential),
            _ => self.lineage(credential).is_none_or(|lineage| lineage.iter().any(has_ended)),
        }
    }

    /// The most that a token's editor allows it now. `None` if the editor has stopped.
    fn limit_of_editor(&self, editor: Grantor, now: Timestamp) -> Option<Rights> {
        match editor {
            Grantor::Credential(id) => self.rights_of(self.credential(id)?, now),
            Grantor::User(id) => {
                let user = self.user(id).filter(|user| !user.disabled)?;
                Some(Rights::new(user.role.grantable_scopes(), user.selector.clone()))
            }
        }
    }

    /// What an API, popout or registration token may do now. `None` if it or one of its grantors has stopped.
    pub(crate) fn rights_of(&self, credential: &KnownCredential, now: Timestamp) -> Option<Rights> {
        let mut rights = Rights::new(credential.scopes, Selector::default());
        for member in self.lineage(credential)? {
            if !member.is_live(now) {
                return None;
            }
            // A registration token's labels say what it gives, not what it may reach.
            if member.kind != CredentialKind::Registration {
                rights.narrow(member.scopes, &member.selector);
            }
            if is_agent_token(member) {
                rights.confined_to.push(member.id);
            }
            for grantor in grantors(member) {
                if let Grantor::User(id) = grantor {
                    let user = self.user(id).filter(|user| !user.disabled)?;
                    rights.narrow(user.role.grantable_scopes(), &user.selector);
                }
            }
        }
        Some(rights)
    }
}

impl Hub {
    /// The tokens of one kind that stay within the caller's selector, newest first, ended ones too.
    pub(super) fn visible_tokens(&self, caller: &Caller, kind: CredentialKind) -> Vec<Arc<KnownCredential>> {
        let mut tokens = self.directory().credentials_of(caller.account_id, kind);
        tokens
            .retain(|token| caller.selector().covers(&token.selector) && token.end_reason != Some(EndReason::Deleted));
        tokens
    }

    pub(super) fn unended_tokens(&self, caller: &Caller, kind: CredentialKind) -> Vec<Arc<KnownCredential>> {
        let mut tokens = self.visible_tokens(caller, kind);
        let directory = self.directory();
        tokens.retain(|token| !directory.is_revoked(token));
        tokens
    }

    pub(super) fn visible_token(&self, caller: &Caller, kind: CredentialKind, id: CredentialId) -> Option<Credential> {
        let token = self.directory().credential(id)?.record.clone();
        let own = token.account_id == caller.account_id && caller.selector().covers(&token.selector);
        (own && token.kind == kind && token.end_reason != Some(EndReason::Deleted)).then_some(token)
    }

    pub(super) fn unended_token(&self, caller: &Caller, kind: CredentialKind, id: CredentialId) -> Result<Credential> {
        let token = self.visible_token(caller, kind, id);
        let directory = self.directory();
        let is_unended = directory.credential(id).is_some_and(|known| !directory.is_revoked(known));
        token.filter(|_| is_unended).ok_or_else(no_such_token)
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
        let editor = self.grant(caller, token)?;
        token.editor = if sets_rights { editor } else { token.editor.or(editor) };
        Ok(())
    }

    pub(super) fn keep_limit_of_editor(&self, token: &mut Credential) -> Result<()> {
        let Some(editor) = token.editor else { return Ok(()) };
        let mut rights = self.directory().limit_of_editor(editor, self.now()).unwrap_or_default();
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
        let mut change = self.begin(caller).await?;
        // A token that has been revoked already may have left hosts behind.
        let record = self.visible_token(caller, kind, id).filter(|token| token.ended_at.is_none() || revoke_hosts);
        let record = record.ok_or_else(no_such_token)?;
        if record.ended_at.is_none() {
            change.end(&record, EndReason::Revoked);
        }
        change.audit(&format!("{kind}_token.revoked"), &record, serde_json::json!({}));
        if revoke_hosts {
            caller.authorize(Need::Scope(Scope::HostsManage))?;
            change.revoke_hosts_made_by(caller, Grantor::Credential(id));
        }
        change.commit().await
    }

    /// Checks that the caller may give `token` its rights, and returns the limit that the caller leaves on it.
    pub(super) fn grant(&self, caller: &Caller, token: &Credential) -> Result<Option<Grantor>> {
        caller.principal.may_grant(token.scopes, &token.selector)?;
        if let Some(own) = &caller.credential {
            let directory = self.directory();
            let lineage = directory.lineage(own).unwrap_or_default();
            if lineage.iter().any(|member| member.id == token.id) {
                return Err(Error::forbidden("a token cannot edit itself or its makers"));
            }
            if lineage.len() >= MAX_LINEAGE {
                return Err(Error::forbidden("this token descends from too many others to make or edit tokens"));
            }
        }
        Ok(caller.as_grantor())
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

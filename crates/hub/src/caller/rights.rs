//! What a credential may do now: never more than the users and tokens behind it.

use fleetward_access::{CredentialKind, Rights, Selector};
use fleetward_store::{Credential, Grantor, User};
use fleetward_wire::Timestamp;

use super::{Caller, Client};
use crate::cache::{KnownCredential, StateCache};
use crate::{Error, Result};

/// Every check walks a token's issuers, so their number is bounded.
const MAX_LINEAGE: usize = 8;

fn grantors(credential: &Credential) -> impl Iterator<Item = Grantor> {
    [credential.user_id.map(Grantor::User), credential.maker, credential.editor].into_iter().flatten()
}

/// Full access is an administrator's token, not an agent's, although it can report.
fn is_agent_token(credential: &Credential) -> bool {
    !credential.scopes.is_full_access() && credential.scopes.iter().any(|scope| scope.is_for_reports())
}

impl StateCache {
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

    /// Whether it is revoked: itself, or with a token that made or last edited it.
    pub(crate) fn is_revoked(&self, credential: &KnownCredential) -> bool {
        let has_ended = |member: &&KnownCredential| member.ended_at.is_some();
        match credential.kind {
            CredentialKind::Session | CredentialKind::Host | CredentialKind::Shared | CredentialKind::Ping => {
                has_ended(&credential)
            }
            _ => self.lineage(credential).is_none_or(|lineage| lineage.iter().any(has_ended)),
        }
    }

    /// Whether it is an API token that a trust rule gave.
    pub(crate) fn is_exchanged(&self, token: &Credential) -> bool {
        let Some(Grantor::Credential(maker)) = token.maker else { return false };
        token.kind == CredentialKind::Api
            && self.credential(maker).is_some_and(|it| it.kind == CredentialKind::TrustRule)
    }

    /// The most that a token's editor allows it now. `None` if the editor has stopped.
    pub fn limit_of_editor(&self, editor: Grantor, now: Timestamp) -> Option<Rights> {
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
            if !member.details().enrolls() {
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

    pub(crate) fn must_add_second_factor(&self, user: &User) -> bool {
        let is_required = self.account(user.account_id).settings.require_second_factor;
        (is_required && !self.has_any_second_factor(user)) || self.must_add_passkey(user)
    }

    /// Password login is off, and the user has no other way in.
    pub(crate) fn must_add_passkey(&self, user: &User) -> bool {
        let is_required = self.account(user.account_id).settings.forbid_password_login && user.sso_subject.is_none();
        is_required && !self.has_passkey(user.id)
    }

    pub(crate) fn has_any_second_factor(&self, user: &User) -> bool {
        has_second_factor(user) || self.has_passkey(user.id)
    }

    /// For a session, the passkey that opened it.
    pub(crate) fn passkey_behind(&self, session: &Credential) -> Option<&KnownCredential> {
        self.credential(session.issued_by?).map(|it| &**it).filter(|issuer| issuer.kind == CredentialKind::Passkey)
    }

    /// Checks that the caller may give `token` its rights, and returns the limit that the caller leaves on it.
    pub fn grant(&self, caller: &Caller, token: &Credential) -> Result<Option<Grantor>> {
        caller.principal.may_grant(token.scopes, &token.selector)?;
        if let Some(own) = &caller.credential {
            let lineage = self.lineage(own).unwrap_or_default();
            if lineage.iter().any(|member| member.id == token.id) {
                return Err(Error::forbidden("a token cannot edit itself or its issuers"));
            }
            if lineage.len() >= MAX_LINEAGE {
                return Err(Error::forbidden("this token descends from too many others to make or edit tokens"));
            }
        }
        Ok(caller.as_grantor())
    }
}

/// A token inherits its issuers' address ranges. A registration token does not: it is meant for other machines.
pub(crate) fn is_allowed_from(cache: &StateCache, credential: &KnownCredential, client: &Client) -> bool {
    let allows = |member: &&KnownCredential| {
        let ranges = &member.allowed_ranges;
        ranges.is_empty() || client.address.is_some_and(|address| ranges.iter().any(|range| range.contains(&address)))
    };
    credential.kind == CredentialKind::Registration
        || cache.lineage(credential).is_some_and(|lineage| lineage.iter().all(allows))
}

/// Whether the user has an authenticator app. Passkeys are credentials of their own.
pub fn has_second_factor(user: &User) -> bool {
    user.second_factor.as_ref().is_some_and(|factor| factor.confirmed)
}

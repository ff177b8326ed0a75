//! Logging in and out. A session is a credential whose digest is keyed, so a new secret ends them all.

use std::collections::HashSet;
use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, UserId};
use fleetward_store::{Credential, CredentialDetails, EndReason, User};
use fleetward_wire::{Token, TokenDigest, TokenPrefix};
use serde_json::json;

use super::Users;
use super::login_record::note_login;
use super::password_strength::password_weakness;
use super::two_factor::SecondFactor;
use crate::cache::{KnownCredential, Update};
use crate::caller::{Author, Caller, Client, Target};
use crate::core::Change;
use crate::credentials::{Minted, Presented};
use crate::options::MAX_SESSION_AGE;
use crate::trail::credentials_with_a_trail;
use crate::{Error, Result};

pub struct Session {
    pub credential: Arc<KnownCredential>,
    pub user: Arc<User>,
}

impl Change<'_> {
    /// Commits with an entry for the failure, and returns the error to respond with.
    pub(super) async fn fail_login(mut self, target: Target, denial: Error) -> Error {
        self.audit_failure("session.login.failed", target, &denial.message);
        self.commit().await.err().unwrap_or_else(|| denial.accounted_for())
    }

    pub fn revoke_sessions_of(&mut self, user: &User, except: Option<CredentialId>) {
        let sessions = self.core.cache().credentials_of(user.account_id, CredentialKind::Session);
        let ended = sessions.iter().filter(|session| session.user_id == Some(user.id) && Some(session.id) != except);
        ended.filter(|session| session.ended_at.is_none()).for_each(|session| self.revoke(session, EndReason::Revoked));
    }
}

impl Users {
    pub async fn log_in(
        &self,
        username: &str,
        password: &Token,
        code: Option<&Token>,
        client: Client,
    ) -> Result<Minted<Caller>> {
        self.log_in_with(username, password, code.map(SecondFactor::Code), client).await
    }

    pub async fn log_in_with(
        &self,
        username: &str,
        password: &Token,
        factor: Option<SecondFactor<'_>>,
        client: Client,
    ) -> Result<Minted<Caller>> {
        self.core.ensure_current().await?;
        self.count_login_attempt(username, &client).await?;
        let named = self.core.cache().user_named(username).cloned();
        let hash = named.as_ref().map(|user| user.password_hash.clone());
        // The same response as to a wrong one, or turning passwords off would leave a way to test guesses.
        let is_allowed = named.as_ref().is_some_and(|user| self.may_log_in_with_password(user));
        let matches = self.passwords.verify(password, hash).await? && is_allowed;
        if let Some(user) = named.as_ref().filter(|_| matches && factor.is_some()) {
            self.count_code_attempt(user).await?;
        }
        let renewed_hash = match named.as_ref().filter(|_| matches) {
            Some(user) => self.passwords.renew(password, &user.password_hash).await?,
            None => String::new(),
        };

        let account_id = named.as_ref().map_or_else(|| self.core.first_account_id(), |user| user.account_id);
        let mut change = self.core.begin_as(Author::anonymous(account_id, client.clone())).await?;
        // The password may have been reset while it was being checked.
        let current = named.as_ref().and_then(|checked| {
            self.core.cache().user(checked.id).filter(|user| user.password_hash == checked.password_hash).cloned()
        });
        let Some(user) = current.filter(|user| matches && !user.disabled) else {
            // An unknown name stays out of the log: it may be a password typed into the wrong field.
            let target = named.as_deref().map_or_else(Target::default, Target::from);
            return Err(change.fail_login(target, self.invalid_credentials()).await);
        };
        self.clear_user_attempts(&mut change, username, Some(&client)).await?;
        let mut user = User { password_hash: renewed_hash, ..User::clone(&user) };
        user.logins.has_weak_password = password_weakness(&user.username, password.expose_secret()).is_some();
        self.commit_login(change, user, factor).await
    }

    /// It is the same for every name, so that it does not tell which users exist.
    fn invalid_credentials(&self) -> Error {
        let denial = Error::unauthenticated("invalid credentials");
        match self.offers_password_login() {
            true => denial,
            false => denial.with_detail("password login is off, so use a passkey, or ask an owner for a new password"),
        }
    }

    /// Whether any account allows it.
    pub fn offers_password_login(&self) -> bool {
        self.core.cache().accounts().any(|account| !account.settings.forbid_password_login)
    }

    /// Call it before a new session's cookie goes to a browser. It ends the session whose cookie that overwrites.
    pub async fn bind_session_to_browser(&self, caller: &Caller, old_cookie: Option<&Token>) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let old_digest = old_cookie.map(|cookie| self.session_key.digest(cookie.expose_secret()));
        let old = old_digest.and_then(|digest| self.core.cache().credential_with(&digest).cloned());
        if let Some(old) = old.filter(|old| self.core.is_session_live(old, change.now)) {
            change.revoke(&old, EndReason::Rotated);
            change.recorded_under = None;
            change.author = Author::holder(&self.core.cache(), &old, caller.client.clone());
            change.audit("session.replaced", &old.record, json!({}));
        }
        change.save(Credential { from_browser: true, ..self.own_session(caller)?.record.clone() });
        change.commit().await
    }

    /// Its current record.
    pub(super) fn own_session(&self, caller: &Caller) -> Result<Arc<KnownCredential>> {
        let session = caller.credential_id().and_then(|id| self.core.cache().credential(id).cloned());
        session
            .filter(|it| it.kind == CredentialKind::Session)
            .ok_or_else(|| Error::unauthenticated("session required"))
    }

    /// The same for the whole life of a session, so that tabs do not undo each other.
    pub fn csrf_token(&self, session_id: CredentialId) -> String {
        self.session_key.derive_text("csrf", &session_id.to_string(), 32)
    }

    pub fn is_csrf_token_of(&self, caller: &Caller, given: &str) -> bool {
        // Comparing digests gives timing nothing to tell.
        caller.credential_id().is_some_and(|id| TokenDigest::of(&self.csrf_token(id)) == TokenDigest::of(given))
    }

    /// The caller's own sessions, newest first. With `all`, an owner gets the whole account's.
    pub fn sessions(&self, caller: &Caller, all: bool) -> Result<Vec<Session>> {
        if all && !caller.owns_account() {
            return Err(Error::forbidden("only an owner with no selector may see other users' sessions"));
        }
        let cache = self.core.cache();
        let now = self.core.now();
        let listed = |id: &UserId| all || caller.user_id() == Some(*id);
        let sessions = cache.credentials_of(caller.account_id, CredentialKind::Session).into_iter();
        let with_user = |credential: Arc<KnownCredential>| {
            Some(Session { user: cache.user(credential.user_id.filter(listed)?)?.clone(), credential })
        };
        Ok(sessions.filter(|session| self.core.is_session_live(session, now)).filter_map(with_user).collect())
    }

    pub async fn end_session(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let found = self.sessions(caller, caller.owns_account())?.into_iter().find(|found| found.credential.id == id);
        let session = found.ok_or_else(|| Error::not_found("SESSION_NOT_FOUND", "session not found"))?;
        let action = if caller.credential_id() == Some(id) { "session.logout" } else { "session.ended" };
        change.audit(action, &*session.user, json!({ "sessionId": id }));
        change.revoke(&session.credential, EndReason::Revoked);
        change.commit().await
    }

    pub async fn log_out(&self, caller: &Caller) -> Result<()> {
        match caller.credential_id() {
            Some(id) if caller.kind() == CredentialKind::Session => self.end_session(caller, id).await,
            _ => Ok(()),
        }
    }

    /// Revokes sessions that have expired and those of another secret, so that no change of options revives one.
    /// Deletes the old ones among them, unless something leads back to them.
    pub(crate) async fn revoke_dead_sessions(&self) -> Result<()> {
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        let fingerprint = self.session_key.fingerprint();
        let is_dead = |session: &&Arc<KnownCredential>| match session.details() {
            CredentialDetails::Session { secret_fingerprint, .. } => {
                secret_fingerprint != fingerprint || !self.core.is_session_live(session, change.now)
            }
            _ => false,
        };
        let dead: Vec<_> = self.core.cache().credentials().filter(is_dead).cloned().collect();
        let oldest = change.now - self.core.security_options().session_max.max(MAX_SESSION_AGE);
        let has_old = dead.iter().any(|session| session.created_at < oldest);
        let needed = if has_old { credentials_with_a_trail(&self.core, &mut change.db).await? } else { HashSet::new() };
        for session in dead {
            if session.created_at < oldest && !needed.contains(&session.id) {
                change.save(Update::CredentialDeleted(session.id));
            } else if session.ended_at.is_none() {
                let ended_at = Some(change.now.min(self.core.session_expiry(&session)));
                change.save(Credential { ended_at, ..session.record.clone() });
            }
        }
        change.commit().await
    }

    /// Commits, and returns the cookie's value. Every session starts here, so no login skips 2FA.
    pub(super) async fn commit_login(
        &self,
        mut change: Change<'_>,
        user: User,
        factor: Option<SecondFactor<'_>>,
    ) -> Result<Minted<Caller>> {
        let target = Target::from(&user);
        let (mut user, passkey_id) = match self.pass_second_factor(&mut change, user.clone(), factor).await {
            Ok(passed) => passed,
            Err(denial) if factor.is_none() => {
                change.commit_unfinished_login(user).await?;
                return Err(denial.accounted_for());
            }
            Err(denial) => return Err(change.fail_login(target, denial).await),
        };
        let client = change.author.client.clone();
        // Only now has anybody proved to be this user.
        change.author = Author::user(&user, client.clone());
        let (token, blank) = change.mint(TokenPrefix::Session);
        let session = Credential {
            digest: self.session_key.digest(token.expose_secret()),
            prefix: self.session_key.fingerprint(),
            suffix: String::new(),
            name: client.user_agent.clone(),
            user_id: Some(user.id),
            issued_by: passkey_id.or(user.password_set_by),
            ..blank
        };
        change.author.credential_id = Some(session.id);
        let mut details = json!({ "sessionId": session.id });
        passkey_id.into_iter().for_each(|id| details["passkeyId"] = json!(id));
        change.audit("session.login.succeeded", &user, details);
        note_login(&mut user, &client, change.now);
        change.save(user);
        change.commit_credential(session).await?;
        let caller = self.credentials.check(Presented::Cookie(token.expose_secret()), client).await?;
        Ok(Minted { token, record: caller })
    }
}

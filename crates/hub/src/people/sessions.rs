//! Logging in and out. A session is a credential whose digest is keyed, so a new secret ends them all.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, UserId};
use fleetward_store::{Credential, EndReason, User};
use fleetward_wire::{Timestamp, Token, TokenDigest, TokenPrefix};
use serde_json::json;

use super::login_record::note_login;
use super::password_weakness;
use crate::audit::Target;
use crate::change::{Author, Change};
use crate::directory::Update;
use crate::keys::Key;
use crate::security_options::DEFAULT_SESSION_IDLE;
use crate::{Caller, Client, Error, Hub, KnownCredential, Minted, Presented, Result};

/// The default of [`crate::SecurityOptions::session_max`].
pub const MAX_SESSION_AGE: Duration = Duration::from_secs(7 * 24 * 3600);

impl Key {
    pub fn digest(&self, cookie: &str) -> TokenDigest {
        self.derive("session", cookie)
    }
}

pub struct Session {
    pub credential: Arc<KnownCredential>,
    pub user: Arc<User>,
}

impl KnownCredential {
    /// As [`Hub::session_expiry`], for a hub with the default limits.
    pub fn session_expiry(&self) -> Timestamp {
        self.expiry_under(DEFAULT_SESSION_IDLE, MAX_SESSION_AGE)
    }

    fn expiry_under(&self, idle: Duration, max: Duration) -> Timestamp {
        let last_use = self.last_use().map_or(self.created_at, |last| last.at);
        (last_use + idle).min(self.created_at + max)
    }
}

impl Change<'_> {
    /// Commits, and gives the cookie's value. Every session starts here, so no login skips the second factor.
    pub async fn commit_login(mut self, user: User, code: Option<&Token>) -> Result<Minted<Caller>> {
        let target = Target::from(&user);
        let mut user = match self.pass_second_factor(user.clone(), code).await {
            Ok(user) => user,
            Err(refusal) if code.is_none() => {
                self.commit_unfinished_login(user).await?;
                return Err(refusal.accounted_for());
            }
            Err(refusal) => return Err(self.fail_login(target, refusal).await),
        };
        let (hub, client) = (self.hub, self.author.client.clone());
        // Only now has anybody proved to be this user.
        self.author = Author::user(&user, client.clone());
        let (token, blank) = self.mint(TokenPrefix::Session);
        let session = Credential {
            digest: hub.session_key.digest(token.expose_secret()),
            prefix: hub.session_key.fingerprint(),
            suffix: String::new(),
            name: client.user_agent.clone(),
            user_id: Some(user.id),
            issued_by: user.password_set_by,
            ..blank
        };
        self.author.credential_id = Some(session.id);
        self.audit("session.login.succeeded", &user, json!({ "sessionId": session.id }));
        note_login(&mut user, &client, self.now);
        self.save(user);
        self.commit_credential(session).await?;
        let caller = hub.authenticate(Presented::Cookie(token.expose_secret()), client).await?;
        Ok(Minted { token, record: caller })
    }

    /// Commits with an entry for the failure, and gives the error to answer with.
    pub(super) async fn fail_login(mut self, target: Target, refusal: Error) -> Error {
        self.audit_failure("session.login.failed", target, &refusal.message);
        self.commit().await.err().unwrap_or_else(|| refusal.accounted_for())
    }

    pub fn end_sessions_of(&mut self, user: &User, except: Option<CredentialId>) {
        let sessions = self.hub.directory().credentials_of(user.account_id, CredentialKind::Session);
        let ended = sessions.iter().filter(|session| session.user_id == Some(user.id) && Some(session.id) != except);
        ended.filter(|session| session.ended_at.is_none()).for_each(|session| self.end(session, EndReason::Revoked));
    }
}

impl Hub {
    pub async fn log_in(
        &self,
        username: &str,
        password: &Token,
        code: Option<&Token>,
        client: Client,
    ) -> Result<Minted<Caller>> {
        self.ensure_current().await?;
        self.count_login_attempt(username, &client).await?;
        let named = self.directory().user_named(username).cloned();
        let matches = self.passwords.verify(password, named.as_ref().map(|user| user.password_hash.clone())).await?;
        if let Some(user) = named.as_ref().filter(|_| matches && code.is_some()) {
            self.count_code_attempt(user).await?;
        }
        let renewed_hash = match named.as_ref().filter(|_| matches) {
            Some(user) => self.passwords.renew(password, &user.password_hash).await?,
            None => String::new(),
        };

        let account_id = named.as_ref().map_or_else(|| self.first_account_id(), |user| user.account_id);
        let mut change = self.begin_as(Author::stranger(account_id, client.clone())).await?;
        // The password may have been reset while it was being checked.
        let current = named.as_ref().and_then(|checked| {
            self.directory().user(checked.id).filter(|user| user.password_hash == checked.password_hash).cloned()
        });
        let Some(user) = current.filter(|user| matches && !user.disabled) else {
            // An unknown name stays out of the log: it may be a password typed into the wrong field.
            let target = named.as_deref().map_or_else(Target::default, Target::from);
            return Err(change.fail_login(target, Error::unauthenticated("invalid credentials")).await);
        };
        change.forgive_login_attempts(username, Some(&client)).await?;
        let mut user = User { password_hash: renewed_hash, ..User::clone(&user) };
        user.logins.has_weak_password = password_weakness(&user.username, password.expose_secret()).is_some();
        change.commit_login(user, code).await
    }

    /// Call it before a new session's cookie goes to a browser. It ends the session whose cookie that overwrites.
    pub async fn bind_session_to_browser(&self, caller: &Caller, old_cookie: Option<&Token>) -> Result<()> {
        let mut change = self.begin(caller).await?;
        let old_digest = old_cookie.map(|cookie| self.session_key.digest(cookie.expose_secret()));
        let old = old_digest.and_then(|digest| self.directory().credential_with(&digest).cloned());
        if let Some(old) = old.filter(|old| self.is_session_live(old, change.now)) {
            change.end(&old, EndReason::Rotated);
            change.trail.discard();
            change.author = Author::holder(&self.directory(), &old, caller.client.clone());
            change.audit("session.replaced", &old.record, json!({}));
        }
        change.save(Credential { from_browser: true, ..self.own_session(caller)?.record.clone() });
        change.commit().await
    }

    /// As it stands now.
    pub(super) fn own_session(&self, caller: &Caller) -> Result<Arc<KnownCredential>> {
        let session = caller.credential_id().and_then(|id| self.directory().credential(id).cloned());
        session
            .filter(|it| it.kind == CredentialKind::Session)
            .ok_or_else(|| Error::unauthenticated("session required"))
    }

    /// When a session ends if it is not used again.
    pub fn session_expiry(&self, session: &KnownCredential) -> Timestamp {
        session.expiry_under(self.security.session_idle, self.security.session_max)
    }

    pub(crate) fn is_session_live(&self, session: &KnownCredential, now: Timestamp) -> bool {
        session.ended_at.is_none() && now < self.session_expiry(session)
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
        let (directory, now) = (self.directory(), self.now());
        let listed = |id: &UserId| all || caller.user_id() == Some(*id);
        let sessions = directory.credentials_of(caller.account_id, CredentialKind::Session).into_iter();
        let with_user = |credential: Arc<KnownCredential>| {
            Some(Session { user: directory.user(credential.user_id.filter(listed)?)?.clone(), credential })
        };
        Ok(sessions.filter(|session| self.is_session_live(session, now)).filter_map(with_user).collect())
    }

    pub async fn end_session(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        let mut change = self.begin(caller).await?;
        let found = self.sessions(caller, caller.owns_account())?.into_iter().find(|found| found.credential.id == id);
        let session = found.ok_or_else(|| Error::not_found("SESSION_NOT_FOUND", "session not found"))?;
        let action = if caller.credential_id() == Some(id) { "session.logout" } else { "session.ended" };
        change.audit(action, &*session.user, json!({ "sessionId": id }));
        change.end(&session.credential, EndReason::Revoked);
        change.commit().await
    }

    pub async fn log_out(&self, caller: &Caller) -> Result<()> {
        match caller.credential_id() {
            Some(id) if caller.kind() == CredentialKind::Session => self.end_session(caller, id).await,
            _ => Ok(()),
        }
    }

    /// Ends sessions that have expired and those of another secret, so that no change of options revives one.
    /// Deletes the old ones among them, unless something leads back to them.
    pub(crate) async fn end_dead_sessions(&self) -> Result<()> {
        let mut change = self.begin_as(Author::hub(self.first_account_id())).await?;
        let fingerprint = self.session_key.fingerprint();
        let is_dead = |session: &&Arc<KnownCredential>| {
            session.kind == CredentialKind::Session
                && (session.prefix != fingerprint || !self.is_session_live(session, change.now))
        };
        let dead: Vec<_> = self.directory().credentials().filter(is_dead).cloned().collect();
        let oldest = change.now - self.security.session_max.max(MAX_SESSION_AGE);
        let has_old = dead.iter().any(|session| session.created_at < oldest);
        let needed = if has_old { self.credentials_with_a_trail(&mut change.db).await? } else { HashSet::new() };
        for session in dead {
            if session.created_at < oldest && !needed.contains(&session.id) {
                change.save(Update::CredentialDeleted(session.id));
            } else if session.ended_at.is_none() {
                let ended_at = Some(change.now.min(self.session_expiry(&session)));
                change.save(Credential { ended_at, ..session.record.clone() });
            }
        }
        change.commit().await
    }
}

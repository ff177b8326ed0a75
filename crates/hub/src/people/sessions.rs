//! Logging in and out. A session is a credential whose digest is keyed, so a new secret ends them all.

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, UserId};
use fleetward_store::{Credential, User};
use fleetward_wire::{Timestamp, Token, TokenDigest, TokenPrefix};
use serde_json::json;

use crate::audit::Target;
use crate::change::{Author, Change};
use crate::directory::Update;
use crate::keys::Key;
use crate::{Caller, Client, Error, Hub, KnownCredential, Minted, Presented, Result};

pub const MAX_SESSION_AGE: Duration = Duration::from_secs(7 * 24 * 3600);
const MAX_IDLE: Duration = Duration::from_secs(8 * 3600);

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
    /// When a session ends if it is not used again.
    pub fn session_expiry(&self) -> Timestamp {
        let last_use = self.last_use().map_or(self.created_at, |last| last.at);
        (last_use + MAX_IDLE).min(self.created_at + MAX_SESSION_AGE)
    }
}

impl Change<'_> {
    /// Commits, and gives the cookie's value. Every session starts here, so no login skips the second factor.
    pub async fn commit_login(mut self, user: User, code: Option<&Token>) -> Result<Minted<Caller>> {
        let target = Target::from(&user);
        let user = match self.pass_second_factor(user, code).await {
            Ok(user) => user,
            Err(refusal) if code.is_none() => return Err(refusal.accounted_for()),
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
            ..blank
        };
        self.audit("session.login.succeeded", &user, json!({ "sessionId": session.id }));
        self.save(User { last_login_at: Some(self.now), ..user });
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
        ended.for_each(|session| self.save(Update::CredentialDeleted(session.id)));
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
        change.commit_login(User { password_hash: renewed_hash, ..User::clone(&user) }, code).await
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
        Ok(sessions.filter(|session| now < session.session_expiry()).filter_map(with_user).collect())
    }

    pub async fn end_session(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        let mut change = self.begin(caller).await?;
        let found = self.sessions(caller, caller.owns_account())?.into_iter().find(|found| found.credential.id == id);
        let session = found.ok_or_else(|| Error::not_found("SESSION_NOT_FOUND", "session not found"))?;
        let action = if caller.credential_id() == Some(id) { "session.logout" } else { "session.ended" };
        change.audit(action, &*session.user, json!({ "sessionId": id }));
        change.save(Update::CredentialDeleted(id));
        change.commit().await
    }

    pub async fn log_out(&self, caller: &Caller) -> Result<()> {
        match caller.credential_id() {
            Some(id) if caller.kind() == CredentialKind::Session => self.end_session(caller, id).await,
            _ => Ok(()),
        }
    }

    /// Deletes sessions that are too old, and those of another secret, so that going back to it revives none.
    pub(crate) async fn end_dead_sessions(&self) -> Result<()> {
        let mut change = self.begin_as(Author::hub(self.first_account_id())).await?;
        let (fingerprint, oldest) = (self.session_key.fingerprint(), change.now - MAX_SESSION_AGE);
        let is_dead = |session: &&Arc<KnownCredential>| {
            session.kind == CredentialKind::Session && (session.prefix != fingerprint || session.created_at < oldest)
        };
        let dead: Vec<_> = self.directory().credentials().filter(is_dead).map(|session| session.id).collect();
        dead.into_iter().for_each(|id| change.save(Update::CredentialDeleted(id)));
        change.commit().await
    }
}

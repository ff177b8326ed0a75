//! Single sign-on by OpenID Connect, into the first account. The provider's claims decide the role at each login.

mod claims;
mod provider;

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{Role, Selector, UserId};
use fleetward_store::User;
use fleetward_wire::{Timestamp, Token, TokenDigest};
pub use provider::SsoOptions;
use provider::{Identity, Provider, provider_error};
use serde_json::json;

use super::Users;
use super::manage::NewUser;
use super::two_factor::SecondFactor;
use super::usernames::normalize_username;
use crate::caller::{Author, Caller, Client, Target};
use crate::core::Change;
use crate::credentials::Minted;
use crate::outbound::quote;
use crate::{Error, Result};

/// How long a person has at the provider, and again for their code.
pub const SSO_TIME_LIMIT: Duration = Duration::from_secs(600);

/// Begins the browser's secret on the second try of a login, so that there is no third.
const SECOND_TRY: &str = "again.";

pub enum SsoOutcome {
    LoggedIn(Box<Minted<Caller>>),
    /// A ticket that `Hub::finish_sso_with_code` takes. It opens nothing by itself.
    NeedsCode(Token),
}

fn refused(code: &'static str, why: &'static str) -> Error {
    Error::unauthenticated(why).with_code(code)
}

fn expired() -> Error {
    refused("SSO_EXPIRED", "this sign-in did not start in this browser, or took too long")
}

/// The three secrets of one login. They come from one, which only that browser holds.
struct Attempt {
    state: String,
    nonce: String,
    verifier: String,
    is_second_try: bool,
}

impl Users {
    pub fn has_sso(&self) -> bool {
        self.sso.is_some()
    }

    async fn ask_provider<T: Send + 'static>(
        &self,
        ask: impl FnOnce(Provider) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let provider =
            self.sso.as_ref().ok_or_else(|| Error::not_found("NOT_FOUND", "single sign-on is not configured"))?;
        let busy = |_| Error::unavailable("too many sign-ins are waiting for the provider");
        let permit = provider.calls.clone().try_acquire_owned().map_err(busy)?;
        let options = provider.options.clone();
        let outbound = self.core.security_options().outbound.clone();
        let asking = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            ask(Provider::discover(&options, &outbound)?)
        });
        asking.await.map_err(|cause| Error::unavailable("the sign-in failed").caused_by(cause))?
    }

    fn attempt_of(&self, browser_secret: &Token) -> Attempt {
        let derive = |purpose| self.session_key.derive_text(purpose, browser_secret.expose_secret(), 32);
        Attempt {
            state: derive("sso state"),
            nonce: derive("sso nonce"),
            verifier: derive("sso verifier"),
            is_second_try: browser_secret.expose_secret().starts_with(SECOND_TRY),
        }
    }

    /// A secret for the browser to keep, and the provider's address to send it to.
    pub async fn begin_sso(&self) -> Result<Minted<String>> {
        let token = Token::random();
        let attempt = self.attempt_of(&token);
        Ok(Minted { token, record: self.ask_provider(move |provider| provider.login_url(&attempt)).await? })
    }

    /// After `invalid_scope`: a provider may list a scope that this client may not ask for. `None` if we added none.
    pub async fn retry_sso_with_own_scopes(&self, browser_secret: &Token, state: &str) -> Option<Minted<String>> {
        self.attempt_with_state(browser_secret, state).ok().filter(|first| !first.is_second_try)?;
        let token = Token::from(format!("{SECOND_TRY}{}", Token::random().expose_secret()));
        let attempt = self.attempt_of(&token);
        let url = self.ask_provider(move |it| it.added_scope().map(|_| it.login_url(&attempt)).transpose());
        Some(Minted { token, record: url.await.ok()?? })
    }

    fn attempt_with_state(&self, browser_secret: &Token, state: &str) -> Result<Attempt> {
        let attempt = self.attempt_of(browser_secret);
        let is_own =
            !browser_secret.expose_secret().is_empty() && TokenDigest::of(state) == TokenDigest::of(&attempt.state);
        if is_own { Ok(attempt) } else { Err(expired()) }
    }

    /// For a callback with the provider's `error` in place of a code. Its words count only for a login that began here.
    pub fn sso_denial(&self, browser_secret: &Token, state: &str, reason: &str) -> Error {
        let denial = refused("SSO_DENIED", "the provider refused");
        let is_own = self.attempt_with_state(browser_secret, state).is_ok();
        if is_own && !reason.is_empty() { denial.caused_by(quote(reason, &[])) } else { denial }
    }

    pub async fn finish_sso(
        &self,
        browser_secret: &Token,
        state: &str,
        code: Token,
        client: Client,
    ) -> Result<SsoOutcome> {
        let attempt = self.attempt_with_state(browser_secret, state)?;
        let identity = self.ask_provider(move |provider| provider.identify(&attempt, &code)).await?;
        let mut change = self.core.begin_as(Author::anonymous(self.core.first_account_id(), client)).await?;
        let user = match self.admit_identity(&mut change, &identity) {
            Ok(user) => user,
            Err(denial) => {
                let target = Target::new("sso_user", &identity.subject, &identity.username);
                return Err(change.fail_login(target, denial).await);
            }
        };
        if self.core.cache().has_any_second_factor(&user) {
            let ticket = self.ticket_for(&user, change.now + SSO_TIME_LIMIT);
            return change.commit().await.map(|()| SsoOutcome::NeedsCode(ticket));
        }
        Ok(SsoOutcome::LoggedIn(Box::new(self.commit_login(change, user, None).await?)))
    }

    /// It covers the user's last login, so it works once.
    fn ticket_for(&self, user: &User, expiry: Timestamp) -> Token {
        let claim = format!("{}.{}", user.id, expiry.millis());
        let seal = self.session_key.derive_text("sso ticket", &format!("{claim} {:?}", user.last_login_at), 32);
        Token::from(format!("{claim}.{seal}"))
    }

    fn holder_of_ticket(&self, ticket: &Token) -> Option<Arc<User>> {
        let mut parts = ticket.expose_secret().split('.');
        let (id, expiry): (UserId, _) =
            (parts.next()?.parse().ok()?, Timestamp::from_millis(parts.next()?.parse().ok()?));
        let user = self.core.cache().user(id)?.clone();
        (self.ticket_for(&user, expiry).digest() == ticket.digest() && self.core.now() < expiry && !user.disabled)
            .then_some(user)
    }

    pub async fn finish_sso_with_code(&self, ticket: &Token, code: &Token, client: Client) -> Result<Minted<Caller>> {
        self.finish_sso_with(ticket, SecondFactor::Code(code), client).await
    }

    pub async fn finish_sso_with(
        &self,
        ticket: &Token,
        factor: SecondFactor<'_>,
        client: Client,
    ) -> Result<Minted<Caller>> {
        self.core.ensure_current().await?;
        let user = self.holder_of_ticket(ticket).ok_or_else(expired)?;
        self.count_code_attempt(&user).await?;
        let change = self.core.begin_as(Author::anonymous(user.account_id, client)).await?;
        self.commit_login(change, User::clone(&*self.holder_of_ticket(ticket).ok_or_else(expired)?), Some(factor)).await
    }

    /// Finds or adds the user, and brings their role up to date. A name never links to an existing user.
    fn admit_identity(&self, change: &mut Change<'_>, identity: &Identity) -> Result<User> {
        let known =
            self.core.cache().users().find(|user| user.sso_subject.as_ref() == Some(&identity.subject)).cloned();
        let role = identity.role.as_ref().ok().copied();
        // A role that could not be read is no reason to take one away.
        if let Some(doubt) = &identity.doubt
            && (role.is_none() || role < known.as_ref().map(|user| user.role))
        {
            return Err(provider_error("user info", doubt));
        }
        let no_role =
            |why: &String| refused("SSO_NO_ROLE", "the provider gives this person no role here").caused_by(why.clone());
        let Some(known) = known else {
            return self.add_sso_user(change, identity, *identity.role.as_ref().map_err(no_role)?);
        };
        if known.disabled {
            return Err(refused("SSO_DISABLED", "this user is disabled"));
        }
        let mut user = User { role: role.unwrap_or(Role::Viewer), updated_at: change.now, ..User::clone(&known) };
        if self.core.cache().is_last_owner(&known, &[]) {
            user.role = known.role;
        }
        if user.role != known.role {
            change.audit(
                "user.updated",
                &user,
                json!({ "before": { "role": known.role }, "after": { "role": user.role } }),
            );
            change.save(user.clone());
        }
        if let Err(why) = &identity.role {
            change.revoke_sessions_of(&user, None);
            return Err(no_role(why));
        }
        Ok(user)
    }

    fn add_sso_user(&self, change: &mut Change<'_>, identity: &Identity, role: Role) -> Result<User> {
        if role != Role::Owner && !self.has_users() {
            return Err(refused("SSO_NO_ROLE", "the first user must be an owner"));
        }
        let username = normalize_username(&identity.username, |name| self.core.cache().user_named(name).is_none());
        let new = NewUser {
            username,
            password: Token::from(String::new()),
            display_name: None,
            role,
            selector: Selector::default(),
        };
        // An empty hash matches no password.
        let user = User { sso_subject: Some(identity.subject.clone()), ..change.add_user(new, String::new())? };
        change.save(user.clone());
        Ok(user)
    }
}

pub(crate) struct Sso {
    options: Arc<SsoOptions>,
    /// Anybody can start a sign-in, and each one waiting holds a thread.
    calls: Arc<tokio::sync::Semaphore>,
}

impl From<SsoOptions> for Sso {
    fn from(options: SsoOptions) -> Self {
        Self { options: Arc::new(options), calls: Arc::new(tokio::sync::Semaphore::new(16)) }
    }
}

//! One-time codes (TOTP, RFC 6238) and recovery codes. Each works once.
//!
//! The TOTP secret is derived from the hub's secret key and a stored salt, so the database alone does not give it away.

use fleetward_access::{CredentialId, UserId};
use fleetward_store::{TwoFactor, User};
use fleetward_wire::{Timestamp, Token, TokenDigest};
use serde_json::json;
use totp_rs::{Builder, Secret};

use super::Users;
use super::passkeys::Assertion;
use super::rate_limit::Proof;
use crate::caller::{Caller, has_second_factor};
use crate::core::Change;
use crate::{Error, Result};

const SECRET_BYTES: usize = 20;
const RECOVERY_CODES: usize = 10;
const RECOVERY_CODE_CHARS: usize = 20;

/// What an authenticator app needs. It is shown once.
pub struct TwoFactorSetup {
    pub base32_secret: Token,
    pub username: String,
}

#[derive(Clone, Copy)]
pub enum SecondFactor<'a> {
    /// From the authenticator app, or a recovery code.
    Code(&'a Token),
    Passkey(&'a Assertion),
}

fn wrong_code() -> Error {
    Error::unauthenticated("the code is wrong, or has been used").with_code("TOTP_INVALID")
}

/// People type codes with spaces, dashes and capitals.
fn plain(code: &Token) -> String {
    code.expose_secret().chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase()
}

/// Not keyed, so that these still work when the secret key is lost. They are too long to guess.
fn recovery_digest(code: &Token) -> String {
    hex::encode(TokenDigest::of(&plain(code)).0)
}

fn new_recovery_code() -> Token {
    let random = Token::random().expose_secret().to_ascii_lowercase();
    let groups: Vec<_> = (1..=RECOVERY_CODE_CHARS).step_by(5).map(|start| &random[start..start + 5]).collect();
    Token::from(groups.join("-"))
}

impl Users {
    fn totp_secret(&self, factor: &TwoFactor) -> Secret {
        Secret::new(self.secret_key.derive("totp", &factor.salt).0[..SECRET_BYTES].into())
    }

    /// The factor as it is once this code is spent.
    fn spend_code(&self, mut factor: TwoFactor, code: &Token, now: Timestamp) -> Result<TwoFactor> {
        let totp = Builder::new().with_secret(self.totp_secret(&factor)).build_noncompliant();
        let step = totp.check(&plain(code), now.seconds().unsigned_abs()).filter(|step| *step > factor.last_step);
        let recovery = factor.recovery_digests.iter().position(|digest| *digest == recovery_digest(code));
        match (step, recovery) {
            (Some(step), _) => factor.last_step = step,
            (None, Some(index)) => drop(factor.recovery_digests.remove(index)),
            (None, None) => return Err(wrong_code()),
        }
        Ok(factor)
    }

    /// It needs the password, so that a stolen session cannot lock the user out. It is not in force until confirmed.
    pub async fn begin_second_factor(&self, caller: &Caller, password: &Token) -> Result<TwoFactorSetup> {
        self.confirm_identity(caller, password).await?;
        let mut change = self.core.begin(caller).await?;
        let user = self.own_user(caller)?;
        if has_second_factor(&user) {
            return Err(Error::conflict("SECOND_FACTOR_EXISTS", "you already have 2FA: remove it first"));
        }
        self.clear_session_attempts(&mut change, caller, Proof::Password).await?;
        let factor = TwoFactor { salt: Token::random().expose_secret().to_owned(), ..TwoFactor::default() };
        let setup = TwoFactorSetup {
            base32_secret: self.totp_secret(&factor).to_base32().into(),
            username: user.username.clone(),
        };
        change.audit("user.second_factor.begun", &user, json!({}));
        change.save(User { second_factor: Some(factor), ..user });
        change.commit().await.map(|()| setup)
    }

    /// Returns the recovery codes, and ends the user's other sessions, which never showed a code.
    pub async fn confirm_second_factor(&self, caller: &Caller, code: &Token) -> Result<Vec<Token>> {
        // Or a stolen session could guess its way into a set-up that the user left half done.
        self.count_session_attempt(caller, Proof::Code).await?;
        let mut change = self.core.begin(caller).await?;
        let user = self.own_user(caller)?;
        let pending = user.second_factor.clone().filter(|factor| !factor.confirmed);
        let pending =
            pending.ok_or_else(|| Error::conflict("SECOND_FACTOR_NOT_BEGUN", "2FA set-up has not been started"))?;
        let spent = self
            .spend_code(pending, code, change.now)
            .map_err(|_| Error::invalid("the code is wrong: check the device's clock"))?;
        self.clear_session_attempts(&mut change, caller, Proof::Code).await?;
        let codes: Vec<_> = (0..RECOVERY_CODES).map(|_| new_recovery_code()).collect();
        let factor =
            TwoFactor { confirmed: true, recovery_digests: codes.iter().map(recovery_digest).collect(), ..spent };
        change.revoke_sessions_of(&user, caller.credential_id());
        change.audit("user.second_factor.added", &user, json!({}));
        change.save(User { second_factor: Some(factor), ..user });
        change.commit().await.map(|()| codes)
    }

    pub async fn remove_own_second_factor(&self, caller: &Caller, code: &Token) -> Result<()> {
        let (change, user) = self.begin_with_code(caller, code).await?;
        change.commit_without_second_factor(user).await
    }

    /// For a user who has lost their device and their recovery codes. Their passkeys go too.
    pub async fn reset_second_factor(&self, caller: &Caller, id: UserId) -> Result<()> {
        caller.require_whole_account()?;
        if caller.user_id() == Some(id) {
            return Err(Error::forbidden("removing your own 2FA needs one of its codes"));
        }
        let mut change = self.core.begin(caller).await?;
        let user = User::clone(&*self.core.user(caller, id)?);
        change.revoke_sessions_of(&user, None);
        let passkeys = self.core.cache().passkeys_of(id);
        if change.revoke_all(&passkeys) > 0 && !has_second_factor(&user) {
            change.alert_on_last_passkey(&user).await?;
        }
        change.commit_without_second_factor(user).await
    }

    pub fn must_add_second_factor(&self, user: &User) -> bool {
        self.core.cache().must_add_second_factor(user)
    }

    /// The user to save, with the code spent, and the passkey if it was one. Count the attempt before the change begins.
    pub(super) async fn pass_second_factor(
        &self,
        change: &mut Change<'_>,
        user: User,
        given: Option<SecondFactor<'_>>,
    ) -> Result<(User, Option<CredentialId>)> {
        let app = user.second_factor.clone().filter(|factor| factor.confirmed);
        let passed = match (given, app) {
            (Some(SecondFactor::Passkey(assertion)), _) => {
                let passkey_id = self.spend_assertion(change, user.id, assertion).await?;
                (user, Some(passkey_id))
            }
            (Some(SecondFactor::Code(code)), Some(app)) => {
                (User { second_factor: Some(self.spend_code(app, code, change.now)?), ..user }, None)
            }
            (None, Some(_)) => {
                return Err(Error::unauthenticated("this user needs a 2FA code, as totp").with_code("TOTP_REQUIRED"));
            }
            (_, None) if self.core.cache().has_passkey(user.id) => {
                return Err(Error::unauthenticated("this user needs a passkey").with_code("PASSKEY_REQUIRED"));
            }
            (_, None) => return Ok((user, None)),
        };
        self.clear_code_attempts(change, &passed.0).await?;
        Ok(passed)
    }
}

impl Change<'_> {
    async fn commit_without_second_factor(mut self, user: User) -> Result<()> {
        self.audit("user.second_factor.removed", &user, json!({}));
        self.save(User { second_factor: None, updated_at: self.now, ..user });
        self.commit().await
    }
}

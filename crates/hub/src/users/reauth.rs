//! Sensitive changes need a recent proof of who the user is, so that a cookie alone cannot take an account over.

use fleetward_store::{Credential, EndReason};
use fleetward_wire::Token;
use serde_json::json;

use super::Users;
use super::passkeys::Assertion;
use super::rate_limit::Proof;
use super::two_factor::SecondFactor;
use crate::caller::{Caller, has_second_factor};
use crate::core::{Change, SecurityAlert};
use crate::{Error, ErrorKind, Result};

impl Users {
    pub async fn reauthenticate_with_password(&self, caller: &Caller, password: &Token) -> Result<()> {
        let user = self.own_user(caller)?;
        let is_last_try = self.count_session_attempt(caller, Proof::Password).await?;
        if let Err(error) = self.verify_own_password(&user, password).await {
            return Err(self.end_session_if_guessing(caller, is_last_try, error).await);
        }
        let change = self.core.begin(caller).await?;
        self.commit_reauth(change, caller, Proof::Password).await
    }

    pub async fn reauthenticate_with_code(&self, caller: &Caller, code: &Token) -> Result<()> {
        if !has_second_factor(&self.own_user(caller)?) {
            return Err(Error::invalid("code: you have no 2FA; send your password"));
        }
        let (mut change, user) = self.begin_with_code(caller, code).await?;
        change.save(user);
        self.commit_reauth(change, caller, Proof::Code).await
    }

    pub async fn reauthenticate_with_passkey(&self, caller: &Caller, assertion: &Assertion) -> Result<()> {
        let user = self.own_user(caller)?;
        let mut change = self.core.begin(caller).await?;
        self.spend_assertion(&mut change, user.id, assertion).await?;
        self.commit_reauth(change, caller, Proof::Passkey).await
    }

    /// Returns the user to save, with the code spent. Wrong codes count against the session, never against the user.
    pub(super) async fn begin_with_code(
        &self,
        caller: &Caller,
        code: &Token,
    ) -> Result<(Change<'_>, fleetward_store::User)> {
        let is_last_try = self.count_session_attempt(caller, Proof::Code).await?;
        let mut change = self.core.begin(caller).await?;
        match self.pass_second_factor(&mut change, self.own_user(caller)?, Some(SecondFactor::Code(code))).await {
            Ok((user, _)) => {
                self.clear_session_attempts(&mut change, caller, Proof::Code).await?;
                Ok((change, user))
            }
            Err(error) => {
                drop(change);
                Err(self.end_session_if_guessing(caller, is_last_try, error).await)
            }
        }
    }

    /// Returns the error to respond with.
    async fn end_session_if_guessing(&self, caller: &Caller, is_last_try: bool, error: Error) -> Error {
        if !is_last_try || error.kind != ErrorKind::Unauthenticated {
            return error;
        }
        let ending = async {
            let mut change = self.core.begin(caller).await?;
            let session = self.own_session(caller)?;
            change.revoke(&session, EndReason::Revoked);
            change.audit_failure("session.ended", &session.record, "too many wrong passwords or codes");
            let message = format!("{} sent too many wrong passwords or 2FA codes, and was ended.", session.title());
            change.raise_security_alert(SecurityAlert::about("session-guessing", &session, message)).await?;
            change.commit().await
        };
        ending.await.err().unwrap_or_else(|| error.with_detail("that was the last try, so this session has ended"))
    }

    async fn commit_reauth(&self, mut change: Change<'_>, caller: &Caller, proof: Proof) -> Result<()> {
        let session = self.own_session(caller)?;
        self.clear_session_attempts(&mut change, caller, proof).await?;
        change.audit("session.reauthenticated", &session.record, json!({ "with": proof.as_str() }));
        change.save(Credential { reauthenticated_at: Some(change.now), ..session.record.clone() });
        change.commit().await
    }
}

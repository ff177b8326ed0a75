//! Sensitive changes need a recent proof of who the user is, so that a cookie alone cannot take an account over.

use fleetward_access::CredentialKind;
use fleetward_store::{Credential, EndReason};
use fleetward_wire::Token;
use serde_json::json;

use super::throttle::Proof;
use crate::change::Change;
use crate::{Caller, Error, ErrorKind, Hub, Result, SecurityAlert, has_second_factor};

impl Hub {
    /// Tokens and the command line pass, and so do scripts' sessions unless an owner has bound them too.
    pub fn require_recent_login(&self, caller: &Caller) -> Result<()> {
        let Some(session) = caller.credential.as_ref().filter(|it| it.kind == CredentialKind::Session) else {
            return Ok(());
        };
        let is_bound = session.from_browser || self.account(caller).settings.reauth_all_sessions;
        let proved_at = session.reauthenticated_at.unwrap_or(session.created_at);
        if !is_bound || self.now() < proved_at + self.security.reauth_after {
            return Ok(());
        }
        let message = "this needs a recent login: send your password or a 2FA code to POST /v1/reauth, or log in again";
        Err(Error::forbidden(message).with_code("REAUTH_REQUIRED"))
    }

    pub async fn reauthenticate_with_password(&self, caller: &Caller, password: &Token) -> Result<()> {
        let user = self.own_user(caller)?;
        let is_last_try = self.count_session_attempt(caller, Proof::Password).await?;
        if let Err(error) = self.verify_own_password(&user, password).await {
            return Err(self.end_session_if_guessing(caller, is_last_try, error).await);
        }
        self.begin(caller).await?.commit_reauth(caller, Proof::Password).await
    }

    pub async fn reauthenticate_with_code(&self, caller: &Caller, code: &Token) -> Result<()> {
        if !has_second_factor(&self.own_user(caller)?) {
            return Err(Error::invalid("code: you have no 2FA; send your password"));
        }
        let (mut change, user) = self.begin_with_code(caller, code).await?;
        change.save(user);
        change.commit_reauth(caller, Proof::Code).await
    }

    /// Gives the user to save, with the code spent. Wrong codes count against the session, never against the user.
    pub(super) async fn begin_with_code(
        &self,
        caller: &Caller,
        code: &Token,
    ) -> Result<(Change<'_>, fleetward_store::User)> {
        let is_last_try = self.count_session_attempt(caller, Proof::Code).await?;
        let mut change = self.begin(caller).await?;
        match change.pass_second_factor(self.own_user(caller)?, Some(code)).await {
            Ok(user) => {
                change.forgive_session_attempts(caller, Proof::Code).await?;
                Ok((change, user))
            }
            Err(error) => {
                drop(change);
                Err(self.end_session_if_guessing(caller, is_last_try, error).await)
            }
        }
    }

    /// Gives the error to respond with.
    async fn end_session_if_guessing(&self, caller: &Caller, is_last_try: bool, error: Error) -> Error {
        if !is_last_try || error.kind != ErrorKind::Unauthenticated {
            return error;
        }
        let ending = async {
            let mut change = self.begin(caller).await?;
            let session = self.own_session(caller)?;
            change.end(&session, EndReason::Revoked);
            change.audit_failure("session.ended", &session.record, "too many wrong passwords or codes");
            let message = format!("{} sent too many wrong passwords or 2FA codes, and was ended.", session.title());
            change.raise_security_alert(SecurityAlert::about("session-guessing", &session, message)).await?;
            change.commit().await
        };
        ending.await.err().unwrap_or_else(|| error.with_detail("that was the last try, so this session has ended"))
    }

    pub async fn set_reauth_for_all_sessions(&self, caller: &Caller, binds_all: bool) -> Result<()> {
        let entry = ("reauth_policy.updated", json!({ "allSessions": binds_all }));
        self.edit_policy(caller, entry, |settings| settings.reauth_all_sessions = binds_all).await
    }
}

impl Change<'_> {
    async fn commit_reauth(mut self, caller: &Caller, proof: Proof) -> Result<()> {
        let session = self.hub.own_session(caller)?;
        self.forgive_session_attempts(caller, proof).await?;
        self.audit("session.reauthenticated", &session.record, json!({ "with": proof.as_str() }));
        self.save(Credential { reauthenticated_at: Some(self.now), ..session.record.clone() });
        self.commit().await
    }
}

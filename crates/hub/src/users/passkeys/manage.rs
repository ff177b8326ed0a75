//! Adding and removing one's own passkeys.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Credential, EndReason, StoredPasskey, User};
use fleetward_wire::Token;
use serde_json::{Value, json};
use webauthn_rs::prelude::{PasskeyRegistration, RegisterPublicKeyCredential};

use super::assertion::{Assertion, explain};
use super::challenge::Challenge;
use super::site::{PasskeySite, relying_party};
use super::{Users, public_key_of, refused};
use crate::cache::KnownCredential;
use crate::caller::{Caller, has_second_factor};
use crate::core::Change;
use crate::json_size::json_bytes;
use crate::text::{title, within};
use crate::users::rate_limit::Proof;
use crate::{Error, Result};

const MAX_PASSKEYS_A_USER: usize = 20;
const MAX_KEY_BYTES: usize = 16 << 10;

/// A session alone adds no passkey, since it may be a stolen one.
pub enum OwnProof<'a> {
    /// Empty for a user who has only just logged in with single sign-on.
    Password(&'a Token),
    Passkey(&'a Assertion),
}

pub struct NewPasskey {
    pub name: Option<String>,
    pub ticket: String,
    /// The browser's `PublicKeyCredential`, in its JSON form.
    pub response: Value,
}

impl Change<'_> {
    pub(in crate::users) async fn alert_on_last_passkey(&mut self, user: &User) -> Result<()> {
        let deed = format!("The last passkey of {}, and with it their 2FA, was removed", user.username);
        self.alert_on_step("2fa-removed", user.id.to_string(), &deed).await
    }
}

impl Users {
    /// The caller's own, oldest first.
    pub fn passkeys(&self, caller: &Caller) -> Result<Vec<Arc<KnownCredential>>> {
        let user = self.own_user(caller)?;
        Ok(self.core.cache().passkeys_of(user.id))
    }

    pub async fn begin_passkey(&self, caller: &Caller, site: &PasskeySite, proof: OwnProof<'_>) -> Result<Challenge> {
        let origin = site.usable_origin()?;
        match proof {
            OwnProof::Password(password) => {
                self.confirm_identity(caller, password).await?;
                let mut change = self.core.begin(caller).await?;
                self.clear_session_attempts(&mut change, caller, Proof::Password).await?;
                change.commit().await?;
            }
            OwnProof::Passkey(assertion) => self.reauthenticate_with_passkey(caller, assertion).await?,
        }
        let user = self.own_user(caller)?;
        let own = self.passkeys(caller)?;
        let known = own.iter().filter_map(|it| public_key_of(it)).map(|key| key.cred_id().clone()).collect();
        let shown_name = user.display_name.as_ref().unwrap_or(&user.username);
        let started =
            relying_party(&origin)?.start_passkey_registration(user.id.0, &user.username, shown_name, Some(known));
        let (request, state) = started.map_err(|cause| Error::unavailable("no challenge").caused_by(cause))?;
        let mut options = json!(request.public_key);
        // A login names no user, so the device must remember the passkey by itself.
        options["authenticatorSelection"]["residentKey"] = json!("required");
        options["authenticatorSelection"]["requireResidentKey"] = json!(true);
        Ok(self.seal_challenge(&self.own_session(caller)?.id.to_string(), options, (origin, state)))
    }

    /// A first second factor ends the user's other sessions, which never showed one.
    pub async fn add_passkey(&self, caller: &Caller, new: NewPasskey) -> Result<Arc<KnownCredential>> {
        let name = title("name", new.name.as_deref())?.unwrap_or_else(|| "Passkey".to_owned());
        let response: RegisterPublicKeyCredential = serde_json::from_value(new.response)
            .map_err(|_| Error::invalid("credential must be what navigator.credentials.create gives, as JSON"))?;
        let session_id = self.own_session(caller)?.id.to_string();
        let (ticket, (origin, state)): (_, (String, PasskeyRegistration)) =
            self.open_challenge(&session_id, &new.ticket)?;
        let key = relying_party(&origin)?.finish_passkey_registration(&response, &state);
        let key = key.map_err(|error| refused(explain(&error)))?;
        within("the size of the passkey in bytes", json_bytes(&json!(key)), 0..=MAX_KEY_BYTES)?;

        let mut change = self.core.begin(caller).await?;
        ticket.spend(&mut change).await?;
        let user = self.own_user(caller)?;
        within("the number of your passkeys", self.passkeys(caller)?.len() + 1, 0..=MAX_PASSKEYS_A_USER)?;
        if self.core.cache().passkey_with(key.cred_id()).is_some() {
            return Err(Error::conflict("PASSKEY_EXISTS", "this passkey has been added already"));
        }
        let is_first_factor = !self.core.cache().has_any_second_factor(&user);
        if is_first_factor {
            change.revoke_sessions_of(&user, caller.credential_id());
        }
        let mut record =
            Credential { name: Some(name), user_id: Some(user.id), ..change.without_secret(CredentialKind::Passkey) };
        record.options_mut().passkey =
            Some(StoredPasskey { key_id: hex::encode(key.cred_id()), origin, key: json!(key) });
        change.audit("passkey.added", &record, json!({ "userId": user.id }));
        change.commit_credential(record).await
    }

    /// It may have been lost, so the other sessions that it opened end.
    pub async fn remove_passkey(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let user = self.own_user(caller)?;
        let own = self.passkeys(caller)?;
        let passkey = own.iter().find(|passkey| passkey.id == id);
        let passkey = passkey.ok_or_else(|| Error::not_found("NOT_FOUND", "no such passkey"))?;
        let is_last = own.len() == 1;
        if is_last && user.sso_subject.is_none() && self.core.account(caller).settings.forbid_password_login {
            return Err(Error::conflict("PASSKEY_NEEDED", "password login is off, so add another passkey first"));
        }
        for session in self.sessions(caller, false)? {
            if session.credential.issued_by == Some(id) && Some(session.credential.id) != caller.credential_id() {
                change.revoke(&session.credential, EndReason::Revoked);
            }
        }
        change.revoke(passkey, EndReason::Revoked);
        change.audit("passkey.removed", &passkey.record, json!({ "userId": user.id }));
        if is_last && !has_second_factor(&user) {
            change.alert_on_last_passkey(&user).await?;
        }
        change.commit().await
    }
}

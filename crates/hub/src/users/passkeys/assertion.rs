//! Using a passkey. Its signature is checked first, so that no forgery takes the lock that all changes share.

use std::sync::Arc;

use fleetward_access::{CredentialId, UserId};
use fleetward_store::User;
use serde_json::{Value, json};
use webauthn_rs::prelude::{AuthenticationResult, DiscoverableKey, PublicKeyCredential, WebauthnError};

use super::challenge::{Challenge, Ticket};
use super::site::{PasskeySite, relying_party};
use super::{Users, public_key_of, refused};
use crate::cache::KnownCredential;
use crate::caller::{Author, Caller, Client};
use crate::core::{Change, SecurityAlert};
use crate::credentials::Minted;
use crate::users::SecondFactor;
use crate::{Error, Result};

const ANYBODY: &str = "login";

/// A passkey's valid signature of a challenge that may have been spent.
pub struct Assertion {
    passkey: Arc<KnownCredential>,
    ticket: Ticket,
    /// `None` if its counter has not gone up.
    result: Option<AuthenticationResult>,
}

impl Users {
    /// It names no user, so it tells nothing about any.
    pub fn passkey_challenge(&self, site: &PasskeySite) -> Result<Challenge> {
        let started = relying_party(&site.usable_origin()?)?.start_discoverable_authentication();
        let (request, state) = started.map_err(|cause| Error::unavailable("no challenge").caused_by(cause))?;
        Ok(self.seal_challenge(ANYBODY, request.public_key, state))
    }

    /// `response` is the browser's `PublicKeyCredential`, in its JSON form.
    pub fn verify_passkey(&self, site: &PasskeySite, ticket: &str, response: Value) -> Result<Assertion> {
        let response: PublicKeyCredential = serde_json::from_value(response)
            .map_err(|_| Error::invalid("credential must be what navigator.credentials.get gives, as JSON"))?;
        let (ticket, state) = self.open_challenge(ANYBODY, ticket)?;
        let passkey = self.core.cache().passkey_with(&response.raw_id).cloned();
        let passkey = passkey.ok_or_else(|| refused("this hub does not know it, or it was removed"))?;
        let unreadable = || refused("its record cannot be read").about(passkey.id);
        let key = DiscoverableKey::from(public_key_of(&passkey).ok_or_else(unreadable)?);
        let party = relying_party(&site.expected_origin(&passkey.passkey().ok_or_else(unreadable)?.origin))?;
        let result = match party.finish_discoverable_authentication_v2(&response, state, &key) {
            Ok(result) => Some(result),
            Err(WebauthnError::CredentialPossibleCompromise) => None,
            Err(error) => return Err(refused(explain(&error)).about(passkey.id)),
        };
        Ok(Assertion { passkey, ticket, result })
    }

    /// Returns the passkey's id.
    pub(in crate::users) async fn spend_assertion(
        &self,
        change: &mut Change<'_>,
        user_id: UserId,
        assertion: &Assertion,
    ) -> Result<CredentialId> {
        let id = assertion.passkey.id;
        let passkey = self.core.cache().passkeys_of(user_id).into_iter().find(|own| own.id == id);
        let passkey = passkey.ok_or_else(|| refused("it is not one of this user's").about(id))?;
        assertion.ticket.spend(change).await.map_err(|denial| denial.about(id))?;
        let Some(result) = &assertion.result else {
            let message =
                format!("{} was refused because its counter went back. It may have been copied.", passkey.title());
            self.core.defer_alert(passkey.account_id, SecurityAlert::about("passkey-copied", &passkey, message));
            return Err(refused("its counter went back, so it may be a copy").about(id));
        };
        let mut record = passkey.record.clone();
        if let Some((mut key, stored)) = public_key_of(&passkey).zip(record.options_mut().passkey.as_mut())
            && key.update_credential(result) == Some(true)
        {
            stored.key = json!(key);
            change.save(record);
        }
        passkey.usage.lock().last = Some((change.now, change.author.client.address));
        Ok(id)
    }

    pub async fn log_in_with_passkey(&self, assertion: &Assertion, client: Client) -> Result<Minted<Caller>> {
        let passkey = &assertion.passkey;
        let change = self.core.begin_as(Author::anonymous(passkey.account_id, client)).await?;
        let user = passkey.user_id.and_then(|id| self.core.cache().user(id).cloned()).filter(|user| !user.disabled);
        let user = user.ok_or_else(|| refused("its user is disabled").about(passkey.id))?;
        // Or somebody whom the provider has removed would still get in.
        if user.sso_subject.is_some() {
            return Err(refused("log in with single sign-on, which then asks for it").about(passkey.id));
        }
        self.commit_login(change, User::clone(&user), Some(SecondFactor::Passkey(assertion))).await
    }
}

pub(super) fn explain(error: &WebauthnError) -> &'static str {
    match error {
        WebauthnError::InvalidRPOrigin | WebauthnError::InvalidRPIDHash => "it was made for another address",
        WebauthnError::MismatchedChallenge => "it signed another challenge",
        WebauthnError::UserNotVerified | WebauthnError::UserNotPresent => "the device asked for no PIN or fingerprint",
        _ => "its signature or its data is invalid",
    }
}

//! Passkeys. Each method is documented in its subsystem.

use std::sync::Arc;

use delegate::delegate;
use fleetward_access::{CredentialId, UserId};
use fleetward_store::User;
use serde_json::Value;

use super::Hub;
use crate::Result;
use crate::cache::KnownCredential;
use crate::caller::{Caller, Client};
use crate::credentials::Minted;
use crate::users::{Assertion, Challenge, NewPasskey, OwnProof, PasskeySite};

impl Hub {
    delegate! {
        to self.users {
            pub fn has_passkey(&self, user_id: UserId) -> bool;
            pub fn must_add_passkey(&self, user: &User) -> bool;
            pub fn passkeys(&self, caller: &Caller) -> Result<Vec<Arc<KnownCredential>>>;
            pub async fn begin_passkey(
                &self,
                caller: &Caller,
                site: &PasskeySite,
                proof: OwnProof<'_>,
            ) -> Result<Challenge>;
            pub async fn add_passkey(&self, caller: &Caller, new: NewPasskey) -> Result<Arc<KnownCredential>>;
            pub async fn remove_passkey(&self, caller: &Caller, id: CredentialId) -> Result<()>;
            pub fn passkey_challenge(&self, site: &PasskeySite) -> Result<Challenge>;
            pub fn verify_passkey(&self, site: &PasskeySite, ticket: &str, response: Value) -> Result<Assertion>;
            pub async fn log_in_with_passkey(&self, assertion: &Assertion, client: Client) -> Result<Minted<Caller>>;
            pub async fn reauthenticate_with_passkey(&self, caller: &Caller, assertion: &Assertion) -> Result<()>;
        }
    }
}

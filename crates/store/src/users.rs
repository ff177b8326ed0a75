//! Users. They are disabled, never deleted, so the audit log can always name them.

use std::net::IpAddr;

use fleetward_access::{AccountId, CredentialId, Role, Selector, UserId};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TwoFactor {
    /// With the hub's secret key, it gives the TOTP secret.
    pub salt: String,
    pub confirmed: bool,
    /// The time step of the last code used. No code of that step or an earlier one works.
    pub last_step: u64,
    pub recovery_digests: Vec<String>,
}

/// What the hub has learned from a user's logins.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LoginRecord {
    /// Where logins have succeeded, the latest first.
    pub networks: Vec<String>,
    /// The latest first.
    pub unfinished: Vec<UnfinishedLogin>,
    pub has_weak_password: bool,
    /// When somebody else last set the password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_given_at: Option<Timestamp>,
}

/// The correct password came from this address, and no valid 2FA code followed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub struct UnfinishedLogin {
    pub address: Option<IpAddr>,
    pub count: u32,
    pub first_at: Timestamp,
    pub last_at: Timestamp,
}

json_column!(TwoFactor, LoginRecord);

record! {
    /// Has no `Debug`, so that the hash cannot reach a log.
    pub struct User in "users" {
        pub id: UserId,
        pub account_id: AccountId,
        pub username: String,
        pub display_name: Option<String>,
        /// Empty for a user who only has single sign-on.
        pub password_hash: String,
        /// The credential that created the user or last reset the password. Changing one's own leaves it as it is.
        pub password_set_by: Option<CredentialId>,
        pub logins: LoginRecord,
        pub second_factor: Option<TwoFactor>,
        /// The provider's issuer and its id of this person.
        pub sso_subject: Option<String>,
        pub role: Role,
        pub selector: Selector,
        pub disabled: bool,
        pub last_login_at: Option<Timestamp>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

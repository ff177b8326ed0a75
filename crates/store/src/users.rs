//! Users. They are disabled, never deleted, so the audit log can always name them.

use fleetward_access::{AccountId, Role, Selector, UserId};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SecondFactor {
    /// With the hub's secret key, it gives the TOTP secret.
    pub salt: String,
    pub confirmed: bool,
    /// The time step of the last code used. No code of that step or an earlier one works.
    pub last_step: u64,
    pub recovery_digests: Vec<String>,
}

json_column!(SecondFactor);

record! {
    /// Has no `Debug`, so that the hash cannot reach a log.
    pub struct User in "users" {
        pub id: UserId,
        pub account_id: AccountId,
        pub username: String,
        pub display_name: Option<String>,
        /// Empty for a user who only has single sign-on.
        pub password_hash: String,
        pub second_factor: Option<SecondFactor>,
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

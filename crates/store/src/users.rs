//! Users. They are disabled, never deleted, so the audit log can always name them.

use fleetward_access::{AccountId, Role, Selector, UserId};
use fleetward_wire::Timestamp;

record! {
    /// Has no `Debug`, so that the hash cannot reach a log.
    pub struct User in "users" {
        pub id: UserId,
        pub account_id: AccountId,
        pub username: String,
        pub display_name: Option<String>,
        pub password_hash: String,
        pub role: Role,
        pub selector: Selector,
        pub disabled: bool,
        pub last_login_at: Option<Timestamp>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

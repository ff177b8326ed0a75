//! Accounts, users, their passwords and their sessions.

mod accounts;
mod login_record;
mod password_changes;
mod password_strength;
mod passwords;
mod reauth;
mod second_factor;
mod sessions;
mod sso;
mod throttle;
mod usernames;
mod users;

pub use password_strength::password_weakness;
pub(crate) use passwords::{Passwords, is_password_hash};
pub use second_factor::{Enrolment, has_second_factor};
pub use sessions::{MAX_SESSION_AGE, Session};
pub(crate) use sso::Sso;
pub use sso::{SSO_TIME_LIMIT, SsoOptions, SsoOutcome};
pub(crate) use usernames::{is_valid_username, normalize_username};
pub(crate) use users::can_run_account;
pub use users::{NewUser, UserEdit};

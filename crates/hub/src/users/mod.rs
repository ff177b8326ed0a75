//! Accounts, users, their passwords, passkeys and sessions.

mod accounts;
mod login_record;
mod manage;
mod passkeys;
mod password_changes;
mod password_strength;
mod passwords;
mod rate_limit;
mod reauth;
mod sessions;
mod sso;
mod two_factor;
mod usernames;

use std::sync::Arc;

pub(crate) use manage::can_run_account;
pub use manage::{NewUser, UserEdit};
pub use passkeys::{Assertion, Challenge, NewPasskey, OwnProof, PasskeySite};
pub use password_strength::password_weakness;
use passwords::Passwords;
pub(crate) use passwords::is_password_hash;
pub use sessions::Session;
pub(crate) use sso::Sso;
pub use sso::{SSO_TIME_LIMIT, SsoOptions, SsoOutcome};
pub use two_factor::{SecondFactor, TwoFactorSetup};
pub(crate) use usernames::{is_valid_username, normalize_username};

use crate::core::Core;
use crate::credentials::Credentials;
use crate::keys::Key;

pub(crate) struct Users {
    core: Arc<Core>,
    credentials: Arc<Credentials>,
    passwords: Passwords,
    session_key: Key,
    secret_key: Key,
    sso: Option<Sso>,
}

impl Users {
    pub fn new(
        core: &Arc<Core>,
        credentials: &Arc<Credentials>,
        session_key: Key,
        secret_key: Key,
        sso: Option<Sso>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            credentials: credentials.clone(),
            passwords: Passwords::default(),
            session_key,
            secret_key,
            sso,
        })
    }
}

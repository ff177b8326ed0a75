//! Tokens of every kind. They share one table, one minting function and one check.

mod addresses;
mod agent_token;
mod api_tokens;
mod check;
mod decoys;
mod grants;
mod host_tokens;
mod popout_tokens;
mod reach;
mod registration;
mod renewal;
mod sha3_digests;
mod shared_token;
mod status;

use std::sync::Arc;

pub use agent_token::AgentTokenError;
pub use api_tokens::{ApiTokenEdit, NewApiToken};
pub use check::Presented;
pub use grants::Minted;
pub(crate) use grants::is_revocable;
pub(crate) use host_tokens::reserved_for_host_tokens;
pub use popout_tokens::{NewPopoutToken, PopoutTokenEdit};
pub use reach::Reach;
pub use registration::{NewRegistrationToken, RegistrationStatus, RegistrationToken};
pub use shared_token::SharedTokenStatus;
pub use status::CredentialStatus;

use crate::core::Core;
use crate::keys::Key;

pub(crate) struct Credentials {
    core: Arc<Core>,
    session_key: Key,
}

impl Credentials {
    pub fn new(core: &Arc<Core>, session_key: Key) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), session_key })
    }
}

//! Tokens of every kind. They share one table, one minting function and one check.

mod api_tokens;
mod check;
mod fitness;
mod grants;
mod host_tokens;
mod popout_tokens;
mod reach;
mod registering;
mod registration;
mod renewal;
mod sha3_digests;
mod shared_token;

pub use api_tokens::{ApiTokenEdit, NewApiToken};
pub use check::Presented;
pub(crate) use check::{dead_token, is_allowed_from, refuse_if_disabled};
pub use fitness::Unfit;
pub use grants::Minted;
pub(crate) use grants::no_such_token;
pub(crate) use host_tokens::reserved_for_host_tokens;
pub use popout_tokens::{NewPopoutToken, PopoutTokenEdit};
pub use reach::Reach;
pub use registration::{NewRegistrationToken, RegistrationStatus, RegistrationToken};
pub use shared_token::SharedTokenStatus;

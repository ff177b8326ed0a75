//! What each credential leaves behind, and how all of it is taken back.
//!
//! A credential or a host names the credential that made it. Every other change is read off the records as it is
//! committed, so no feature has to remember to report its own.

mod addresses;
mod family;
mod page;
mod recording;
mod revoke;
mod states;
mod undo;

pub(crate) use addresses::{Addresses, is_same_network};
pub use page::{CredentialEffect, CredentialFilter, CredentialPage, CredentialStatus, CredentialView, Effect};
pub(crate) use recording::Trail;
pub use revoke::Revocation;
pub(crate) use states::{settings_state, shown_channel_state, with_difference};

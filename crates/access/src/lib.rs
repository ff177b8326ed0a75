//! Who may do what. Everything here is a pure function of its arguments.

mod decide;
mod ids;
mod labels;
mod names;
mod rights;
mod role;
mod scope;

pub use decide::{CredentialKind, Denial, Need, Principal, decide};
pub use ids::{
    AccountId, AlertId, ChannelId, CheckId, CommandId, CredentialId, HostId, InvalidId, MonitorId, ReleaseId,
    RolloutId, StatusNoteId, StatusPageId, UserId,
};
pub use labels::{InvalidLabel, Labels, Selector};
pub use names::UnknownName;
pub use rights::Rights;
pub use role::Role;
pub use scope::{InvalidScopes, STATUS_SCOPES, Scope, Scopes};

#[doc(hidden)]
pub mod macro_support {
    pub use {schemars, serde};
}

//! What each credential has made and changed.
//!
//! A credential or a host names the credential that made it. Every other change is read off the records as it is
//! committed, so no feature has to remember to report its own.

mod family;
mod recording;
mod states;

pub(crate) use family::{Family, credentials_with_a_trail, family_of};
pub(crate) use recording::prune_trail;
pub(crate) use states::{
    AlertSwitches, ChannelState, CheckState, CredentialState, HostState, UserState, difference, revert, settings_state,
    shown, shown_channel_state, with_difference,
};

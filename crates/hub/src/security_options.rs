//! The options that limit credentials. They are not account settings, so that no leaked credential can change them.

use std::time::Duration;

use crate::{MAX_SESSION_AGE, Outbound, Quotas};

pub(crate) const DEFAULT_SESSION_IDLE: Duration = Duration::from_hours(8);

/// Start from the default, and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SecurityOptions {
    /// How long a login or a re-authentication allows sensitive changes.
    pub reauth_after: Duration,
    pub session_idle: Duration,
    pub session_max: Duration,
    /// Whether accounts other than the first may send notifications to loopback and private addresses.
    pub allow_private_channels: bool,
    pub quotas: Quotas,
    /// The client for the hub's own calls, with the certificate authorities that it trusts.
    pub outbound: Outbound,
}

impl Default for SecurityOptions {
    fn default() -> Self {
        Self {
            reauth_after: Duration::from_mins(15),
            session_idle: DEFAULT_SESSION_IDLE,
            session_max: MAX_SESSION_AGE,
            allow_private_channels: false,
            quotas: Quotas::default(),
            outbound: Outbound::default(),
        }
    }
}

//! The options that limit credentials. They are not account settings, so that no leaked credential can change them.

use std::time::Duration;

use fleetward_access::named_enum;

use crate::outbound::Outbound;

pub(crate) const DEFAULT_SESSION_IDLE: Duration = Duration::from_hours(8);
/// The default of [`SecurityOptions::session_max`].
pub const MAX_SESSION_AGE: Duration = Duration::from_secs(7 * 24 * 3600);

/// Start from the default, and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SecurityOptions {
    /// How long a login or a re-authentication allows sensitive changes.
    pub reauth_after: Duration,
    pub session_idle: Duration,
    pub session_max: Duration,
    /// Whether accounts other than the first may send notifications and probes to loopback and private addresses.
    pub allow_private_channels: bool,
    /// How long an ephemeral host stays listed after it has gone offline.
    pub ephemeral_timeout: Duration,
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
            ephemeral_timeout: Duration::from_mins(15),
            quotas: Quotas::default(),
            outbound: Outbound::default(),
        }
    }
}

named_enum! {
    /// The quotas that an operator may outgrow, by the names of their options.
    pub enum Quota {
        Series = "quota_series",
        History = "quota_history_mib",
        LargeBodies = "quota_request_mib",
        LiveMemory = "quota_memory_mib",
        Connections = "quota_connections",
        Alerts = "quota_alerts",
        AuditRows = "quota_audit_rows",
        NewHosts = "quota_new_hosts",
        ReportedHosts = "quota_reported_hosts",
        Checks = "quota_checks",
    }
}

impl Quota {
    pub fn default_value(self) -> u32 {
        match self {
            Self::Series => 10_000,
            Self::History => 4,
            Self::LargeBodies => 512,
            Self::LiveMemory => 64,
            Self::Connections => 100,
            Self::Alerts => 100,
            Self::AuditRows => 50_000,
            Self::NewHosts => 20_000,
            Self::ReportedHosts => 1_500,
            Self::Checks => 10_000,
        }
    }

    pub(crate) fn subject(self) -> &'static str {
        match self {
            Self::Series => "active series",
            Self::History => "history written",
            Self::LargeBodies => "large requests",
            Self::LiveMemory => "memory for its hosts' latest reports",
            Self::Connections => "open sockets and long polls",
            Self::Alerts => "alerts",
            Self::AuditRows => "audited changes",
            Self::NewHosts | Self::ReportedHosts => "new hosts",
            Self::Checks => "checks",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Quotas([u32; Quota::ALL.len()]);

impl Default for Quotas {
    fn default() -> Self {
        Self(std::array::from_fn(|index| Quota::ALL[index].default_value()))
    }
}

impl Quotas {
    pub fn get(&self, quota: Quota) -> u64 {
        self.0[quota as usize].into()
    }

    pub fn set(&mut self, quota: Quota, value: std::num::NonZeroU32) {
        self.0[quota as usize] = value.get();
    }
}

//! Every bound on what one credential or one host can make the hub hold. `docs/configuration.md` gives the reasons.
//!
//! The counts are in memory, so each hub keeps its own and starts anew. A token that a token made draws on the
//! quotas of the first issuer, or making tokens would multiply them.

mod alerts;
mod changes;
mod connections;
mod rate;
mod reports;
mod series;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use alerts::HostAlertQuota;
pub use connections::{ConnectionPermit, TOO_MANY_CONNECTIONS};
pub(crate) use connections::{HostConnectionPermit, SocketBuffers};
use fleetward_access::{CredentialKind, named_enum};
use fleetward_store::Grantor;
use rate::{Rate, RateLimiter};
pub(crate) use reports::HostQuotaUse;

use crate::directory::Directory;
use crate::{Error, Hub, KnownCredential, SecurityAlert};

const KIB: u64 = 1024;
const MIB: u64 = KIB * KIB;
const MINUTE: Duration = Duration::from_secs(60);
const TEN_MINUTES: Duration = Duration::from_secs(600);
const HOUR: Duration = Duration::from_secs(3600);

/// A series counts against its host for this long after its last value.
const SERIES_ACTIVE_FOR: Duration = Duration::from_hours(6);
/// So many minutes' worth of bytes may come at once, as after an outage.
const HISTORY_BURST_MINUTES: u32 = 4;
/// A token that reports for many hosts may write as much history as this many, and a little more for each host.
const HISTORY_HOSTS_PER_TOKEN: u64 = 8;
const HISTORY_BYTES_PER_HELD_HOST: u64 = 64 * KIB;
/// What each host of such a token may keep in memory before it draws on [`Quota::LiveMemory`].
const FREE_LIVE_BYTES: usize = 16 << 10;
/// What such a host may still chart once that quota is used up.
const FREE_SERIES: usize = 256;
/// Alerts raised in an hour, as multiples of [`Quota::Alerts`], and what each host adds to its token's.
const ALERTS_AN_HOUR_PER_HOST: u64 = 5;
const ALERTS_AN_HOUR_PER_TOKEN: u64 = 20;
const ALERTS_AN_HOUR_PER_HELD_HOST: u64 = 2;
const CONNECTIONS_PER_HOST: usize = 16;
/// The shared token has a socket for each host, and a second while the first is timing out.
const CONNECTIONS_PER_HELD_HOST: usize = 2;
/// What a socket may buffer uncounted, and what all sockets of a credential and of the hub may buffer beyond that.
const FREE_SOCKET_BYTES: usize = 16 << 10;
const SOCKET_BYTES_PER_CREDENTIAL: usize = 32 << 20;
const SOCKET_BYTES_PER_HUB: usize = 128 << 20;
/// Each offer of a key leaves a credential on record.
const KEY_OFFERS_AN_HOUR: u64 = 20;
/// Standing security alerts of one type that are about no host.
pub(crate) const SECURITY_ALERTS_PER_TYPE: usize = 100;
/// Former channels of one account that have yet to be told of a change.
pub(crate) const FORMER_CHANNELS: usize = 100;
/// The uploaded agent builds of one account.
pub(crate) const RELEASE_BYTES: i64 = 4 << 30;
/// An agent's entries of one action in an hour, before they are only counted.
pub(crate) const AGENT_AUDIT_ROWS_AN_HOUR: usize = 10;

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
        }
    }

    fn subject(self) -> &'static str {
        match self {
            Self::Series => "active series",
            Self::History => "history written",
            Self::LargeBodies => "large requests",
            Self::LiveMemory => "memory for its hosts' latest reports",
            Self::Connections => "open sockets and long polls",
            Self::Alerts => "alerts",
            Self::AuditRows => "audited changes",
            Self::NewHosts | Self::ReportedHosts => "new hosts",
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

/// What one credential has used.
#[derive(Default)]
pub(crate) struct QuotaUse {
    history: RateLimiter,
    large_bodies: RateLimiter,
    alerts: RateLimiter,
    audit_rows: RateLimiter,
    new_hosts: RateLimiter,
    reported_hosts: RateLimiter,
    key_offers: RateLimiter,
    connections: usize,
    socket_bytes: usize,
    hosts: reports::HeldHosts,
}

impl KnownCredential {
    /// Holds the credential's lock, so `work` must not lock a host's live state.
    fn with_quota_use<T>(&self, work: impl FnOnce(&mut QuotaUse) -> T) -> T {
        work(self.usage.lock().quotas.get_or_insert_default())
    }
}

impl Directory {
    /// The credential whose quotas this one draws on.
    pub(crate) fn quota_owner(&self, credential: &Arc<KnownCredential>) -> Arc<KnownCredential> {
        let mut owner = credential;
        while owner.kind != CredentialKind::Host
            && let Some(Grantor::Credential(id)) = owner.maker
            && let Some(issuer) = self.credential(id)
        {
            owner = issuer;
        }
        owner.clone()
    }
}

impl Hub {
    fn quota(&self, quota: Quota) -> u64 {
        self.security.quotas.get(quota)
    }

    fn alert_on_quota(&self, owner: &KnownCredential, quota: Quota) {
        let message = format!(
            "{} has reached its quota of {}. If that is ordinary use, raise the hub's option {quota}.",
            owner.title(),
            quota.subject()
        );
        let alert =
            SecurityAlert { subject: quota.to_string(), ..SecurityAlert::about("quota-reached", owner, message) };
        self.defer_alert(owner.account_id, alert);
    }

    /// Alerts, and gives the error to respond with.
    fn over_quota(&self, owner: &KnownCredential, quota: Quota, retry_after: Duration) -> Error {
        self.alert_on_quota(owner, quota);
        let message =
            format!("this credential has reached its quota of {} (the hub's option {quota})", quota.subject());
        Error::throttled(retry_after, message).with_code("QUOTA_EXCEEDED")
    }
}

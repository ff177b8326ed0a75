//! Every bound on what one credential or one host can make the hub hold. `docs/configuration.md` gives the reasons.
//!
//! The counts are in memory, so each hub keeps its own and starts anew. A token that a token made draws on the
//! quotas of the first issuer, or making tokens would multiply them.

mod alerts;
mod changes;
mod checks;
mod connections;
mod rate;
mod report_rate;
mod reports;
mod series;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use alerts::HostAlertQuota;
pub(crate) use connections::HostConnectionPermit;
use connections::SocketBuffers;
pub use connections::{ConnectionPermit, TOO_MANY_CONNECTIONS};
use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::Grantor;
use rate::RateLimiter;

use crate::Error;
use crate::cache::{KnownCredential, StateCache};
use crate::core::{Core, SecurityAlert};
use crate::options::Quota;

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
const ALERTS_AN_HOUR_PER_CHECK: u64 = 30;
/// Each is a commit.
const PINGS_A_MINUTE: u64 = 150;
/// A check that runs more often than this counts as several.
const CHECK_COUNTS_ONCE_AT_SECONDS: u32 = 30;
/// Each offer of a key leaves a credential on record.
const KEY_OFFERS_AN_HOUR: u64 = 20;
/// Active security alerts of one type that are about no host.
pub(crate) const SECURITY_ALERTS_PER_TYPE: usize = 100;
/// Former channels of one account that have yet to be told of a change.
pub(crate) const FORMER_CHANNELS: usize = 100;
/// The uploaded agent builds of one account.
pub(crate) const RELEASE_BYTES: i64 = 4 << 30;
/// An agent's entries of one action in an hour, before they are only counted.
pub(crate) const AGENT_AUDIT_ROWS_AN_HOUR: usize = 10;

/// What one credential has used.
#[derive(Default)]
struct QuotaUse {
    history: RateLimiter,
    large_bodies: RateLimiter,
    alerts: RateLimiter,
    audit_rows: RateLimiter,
    new_hosts: RateLimiter,
    reported_hosts: RateLimiter,
    key_offers: RateLimiter,
    pings: RateLimiter,
    connections: usize,
    socket_bytes: usize,
    hosts: reports::HeldHosts,
}

impl KnownCredential {
    /// Holds the credential's lock, so `work` must not lock a host's live state.
    fn with_quota_use<T>(&self, work: impl FnOnce(&mut QuotaUse) -> T) -> T {
        work(self.usage.lock().attachments.get_or_default())
    }
}

impl StateCache {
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

    fn quota_owner_by_id(&self, id: CredentialId) -> Option<Arc<KnownCredential>> {
        self.any_credential(id).map(|credential| self.quota_owner(credential))
    }
}

/// Alerts, and returns the error to respond with.
fn over_quota(core: &Core, owner: &KnownCredential, quota: Quota, retry_after: Duration) -> Error {
    alert_on_quota(core, owner, quota);
    let message = format!("this credential has reached its quota of {} (the hub's option {quota})", quota.subject());
    Error::throttled(retry_after, message).with_code("QUOTA_EXCEEDED")
}

fn alert_on_quota(core: &Core, owner: &KnownCredential, quota: Quota) {
    let message = format!(
        "{} has reached its quota of {}. If that is ordinary use, raise the hub's option {quota}.",
        owner.title(),
        quota.subject()
    );
    let alert = SecurityAlert { subject: quota.to_string(), ..SecurityAlert::about("quota-reached", owner, message) };
    core.defer_alert(owner.account_id, alert);
}

pub(crate) struct QuotaEnforcer {
    core: Arc<Core>,
    socket_buffers: SocketBuffers,
}

impl QuotaEnforcer {
    pub fn new(core: &Arc<Core>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), socket_buffers: SocketBuffers::default() })
    }
}

//! What has changed in the fleet since a caller last looked. The cursor holds all state, so polling works too.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use fleetward_access::HostId;
use fleetward_wire::Timestamp;

use super::Hosts;
use super::view::HostView;
use crate::caller::Caller;
use crate::live::next_version;

/// Differs from process to process, as versions do. So another process's cursor gets a full response.
static VIEWPOINTS: LazyLock<RandomState> = LazyLock::new(RandomState::new);

#[derive(Clone, Copy)]
pub struct FleetCursor {
    viewpoint: u64,
    version: u64,
    pub at: Timestamp,
}

impl FleetCursor {
    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split('-').map(|part| u64::from_str_radix(part, 16).ok());
        let viewpoint = parts.next()??;
        let version = parts.next()??;
        let at = parts.next()??;
        Some(Self { viewpoint, version, at: Timestamp::from_millis(at as i64) })
    }
}

impl fmt::Display for FleetCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}-{:x}-{:x}", self.viewpoint, self.version, self.at.millis())
    }
}

pub struct FleetUpdate {
    pub cursor: FleetCursor,
    /// Whether `hosts` is the whole fleet.
    pub full: bool,
    /// Every host that remains, if some may have left.
    pub ids: Option<Vec<HostId>>,
    pub hosts: Vec<HostView>,
}

impl FleetUpdate {
    pub fn is_empty(&self) -> bool {
        !self.full && self.ids.is_none() && self.hosts.is_empty()
    }
}

impl Hosts {
    pub fn fleet_update(&self, caller: &Caller, since: Option<FleetCursor>) -> FleetUpdate {
        let cache = self.core.cache();
        let now = self.core.now();
        let settings = &cache.account(caller.account_id).settings;
        let timing = (settings.offline_after_seconds, settings.agent_interval_seconds);
        let viewpoint = VIEWPOINTS.hash_one((caller.account_id, caller.selector(), timing));
        let cursor = FleetCursor { viewpoint, version: next_version(), at: now };
        let since = since.filter(|since| since.viewpoint == viewpoint);

        let visible = || cache.hosts().filter(|host| caller.sees(host));
        let changed = visible().filter_map(|host| {
            let live = host.live();
            let went_offline =
                |since: Timestamp| cache.offline_at(host, &live).is_some_and(|at| since < at && at <= now);
            let has_changed = since.is_none_or(|since| live.version > since.version || went_offline(since.at));
            has_changed.then(|| cache.view(host, &live, now))
        });
        let list_changed = since.is_some_and(|since| cache.host_list_version > since.version);
        let ids = list_changed.then(|| visible().map(|host| host.id).collect());
        FleetUpdate { cursor, full: since.is_none(), ids, hosts: changed.collect() }
    }
}

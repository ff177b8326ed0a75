//! Checks as callers see them.

use std::sync::Arc;

use fleetward_access::{CheckId, HostId, MonitorId};
use fleetward_series::Table;
use fleetward_store::Pings;
use fleetward_wire::Timestamp;
use fleetward_wire::check::ProbeResult;

use super::Checks;
use super::agents::{MAX_PLACES, plan_for};
use super::live::{LiveCheck, Place};
use super::samples::HUB_PLACE;
use super::status::Verdict;
use super::votes::PlaceState;
use crate::Result;
use crate::cache::{KnownCheck, KnownCredential, KnownHost, Monitor, StateCache};
use crate::caller::Caller;
use crate::host_history::ChartRequest;
use crate::hosts::HostStatus;
use crate::uptime::UptimeRecord;

const NO_CHECK_TARGETS: &str = "Its agent has not asked for checks. Add check_targets to its config, and restart it";
const ENOUGH_PLACES: &str = "The check has as many places as it may";
const HIDDEN_HOST: &str = "another host";

#[non_exhaustive]
pub struct CheckView {
    pub check: Arc<KnownCheck>,
    pub verdict: Verdict,
    /// A heartbeat's token, while it works.
    pub ping_token: Option<Arc<KnownCredential>>,
}

#[non_exhaustive]
pub struct PlaceView {
    /// Absent for the hub, and for a host that the caller may not see.
    pub host_id: Option<HostId>,
    pub name: String,
    pub state: PlaceState,
    pub checked_at: Option<Timestamp>,
    pub failures: u32,
    pub result: ProbeResult,
}

fn name_of_place(cache: &StateCache, caller: &Caller, host_id: Option<HostId>) -> (Option<HostId>, String) {
    match host_id.map(|id| cache.host_even_deleted(id).filter(|host| caller.sees(host))) {
        None => (None, HUB_PLACE.to_owned()),
        Some(Some(host)) => (Some(host.id), host.name.clone()),
        Some(None) => (None, HIDDEN_HOST.to_owned()),
    }
}

fn absent_place(cache: &StateCache, host: &KnownHost, is_full: bool, now: Timestamp) -> PlaceView {
    let is_online = cache.status_of(host, &host.live(), now) == HostStatus::Online;
    let reason = is_online.then(|| if is_full { ENOUGH_PLACES } else { NO_CHECK_TARGETS }.to_owned());
    PlaceView {
        host_id: Some(host.id),
        name: host.name.clone(),
        state: if is_online { PlaceState::Absent } else { PlaceState::Offline },
        checked_at: None,
        failures: 0,
        result: ProbeResult { reason, ..ProbeResult::default() },
    }
}

impl Checks {
    fn views(&self, checks: Vec<Arc<KnownCheck>>) -> Vec<CheckView> {
        let cache = self.core.cache();
        let now = self.core.now();
        let mut verdicts = self.verdicts(&cache, now);
        let view = |check: Arc<KnownCheck>| CheckView {
            verdict: verdicts.of(&check),
            ping_token: check.ping_token_id.and_then(|id| cache.credential(id)).filter(|it| it.is_live(now)).cloned(),
            check,
        };
        checks.into_iter().map(view).collect()
    }

    /// By name.
    pub fn checks(&self, caller: &Caller) -> Vec<CheckView> {
        let is_visible = |check: &&Arc<KnownCheck>| caller.sees_monitor(Monitor::Check(check));
        let mut checks: Vec<_> = self.core.cache().checks.all().filter(is_visible).cloned().collect();
        checks.sort_by_cached_key(|check| check.settings.name.to_lowercase());
        self.views(checks)
    }

    pub fn check(&self, caller: &Caller, id: CheckId) -> Result<CheckView> {
        Ok(self.views(vec![self.visible_check(caller, id)?]).remove(0))
    }

    /// One for each view, in their order.
    pub async fn uptime_of_checks(&self, views: &[CheckView]) -> Result<Vec<UptimeRecord>> {
        self.uptime.uptime_records(&views.iter().map(|view| MonitorId::Check(view.check.id)).collect::<Vec<_>>()).await
    }

    pub fn pings_of(&self, view: &CheckView) -> Pings {
        LiveCheck::of(&mut self.live.lock(), &view.check, self.core.now()).pings
    }

    /// Those that run it, and then some of the hosts that match and do not.
    pub fn places_of(&self, caller: &Caller, view: &CheckView) -> Vec<PlaceView> {
        let check = &view.check;
        let Some(plan) = check.settings.probe().filter(|_| check.settings.enabled) else { return Vec::new() };
        let cache = self.core.cache();
        let now = self.core.now();
        let mut places = LiveCheck::of(&mut self.live.lock(), check, now).places.clone();
        places
            .retain(|place| place.host_id.is_none_or(|id| cache.host(id).and_then(|it| plan_for(check, it)).is_some()));
        let view_of = |place: &Place| {
            let (host_id, name) = name_of_place(&cache, caller, place.host_id);
            let latest = place.latest.as_ref();
            PlaceView {
                host_id,
                name,
                state: cache.state_of_place(check, plan, place, now),
                checked_at: latest.map(|latest| latest.at),
                failures: latest.map_or(0, |latest| latest.failures),
                result: latest.map(|latest| latest.result.clone()).unwrap_or_default(),
            }
        };
        let mut views: Vec<_> = places.iter().map(view_of).collect();
        views.sort_by(|one, other| one.name.cmp(&other.name));
        if plan.from.is_some() {
            let has_place = |host: &KnownHost| places.iter().any(|place| place.host_id == Some(host.id));
            let others =
                cache.hosts().filter(|host| caller.sees(host) && plan_for(check, host).is_some() && !has_place(host));
            views.extend(
                others.take(MAX_PLACES).map(|host| absent_place(&cache, host, places.len() >= MAX_PLACES, now)),
            );
        }
        views
    }

    /// The step in seconds, and the series. The last part of each series' key is its place's name.
    pub async fn check_history(&self, caller: &Caller, id: CheckId, request: ChartRequest) -> Result<(u64, Table)> {
        self.visible_check(caller, id)?;
        let (window, step_seconds) = request.window(self.core.now())?;
        let mut table = self.host_history.history()?.query(&[MonitorId::Check(id).key()], window, true).await?;
        let cache = self.core.cache();
        let named = |(key, buckets): (String, _)| {
            let (series, place) = key.rsplit_once(':')?;
            let (host_id, name) = name_of_place(&cache, caller, place.parse().ok().map(HostId));
            (host_id.is_some() || place == HUB_PLACE).then(|| (format!("{series}:{name}"), buckets))
        };
        table.parts = std::mem::take(&mut table.parts).into_iter().filter_map(named).collect();
        Ok((step_seconds, table))
    }
}

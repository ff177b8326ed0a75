//! The history of hosts: starting its engine, charts, purging and retention.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fleetward_access::HostId;
use fleetward_series::{FleetQuery, Span, Table, Total};
use fleetward_wire::Timestamp;

use crate::cache::KnownHost;
use crate::caller::Caller;
use crate::core::Core;
use crate::history::{History, HistoryOptions, LastSeen, Window};
use crate::hosts::{Hosts, no_such_host};
use crate::{Error, Result};

const DEFAULT_WINDOW: Duration = Duration::from_secs(3600);
const STEP_SECONDS: [u64; 9] = [5, 10, 30, 60, 300, 900, 3600, 6 * 3600, 24 * 3600];
const MAX_POINTS: u64 = 2000;
const DAY: Duration = Duration::from_secs(24 * 3600);

#[derive(Default)]
pub struct ChartRequest {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    pub step: Option<Duration>,
    /// With no step, the smallest usual one that gives at most this many points.
    pub wanted_points: u64,
    /// Whether to add each disk, interface, sensor, GPU and container.
    pub with_parts: bool,
}

impl ChartRequest {
    /// Also gives the step in seconds.
    pub(crate) fn window(&self, newest_at: Timestamp) -> Result<(Window, u64)> {
        // The end is excluded, and a sample of this very millisecond must show.
        let to = self.to.unwrap_or(newest_at + Duration::from_millis(1));
        let from = self.from.unwrap_or(to - DEFAULT_WINDOW);
        if from >= to {
            return Err(Error::invalid("from must be before to"));
        }
        let window_seconds = to.since(from).as_secs();
        let step_seconds = match self.step {
            Some(step) => step.as_secs().clamp(STEP_SECONDS[0], u32::MAX.into()),
            None => {
                let fits = |step: &u64| step * self.wanted_points >= window_seconds;
                STEP_SECONDS.into_iter().find(fits).unwrap_or(DAY.as_secs())
            }
        };
        let points = window_seconds / step_seconds;
        if points > MAX_POINTS {
            return Err(Error::invalid(format!(
                "too many points: {points} > {MAX_POINTS} (widen step or shrink window)"
            )));
        }
        Ok((Window { from_ms: from.millis(), to_ms: to.millis(), step_ms: step_seconds as i64 * 1000 }, step_seconds))
    }
}

pub struct Chart {
    pub host: Arc<KnownHost>,
    pub from: Timestamp,
    pub to: Timestamp,
    pub step_seconds: u64,
    pub table: Table,
}

fn keys_of(host: &KnownHost) -> impl Iterator<Item = i64> {
    host.past_ids.iter().chain([&host.id]).map(|id| id.0)
}

pub(crate) struct HostHistory {
    core: Arc<Core>,
    hosts: Arc<Hosts>,
    history: OnceLock<History>,
}

impl HostHistory {
    pub fn new(core: &Arc<Core>, hosts: &Arc<Hosts>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), hosts: hosts.clone(), history: OnceLock::new() })
    }

    pub async fn chart(&self, caller: &Caller, id: HostId, request: ChartRequest) -> Result<Chart> {
        let host = self.hosts.visible_host(caller, id)?;
        let (window, step_seconds) = request.window(self.core.now().max(host.live().newest_at()))?;
        let table = self.table_of(&host, window, request.with_parts).await?;
        let [from, to] = [window.from_ms, window.to_ms].map(Timestamp::from_millis);
        Ok(Chart { host, from, to, step_seconds, table })
    }

    pub(crate) async fn table_of(&self, host: &KnownHost, window: Window, with_parts: bool) -> Result<Table> {
        self.history()?.query(&Vec::from_iter(keys_of(host)), window, with_parts).await
    }

    /// One metric of each host, in their order. `metric` is as [`fleetward_series::metric_of_series`] gives it.
    pub(crate) async fn totals_of(&self, hosts: &[Arc<KnownHost>], metric: String, span: Span) -> Result<Vec<Total>> {
        let oldest_ms = (self.core.now() - self.retention().1).millis();
        let Some(span) = span.overlap(Span { first_ms: oldest_ms, last_ms: i64::MAX }) else { return Ok(Vec::new()) };
        let keys = hosts.iter().flat_map(|host| keys_of(host)).collect();
        let query = self.history()?.query_fleet(FleetQuery::new(metric, span, keys)).await?;
        let total_of = |host: &Arc<KnownHost>| {
            let mut total = Total::EMPTY;
            keys_of(host).for_each(|key| total.add(query.total_of(key)));
            total
        };
        Ok(hosts.iter().map(total_of).collect())
    }

    /// Only of a deleted host, so that no single request can erase what a live one has gathered.
    pub async fn purge_history(&self, caller: &Caller, id: HostId) -> Result<()> {
        let history = self.history()?;
        let mut change = self.core.begin(caller).await?;
        let host = self.core.cache().host_even_deleted(id).filter(|host| caller.sees(host)).cloned();
        let host = host.ok_or_else(no_such_host)?;
        if host.deleted_at.is_none() {
            return Err(Error::conflict("HOST_NOT_DELETED", "delete the host first, then purge its history"));
        }
        let successor = self.core.cache().host_named(host.account_id, &host.name).cloned();
        if successor.is_some_and(|successor| successor.past_ids.contains(&id)) {
            let reason = "a host of that name was added again and has this history; delete it, then purge its history";
            return Err(Error::conflict("HOST_NOT_DELETED", reason));
        }
        change.audit("host.history_purged", &host.record, serde_json::json!({}));
        change.commit().await?;
        for key in keys_of(&host) {
            history.purge(key).await?;
        }
        Ok(())
    }

    /// History is one store for all accounts, so the first account's settings apply.
    pub(crate) fn retention(&self) -> (Duration, Duration) {
        let cache = self.core.cache();
        let settings = &cache.first_account().settings;
        (settings.raw_retention_days * DAY, settings.rollup_retention_days * DAY)
    }

    pub(crate) fn apply_retention(&self) {
        let (raw, rollup) = self.retention();
        if let Ok(history) = self.history() {
            history.set_retention(raw, rollup);
        }
    }

    pub(crate) fn history(&self) -> Result<&History> {
        self.history.get().ok_or_else(|| Error::unavailable("the hub is still starting"))
    }

    /// While it does, a host's silence says nothing about the host.
    pub(crate) fn rejects_reports(&self) -> bool {
        self.history().is_ok_and(|history| history.rejects_samples())
    }

    pub(crate) async fn start_history(&self, options: HistoryOptions) -> Result<()> {
        let history = History::start(self.core.store().clone(), self.core.clock().clone(), options).await?;
        if !self.core.store().is_postgres() {
            history.work_alone();
        }
        self.history.get_or_init(|| history);
        self.apply_retention();
        Ok(())
    }

    /// Takes the times that only history has, because the hub that received those reports was killed.
    pub(crate) async fn restore_last_seen(&self) -> Result<()> {
        let times = LastSeen::load(self.core.store()).await?.into_times();
        let cache = self.core.cache();
        let now = self.core.now();
        for (id, at_ms) in times {
            if let Some(host) = cache.host(HostId(id)) {
                host.live().mark_seen_earlier(Timestamp::from_millis(at_ms).min(now));
            }
        }
        Ok(())
    }
}

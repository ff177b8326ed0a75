//! Docker and Podman containers. A container's environment and command are never parsed.

use std::collections::HashMap;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::Timestamp;
use fleetward_wire::report::Container;
use serde::Deserialize;

use super::isolated::Probe;
use super::numbers::{Rates, percent};
use crate::containers::Engine;

/// An older engine takes up to a second over each container's figures.
const PARALLEL_CALLS: usize = 16;
const MAX_CONTAINERS: usize = 2000;
const SHORT_ID_CHARS: usize = 12;

#[derive(Deserialize)]
struct Info {
    #[serde(rename = "NCPU")]
    cpu_count: u32,
    #[serde(rename = "OSType", default)]
    os: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Listed {
    id: String,
    names: Option<Vec<String>>,
    image: String,
    state: String,
    /// Such as `Up 5 minutes (healthy)`.
    status: String,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Details {
    restart_count: Option<u64>,
    state: State,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct State {
    exit_code: Option<i64>,
    started_at: String,
    health: Option<Health>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Health {
    status: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Stats {
    read: String,
    cpu_stats: CpuStats,
    memory_stats: MemoryStats,
    networks: Option<HashMap<String, Traffic>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct CpuStats {
    cpu_usage: CpuUsage,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct CpuUsage {
    total_usage: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct MemoryStats {
    usage: Option<u64>,
    limit: Option<u64>,
    stats: Option<PageCache>,
    privateworkingset: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct PageCache {
    /// Cgroup v1.
    total_inactive_file: Option<u64>,
    inactive_file: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Traffic {
    rx_bytes: u64,
    tx_bytes: u64,
}

impl MemoryStats {
    /// Less the file cache that the kernel would drop first, as `docker stats` counts it.
    fn used_bytes(&self) -> Option<u64> {
        let Some(usage) = self.usage.filter(|&usage| usage > 0) else { return self.privateworkingset };
        let cache = self.stats.as_ref().and_then(|cache| cache.total_inactive_file.or(cache.inactive_file));
        Some(usage - cache.filter(|&cache| cache < usage).unwrap_or(0))
    }
}

#[derive(Default)]
pub struct Containers {
    sockets: Vec<PathBuf>,
    /// By socket: the CPU time that all cores together can spend in a second, in the engine's unit.
    capacities: HashMap<PathBuf, f64>,
    /// By id, with the status under which they were fetched.
    details: HashMap<String, (String, Details)>,
    cpu: Rates<1>,
    traffic: Rates<2>,
    /// One instant on both clocks, to place the engine's own sampling times.
    origin: Option<(Instant, Timestamp)>,
}

impl Containers {
    pub fn new(sockets: Vec<PathBuf>) -> Self {
        Self { sockets, ..Self::default() }
    }

    fn read_engine(&mut self, engine: &Engine, now: Instant) -> Result<Vec<(String, Container)>> {
        let mut listed: Vec<Listed> = engine.get("/containers/json?all=true")?;
        listed.sort_by_key(|container| container.state != "running");
        listed.truncate(MAX_CONTAINERS);
        let capacity = self.capacity(engine);
        let fetched: Vec<_> = thread::scope(|scope| {
            let this = &*self;
            let shares = listed.chunks(listed.len().div_ceil(PARALLEL_CALLS).max(1));
            let calls: Vec<_> = shares
                .map(|share| scope.spawn(move || share.iter().map(|one| this.fetch(engine, one)).collect::<Vec<_>>()))
                .collect();
            calls.into_iter().flat_map(|call| call.join().unwrap_or_else(|e| std::panic::resume_unwind(e))).collect()
        });
        let mut containers = Vec::new();
        for (listed, (details, stats)) in listed.into_iter().zip(fetched) {
            let mut container = describe(&listed, details.as_ref());
            if let Some(stats) = stats {
                self.measure(&mut container, &stats, capacity, now);
            }
            self.details.extend(details.map(|details| (listed.id.clone(), (listed.status, details))));
            containers.push((listed.id, container));
        }
        Ok(containers)
    }

    fn capacity(&mut self, engine: &Engine) -> Option<f64> {
        if !self.capacities.contains_key(engine.socket()) {
            let info: Info = engine.get("/info").ok()?;
            let units_a_second = if info.os == "windows" { 1e7 } else { 1e9 };
            self.capacities.insert(engine.socket().to_owned(), f64::from(info.cpu_count) * units_a_second);
        }
        self.capacities.get(engine.socket()).copied()
    }

    /// Either may be missing: a container can go away between two calls.
    fn fetch(&self, engine: &Engine, listed: &Listed) -> (Option<Details>, Option<Stats>) {
        let id = &listed.id;
        // A container that keeps restarting can show the same few seconds each time.
        let known = self.details.get(id).filter(|(status, _)| *status == listed.status && !status.contains("second"));
        let details = known.map(|(_, details)| details.clone());
        let details = details.or_else(|| engine.get(&format!("/containers/{id}/json")).ok());
        let has_figures = matches!(listed.state.as_str(), "running" | "paused");
        let stats = has_figures.then(|| engine.get(&format!("/containers/{id}/stats?stream=false&one-shot=true")).ok());
        (details, stats.flatten())
    }

    fn measure(&mut self, container: &mut Container, stats: &Stats, capacity: Option<f64>, now: Instant) {
        let sampled_at = self.sampled_at(stats, now);
        // Podman's `system_cpu_usage` leaves out idle time, so the divisor is the time that really passed.
        if let Some(usage) = stats.cpu_stats.cpu_usage.total_usage {
            let [rate] = self.cpu.of(&container.id, sampled_at, [usage]);
            container.cpu_pct = rate.zip(capacity).and_then(|(rate, capacity)| percent(rate, capacity));
        }
        container.mem_used_bytes = stats.memory_stats.used_bytes();
        container.mem_limit_bytes = stats.memory_stats.limit.filter(|&limit| limit > 0);
        let memory = container.mem_used_bytes.zip(container.mem_limit_bytes);
        container.mem_pct = memory.and_then(|(used, limit)| percent(used as f64, limit as f64));
        if let Some(networks) = stats.networks.as_ref().filter(|networks| !networks.is_empty()) {
            let bytes = networks.values().fold([0, 0], |[rx, tx], one| [rx + one.rx_bytes, tx + one.tx_bytes]);
            [container.net_rx_bps, container.net_tx_bps] = self.traffic.of(&container.id, sampled_at, bytes);
        }
    }

    /// The engine may sample a second after it was asked, which would skew a rate over a short interval.
    fn sampled_at(&mut self, stats: &Stats, now: Instant) -> Instant {
        let Some(read) = real_time(&stats.read) else { return now };
        let (instant, timestamp) = *self.origin.get_or_insert((now, read - Duration::from_secs(3600)));
        instant + read.since(timestamp)
    }
}

fn describe(listed: &Listed, details: Option<&Details>) -> Container {
    let state = details.map(|details| &details.state);
    let id: String = listed.id.chars().take(SHORT_ID_CHARS).collect();
    // Legacy links add names of the form `/other/alias`.
    let names = listed.names.iter().flatten().map(|name| name.trim_start_matches('/'));
    Container {
        name: names.min_by_key(|name| name.contains('/')).unwrap_or(&id).to_owned(),
        id,
        image: listed.image.clone(),
        state: listed.state.clone(),
        health: state.and_then(|state| Some(state.health.as_ref()?.status.clone())).filter(|text| !text.is_empty()),
        restart_count: details.and_then(|details| details.restart_count),
        exit_code: state.and_then(|state| state.exit_code).filter(|_| listed.state != "running"),
        started_at: state.and_then(|state| real_time(&state.started_at)),
        ..Container::default()
    }
}

/// Engines write "never" as the year 1.
fn real_time(text: &str) -> Option<Timestamp> {
    text.parse().ok().filter(|time: &Timestamp| time.millis() > 0)
}

impl Probe for Containers {
    type Reading = Vec<Container>;

    fn is_present(&self) -> bool {
        self.sockets.iter().any(|socket| socket.exists())
    }

    /// Fails only if no engine answers: one that the agent may not use must not hide the other.
    fn read(&mut self, now: Instant) -> Result<Vec<Container>> {
        self.cpu.next_round();
        self.traffic.next_round();
        let mut found: Option<HashMap<String, Container>> = None;
        let mut failure = anyhow::anyhow!("the engine's socket is gone");
        for engine in Engine::at(&self.sockets) {
            match self.read_engine(&engine, now) {
                Ok(containers) => found.get_or_insert_default().extend(containers),
                Err(error) => failure = error,
            }
        }
        let found = found.ok_or(failure)?;
        self.details.retain(|id, _| found.contains_key(id));
        let mut containers: Vec<Container> = found.into_values().collect();
        containers.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(containers)
    }
}

//! Docker and Podman containers. An engine or a container that cannot be read costs only itself.

mod api;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use api::{Details, Info, Listed, Stats};
use fleetward_wire::problem::collector::CONTAINERS;
use fleetward_wire::report::{Compose, Container, Port};
use fleetward_wire::{Problem, Timestamp};

use super::isolated::Probe;
use super::numbers::{Rates, percent};
use super::problems::{Partial, problem_of};
use crate::container_engine::{Engine, default_sockets};
use crate::sorted::{self, put_first, sort_by};

/// An older engine takes up to a second over each container's figures.
const PARALLEL_CALLS: usize = 16;
const MAX_CONTAINERS: usize = 2000;
/// A published range is listed port by port.
const MAX_PORTS: usize = 64;
const SHORT_ID_CHARS: usize = 12;
const KEEP_DETAILS_FOR: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Containers {
    sockets: Vec<PathBuf>,
    /// Whether a setting names the sockets, so that each must be there.
    are_chosen: bool,
    /// Docker removes its socket when it stops, which must not look like a machine without Docker.
    have_responded: HashSet<Engine>,
    /// The CPU time that all cores together can spend in a second, in the engine's unit.
    capacities: HashMap<Engine, f64>,
    /// By id.
    details: HashMap<String, CachedDetails>,
    cpu: Rates<1>,
    traffic: Rates<2>,
    /// One instant on both clocks, to place the engine's own sampling times.
    origin: Option<(Instant, Timestamp)>,
}

struct CachedDetails {
    details: Details,
    /// The list's status text when they were fetched.
    status: String,
    fetched_at: Instant,
}

impl CachedDetails {
    fn are_current(&self, listed: &Listed, now: Instant) -> bool {
        // A container that keeps restarting can show the same few seconds each time.
        let is_same = self.status == listed.status && !self.status.contains("second");
        let hides_health = listed.state == "running" && self.details.health().is_some() && !self.status.contains('(');
        is_same && !hides_health && now < self.fetched_at + KEEP_DETAILS_FOR
    }
}

/// What one round learns of a container beside the list. `None` is what it did not ask for.
struct Fetched {
    details: Option<Result<Details>>,
    stats: Option<Result<Stats>>,
}

impl Containers {
    pub fn new(sockets: &[PathBuf]) -> Self {
        Self { sockets: sockets.to_vec(), are_chosen: sockets != default_sockets(), ..Self::default() }
    }

    fn engines(&self) -> Vec<Engine> {
        let mut engines = Engine::at(&self.sockets);
        engines.retain(|engine| self.are_chosen || !engine.is_absent());
        let gone = self.have_responded.iter().filter(|engine| !self.are_chosen && engine.is_absent());
        engines.extend(gone.cloned());
        engines
    }

    /// By id.
    fn read_engine(&mut self, engine: &Engine, now: Instant) -> Result<Partial<Vec<(String, Container)>>> {
        let mut listed: Vec<Listed> = engine.get("/containers/json?all=true")?;
        self.have_responded.insert(engine.clone());
        put_first(&mut listed, |container| container.state == "running");
        listed.truncate(MAX_CONTAINERS);
        let mut read = Partial::<Vec<_>>::default();
        let capacity = self.capacity(engine).context("cannot tell the containers' CPU use");
        let capacity = capacity.map_err(|error| read.problems.push(problem_of(CONTAINERS, Some("CPU"), &error))).ok();
        let fetched = self.fetch_all(engine, &listed, now);
        let mut failures = Vec::new();
        for (listed, Fetched { details, stats }) in listed.into_iter().zip(fetched) {
            let mut failure = None;
            match details {
                Some(Ok(details)) => {
                    let kept = CachedDetails { details, status: listed.status.clone(), fetched_at: now };
                    self.details.insert(listed.id.clone(), kept);
                }
                Some(Err(error)) => {
                    self.details.remove(&listed.id);
                    failure = Some(error);
                }
                None => {}
            }
            let mut container = describe(&listed, self.details.get(&listed.id).map(|kept| &kept.details));
            match stats {
                Some(Ok(stats)) => self.measure(&mut container, &stats, capacity, now),
                Some(Err(error)) => failure = Some(error),
                None => {}
            }
            failures.extend(failure.map(|error| problem_of(CONTAINERS, Some(&container.name), &error)));
            read.value.push((listed.id, container));
        }
        read.problems.extend(condense(failures));
        Ok(read)
    }

    fn capacity(&mut self, engine: &Engine) -> Result<f64> {
        if !self.capacities.contains_key(engine) {
            let info: Info = engine.get("/info")?;
            let units_a_second = if info.os == "windows" { 1e7 } else { 1e9 };
            self.capacities.insert(engine.clone(), f64::from(info.cpu_count) * units_a_second);
        }
        Ok(self.capacities[engine])
    }

    fn fetch_all(&self, engine: &Engine, listed: &[Listed], now: Instant) -> Vec<Fetched> {
        let fetch_share = |share: &[Listed]| share.iter().map(|one| self.fetch(engine, one, now)).collect::<Vec<_>>();
        thread::scope(|scope| {
            let shares = listed.chunks(listed.len().div_ceil(PARALLEL_CALLS).max(1));
            let calls: Vec<_> = shares.map(|share| scope.spawn(move || fetch_share(share))).collect();
            calls.into_iter().flat_map(|call| call.join().unwrap_or_else(|e| std::panic::resume_unwind(e))).collect()
        })
    }

    fn fetch(&self, engine: &Engine, listed: &Listed, now: Instant) -> Fetched {
        let id = &listed.id;
        let is_known = self.details.get(id).is_some_and(|kept| kept.are_current(listed, now));
        let has_figures = matches!(listed.state.as_str(), "running" | "paused");
        Fetched {
            details: (!is_known).then(|| engine.get(&format!("/containers/{id}/json"))),
            stats: has_figures.then(|| engine.get(&format!("/containers/{id}/stats?stream=false&one-shot=true"))),
        }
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
        let networks = || stats.networks.iter().flat_map(HashMap::values);
        let received = networks().map(|one| one.rx_bytes).fold(0, u64::saturating_add);
        let sent = networks().map(|one| one.tx_bytes).fold(0, u64::saturating_add);
        let rates = self.traffic.of(&container.id, sampled_at, [received, sent]);
        // Podman gives zeros where Docker gives nothing, as for a container on the host's network.
        if received > 0 || sent > 0 {
            [container.net_rx_bps, container.net_tx_bps] = rates;
        }
    }

    /// The engine may sample a second after it was asked, which would skew a rate over a short interval.
    fn sampled_at(&mut self, stats: &Stats, now: Instant) -> Instant {
        let Some(read) = real_time(&stats.read) else { return now };
        let (instant, timestamp) = *self.origin.get_or_insert((now, read - Duration::from_secs(3600)));
        instant + read.since(timestamp)
    }
}

/// An engine that denies a call denies it for each container, and saying so once is enough.
fn condense(mut failures: Vec<Problem>) -> Vec<Problem> {
    const MAX_NAMED: usize = 3;
    if failures.len() > MAX_NAMED {
        let reason = format!("{} cannot be read in full: {}", failures.len(), failures[0].reason);
        failures = vec![Problem::new(CONTAINERS, None, reason)];
    }
    failures
}

fn describe(listed: &Listed, details: Option<&Details>) -> Container {
    let id: String = listed.id.chars().take(SHORT_ID_CHARS).collect();
    // Legacy links add names of the form `/other/alias`.
    let names = listed.names.iter().map(|name| name.trim_start_matches('/'));
    // Podman has words of its own for two of Docker's states.
    let state = match listed.state.as_str() {
        "stopped" => "exited",
        "configured" | "initialized" => "created",
        state => state,
    };
    let if_stopped = details.filter(|_| state != "running");
    Container {
        name: names.min_by_key(|name| name.contains('/')).unwrap_or(&id).to_owned(),
        id,
        image: listed.image.clone(),
        state: state.to_owned(),
        health: details.and_then(Details::health).map(str::to_owned),
        restart_count: details.and_then(|details| details.restart_count),
        exit_code: if_stopped.and_then(|details| details.state.exit_code),
        restart_policy: if_stopped.and_then(Details::restart_policy).map(str::to_owned),
        started_at: details.and_then(|details| real_time(&details.state.started_at)),
        ports: ports(listed),
        compose: Compose::from_labels(|name| listed.labels.get(name).map(String::as_str)),
        ..Container::default()
    }
}

/// Sorted, because the engine's order changes from one call to the next.
fn ports(listed: &Listed) -> Vec<Port> {
    let mut ports = Vec::new();
    for given in &listed.ports {
        let mut port = Port::default();
        port.container_port = given.private_port;
        port.protocol.clone_from(&given.r#type);
        port.host_port = Some(given.public_port).filter(|&number| number != 0);
        port.host_address = Some(given.address.clone()).filter(|address| !address.is_empty());
        sorted::insert(&mut ports, port);
        ports.truncate(MAX_PORTS);
    }
    ports
}

/// Engines write "never" as the year 1.
fn real_time(text: &str) -> Option<Timestamp> {
    text.parse().ok().filter(|time: &Timestamp| time.millis() > 0)
}

impl Probe for Containers {
    /// No list if no engine responds.
    type Reading = Partial<Option<Vec<Container>>>;

    fn is_present(&self) -> bool {
        !self.engines().is_empty()
    }

    fn read(&mut self, now: Instant) -> Result<Self::Reading> {
        self.cpu.next_round();
        self.traffic.next_round();
        let mut found: Option<HashMap<String, Container>> = None;
        let mut problems = Vec::new();
        for engine in self.engines() {
            match self.read_engine(&engine, now) {
                Ok(read) => {
                    found.get_or_insert_default().extend(read.value);
                    problems.extend(read.problems);
                }
                Err(error) => problems.push(problem_of(CONTAINERS, None, &error)),
            }
        }
        self.details.retain(|id, _| found.as_ref().is_some_and(|found| found.contains_key(id)));
        let mut containers: Option<Vec<Container>> = found.map(|found| found.into_values().collect());
        containers.iter_mut().for_each(|containers| sort_by(containers, |a, b| a.name.cmp(&b.name)));
        Ok(Partial { value: containers, problems })
    }
}

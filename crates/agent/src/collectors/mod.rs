//! Takes one report of a machine. A collector that fails or hangs costs only its own readings.

mod background;
mod containers;
mod custom;
mod hardware;
mod isolated;
#[cfg(target_os = "linux")]
mod linux;
mod numbers;
mod nvidia;
mod optional;
#[cfg(not(target_os = "linux"))]
mod portable;
mod privileged;
mod problems;
mod proxmox;
mod smart;
pub mod summary;
mod temperature;
#[cfg(any(target_os = "linux", windows))]
mod ticks;
mod traffic;
mod usage;
mod workers;

use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use custom::Custom;
pub(crate) use custom::{CustomSettings, MAX_PLUGINS, PluginSettings};
use fleetward_wire::problem::collector;
use fleetward_wire::{Problem, Report, Timestamp};
use isolated::Isolated;
#[cfg(target_os = "linux")]
use linux::Machine;
#[cfg(target_os = "linux")]
#[doc(hidden)]
pub use linux::distinct_mounts;
pub(crate) use optional::OptionalReadings;
#[cfg(not(target_os = "linux"))]
use portable::Machine;
use privileged::Delegated;
pub(crate) use privileged::Direct;
pub use privileged::Privileged;
use problems::{Partial, problem_of};
pub(crate) use usage::Usage;

/// The span over which the very first CPU figure and rates are taken.
const FIRST_SPAN: Duration = Duration::from_millis(250);
pub(crate) const MAX_WAIT: Duration = Duration::from_secs(3);
const USUAL_HOST_ROOT: &str = "/host";

#[derive(Clone, Debug)]
pub struct Options {
    /// Where the machine's `/` is seen, with its `proc` and `sys`. Linux only.
    pub host_root: PathBuf,
    /// Paths, or addresses such as `tcp://proxy:2375`.
    pub container_sockets: Vec<PathBuf>,
    /// How many of the busiest processes to list.
    pub top_processes: usize,
    /// The timeout: how long a report waits for its slow collectors.
    pub patience: Duration,
}

impl Default for Options {
    fn default() -> Self {
        let mounted = PathBuf::from(USUAL_HOST_ROOT);
        Self {
            host_root: if mounted.join("proc/stat").exists() { mounted } else { "/".into() },
            container_sockets: crate::container_engine::usual_sockets(),
            top_processes: 0,
            patience: MAX_WAIT,
        }
    }
}

/// The name of this machine. In a container with the host mounted, it is the host's.
pub fn hostname() -> String {
    Options::default().hostname()
}

impl Options {
    pub fn hostname(&self) -> String {
        Machine::hostname(self).unwrap_or_else(|| "unnamed".to_owned())
    }
}

/// One pass over the collectors.
struct Round {
    now: Instant,
    /// When the report leaves, with or without the slow collectors.
    deadline: Instant,
    problems: Vec<Problem>,
}

impl Round {
    fn new(now: Instant, timeout: Duration) -> Self {
        Self { now, deadline: Instant::now() + timeout, problems: Vec::new() }
    }

    fn keep<T>(&mut self, collector: &str, reading: Result<T>) -> Option<T> {
        reading.map_err(|error| self.problems.push(problem_of(collector, None, &error))).ok()
    }

    fn keep_partial<T>(&mut self, reading: Option<Partial<T>>) -> Option<T> {
        let Partial { value, problems } = reading?;
        self.problems.extend(problems);
        Some(value)
    }
}

pub struct Collector {
    machine: Machine,
    nvidia: Isolated<nvidia::Nvidia>,
    /// One past the highest number that an AMD or NVIDIA GPU has had.
    first_intel_index: i64,
    traffic: Option<traffic::Traffic>,
    direct: Direct,
    delegated: Option<Delegated>,
    custom: Custom,
    timeout: Duration,
    has_counters: bool,
    problems: Vec<String>,
}

impl Collector {
    pub fn new(options: &Options) -> Self {
        Self::with_privileged(options, &Privileged::default())
    }

    pub fn with_privileged(options: &Options, privileged: &Privileged) -> Self {
        Self {
            machine: Machine::new(options),
            nvidia: Isolated::new(collector::GPU, nvidia::Nvidia::find()),
            first_intel_index: 0,
            traffic: None,
            direct: Direct::for_agent(options, privileged),
            delegated: Delegated::new(privileged),
            custom: Custom::default(),
            timeout: options.patience,
            has_counters: false,
            problems: Vec::new(),
        }
    }

    pub(crate) fn with_custom(self, settings: &CustomSettings) -> Self {
        Self { custom: Custom::new(settings), ..self }
    }

    /// One report, with a result from every plug-in however long that takes.
    pub(crate) fn collect_once(&mut self) -> Report {
        self.custom.wait_for_plugins();
        self.collect()
    }

    /// Blocks for a few seconds at most. Rates cover the time since the last call; the first call samples twice.
    pub fn collect(&mut self) -> Report {
        if !self.has_counters {
            self.collect_at(Instant::now());
            thread::sleep(FIRST_SPAN);
        }
        self.collect_at(Instant::now())
    }

    /// One sample, with rates computed as if it were `now`.
    pub fn collect_at(&mut self, now: Instant) -> Report {
        let mut round = Round::new(now, self.timeout);
        let mut report = Report { ts: Some(Timestamp::now()), ..Report::default() };
        self.direct.start(now);
        self.delegated.iter_mut().for_each(|delegated| delegated.start(now));
        self.custom.start(now);
        self.nvidia.start(now);
        self.machine.read(&mut report, &mut round);
        self.direct.finish(&mut report, &mut round);
        self.delegated.iter_mut().for_each(|delegated| delegated.finish(&mut report, &mut round));
        self.custom.finish(&mut report, &mut round);
        let nvidia = self.nvidia.finish(&mut round);
        // History is kept by a GPU's number, so the others keep theirs when one is lost.
        let first_index = report.gpus.as_ref().map_or(0, Vec::len) as i64;
        for mut gpu in round.keep_partial(nvidia).into_iter().flatten() {
            gpu.index = gpu.index.saturating_add(first_index);
            report.gpus.get_or_insert_default().push(gpu);
        }
        let next_indexes = report.gpus.iter().flatten().map(|gpu| gpu.index.saturating_add(1));
        self.first_intel_index = next_indexes.fold(self.first_intel_index, i64::max);
        for mut gpu in self.machine.intel_gpus(&mut round).into_iter().flatten() {
            gpu.index = gpu.index.saturating_add(self.first_intel_index);
            report.gpus.get_or_insert_default().push(gpu);
        }
        if let Some(traffic) = &mut self.traffic {
            traffic.read(self.machine.traffic_counters(), self.machine.boot_id(), &mut report, &mut round);
        }
        self.has_counters = true;
        self.problems = round.problems.iter().map(problems::describe).collect();
        report.problems = Some(round.problems).filter(|problems| !problems.is_empty());
        summary::complete(&mut report);
        report
    }

    /// Why readings are missing from the last report.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }
}

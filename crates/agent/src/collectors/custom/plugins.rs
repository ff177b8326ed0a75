//! Runs each Nagios plug-in on a thread of its own, so that a slow one holds up neither a report nor another.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use fleetward_wire::problem::collector::PLUGINS;
use fleetward_wire::report::{CustomSeries, Plugin, PluginState};
use fleetward_wire::{Problem, Timestamp};
use parking_lot::{Condvar, Mutex};

use super::counters::Counters;
use super::plugin_output::{self, COUNTER_SUFFIX, Output, Value};
use crate::program::{self, Capture, Finished};

pub const MAX_PLUGINS: usize = 50;
const MAX_SERIES: usize = CustomSeries::MAX_COUNT / MAX_PLUGINS;
const MAX_MESSAGE_CHARS: usize = 500;
const LABEL: &str = "label";

#[derive(Clone)]
pub struct PluginSettings {
    pub name: String,
    pub program: PathBuf,
    pub arguments: Vec<String>,
    pub interval: Duration,
    pub timeout: Duration,
}

impl PluginSettings {
    /// What the names of its series start with.
    pub fn metric_name(&self) -> String {
        let name = self.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if name.starts_with(|c: char| c.is_ascii_digit()) { format!("_{name}") } else { name }
    }
}

#[derive(Clone, Default)]
pub struct Run {
    pub plugin: Plugin,
    pub series: Vec<CustomSeries>,
}

#[derive(Default)]
struct Shared {
    last_run: Mutex<Option<Run>>,
    has_run: Condvar,
}

/// The plug-in is run until this is dropped.
pub struct Runner {
    name: String,
    shared: Arc<Shared>,
}

impl Runner {
    pub fn start(settings: &PluginSettings) -> Self {
        let shared = Arc::new(Shared::default());
        let watched = Arc::downgrade(&shared);
        let mut history = History::new(settings);
        let started = thread::Builder::new().spawn(move || {
            while let Some(shared) = watched.upgrade() {
                let started_at = Instant::now();
                let run = history.run();
                *shared.last_run.lock() = Some(run);
                shared.has_run.notify_all();
                drop(shared);
                thread::sleep(history.settings.interval.saturating_sub(started_at.elapsed()));
            }
        });
        if let Err(error) = started {
            *shared.last_run.lock() = Some(Run::unknown(settings, format!("cannot start its thread: {error}")));
        }
        Self { name: settings.name.clone(), shared }
    }

    pub fn wait(&self) {
        self.shared.has_run.wait_while(&mut self.shared.last_run.lock(), |run| run.is_none());
    }

    /// Without the problem, the hub would end the plug-in's alerts at each start of the agent.
    pub fn last_run(&self) -> Result<Run, Problem> {
        let run = self.shared.last_run.lock().clone();
        run.ok_or_else(|| Problem::new(PLUGINS, Some(&self.name), "its first run has not ended yet"))
    }
}

impl Run {
    fn unknown(settings: &PluginSettings, message: String) -> Self {
        let mut run = Self::default();
        run.plugin.name = settings.name.clone();
        run.plugin.message = message;
        run.plugin.checked_at = Timestamp::now();
        run
    }
}

/// What one run of a plug-in needs from the earlier ones.
pub struct History {
    settings: PluginSettings,
    began_at: Instant,
    counters: Counters,
    series: Vec<CustomSeries>,
}

impl History {
    pub fn new(settings: &PluginSettings) -> Self {
        Self { settings: settings.clone(), began_at: Instant::now(), counters: Counters::default(), series: Vec::new() }
    }

    fn run(&mut self) -> Run {
        let PluginSettings { program, arguments, timeout, .. } = &self.settings;
        match program::run(program, arguments, Capture::Output, *timeout) {
            Ok(Finished { exit_code: Some(code), output, .. }) => {
                self.interpret(code, &output, self.began_at.elapsed())
            }
            Ok(Finished { timed_out: true, .. }) => {
                Run::unknown(&self.settings, format!("timed out after {timeout:?}"))
            }
            Ok(_) => Run::unknown(&self.settings, "it was killed by a signal".to_owned()),
            Err(error) => Run::unknown(&self.settings, format!("{error:#}")),
        }
    }

    pub fn interpret(&mut self, exit_code: i32, output: &str, ended_at: Duration) -> Run {
        let Output { message, values, malformed_count } = plugin_output::parse(output);
        let message = if message.is_empty() { "no output" } else { message };
        let mut run = Run::unknown(&self.settings, format!("{message:.MAX_MESSAGE_CHARS$}"));
        match exit_code {
            0 => run.plugin.state = PluginState::Ok,
            1 => run.plugin.state = PluginState::Warning,
            2 => run.plugin.state = PluginState::Critical,
            3 => {}
            other => run.plugin.message.insert_str(0, &format!("ended with exit code {other}: ")),
        }
        let mut left_out = malformed_count;
        for series in values.into_iter().filter_map(|value| self.series_of(value)) {
            let is_repeat = |other: &CustomSeries| other.name == series.name && other.labels == series.labels;
            if run.series.len() >= MAX_SERIES || series.fault().is_some() || run.series.iter().any(is_repeat) {
                left_out += 1;
            } else {
                run.series.push(series);
            }
        }
        if left_out > 0 {
            run.plugin.message +=
                &format!(" (performance values left out as malformed, repeated or past the limits: {left_out})");
        }
        self.counters.advance(ended_at, &mut run.series.iter_mut());
        self.series.clone_from(&run.series);
        run
    }

    fn series_of(&self, Value { label, suffix, amount }: Value) -> Option<CustomSeries> {
        // A bare `U` has no unit, so only an earlier run can tell which series it is a gap in.
        if amount.is_none() && suffix.is_empty() {
            let mut gap = self.series.iter().find(|series| series.labels.get(LABEL) == Some(&label))?.clone();
            gap.value = None;
            gap.rate = None;
            return Some(gap);
        }
        let mut series = CustomSeries::default();
        series.name = self.settings.metric_name() + suffix;
        series.labels.insert(LABEL.to_owned(), label);
        series.value = amount;
        series.is_counter = suffix == COUNTER_SUFFIX;
        Some(series)
    }
}

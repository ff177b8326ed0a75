//! Metrics that the host's owner defines: `*.prom` files and Nagios plug-ins. A broken one costs only itself.

mod counters;
mod exposition;
mod plugin_output;
mod plugins;
#[cfg(test)]
mod tests;
mod textfiles;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use exposition::Sample;
use fleetward_wire::Report;
use fleetward_wire::problem::collector::TEXTFILES;
use fleetward_wire::report::{self, CustomSeries, Textfile};
pub use plugins::{MAX_PLUGINS, PluginSettings};
use textfiles::{ReadFile, Textfiles};

use super::Round;
use super::isolated::Isolated;

#[derive(Default)]
pub struct CustomSettings {
    pub textfile_dir: Option<PathBuf>,
    /// Absent if files never go stale.
    pub textfile_max_age: Option<Duration>,
    pub plugins: Vec<PluginSettings>,
}

#[derive(Default)]
pub struct Custom {
    textfiles: Option<Isolated<Textfiles>>,
    plugins: Vec<plugins::Runner>,
}

impl Custom {
    /// The plug-ins start at once, and keep to their own intervals.
    pub fn new(settings: &CustomSettings) -> Self {
        let textfiles = settings.textfile_dir.as_ref().map(|folder| Textfiles::new(folder, settings.textfile_max_age));
        Self {
            textfiles: textfiles.map(|textfiles| Isolated::new(TEXTFILES, textfiles)),
            plugins: settings.plugins.iter().map(plugins::Runner::start).collect(),
        }
    }

    /// Until each has ended once, or has timed out.
    pub fn wait_for_plugins(&self) {
        self.plugins.iter().for_each(plugins::Runner::wait);
    }

    pub(super) fn start(&mut self, now: Instant) {
        self.textfiles.iter_mut().for_each(|textfiles| textfiles.start(now));
    }

    pub(super) fn finish(&mut self, report: &mut Report, round: &mut Round) {
        if self.textfiles.is_none() && self.plugins.is_empty() {
            return;
        }
        let mut custom = Box::<report::Custom>::default();
        let mut series = Vec::new();
        for runner in &self.plugins {
            let plugins = custom.plugins.get_or_insert_default();
            match runner.last_run() {
                Ok(run) => {
                    plugins.push(run.plugin);
                    series.extend(run.series);
                }
                Err(problem) => round.problems.push(problem),
            }
        }
        let files = self.textfiles.as_mut().and_then(|textfiles| textfiles.finish(round));
        custom.files = round.keep_partial(files).map(|files| merge(&files, &mut series));
        custom.series = Some(series);
        report.custom = Some(custom);
    }
}

/// Adds the files' series. As with node_exporter, the first of two that clash is kept.
fn merge(files: &[ReadFile], series: &mut Vec<CustomSeries>) -> Vec<Textfile> {
    let plugin_ids: Vec<String> = series.iter().map(CustomSeries::id).collect();
    let mut ids: HashSet<&str> = plugin_ids.iter().map(String::as_str).collect();
    let mut counter_by_name: HashMap<&str, bool> = HashMap::new();
    let mut described = Vec::new();
    for ReadFile { summary, content } in files {
        let mut summary = summary.clone();
        let mut left_out = content.left_out.clone();
        for Sample { line, id, series: one } in &content.samples {
            if series.len() >= CustomSeries::MAX_COUNT {
                left_out.add(*line, &one.name, exposition::TOO_MANY);
            } else if *counter_by_name.entry(&one.name).or_insert(one.is_counter) != one.is_counter {
                left_out.add(*line, &one.name, "an earlier file gives it another type");
            } else if !ids.insert(id) {
                left_out.add(*line, &one.name, "an earlier file or a plug-in has the same name and labels");
            } else {
                series.push(one.clone());
                summary.series_count += 1;
            }
        }
        summary.error = summary.error.or_else(|| left_out.describe());
        described.push(summary);
    }
    described
}

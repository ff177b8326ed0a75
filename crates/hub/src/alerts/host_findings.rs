//! What the rules about plug-ins, text files, updates and OOM kills find in a report.

use fleetward_store::{AlertLevel, Metric};
use fleetward_wire::Report;
use fleetward_wire::report::{Plugin, PluginState, Textfile};

use super::findings::{Finding, State, WHOLE_HOST};

/// Only `critical` has the rule's level. One that cannot tell is a warning, as in Nagios.
pub(super) fn plugin_state(plugin: &Plugin) -> Finding<'_> {
    let (word, level) = match plugin.state {
        PluginState::Ok => return Finding::new(&plugin.name, State::Good),
        PluginState::Warning => ("warns", Some(AlertLevel::Warning)),
        PluginState::Critical => ("is critical", None),
        PluginState::Unknown => ("has no result", Some(AlertLevel::Warning)),
    };
    Finding { level, ..Finding::bad(&plugin.name, format!("Plug-in {} {word}: {}", plugin.name, plugin.message)) }
}

pub(super) fn textfile_state(file: &Textfile) -> Finding<'_> {
    let state = file.error.as_ref().map_or(State::Good, |error| State::Bad(format!("{}: {error}", file.name)));
    Finding::new(&file.name, state)
}

/// Bad while the metric is above zero.
fn any_of(report: &Report, metric: Metric, message: impl FnOnce(f64) -> String) -> Option<Finding<'static>> {
    let value = report.extra_metrics.get(metric)?;
    let state = if value > 0.0 { State::Bad(message(value)) } else { State::Good };
    Some(Finding { value, ..Finding::new(WHOLE_HOST, state) })
}

pub(super) fn reboot_required(report: &Report) -> Option<Finding<'static>> {
    any_of(report, Metric::RebootRequired, |_| "An update needs a reboot".to_owned())
}

pub(super) fn oom_kills(report: &Report) -> Option<Finding<'static>> {
    any_of(report, Metric::RecentOomKills, |count| {
        let processes = if count == 1.0 { "process" } else { "processes" };
        format!("The kernel has killed {count} {processes} for want of memory in the last ten minutes")
    })
}

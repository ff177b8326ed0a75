//! The settings for custom metrics: a folder of `*.prom` files, and Nagios plug-ins.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fleetward_config::{Entry, Node, Settings, parse_duration, parse_flag};

use super::MIN_INTERVAL;
use super::actions::read_command;
use crate::collectors::{CustomSettings, MAX_PLUGINS, PluginSettings};
use crate::url_path::is_path_segment;

/// A daily job may start hours late, under anacron or a timer with a random delay.
const DEFAULT_MAX_AGE: Duration = Duration::from_secs(36 * 3600);
const DEFAULT_INTERVAL: Duration = Duration::from_secs(60);
/// Most plug-ins give up by themselves after ten seconds, and then say why.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

pub fn read(settings: &Settings) -> Result<CustomSettings> {
    Ok(CustomSettings {
        textfile_dir: settings.path("textfile_dir")?,
        textfile_max_age: settings.parsed("textfile_max_age", parse_max_age)?.unwrap_or(Some(DEFAULT_MAX_AGE)),
        plugins: settings.structured("plugins", read_plugins)?.unwrap_or_default(),
    })
}

fn parse_max_age(text: &str) -> Result<Option<Duration>> {
    if text.eq_ignore_ascii_case("none") || parse_flag(text).is_ok_and(|is_on| !is_on) {
        return Ok(None);
    }
    let age = parse_duration(text)?;
    // Elsewhere a bare number is seconds, but whoever writes 36 here means hours.
    ensure!(age.is_zero() || text.contains(char::is_alphabetic), "give a unit, as in `36h`");
    Ok(Some(age).filter(|age| !age.is_zero()))
}

fn read_plugins(node: &Node) -> Result<Vec<PluginSettings>> {
    let entries = node.entries().context("expected each plug-in under its name")?;
    ensure!(entries.len() <= MAX_PLUGINS, "there are more than {MAX_PLUGINS} plug-ins");
    let mut plugins: Vec<PluginSettings> = Vec::new();
    for Entry { key, value, .. } in entries {
        let plugin = read_plugin(key, value).with_context(|| format!("plug-in `{key}`"))?;
        if let Some(other) = plugins.iter().find(|other| other.metric_name() == plugin.metric_name()) {
            bail!("the plug-ins `{}` and `{key}` would give their metrics the same name", other.name);
        }
        plugins.push(plugin);
    }
    Ok(plugins)
}

fn read_plugin(name: &str, node: &Node) -> Result<PluginSettings> {
    ensure!(is_path_segment(name), "a name is up to 80 letters, digits, `-`, `_` and `.`");
    let entries = node.known_entries(&["command", "interval", "timeout"])?;
    let field = |key: &str| entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value);
    let duration = |key: &'static str, default| {
        let duration = field(key).map_or(Ok(default), |node| parse_duration(node.text()?)).context(key)?;
        ensure!(duration >= MIN_INTERVAL, "`{key}` must be at least {MIN_INTERVAL:?}");
        Ok(duration)
    };
    let (program, arguments) = read_command(field("command"), "[/usr/lib/nagios/plugins/check_load, -w, 4, -c, 8]")?;
    let interval = duration("interval", DEFAULT_INTERVAL)?;
    let timeout = duration("timeout", DEFAULT_TIMEOUT)?;
    let plugin = PluginSettings { name: name.to_owned(), program, arguments, interval, timeout };
    ensure!(!(plugin.metric_name() + "_").starts_with("fleetward_"), "names that start with fleetward are reserved");
    Ok(plugin)
}

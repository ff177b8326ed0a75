//! `doctor`: checks each step of reporting, and says which one fails. It does not use up a registration token.

use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, bail};
use fleetward_wire::report::{Custom, PluginState};
use serde::de::IgnoredAny;

use crate::client::{Client, Kind, Request};
use crate::config::{Action, CheckRules, Config};
use crate::identity::Credential;
use crate::spool::Spool;
use crate::{checks, collector_socket, log};

const INSTALLED_CONFIG: &str = "/etc/fleetward-agent/agent.yaml";
const COLLECTOR_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Findings {
    has_failure: bool,
}

fn say(status: &str, step: &str, text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{status:5} {step:11} {}", log::printable(&text.to_string()));
}

impl Findings {
    fn check<T>(&mut self, step: &str, outcome: Result<T>, describe: impl FnOnce(&T) -> String) -> Option<T> {
        match &outcome {
            Ok(value) => say("ok", step, describe(value)),
            Err(error) => say("FAIL", step, format_args!("{error:#}")),
        }
        self.has_failure |= outcome.is_err();
        outcome.ok()
    }
}

pub fn diagnose(config_file: Option<PathBuf>) -> ExitCode {
    let mut findings = Findings::default();
    let describe = |config: &Config| format!("{}, every {:?}", config.sampling.name, config.sampling.interval);
    if let Some(config) = findings.check("settings", Config::load(config_file.or_else(installed_config)), describe) {
        check_readings(&config);
        let credential = findings.check("token", Credential::load(&config), |found| format!("from {}", found.source()));
        warn_of_open_token_file(&config);
        match state_folder(&config) {
            Err(error) if !config.state_is_chosen && credential.as_ref().is_some_and(|found| !found.needs_state()) => {
                say("warn", "state", format_args!("{error:#}; reports will be lost while the hub is unreachable"));
            }
            outcome => drop(findings.check("state", outcome, String::clone)),
        }
        let client = findings.check("route", Client::new(&config.network), |client| client.route().to_owned());
        if let Some((client, credential)) = client.zip(credential) {
            let digest = |credential: &Credential| credential.activate(&client).map(|token| token.digest());
            // A running agent may have hardened or rotated since the token was read.
            let response = ask_hub(&client, &credential).or_else(|error| match Credential::load(&config) {
                Ok(newer) if digest(&credential) != digest(&newer) => ask_hub(&client, &newer),
                _ => Err(error),
            });
            findings.check("hub", response, |text| (*text).to_owned());
        }
        config.actions.iter().for_each(check_action);
        check_collector(&config);
        if let Some(rules) = &config.checks {
            check_uptime_checks(rules, &mut findings);
        }
        #[cfg(unix)]
        if rustix::process::geteuid().is_root() && config.state.belongs_to_another_user() {
            say("warn", "user", "root can open more than the service can; the service's log shows what it cannot");
        }
    }
    if findings.has_failure { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn check_uptime_checks(rules: &CheckRules, findings: &mut Findings) {
    let targets: Vec<String> = rules.targets.iter().map(ToString::to_string).collect();
    findings.check("checks", checks::trust(rules), |_| format!("check_targets allows {}", targets.join(", ")));
    if !rules.targets.iter().any(|target| target.allows_port(None)) {
        return say("ok", "pings", "none are allowed, because every entry of check_targets has a port");
    }
    match fleetward_probe::check_ping_permission() {
        Ok(()) => say("ok", "pings", "this user can send them"),
        Err(advice) => say("warn", "pings", advice),
    }
}

/// The agent reports without it, so it is never a failure.
fn check_collector(config: &Config) {
    let privileged = &config.sampling.privileged;
    if privileged.collectors().is_empty() && !config.actions.iter().any(|action| action.is_privileged) {
        return;
    }
    match collector_socket::ask::<IgnoredAny>(
        &privileged.socket,
        &collector_socket::Request::Readings {},
        COLLECTOR_TIMEOUT,
    ) {
        Ok(_) => say("ok", "collector", format_args!("it answers on {}", privileged.socket.display())),
        Err(error) => say("warn", "collector", format_args!("{error:#}")),
    }
}

/// With nothing else to go by, a person means the agent that is installed here.
fn installed_config() -> Option<PathBuf> {
    let has_hub = ["FLEETWARD_HUB_URL", "LUMEN_HUB_URL"].iter().any(|name| std::env::var_os(name).is_some());
    let file = PathBuf::from(INSTALLED_CONFIG);
    (!has_hub && file.try_exists().unwrap_or(true)).then_some(file)
}

fn check_action(action: &Action) {
    let Action { name, program, .. } = action;
    if !program.is_file() {
        say("warn", "actions", format_args!("{name}: {} does not exist", program.display()));
    } else if action.seems_to_lack_privilege() {
        say("warn", "actions", format_args!("{name}: the service cannot become root; add `privileged: true`"));
    }
}

fn check_readings(config: &Config) {
    let mut collector = config.sampling.collector();
    let report = collector.collect_once();
    let shown = |value: Option<f64>| value.map_or("unknown".to_owned(), |percent| format!("{percent:.0}%"));
    let [cpu, memory, disk] = [report.cpu_pct, report.ram_pct, report.disk_pct].map(shown);
    let containers =
        report.containers.map_or("no container engine read".to_owned(), |all| format!("{} containers", all.len()));
    say("ok", "readings", format_args!("CPU {cpu}, memory {memory}, disk {disk}, {containers}"));
    collector.problems().iter().for_each(|problem| say("warn", "readings", problem));
    report.custom.iter().for_each(|custom| check_custom_metrics(custom));
}

fn check_custom_metrics(custom: &Custom) {
    if custom.files.as_ref().is_some_and(Vec::is_empty) {
        say("warn", "text files", "textfile_dir has no file that ends in .prom");
    }
    for file in custom.files.iter().flatten() {
        match &file.error {
            Some(error) => say("warn", "text files", format_args!("{}: {error}", file.name)),
            None => say("ok", "text files", format_args!("{}: {} series", file.name, file.series_count)),
        }
    }
    for plugin in custom.plugins.iter().flatten() {
        let (status, state) = match plugin.state {
            PluginState::Ok => ("ok", "OK"),
            PluginState::Warning => ("warn", "warning"),
            PluginState::Critical => ("warn", "critical"),
            PluginState::Unknown => ("warn", "unknown"),
        };
        say(status, "plug-ins", format_args!("{} is {state}: {}", plugin.name, plugin.message));
    }
}

fn warn_of_open_token_file(config: &Config) {
    #[cfg(unix)]
    let is_open = |file: &std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(file) & 0o004 != 0;
    #[cfg(not(unix))]
    let is_open = |_: &std::fs::Metadata| false;
    let file = config.token.as_ref().and_then(|given| given.file());
    if let Some(file) = file.filter(|file| file.metadata().is_ok_and(|file| is_open(&file))) {
        say("warn", "token", format_args!("every user can read {}; give it mode 600", file.display()));
    }
}

/// Leaves nothing behind: a folder that root made here would lock out an agent that runs as another user.
fn state_folder(config: &Config) -> Result<String> {
    let folder = config.state.check_writable()?;
    let waiting = Spool::open(&config.state, config.spool_bytes).bytes();
    Ok(format!("{}, with {} KiB of unsent reports", folder.display(), waiting.div_ceil(1024)))
}

fn ask_hub(client: &Client, credential: &Credential) -> Result<&'static str> {
    // An empty batch passes through all checks of a token and stores nothing. A real report beside those of a running agent
    // would look like a second machine with the same token.
    let outcome = match credential.activate(client) {
        Some(token) => match client.deliver(&token, "", &[]) {
            Err(failure) if failure.kind == Kind::BadToken && credential.has_fresh_registration() => {
                Ok("it refuses the saved token; `run` will try to enroll with the new one")
            }
            outcome => outcome.map(|_| "it accepts this token for reports"),
        },
        None => match client.send(Request::get("/api/agent/policy")) {
            Err(failure) if failure.kind == Kind::BadToken => Ok("it responds; `run` will register with it"),
            Err(failure) => Err(failure),
            Ok(_) => bail!("something responds without asking for a token, so it is not the hub"),
        },
    };
    outcome.or_else(|failure| bail!(credential.explain(&failure)))
}

//! The agent's settings, checked once at the start.

mod actions;
mod check_headers;
mod check_targets;
mod checks;
mod custom;
mod network;
mod token;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use actions::{Action, ContainerAction};
use anyhow::{Context, Result, ensure};
pub use checks::CheckRules;
use fleetward_config::{Key, Settings, parse_duration, parse_flag};
use fleetward_wire::Report;
use fleetward_wire::problem::privileged_setting;
use minisign_verify::PublicKey;
pub use network::Network;
pub use token::GivenToken;

use crate::collectors::{self, Collector, CustomSettings, MAX_WAIT, OptionalReadings, Privileged, Usage};
use crate::container_log::AllowedLogs;
use crate::log;
use crate::state::{self, StateDir};

pub const MIN_INTERVAL: Duration = Duration::from_millis(100);
pub const MAX_INTERVAL: Duration = Duration::from_secs(3600);
const DEFAULT_INTERVAL: Duration = Duration::from_secs(10);
const DEFAULT_SPOOL_MIB: u64 = 128;
const DEFAULT_TOP_PROCESSES: usize = 10;
const DEFAULT_COLLECTOR_SOCKET: &str = "/var/run/fleetward-collector/socket";

pub const KEYS: &[Key] = &[
    Key::plain("hub_url").or_variable("LUMEN_HUB_URL"),
    Key::plain("hub_pin"),
    Key::secret("token").or_variable("LUMEN_AGENT_TOKEN"),
    Key::plain("identity_token_file"),
    Key::plain("harden"),
    Key::plain("name"),
    Key::plain("interval"),
    Key::plain("state_dir"),
    Key::plain("spool_mib"),
    Key::plain("ca_file"),
    Key::secret("proxy"),
    Key::secret("headers"),
    Key::plain("host_root"),
    Key::plain("container_sockets"),
    Key::plain("top_processes"),
    Key::plain("package_updates"),
    Key::plain("traffic_quota"),
    Key::plain("traffic_reset_day"),
    Key::plain("traffic_direction"),
    Key::plain("container_actions"),
    Key::plain("container_logs"),
    Key::plain("actions"),
    Key::plain("textfile_dir"),
    Key::plain("textfile_max_age"),
    Key::plain("plugins"),
    Key::plain("check_targets"),
    Key::plain("check_headers"),
    Key::plain("check_ca_file"),
    Key::plain("update_key"),
    Key::plain(privileged_setting::CONTAINERS),
    Key::plain(privileged_setting::SMART),
    Key::plain(privileged_setting::PROXMOX),
    Key::plain("collector_socket"),
];

/// What it takes to make a report, with or without a hub.
pub struct Sampling {
    pub name: String,
    pub interval: Duration,
    optional: OptionalReadings,
    state: StateDir,
    pub collect: collectors::Options,
    pub privileged: Privileged,
    pub container_actions: Vec<ContainerAction>,
    pub container_logs: AllowedLogs,
    pub custom: CustomSettings,
}

/// What the privileged collector may do. It opens no file that holds a secret.
pub struct CollectorConfig {
    pub file: Option<PathBuf>,
    pub collect: collectors::Options,
    pub privileged: Privileged,
    pub container_actions: Vec<ContainerAction>,
    pub container_logs: AllowedLogs,
    pub actions: Vec<Action>,
}

pub struct Config {
    pub file: Option<PathBuf>,
    pub sampling: Sampling,
    pub network: Network,
    /// An agent that has registered needs none.
    pub token: Option<GivenToken>,
    /// Whether to swap a pasted token for a key-bound one.
    pub harden: bool,
    pub state: StateDir,
    pub state_is_chosen: bool,
    pub spool_bytes: u64,
    pub actions: Vec<Action>,
    /// Absent unless `check_targets` allows something.
    pub checks: Option<CheckRules>,
    pub update_key: Option<PublicKey>,
}

fn read_settings(file: Option<&Path>) -> Result<Settings> {
    let settings = Settings::load(KEYS, file)?;
    settings.warnings().iter().for_each(log::warn);
    Ok(settings)
}

impl Config {
    pub fn load(file: Option<PathBuf>) -> Result<Self> {
        let settings = read_settings(file.as_deref())?;
        let state_dir = settings.path("state_dir")?;
        let spool_mib =
            settings.parsed("spool_mib", |text| text.parse().ok().context("expected a whole number of MiB"))?;
        let state_is_chosen = state_dir.is_some();
        let state = StateDir::at(&state_dir.unwrap_or_else(state::default_path));
        Ok(Self {
            file,
            sampling: Sampling::read(&settings)?,
            network: Network::read(&settings, &state)?,
            token: GivenToken::read(&settings)?,
            harden: settings.parsed("harden", parse_flag)?.unwrap_or(false),
            state_is_chosen,
            state,
            spool_bytes: spool_mib.unwrap_or(DEFAULT_SPOOL_MIB).saturating_mul(1 << 20),
            actions: settings.structured("actions", Action::read_all)?.unwrap_or_default(),
            checks: CheckRules::read(&settings)?,
            update_key: settings.structured("update_key", |node| parse_update_key(node.text()?))?,
        })
    }

    pub fn allows_commands(&self) -> bool {
        !self.actions.is_empty()
            || !self.sampling.container_actions.is_empty()
            || !self.sampling.container_logs.is_empty()
    }
}

impl CollectorConfig {
    pub fn load(file: Option<PathBuf>) -> Result<Self> {
        let settings = read_settings(file.as_deref())?;
        let Sampling { collect, privileged, mut container_actions, container_logs, .. } = Sampling::read(&settings)?;
        container_actions.retain(|_| privileged.containers);
        let container_logs = if privileged.containers { container_logs } else { AllowedLogs::default() };
        let mut actions = settings.structured("actions", Action::read_all)?.unwrap_or_default();
        actions.retain(|action| action.is_privileged);
        Ok(Self { file, collect, privileged, container_actions, container_logs, actions })
    }
}

impl Sampling {
    pub fn load(file: Option<&Path>) -> Result<Self> {
        Self::read(&read_settings(file)?)
    }

    fn read(settings: &Settings) -> Result<Self> {
        let interval = settings.parsed("interval", parse_interval)?.unwrap_or(DEFAULT_INTERVAL);
        let timeout = (interval / 2).clamp(MAX_WAIT / 2, MAX_WAIT);
        let mut collect = collectors::Options { patience: timeout, ..collectors::Options::default() };
        if let Some(root) = settings.path("host_root")? {
            ensure!(
                root.join("proc/stat").exists(),
                "host_root: the host's /proc is not mounted in {}",
                root.display()
            );
            collect.host_root = root;
        }
        if let Some(sockets) = settings.list("container_sockets", |text| Ok(parse_socket(text)))? {
            collect.container_sockets = sockets.into_iter().flatten().collect();
        }
        collect.top_processes = settings.parsed("top_processes", parse_process_count)?.unwrap_or(0);
        let container_actions = settings.list("container_actions", ContainerAction::parse)?.unwrap_or_default();
        let container_logs = settings.list("container_logs", AllowedLogs::parse_pattern)?.unwrap_or_default();
        Ok(Self {
            name: settings.text("name")?.unwrap_or_else(|| collect.hostname()),
            interval,
            optional: OptionalReadings::read(settings)?,
            state: StateDir::at(&settings.path("state_dir")?.unwrap_or_else(state::default_path)),
            privileged: Privileged::read(settings, &collect, DEFAULT_COLLECTOR_SOCKET)?,
            collect,
            container_actions,
            container_logs: AllowedLogs::new(container_logs.into_iter().flatten()),
            custom: custom::read(settings)?,
        })
    }

    /// For one report. It writes nothing, and waits for what a running agent reads in the background.
    pub fn collector(&self) -> Collector {
        self.collector_for(&Usage::Once(self.state.clone()))
    }

    pub(crate) fn collector_for(&self, usage: &Usage) -> Collector {
        let collector = Collector::with_privileged(&self.collect, &self.privileged);
        collector.with_custom(&self.custom).with_optional(&self.optional, usage)
    }

    /// Adds what only the settings can say.
    pub fn label(&self, report: &mut Report, interval: Duration) {
        report.interval_seconds = Some(interval.as_secs_f64());
        let allowed: Vec<String> = self.container_actions.iter().map(|action| action.verb().to_owned()).collect();
        report.container_actions = Some(allowed).filter(|allowed| !allowed.is_empty());
        for container in report.containers.iter_mut().flatten() {
            container.log_allowed = self.container_logs.allows(&container.name);
        }
    }
}

fn parse_interval(text: &str) -> Result<Duration> {
    let interval = parse_duration(text)?;
    ensure!((MIN_INTERVAL..=MAX_INTERVAL).contains(&interval), "the interval must be between 100ms and 1h");
    Ok(interval)
}

pub fn parse_socket(text: &str) -> Option<PathBuf> {
    let is_off = text.eq_ignore_ascii_case("none") || parse_flag(text).is_ok_and(|on| !on);
    (!is_off).then(|| text.trim_start_matches("unix://").into())
}

fn parse_process_count(text: &str) -> Result<usize> {
    let count = text.parse().ok().or_else(|| Some(if parse_flag(text).ok()? { DEFAULT_TOP_PROCESSES } else { 0 }));
    count.filter(|&count| count <= 100).context("expected true, false, or a number up to 100")
}

/// Takes the key alone, or all of `minisign.pub` with its comment line.
fn parse_update_key(text: &str) -> Result<PublicKey> {
    let key = fleetward_config::clean(text).split_whitespace().last().unwrap_or_default();
    PublicKey::from_base64(key).ok().context("expected a minisign public key: the last line of minisign.pub")
}

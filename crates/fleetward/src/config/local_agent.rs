//! The options for watching the hub's own machine.

use std::path::PathBuf;

use anyhow::Result;
use fleetward_agent::collectors::{Options, Privileged};
use fleetward_agent::{Collector, parse_socket};
use fleetward_config::Settings;

const DEFAULT_COLLECTOR_SOCKET: &str = "/var/run/fleetward-hub-collector/socket";

#[derive(Default)]
pub struct LocalAgent {
    options: Options,
    privileged: Privileged,
    skips_package_updates: bool,
}

impl LocalAgent {
    pub fn from_settings(settings: &Settings) -> Result<Option<Self>> {
        let mut options = Options::default();
        if let Some(sockets) = settings.list("container_sockets", |text| Ok(parse_socket(text)))? {
            options.container_sockets = sockets.into_iter().flatten().collect();
        }
        let privileged = Privileged::read(settings, &options, DEFAULT_COLLECTOR_SOCKET)?;
        let skips_package_updates = settings.flag("package_updates")? == Some(false);
        let is_on = settings.flag("no_local_agent")? != Some(true);
        Ok(is_on.then_some(Self { options, privileged, skips_package_updates }))
    }

    pub fn collector(&self) -> Collector {
        let collector = Collector::with_privileged(&self.options, &self.privileged);
        if self.skips_package_updates { collector.without_package_updates() } else { collector }
    }

    /// `fleetward collector`: takes the readings that would otherwise make the hub as good as root.
    #[cfg(unix)]
    pub fn serve_privileged(self, config_file: Option<PathBuf>) -> Result<()> {
        fleetward_agent::serve_privileged_readings(config_file, self.options, self.privileged)
    }

    #[cfg(not(unix))]
    pub fn serve_privileged(self, _: Option<PathBuf>) -> Result<()> {
        anyhow::bail!("Windows has no privileged collector")
    }
}

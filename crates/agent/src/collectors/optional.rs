//! The readings that have settings of their own, or keep something between runs: package updates and monthly traffic.

use anyhow::Result;
use fleetward_config::Settings;

use super::Collector;
use super::traffic::{Quota, Traffic};
use super::usage::Usage;

pub(crate) struct OptionalReadings {
    package_updates: bool,
    quota: Option<Quota>,
}

impl OptionalReadings {
    pub fn read(settings: &Settings) -> Result<Self> {
        Ok(Self { package_updates: settings.flag("package_updates")?.unwrap_or(true), quota: Quota::read(settings)? })
    }
}

impl Collector {
    /// Never runs the package manager, and does not say whether a reboot is needed.
    pub fn without_package_updates(mut self) -> Self {
        self.machine.watch_packages(None);
        self
    }

    pub(crate) fn with_optional(mut self, optional: &OptionalReadings, usage: &Usage) -> Self {
        self.machine.watch_packages(optional.package_updates.then_some(usage));
        self.traffic = optional.quota.map(|quota| Traffic::new(quota, usage));
        self
    }
}

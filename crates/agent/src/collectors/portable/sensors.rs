//! Temperatures, where the system gives them out.

use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::report::Sensor;
use sysinfo::Components;

use crate::collectors::isolated::Probe;
use crate::collectors::numbers::rounded;
use crate::collectors::summary::is_plausible_temperature;

pub struct Sensors;

impl Probe for Sensors {
    type Reading = Vec<Sensor>;

    /// Windows responds through WMI, which is slow.
    const KEEP_FOR: Duration = Duration::from_secs(30);

    fn read(&mut self, _: Instant) -> Result<Vec<Sensor>> {
        // Most Windows machines have none, and that is not an error.
        let Ok(components) = Components::new_with_refreshed_list() else { return Ok(Vec::new()) };
        let sensors = components.iter().filter_map(|component| {
            let celsius = f64::from(component.temperature()?);
            let name = component.label().to_owned();
            is_plausible_temperature(celsius).then(|| Sensor { name, temp_c: Some(rounded(celsius)) })
        });
        Ok(sensors.collect())
    }
}

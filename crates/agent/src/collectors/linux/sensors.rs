//! Temperatures, from the hardware monitors and the thermal zones. A sensor that is in both is read once.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fleetward_wire::problem::collector;
use fleetward_wire::report::Sensor;

use super::files::Root;
use super::hwmon::{self, Input};
use crate::collectors::isolated::{HARDWARE_CHECK_EVERY, Probe};
use crate::collectors::numbers::rounded;
use crate::collectors::problems::{Partial, problem_of};
use crate::collectors::summary::is_plausible_temperature;

pub struct Sensors {
    root: Root,
    /// Boards list many sensors that are not wired, so only one that has worked is missed.
    have_worked: HashSet<String>,
}

impl Sensors {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), have_worked: HashSet::new() }
    }

    fn sources(&self) -> Vec<Input> {
        let root = &self.root;
        let mut sources = hwmon::inputs(root, "temp");
        let chips: HashSet<String> = sources.iter().map(|source| source.chip.clone()).collect();
        for zone in root.list("sys/class/thermal").iter().filter(|name| name.starts_with("thermal_zone")) {
            let Some(name) = root.value::<String>(&format!("sys/class/thermal/{zone}/type")) else { continue };
            // A zone's own monitor has its name, with `_` for `-`.
            let monitor = if name == "x86_pkg_temp" { "coretemp".to_owned() } else { name.replace('-', "_") };
            if !chips.contains(&monitor) && !chips.contains(&name) {
                let file = format!("sys/class/thermal/{zone}/temp");
                sources.push(Input { chip: monitor, name, file, fault_file: None });
            }
        }
        hwmon::number_repeated_names(&mut sources);
        sources
    }

    fn measure(&self, source: &Input) -> Result<f64> {
        let celsius = rounded(source.read(&self.root)? / 1000.0);
        ensure!(is_plausible_temperature(celsius), "it reads as if it were unplugged");
        Ok(celsius)
    }
}

impl Probe for Sensors {
    type Reading = Partial<Vec<Sensor>>;

    const KEEP_PRESENCE_FOR: Duration = HARDWARE_CHECK_EVERY;

    fn is_present(&self) -> bool {
        self.root.has(hwmon::MONITORS) || self.root.has("sys/class/thermal/thermal_zone0")
    }

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let mut sensors = Self::Reading::default();
        for source in self.sources() {
            let name = source.name.clone();
            match self.measure(&source) {
                Ok(celsius) => {
                    self.have_worked.insert(name.clone());
                    sensors.value.push(Sensor { name, temp_c: Some(celsius) });
                }
                Err(error) if self.have_worked.contains(&name) => {
                    sensors.problems.push(problem_of(collector::TEMPERATURE, Some(&name), &error));
                    sensors.value.push(Sensor { name, temp_c: None });
                }
                Err(_) => {}
            }
        }
        Ok(sensors)
    }
}

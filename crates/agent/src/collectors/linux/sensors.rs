//! Temperatures, from the hardware monitors and the thermal zones. A sensor that is in both is read once.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fleetward_wire::problem::collector;
use fleetward_wire::report::Sensor;

use super::files::Root;
use crate::collectors::isolated::Probe;
use crate::collectors::numbers::rounded;
use crate::collectors::problems::{Partial, problem_of};
use crate::collectors::summary::is_plausible_temperature;

pub struct Sensors {
    root: Root,
    /// Boards list many sensors that are not wired, so only one that has worked is missed.
    have_worked: HashSet<String>,
}

struct Source {
    name: String,
    file: String,
    fault_file: Option<String>,
}

impl Sensors {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), have_worked: HashSet::new() }
    }

    fn sources(&self) -> Vec<Source> {
        let root = &self.root;
        let mut sources = Vec::new();
        let mut chips = HashSet::new();
        for monitor in root.list("sys/class/hwmon") {
            let own = format!("sys/class/hwmon/{monitor}");
            // Older drivers keep their files with the device.
            let is_older = !root.has(&format!("{own}/name")) && root.has(&format!("{own}/device/name"));
            let folder = if is_older { format!("{own}/device") } else { own };
            let chip = root.value(&format!("{folder}/name")).unwrap_or(monitor);
            // Asking a hard drive for its temperature can keep it from ever spinning down, and wakes a GPU.
            let status = root.value::<String>(&format!("{folder}/device/power/runtime_status"));
            if chip == "drivetemp" || (chip == "amdgpu" && status.is_some_and(|status| status == "suspended")) {
                continue;
            }
            let files = root.list(&folder);
            for file in &files {
                let Some(input) = file.strip_suffix("_input").filter(|name| name.starts_with("temp")) else { continue };
                let label = root.value(&format!("{folder}/{input}_label")).unwrap_or_else(|| input.to_owned());
                let fault = format!("{input}_fault");
                let fault_file = files.contains(&fault).then(|| format!("{folder}/{fault}"));
                sources.push(Source { name: format!("{chip} {label}"), file: format!("{folder}/{file}"), fault_file });
                chips.insert(chip.clone());
            }
        }
        for zone in root.list("sys/class/thermal").iter().filter(|name| name.starts_with("thermal_zone")) {
            let Some(name) = root.value::<String>(&format!("sys/class/thermal/{zone}/type")) else { continue };
            // A zone's own monitor has its name, with `_` for `-`.
            let monitor = if name == "x86_pkg_temp" { "coretemp".to_owned() } else { name.replace('-', "_") };
            if !chips.contains(&monitor) && !chips.contains(&name) {
                sources.push(Source { name, file: format!("sys/class/thermal/{zone}/temp"), fault_file: None });
            }
        }
        sources
    }

    fn measure(&self, source: &Source) -> Result<f64> {
        let has_fault = source.fault_file.as_ref().is_some_and(|file| self.root.value(file) == Some(1));
        ensure!(!has_fault, "its driver reports a fault");
        let millidegrees: f64 = self.root.read(&source.file)?.trim().parse().ok().context("it gives no number")?;
        let celsius = rounded(millidegrees / 1000.0);
        ensure!(is_plausible_temperature(celsius), "it reads as if it were unplugged");
        Ok(celsius)
    }
}

impl Probe for Sensors {
    type Reading = Partial<Vec<Sensor>>;

    fn is_present(&self) -> bool {
        self.root.has("sys/class/hwmon") || self.root.has("sys/class/thermal/thermal_zone0")
    }

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let mut sensors = Self::Reading::default();
        let mut uses: HashMap<String, u32> = HashMap::new();
        for source in self.sources() {
            // History is kept by name, and two drives of one kind would share theirs.
            let count = *uses.entry(source.name.clone()).and_modify(|count| *count += 1).or_insert(1);
            let name = if count > 1 { format!("{} #{count}", source.name) } else { source.name.clone() };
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

//! Temperatures, from the hardware monitors, or from the thermal zones on a board that has none.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::report::Sensor;

use super::files::Root;
use crate::collect::isolated::Probe;
use crate::collect::numbers::rounded;
use crate::collect::summary::is_plausible_temperature;

pub struct Sensors(pub Root);

impl Sensors {
    /// Each sensor's name and file.
    fn monitors(&self) -> Vec<(String, String)> {
        let root = &self.0;
        let mut sensors = Vec::new();
        for monitor in root.list("sys/class/hwmon") {
            let folder = format!("sys/class/hwmon/{monitor}");
            let chip = root.value(&format!("{folder}/name")).unwrap_or(monitor);
            // Asking a hard drive for its temperature can keep it from ever spinning down.
            if chip == "drivetemp" {
                continue;
            }
            for file in root.list(&folder) {
                let Some(input) = file.strip_suffix("_input").filter(|name| name.starts_with("temp")) else { continue };
                let label = root.value(&format!("{folder}/{input}_label")).unwrap_or_else(|| input.to_owned());
                sensors.push((format!("{chip} {label}"), format!("{folder}/{file}")));
            }
        }
        sensors
    }

    fn zones(&self) -> Vec<(String, String)> {
        let zones = self.0.list("sys/class/thermal").into_iter().filter(|name| name.starts_with("thermal_zone"));
        let folders = zones.map(|zone| format!("sys/class/thermal/{zone}"));
        folders.filter_map(|folder| Some((self.0.value(&format!("{folder}/type"))?, folder + "/temp"))).collect()
    }
}

impl Probe for Sensors {
    type Reading = Vec<Sensor>;

    fn is_present(&self) -> bool {
        self.0.has("sys/class/hwmon") || self.0.has("sys/class/thermal/thermal_zone0")
    }

    fn read(&mut self, _: Instant) -> Result<Vec<Sensor>> {
        let found = Some(self.monitors()).filter(|found| !found.is_empty()).unwrap_or_else(|| self.zones());
        let mut uses: HashMap<String, u32> = HashMap::new();
        let sensors = found.into_iter().filter_map(|(name, file)| {
            // History is kept by name, and two drives of one kind would share theirs.
            let count = *uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            let name = if count > 1 { format!("{name} #{count}") } else { name };
            let celsius = self.0.value::<f64>(&file)? / 1000.0;
            is_plausible_temperature(celsius).then(|| Sensor { name, temp_c: Some(rounded(celsius)) })
        });
        Ok(sensors.collect())
    }
}

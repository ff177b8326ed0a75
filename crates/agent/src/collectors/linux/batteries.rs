//! The batteries that power the machine. Those of mice, keyboards and other devices are left out.

use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::Problem;
use fleetward_wire::problem::collector;
use fleetward_wire::report::Battery;

use super::files::Root;
use crate::collectors::isolated::{HARDWARE_CHECK_EVERY, Probe};
use crate::collectors::numbers::percent;
use crate::collectors::problems::Partial;

const SUPPLIES: &str = "sys/class/power_supply";

pub struct Batteries(pub Root);

impl Batteries {
    /// Each name, and its folder. A supply's type is a constant, so reading it cannot block.
    fn list(&self) -> Vec<(String, Root)> {
        let with_folder = |name: String| {
            let folder = Root::new(&self.0.path().join(SUPPLIES).join(&name));
            (name, folder)
        };
        let is_battery = |supply: &Root| matches!(supply.value::<String>("type").as_deref(), Some("Battery" | "UPS"));
        self.0.list(SUPPLIES).into_iter().map(with_folder).filter(|(_, supply)| is_battery(supply)).collect()
    }
}

impl Probe for Batteries {
    type Reading = Partial<Vec<Battery>>;

    const KEEP_PRESENCE_FOR: Duration = HARDWARE_CHECK_EVERY;

    fn is_present(&self) -> bool {
        !self.list().is_empty()
    }

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let mut batteries = Self::Reading::default();
        for (name, supply) in self.list() {
            let is_of_a_device = supply.value::<String>("scope").is_some_and(|scope| scope == "Device");
            if is_of_a_device || supply.value("present") == Some(0) {
                continue;
            }
            let mut battery = Battery::default();
            battery.charge_pct = charge_pct(&supply);
            battery.discharging = is_discharging(&supply);
            if battery.charge_pct.is_none() {
                batteries.problems.push(Problem::new(collector::BATTERY, Some(&name), "its driver gives no charge"));
            }
            battery.name = name;
            batteries.value.push(battery);
        }
        Ok(batteries)
    }
}

fn charge_pct(supply: &Root) -> Option<f64> {
    let number = |file: &str| supply.value::<u64>(file).map(|number| number as f64);
    let share = |unit: &str| percent(number(&format!("{unit}_now"))?, number(&format!("{unit}_full"))?);
    let stated = number("capacity").and_then(|capacity| percent(capacity, 100.0));
    stated.or_else(|| share("energy")).or_else(|| share("charge"))
}

fn is_discharging(supply: &Root) -> Option<bool> {
    match supply.value::<String>("status")?.as_str() {
        "Discharging" => Some(true),
        "Charging" | "Not charging" | "Full" => Some(false),
        _ => None,
    }
}

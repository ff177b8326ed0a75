//! Fan speeds, from the hardware monitors.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fleetward_wire::problem::collector;
use fleetward_wire::report::Fan;

use super::files::Root;
use super::hwmon;
use crate::collectors::isolated::{HARDWARE_CHECK_EVERY, Probe};
use crate::collectors::problems::{Partial, problem_of};

/// Some drivers give 65,535 or more for a fan that they cannot read.
const MAX_RPM: f64 = 60_000.0;

pub struct Fans {
    root: Root,
    /// A header with no fan reads zero too, so only a fan that has turned is listed.
    have_turned: HashSet<String>,
}

impl Fans {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), have_turned: HashSet::new() }
    }
}

impl Probe for Fans {
    type Reading = Partial<Vec<Fan>>;

    const KEEP_PRESENCE_FOR: Duration = HARDWARE_CHECK_EVERY;

    fn is_present(&self) -> bool {
        !hwmon::inputs(&self.root, "fan").is_empty()
    }

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let mut fans = Self::Reading::default();
        let mut inputs = hwmon::inputs(&self.root, "fan");
        hwmon::number_repeated_names(&mut inputs);
        for input in inputs {
            let speed = input.read(&self.root).and_then(check_speed);
            if speed.as_ref().is_ok_and(|rpm| *rpm > 0.0) {
                self.have_turned.insert(input.name.clone());
            }
            if !self.have_turned.contains(&input.name) {
                continue;
            }
            let mut fan = Fan::default();
            match speed {
                Ok(rpm) => fan.rpm = Some(rpm),
                Err(error) => fans.problems.push(problem_of(collector::FANS, Some(&input.name), &error)),
            }
            fan.name = input.name;
            fans.value.push(fan);
        }
        Ok(fans)
    }
}

fn check_speed(rpm: f64) -> Result<f64> {
    ensure!((0.0..=MAX_RPM).contains(&rpm), "it gives an impossible speed");
    Ok(rpm)
}

//! Which of a machine's sensors gives its one temperature, by what each driver's kernel documentation says of them.
//!
//! A sensor's name is its driver's, a space, and its label.

use fleetward_wire::report::Sensor;

/// These read the processor itself.
const CPU_DRIVERS: [&str; 8] =
    ["coretemp", "k8temp", "k10temp", "zenpower", "via_cputemp", "peci_cputemp", "sbtsi", "x86_pkg_temp"];
/// Words in the names of thermal zones and of embedded controllers' sensors.
const CPU_WORDS: [&str; 7] = ["cpu", "soc", "bigcore", "littlecore", "package", "tdie", "b0d4"];
/// A board's sensors of the parts around the processor.
const NEARBY_WORDS: [&str; 3] = ["vrm", "socket", "opt"];
/// Super I/O chips. Their pins are wired as the board's maker likes, or not at all, and then read anything.
const BOARD_DRIVERS: [&str; 7] = ["nct", "it8", "w83", "f71", "f81", "sch5", "pc87"];
/// What such a chip is told by the processor, over a digital bus.
const RELAYED_LABELS: [&str; 3] = ["peci", "tsi", "smbusmaster"];
/// Fixed limits and derived figures that `peci_cputemp` lists like readings.
const LIMIT_LABELS: [&str; 4] = ["tcontrol", "tthrottle", "tjmax", "dts"];

/// From the least to the most relevant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    BoardPin,
    Other,
    NamedCpu,
    /// AMD's value for fan control, which may have an offset of up to 27 degrees.
    CpuControl,
    Cpu,
}

fn rank(name: &str, has_die_sensor: bool) -> Option<Rank> {
    let name = name.to_lowercase();
    let (driver, label) = name.split_once(' ').unwrap_or((&name, ""));
    let has_any = |words: &[&str]| words.iter().any(|word| name.contains(word));
    if CPU_DRIVERS.iter().any(|known| driver.starts_with(known)) {
        let is_limit = LIMIT_LABELS.iter().any(|limit| label.starts_with(limit));
        let has_offset = has_die_sensor && label.starts_with("tctl");
        return (!is_limit).then_some(if has_offset { Rank::CpuControl } else { Rank::Cpu });
    }
    if BOARD_DRIVERS.iter().any(|known| driver.starts_with(known)) {
        let is_relayed = RELAYED_LABELS.iter().any(|bus| label.starts_with(bus)) && !label.contains("calibration");
        return Some(if is_relayed { Rank::NamedCpu } else { Rank::BoardPin });
    }
    Some(if has_any(&CPU_WORDS) && !has_any(&NEARBY_WORDS) { Rank::NamedCpu } else { Rank::Other })
}

/// The hottest of the most relevant sensors. `None` if those cannot be read, since a cooler part would look like a recovery.
pub fn headline_temperature(sensors: &[Sensor]) -> Option<f64> {
    let has_die_sensor = sensors.iter().any(|sensor| sensor.name.to_lowercase().contains(" tdie"));
    let ranked: Vec<_> = sensors.iter().filter_map(|it| Some((rank(&it.name, has_die_sensor)?, it.temp_c))).collect();
    let best = ranked.iter().map(|(rank, _)| *rank).max()?;
    ranked.iter().filter(|(rank, _)| *rank == best).filter_map(|(_, celsius)| *celsius).reduce(f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_processors_own_sensor_comes_first() {
        let cases: [(&[(&str, f64)], f64); 8] = [
            (&[("coretemp Core 0", 33.0), ("nct6776 CPUTIN", 107.0), ("dell_smm CPU", 50.0)], 33.0),
            (&[("k10temp Tctl", 77.0), ("k10temp Tdie", 50.0)], 50.0),
            (&[("k10temp Tctl", 60.0), ("k10temp Tccd1", 52.0)], 60.0),
            (&[("peci_cputemp.cpu0 Die", 55.0), ("peci_cputemp.cpu0 Tjmax", 100.0)], 55.0),
            (&[("nct6779 CPUTIN", 107.0), ("nct6779 PECI Agent 0", 41.0), ("nvme Composite", 60.0)], 41.0),
            (&[("it8728 temp2", 120.0), ("acpitz temp1", 28.0)], 28.0),
            (&[("bigcore0_thermal temp1", 61.0), ("soc_thermal temp1", 55.0), ("nvme Composite", 70.0)], 61.0),
            (&[("asusec CPU", 45.0), ("asusec CPU VRM", 90.0)], 45.0),
        ];
        for (readings, expected) in cases {
            let sensor = |&(name, celsius): &(&str, f64)| Sensor { name: name.to_owned(), temp_c: Some(celsius) };
            let sensors: Vec<_> = readings.iter().map(sensor).collect();
            assert_eq!(headline_temperature(&sensors), Some(expected), "{readings:?}");
        }
    }
}

//! Fans, batteries, drive wear, Intel GPUs and the MAC address.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::readings::Machine;
use crate::support::{Agent, assert_has, eventually, write_script};

impl Machine {
    pub fn set_all(&self, folder: &str, files: &[(&str, &str)]) -> &Self {
        for (name, content) in files {
            self.set(&format!("{folder}/{name}"), format!("{content}\n"));
        }
        self
    }
}

#[test]
fn a_fan_is_listed_once_it_has_turned_and_stays_when_it_stops_or_cannot_be_read() {
    const CHIP: &str = "sys/class/hwmon/hwmon0";
    let mut machine = Machine::new();
    machine.set_all(CHIP, &[("name", "nct6776"), ("fan1_input", "0"), ("fan2_input", "0"), ("fan3_input", "65535")]);
    assert_eq!(machine.report().hardware, None);

    machine.set_all(CHIP, &[("fan1_input", "900"), ("fan1_label", "CPU")]);
    assert_eq!(machine.json()["hardware"], json!({ "fans": [{ "name": "nct6776 CPU", "rpm": 900.0 }] }));
    machine.set_all(CHIP, &[("fan1_input", "0")]);
    assert_eq!(machine.json()["hardware"]["fans"][0]["rpm"], 0.0);
    machine.set_all(CHIP, &[("fan1_input", "")]);
    let report = machine.json();
    assert_eq!(report["hardware"]["fans"], json!([{ "name": "nct6776 CPU" }]));
    assert_has(&report["problems"].to_string(), "it gives no number");
}

#[test]
fn only_the_batteries_that_power_the_machine_are_listed() {
    let mut machine = Machine::new();
    let battery = ("type", "Battery");
    for (name, files) in [
        ("AC", &[("type", "Mains"), ("online", "0")][..]),
        ("BAT0", &[battery, ("capacity", "81"), ("status", "Discharging")]),
        ("BAT1", &[battery, ("energy_now", "10"), ("energy_full", "30"), ("status", "Not charging")]),
        ("BAT2", &[battery, ("present", "0")]),
        ("BAT3", &[battery, ("capacity", ""), ("status", "Unkn")]),
        ("hidpp_battery_0", &[battery, ("scope", "Device"), ("capacity", "5")]),
    ] {
        machine.set_all(&format!("sys/class/power_supply/{name}"), files);
    }
    let report = machine.json();
    let expected = json!([
        { "name": "BAT0", "charge_pct": 81.0, "discharging": true },
        { "name": "BAT1", "charge_pct": 33.33, "discharging": false },
        { "name": "BAT3" },
    ]);
    assert_eq!(report["hardware"], json!({ "batteries": expected }));
    assert_has(&report["problems"].to_string(), "its driver gives no charge");
}

fn loads(machine: &mut Machine) -> Vec<Option<f64>> {
    machine.report().gpus.unwrap().into_iter().map(|gpu| gpu.util_pct).collect()
}

#[test]
fn an_intel_gpus_load_is_that_of_its_busiest_unit_with_either_driver() {
    let mut machine = Machine::new();
    for (card, driver) in ["i915", "i915", "xe", "i915", "amdgpu"].iter().enumerate() {
        machine.set(&format!("sys/class/drm/card{card}/device/uevent"), format!("DRIVER={driver}\nPCI_CLASS=30000\n"));
    }
    machine.set("sys/class/drm/card2/device/hwmon/hwmon4/temp2_input", 48_000);
    machine.set("sys/class/drm/card3/power/rc6_enable", 0).set("sys/class/drm/card4/device/gpu_busy_percent", 7);
    let mut read = |step: u64| {
        for (file, idle_ms) in [
            ("card0/gt/gt0/rc6_residency_ms", 9000),
            ("card0/gt/gt1/rc6_residency_ms", 4000),
            ("card1/power/rc6_residency_ms", 1000),
            ("card1/power/rc6p_residency_ms", 7000),
            ("card2/device/tile0/gt0/gtidle/idle_residency_ms", 2500),
            ("card3/power/rc6_residency_ms", 0),
        ] {
            machine.set(&format!("sys/class/drm/{file}"), step * idle_ms);
        }
        machine.json()["gpus"].take()
    };
    read(1);
    let expected = json!([
        { "index": 0, "name": "AMD GPU (card4)", "util_pct": 7.0 },
        { "index": 1, "name": "Intel GPU (card0)", "util_pct": 60.0 },
        { "index": 2, "name": "Intel GPU (card1)", "util_pct": 20.0 },
        { "index": 3, "name": "Intel GPU (card2)", "util_pct": 75.0, "temp_c": 48.0 },
        { "index": 4, "name": "Intel GPU (card3)" },
    ]);
    assert_eq!(read(2), expected);
}

#[test]
fn an_idle_intel_gpu_is_left_to_suspend_and_its_sleep_is_not_load() {
    const CARD: &str = "sys/class/drm/card0";
    let mut machine = Machine::new();
    machine.set_all(CARD, &[("device/uevent", "DRIVER=i915"), ("power/rc6_residency_ms", "0")]);
    assert_eq!(loads(&mut machine), [None]);
    machine.set_all(CARD, &[("device/power/runtime_suspended_time", "10000")]);
    assert_eq!(loads(&mut machine), [Some(0.0)]);
    // Reading this would give a gap.
    machine.set_all(CARD, &[("power/rc6_residency_ms", "")]);
    assert_eq!(loads(&mut machine), [Some(0.0)]);
    assert_eq!(loads(&mut machine), [None]);
    machine.set_all(CARD, &[("device/power/runtime_status", "suspended")]);
    assert_eq!(loads(&mut machine), [Some(0.0)]);
}

#[test]
fn only_a_guest_gives_its_mac_address_and_never_a_tunnels() {
    for (vendor, routed, expected) in [
        ("Dell", "ens19", None),
        ("QEMU", "ens19", Some("bc:24:11:00:00:02")),
        ("QEMU", "wg0", Some("bc:24:11:00:00:01")),
    ] {
        let mut machine = Machine::new();
        machine.set("sys/class/dmi/id/sys_vendor", vendor);
        machine.set("proc/1/net/dev", "ens18: 1 0 0 0 0 0 0 0 1\nens19: 1 0 0 0 0 0 0 0 1\n");
        machine.set("proc/1/net/route", format!("{routed} 00000000 0100000A 3 0 0 0 00000000\n"));
        machine.set_all("sys/class/net/ens18", &[("address", "bc:24:11:00:00:01"), ("device/id", "")]);
        machine.set_all("sys/class/net/ens19", &[("address", "BC:24:11:00:00:02"), ("device/id", "")]);
        machine.set_all("sys/class/net/wg0", &[("address", "")]);
        assert_eq!(machine.report().hardware.map(|it| it.primary_mac.unwrap()).as_deref(), expected);
    }
}

#[test]
fn drive_wear_passes_through_the_privileged_collector() {
    let collector = Agent::of("").with_file("CONFIG", "privileged_smart: true");
    let scan = json!({ "devices": [{ "name": "/dev/nvme0", "type": "nvme" }] });
    let drive =
        json!({ "smart_status": { "passed": true }, "nvme_smart_health_information_log": { "percentage_used": 12 } });
    write_script(
        &collector.path("bin/smartctl"),
        &format!("case $* in *--scan) echo '{scan}';; *) echo '{drive}';; esac"),
    );
    for (name, mode) in [("", 0o700), ("CONFIG", 0o640)] {
        fs::set_permissions(collector.path(name), Permissions::from_mode(mode)).unwrap();
    }
    let [socket, tools] = ["collector/socket", "bin"].map(|name| collector.path(name).display().to_string());
    let collector = collector.with("COLLECTOR_SOCKET", &socket).with_variable("PATH", &tools);
    let _collecting = collector.run_collector();

    let agent = Agent::of("").with("PRIVILEGED_SMART", "true").with("COLLECTOR_SOCKET", &socket);
    let wear = eventually("a reading", || {
        let report: Value = serde_json::from_str(&agent.finish(&["once"]).stdout).unwrap();
        report["hardware"].get("drive_wear").cloned()
    });
    assert_eq!(wear, json!([{ "device": "/dev/nvme0", "wear_pct": 12.0 }]));
}

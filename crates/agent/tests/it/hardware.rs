//! Odd hardware, as the kernel and the vendors' tools really describe it.

use serde_json::{Value, json};

use crate::readings::Machine;
use crate::support::{Agent, assert_has, write_script};

fn degraded(machine: &mut Machine) -> Vec<String> {
    // Arrays are read every third report.
    let arrays = (0..3).map(|_| machine.report()).last().unwrap().raid.unwrap();
    arrays.into_iter().filter(|array| array.degraded).map(|array| format!("{} {}", array.device, array.state)).collect()
}

fn mirror(name: &str, members: &str, slots: &str) -> String {
    let counts = format!("[{}/{}]", slots.len(), slots.matches('U').count());
    format!("{name} : active raid1 {members}\n      458880 blocks super 1.0 {counts} [{slots}]\n\n")
}

#[test]
fn a_nas_mirror_with_slots_to_spare_is_degraded_only_when_it_loses_a_drive() {
    let mut machine = Machine::new();
    let wide = |name, members, filled| mirror(name, members, &format!("{:_<24}", "U".repeat(filled)));
    let others =
        mirror("md1", "sda3[0] sdb3[1]", "UU") + &mirror("md2", "sdc3[0]", "U_") + &mirror("md3", "a[0] b[1]", "UU_");
    machine.set(
        "proc/mdstat",
        [others, wide("md13", "sda4[0] sdb4[24] sdc4[25]", 3), wide("md9", "a[0] b[1] c[2]", 3)].concat(),
    );
    assert_eq!(degraded(&mut machine), ["md2 degraded", "md3 degraded"]);
    machine.set(
        "proc/mdstat",
        [wide("md13", "sda4[0] sdb4[24]", 2), wide("md4", "a[0] b[1] c[2](F)", 2), wide("md5", "a[0]", 1)].concat(),
    );
    assert_eq!(degraded(&mut machine), ["md13 degraded", "md4 degraded", "md5 degraded"]);
}

#[test]
fn an_inactive_array_is_down_and_a_firmware_raid_container_is_no_array() {
    let mut machine = Machine::new();
    let mdstat = "md0 : inactive sdd1[0](S)\n      976629760 blocks super 1.2\n\n\
                  md125 : inactive sde[0]\n      1000 blocks super external:-md127/1\n\n\
                  md126 : active raid1 sda[1] sdb[0]\n      234428416 blocks super external:/md127/0 [2/2] [UU]\n\n\
                  md127 : inactive sdb[1](S) sda[0](S)\n      5288 blocks super external:imsm\n\n\
                  md1 : broken raid0 sdf[0]\n      1000 blocks super 1.2 512k chunks\n";
    machine.set("proc/mdstat", mdstat);
    assert_eq!(degraded(&mut machine), ["md0 inactive", "md125 inactive", "md1 broken"]);
}

impl Machine {
    fn set_monitor(&self, number: u32, chip: &str, sensors: &[(&str, i32)]) -> &Self {
        self.set(&format!("sys/class/hwmon/hwmon{number}/name"), chip);
        for (index, (label, celsius)) in (1..).zip(sensors) {
            let stem = format!("sys/class/hwmon/hwmon{number}/temp{index}");
            self.set(&format!("{stem}_input"), celsius * 1000).set(&format!("{stem}_label"), label);
        }
        self
    }

    fn set_zone(&self, number: u32, kind: &str, celsius: i32) -> &Self {
        let folder = format!("sys/class/thermal/thermal_zone{number}");
        self.set(&format!("{folder}/type"), kind).set(&format!("{folder}/temp"), celsius * 1000)
    }

    fn temperatures(&mut self) -> (Option<f64>, Vec<String>) {
        let report = self.report();
        (report.temp_c, report.sensors.into_iter().flatten().map(|sensor| sensor.name).collect())
    }
}

#[test]
fn an_unwired_board_pin_is_not_the_cpus_temperature_even_when_that_cannot_be_read() {
    let mut machine = Machine::new();
    machine.set_monitor(0, "coretemp", &[("Package id 0", 33)]).set_monitor(
        1,
        "nct6776",
        &[("SYSTIN", 30), ("CPUTIN", 107)],
    );
    assert_eq!(machine.report().temp_c, Some(33.0));
    machine.set("sys/class/hwmon/hwmon0/temp1_fault", 1);
    let report = machine.report();
    let problems: Vec<_> = report.problems.iter().flatten().map(ToString::to_string).collect();
    assert_eq!(report.temp_c, None);
    assert_has(&problems.join("\n"), "temperature coretemp Package id 0: its driver reports a fault");
}

#[test]
fn monitors_and_thermal_zones_are_both_read_and_each_sensor_once() {
    let mut machine = Machine::new();
    machine.set_monitor(0, "acpitz", &[("", 27), ("", 29)]).set_zone(0, "acpitz", 27).set_zone(1, "acpitz", 29);
    machine.set_zone(2, "x86_pkg_temp", 71);
    assert_eq!(
        machine.temperatures(),
        (Some(71.0), ["acpitz temp1", "acpitz temp2", "x86_pkg_temp"].map(String::from).to_vec())
    );

    let mut board = Machine::new();
    board.set_monitor(0, "cpu_thermal", &[("", 55)]).set_zone(0, "cpu-thermal", 55).set_zone(1, "gpu-thermal", 60);
    board.set("sys/class/hwmon/hwmon1/device/name", "lm75").set("sys/class/hwmon/hwmon1/device/temp1_input", 20_000);
    assert_eq!(
        board.temperatures(),
        (Some(55.0), ["cpu_thermal temp1", "lm75 temp1", "gpu-thermal"].map(String::from).to_vec())
    );
}

#[test]
fn a_steal_counter_that_falls_or_wraps_costs_no_cpu_reading() {
    let mut machine = Machine::new();
    for (step, steal) in (0..).zip([1_400_000_000_000_u64, 1_399_980_000_000, 1 << 60]) {
        machine.set("proc/stat", format!("cpu  {} 500 {step} {} 70000 0 60000 {steal} 0 0\n", 2 * step, 9 * step));
        assert_eq!(machine.report().cpu_pct, (step > 0).then_some(25.0));
    }
}

#[test]
fn an_nvme_drive_counts_once_however_many_paths_lead_to_it() {
    let mut machine = Machine::new();
    let names = ["nvme0n1", "nvme0c0n1"];
    for sectors in [10, 110] {
        machine.set("sys/block/nvme0n1/device/id", 1).set("sys/block/nvme0c0n1/device/id", 1);
        machine.set("proc/diskstats", names.map(|name| format!("259 0 {name} 1 0 {sectors} 0 1 0 0 0\n")).concat());
        assert_eq!(machine.report().disk_r_bps, (sectors > 10).then_some(5120.0));
    }
}

#[test]
fn a_lost_gpu_is_shown_and_the_others_keep_their_readings_and_numbers() {
    const LOST: &str = "echo 'Unable to determine the device handle for GPU 0000:41:00.0: GPU is lost.'";
    let first = "echo '80, 70, 9000, 24000, NVIDIA Example, 0'";
    let last = "echo '35, 55, 2000, 24000, NVIDIA Example, 2'";
    let lists_the_rest = format!("{first}; {LOST}; {last}; exit 15");
    let lists_none =
        format!(r#"case "$*" in *"-i 0") {first};; *"-i 2") {last};; *"-i 3") exit 6;; *) {LOST}; exit 15;; esac"#);
    for script in [lists_the_rest, lists_none] {
        let agent = Agent::of("").with("INTERVAL", "10s");
        write_script(&agent.path("bin/nvidia-smi"), &script);
        let tools = agent.path("bin");
        let ended = agent.with_variable("PATH", tools.to_str().unwrap()).finish(&["once"]);
        let report: Value = serde_json::from_str(&ended.stdout).unwrap();
        let read: Vec<_> =
            report["gpus"].as_array().unwrap().iter().map(|gpu| [&gpu["index"], &gpu["util_pct"]]).collect();
        assert_eq!(json!(read), json!([[0, 80.0], [2, 35.0]]));
        assert_has(&report["problems"].to_string(), "0000:41:00.0: GPU is lost");
    }
}

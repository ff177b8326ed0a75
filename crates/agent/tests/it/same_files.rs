//! The agent and node_exporter read the same made-up `/proc` and `/sys`, so their values must agree exactly.

use fleetward_wire::Metric;

use crate::accuracy::Scrape;
use crate::readings::Machine;
use crate::stalls::pressure;
use crate::support::*;

/// Between two of a [`Machine`]'s reports.
const SECONDS: f64 = 10.0;
/// The agent rounds to two decimal places.
const ROUNDING: f64 = 0.005;

/// Each counter grows by its own amount at each step, so that a mixed-up column shows.
fn set_counters(machine: &Machine, step: u64) {
    let row = |growth: &[u64]| growth.iter().map(|it| format!(" {}", 1000 + it * step)).collect::<String>();
    let ticks = row(&[211, 13, 97, 431, 157, 7, 19, 61, 0, 0]);
    machine.set("proc/stat", format!("cpu {ticks}\ncpu0{ticks}\n"));
    machine.set("proc/diskstats", format!("   8 0 sda{}\n", row(&[37, 5, 811, 293, 59, 11, 977, 1103, 0, 4177, 6007])));
    machine.set("proc/vmstat", format!("pgfault 77\noom_kill {}\n", 3 * step));
    for (name, growth) in [("cpu", 1_234_567), ("memory", 76_543), ("io", 4_567_891)] {
        machine.set(&format!("proc/pressure/{name}"), pressure(growth * step));
    }
}

#[test]
#[ignore = "needs node_exporter"]
fn stalls_drives_fans_and_batteries_agree_with_node_exporter() {
    let mut machine = Machine::new();
    let root = machine.options.host_root.clone();
    machine.set("sys/block/sda/device/model", "ACME").set("sys/devices/system/cpu/cpu0/online", 1);
    machine.set_all("sys/class/hwmon/hwmon0", &[("name", "nct6776"), ("fan1_input", "1187"), ("fan2_input", "642")]);
    let battery = [("type", "Battery"), ("capacity", "63"), ("status", "Discharging")];
    machine.set_all("sys/class/power_supply/BAT0", &battery);

    let port = free_port();
    let mut command = tool("prometheus-node-exporter");
    command.arg(format!("--web.listen-address=127.0.0.1:{port}")).arg("--collector.disable-defaults");
    command.args(["proc", "sys"].map(|name| format!("--path.{name}fs={}", root.join(name).display())));
    let collectors = ["cpu", "diskstats", "hwmon", "powersupplyclass", "pressure", "vmstat"];
    command.args(collectors.map(|name| format!("--collector.{name}")));
    let _exporter = Process::start(&mut command, &root.join("log"));
    let mut sample = |step| {
        set_counters(&machine, step);
        (machine.report(), eventually("node_exporter", || Scrape::take(port)))
    };
    let (_, before) = sample(1);
    let (report, after) = sample(2);
    let growth = |name: &str, label: &str| after.sum(name, label) - before.sum(name, label);
    let agrees = |metric: Metric, ours: Option<f64>, theirs: f64| {
        assert!(theirs > 0.0, "node_exporter has no value for {metric:?}");
        assert_near(metric.as_str(), ours.unwrap(), theirs, ROUNDING);
    };

    let cpu_pct = |mode| 100.0 * growth("node_cpu_seconds_total", mode) / growth("node_cpu_seconds_total", "");
    let time_pct = |name| 100.0 * growth(name, "") / SECONDS;
    for (metric, theirs) in [
        (Metric::IoWait, cpu_pct("\"iowait\"")),
        (Metric::Steal, cpu_pct("\"steal\"")),
        (Metric::CpuPressure, time_pct("node_pressure_cpu_waiting_seconds_total")),
        (Metric::MemoryPressure, time_pct("node_pressure_memory_waiting_seconds_total")),
        (Metric::IoPressure, time_pct("node_pressure_io_waiting_seconds_total")),
        (Metric::OomKills, after.sum("node_vmstat_oom_kill", "")),
        (Metric::RecentOomKills, growth("node_vmstat_oom_kill", "")),
    ] {
        agrees(metric, report.extra_metrics.get(metric), theirs);
    }

    let drive = &report.drives.unwrap()[0].extra_metrics;
    let waited = growth("node_disk_read_time_seconds_total", "") + growth("node_disk_write_time_seconds_total", "");
    let requests = growth("node_disk_reads_completed_total", "") + growth("node_disk_writes_completed_total", "");
    agrees(Metric::DriveBusy, drive.get(Metric::DriveBusy), time_pct("node_disk_io_time_seconds_total"));
    agrees(Metric::DriveLatency, drive.get(Metric::DriveLatency), 1000.0 * waited / requests);

    let hardware = report.hardware.unwrap();
    let fans = hardware.fans.unwrap();
    agrees(Metric::FanSpeed, fans[0].rpm, after.sum("node_hwmon_fan_rpm", "\"fan1\""));
    agrees(Metric::FanSpeed, fans[1].rpm, after.sum("node_hwmon_fan_rpm", "\"fan2\""));
    let battery = &hardware.batteries.unwrap()[0];
    agrees(Metric::BatteryCharge, battery.charge_pct, after.sum("node_power_supply_capacity", "\"BAT0\""));
    let discharging = after.sum("node_power_supply_info", "status=\"Discharging\"");
    agrees(Metric::BatteryDischarging, battery.discharging.map(f64::from), discharging);
}

//! The collectors on made-up machines, where the right numbers are known.

use std::time::{Duration, Instant};

use fleetward_agent::Collector;
use fleetward_agent::collectors::Options;
use fleetward_wire::Report;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Agent, write, write_script};

const GIB: u64 = 1 << 30;

/// A folder that stands for a host's `/`. Each report is taken ten seconds after the last.
pub struct Machine {
    root: TempDir,
    pub options: Options,
    pub collector: Option<Collector>,
    now: Instant,
}

impl Machine {
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        let host_root = root.path().to_owned();
        let patience = Duration::from_secs(30);
        let options = Options { host_root, container_sockets: Vec::new(), top_processes: 0, patience };
        Self { root, options, collector: None, now: Instant::now() }
    }

    pub fn set(&self, file: &str, content: impl ToString) -> &Self {
        write(&self.root.path().join(file), content.to_string());
        self
    }

    fn set_memory(&self, total: u64, available: u64) -> &Self {
        self.set("proc/meminfo", format!("MemTotal: {} kB\nMemAvailable: {} kB\n", total / 1024, available / 1024))
    }

    /// Every core has the same ticks.
    fn set_cpu(&self, cores: u64, busy: u64, idle: u64) -> &Self {
        let row = |name: String, n: u64| format!("{name} {} 0 0 {} 0 0 0 0 0 0\n", busy * n, idle * n);
        let rows: String = (0..cores).map(|core| row(format!("cpu{core}"), 1)).collect();
        self.set("proc/stat", row("cpu ".into(), cores) + &rows)
    }

    fn set_traffic(&self, received: &[(&str, u64)]) -> &Self {
        let rows = received
            .iter()
            .map(|(name, bytes)| format!("{name:>6}:{bytes} 0 0 0 0 0 0 0 {} 0 0 0 0 0 0 0\n", bytes / 2));
        self.set("proc/1/net/dev", format!("Inter-| Receive\n face |bytes\n{}", rows.collect::<String>()))
    }

    pub fn report(&mut self) -> Report {
        self.now += Duration::from_secs(10);
        self.collector.get_or_insert_with(|| Collector::new(&self.options)).collect_at(self.now)
    }

    pub fn json(&mut self) -> Value {
        serde_json::to_value(self.report()).unwrap()
    }
}

fn received(report: &Report, name: &str) -> Option<f64> {
    report.interfaces.iter().flatten().find(|interface| interface.name == name).unwrap().rx_bps
}

#[test]
fn cpu_counts_steal_as_busy_iowait_as_idle_and_guest_time_once() {
    let mut machine = Machine::new();
    machine.set("proc/stat", "cpu  0 0 0 0 0 0 0 0 0 0\ncpu0 0 0 0 0 0 0 0 0 0 0\ncpu1 0 0 0 0 0 0 0 0 0 0\nintr 1\n");
    machine.set("proc/loadavg", "0.50 1.25 2.00 1/200 300\n");
    assert_eq!(machine.report().cpu_pct, None);
    let stat =
        "cpu  300 0 100 1000 500 0 0 100 200 0\ncpu0 300 0 100 0 500 0 0 100 200 0\ncpu1 0 0 0 1000 0 0 0 0 0 0\n";
    machine.set("proc/stat", stat);
    let report = machine.report();
    assert_eq!((report.cpu_pct, report.cpu_per_core), (Some(25.0), Some(vec![50.0, 0.0])));
    assert_eq!([report.load1, report.load5, report.load15], [0.5, 1.25, 2.0].map(Some));
}

#[test]
fn empty_and_cut_files_give_gaps_and_cost_nothing_else() {
    let mut machine = Machine::new();
    machine
        .set("proc/stat", "cpu  1 2")
        .set("proc/meminfo", "")
        .set("proc/diskstats", "8 0 sda 1")
        .set("proc/mdstat", "md0 :");
    machine.set("proc/1/net/dev", "eth0: 5").set("proc/loadavg", "0.25");
    machine.report();
    let report = machine.report();
    assert_eq!([report.cpu_pct, report.ram_pct, report.net_rx_bps, report.disk_r_bps, report.load5], [None; 5]);
    assert_eq!(report.load1, Some(0.25));
    let problems = machine.collector.unwrap().problems().to_vec();
    assert_eq!(problems[..2], ["CPU: /proc/stat has no CPU line", "memory: /proc/meminfo has no MemTotal"]);
}

fn lxc_guest() -> Machine {
    let machine = Machine::new();
    machine.set("run/systemd/container", "lxc\n").set_memory(64 * GIB, 4 * GIB).set_cpu(32, 0, 0);
    machine
}

#[test]
fn an_lxc_guest_reports_its_own_cgroup() {
    let mut machine = lxc_guest();
    machine.set("sys/fs/cgroup/memory.max", 4 * GIB).set("sys/fs/cgroup/memory.current", 3 * GIB);
    machine.set("sys/fs/cgroup/memory.stat", format!("inactive_file {0}\nactive_file {0}\n", GIB / 2));
    machine.set("sys/fs/cgroup/cpuset.cpus.effective", "4,9\n").set("sys/fs/cgroup/cpu.max", "max 100000\n");
    machine.set("proc/self/cgroup", "0::/agent.service\n").set("sys/fs/cgroup/agent.service/memory.current", 4096);
    machine.set("sys/fs/cgroup/cpu.stat", "usage_usec 5000000\n");
    machine.report();
    machine.set("sys/fs/cgroup/cpu.stat", "usage_usec 6000000\n").set_cpu(32, 900, 100);
    let report = machine.report();
    assert_eq!((report.ram_pct, report.cpu_pct), (Some(50.0), Some(5.0)));
    assert_eq!((report.memory.unwrap().total_bytes, report.system.unwrap().cpu_count), (Some(4 * GIB), Some(2)));

    machine.set("sys/fs/cgroup/memory.max", "max\n");
    let memory = machine.report().memory.unwrap();
    assert_eq!((memory.total_bytes, memory.used_bytes), (Some(64 * GIB), Some(2 * GIB)));
}

#[test]
fn a_cpu_limit_that_makes_no_sense_is_no_limit() {
    for (file, limit) in [("cpuset.cpus.effective", "8-3"), ("cpuset.cpus.effective", "0-nan"), ("cpu.max", "1 inf")] {
        let mut machine = lxc_guest();
        machine.set(&format!("sys/fs/cgroup/{file}"), limit).set("sys/fs/cgroup/cpu.stat", "usage_usec 1\n");
        assert_eq!(machine.report().system.unwrap().cpu_count, Some(32), "{limit}");
    }
}

#[test]
fn a_guest_on_cgroup_v1_reports_against_its_cpu_quota() {
    let mut machine = lxc_guest();
    machine
        .set("sys/fs/cgroup/memory/memory.limit_in_bytes", 4 * GIB)
        .set("sys/fs/cgroup/memory/memory.usage_in_bytes", 3 * GIB);
    machine.set("sys/fs/cgroup/memory/memory.stat", format!("inactive_file 1\ntotal_inactive_file {GIB}\n"));
    machine.set("sys/fs/cgroup/cpu/cpu.cfs_quota_us", 200_000).set("sys/fs/cgroup/cpu/cpu.cfs_period_us", 100_000);
    machine.set("sys/fs/cgroup/cpuacct/cpuacct.usage", 0);
    machine.report();
    machine.set("sys/fs/cgroup/cpuacct/cpuacct.usage", 1_000_000_000);
    let report = machine.report();
    assert_eq!((report.ram_pct, report.cpu_pct), (Some(50.0), Some(5.0)));
}

#[test]
fn zfs_cache_above_its_floor_is_not_used_memory() {
    let mut machine = Machine::new();
    let arcstats = |size: u64| format!("13 1 0x01 1 2 3 4\nname type data\nc_min   4   {GIB}\nsize    4   {size}\n");
    machine.set_memory(32 * GIB, 8 * GIB).set("proc/spl/kstat/zfs/arcstats", arcstats(14 * GIB));
    let memory = machine.report().memory.unwrap();
    assert_eq!((memory.used_bytes, memory.zfs_arc_bytes), (Some(11 * GIB), Some(14 * GIB)));
    machine.set("proc/spl/kstat/zfs/arcstats", arcstats(30 * GIB));
    assert_eq!(machine.report().memory.unwrap().used_bytes, Some(0));
}

#[test]
fn swap_is_a_share_of_what_there_is() {
    let mut machine = Machine::new();
    let meminfo =
        |swap: u64| format!("MemTotal: 100 kB\nMemAvailable: 60 kB\nSwapTotal: {swap} kB\nSwapFree: {} kB\n", swap / 4);
    machine.set("proc/meminfo", meminfo(400));
    assert_eq!(machine.report().swap_pct, Some(75.0));
    machine.set("proc/meminfo", meminfo(0));
    assert_eq!(machine.report().swap_pct, None);
}

#[test]
fn a_reset_counter_and_a_new_interface_have_no_rate_for_one_interval() {
    let mut machine = Machine::new();
    machine.set("sys/class/net/eth0/device/id", 1).set("sys/class/net/eth1/device/id", 2);
    machine.set_traffic(&[("eth0", 9_000_000_000)]);
    machine.report();
    machine.set_traffic(&[("eth0", 1000), ("eth1", 8_000_000_000)]);
    let report = machine.report();
    assert_eq!([received(&report, "eth0"), received(&report, "eth1"), report.net_rx_bps], [None; 3]);
    machine.set_traffic(&[("eth0", 3000), ("eth1", 8_000_001_000)]);
    let report = machine.report();
    assert_eq!(
        [received(&report, "eth0"), received(&report, "eth1"), report.net_rx_bps],
        [200.0, 100.0, 300.0].map(Some)
    );
}

fn hundred_megabytes_across(machine: &mut Machine, names: &[&str]) -> Report {
    machine.set_traffic(&names.iter().map(|&name| (name, 2)).collect::<Vec<_>>());
    machine.report();
    machine.set_traffic(&names.iter().map(|&name| (name, 1_000_000_002)).collect::<Vec<_>>());
    machine.report()
}

#[test]
fn traffic_that_also_crosses_a_bridge_a_vlan_and_a_veth_counts_once() {
    let mut machine = Machine::new();
    machine.set("sys/class/net/eth0/device/id", 1).set("sys/class/net/eth0/master/bridge/id", 1);
    machine.set("sys/class/net/vf0/device/id", 1).set("sys/class/net/vf0/master/device/id", 1);
    let names = ["lo", "br0", "eth0", "eth0.10", "veth1", "vf0"];
    let report = hundred_megabytes_across(&mut machine, &names);
    assert_eq!((report.net_rx_bps, report.net_tx_bps), (Some(100e6), Some(50e6)));
    assert_eq!(names.map(|name| received(&report, name)), [Some(100e6); 6]);
}

#[test]
fn a_guest_without_hardware_counts_its_default_route() {
    let mut machine = Machine::new();
    let routes = "docker0 000011AC 00000000 0001 0 0 0 0000FFFF\neth0 00000000 0102A8C0 0003 0 0 0 00000000\n\
                  eth0 0002A8C0 00000000 0001 0 0 0 00FFFFFF\n";
    let own =
        ["127.0.0.1", "172.17.0.1", "192.168.2.9"].map(|address| format!("  |-- {address}\n     /32 host LOCAL\n"));
    machine.set("proc/1/net/route", routes).set("proc/1/net/fib_trie", own.concat());
    let report = hundred_megabytes_across(&mut machine, &["lo", "docker0", "eth0"]);
    assert_eq!(report.net_rx_bps, Some(100e6));
    assert_eq!(report.system.unwrap().primary_ip.unwrap(), "192.168.2.9");
}

#[test]
fn a_write_through_lvm_and_a_partition_counts_once() {
    let mut machine = Machine::new();
    machine.set("sys/block/sda/device/id", 1).set("sys/block/dm-0/size", 1).set("sys/block/loop0/size", 1);
    let stats =
        |n: u64| ["sda", "sda1", "dm-0", "loop0"].map(|name| format!("   8  0 {name} 1 0 {n} 0 1 0 {} 0\n", 2 * n));
    machine.set("proc/diskstats", stats(10).concat());
    machine.report();
    machine.set("proc/diskstats", stats(110).concat());
    let report = machine.report();
    assert_eq!((report.disk_r_bps, report.disk_w_bps), (Some(5120.0), Some(10_240.0)));
    assert_eq!(report.drives.unwrap().iter().map(|drive| &drive.name).collect::<Vec<_>>(), ["sda", "dm-0"]);
}

#[test]
fn the_headline_temperature_is_the_cpus_and_dead_sensors_are_left_out() {
    let mut machine = Machine::new();
    for (index, (chip, millidegrees)) in
        [("k10temp", 48_500), ("nvme", 61_000), ("nvme", 40_000), ("it87", -127_000)].iter().enumerate()
    {
        let folder = format!("sys/class/hwmon/hwmon{index}");
        machine.set(&format!("{folder}/name"), chip).set(&format!("{folder}/temp1_input"), millidegrees);
    }
    machine.set("sys/class/hwmon/hwmon0/temp1_label", "Tctl\n");
    let report = machine.json();
    assert_eq!(report["temp_c"], 48.5);
    let expected = [("k10temp Tctl", 48.5), ("nvme temp1", 61.0), ("nvme temp1 #2", 40.0)];
    assert_eq!(report["sensors"], json!(expected.map(|(name, temp_c)| json!({ "name": name, "temp_c": temp_c }))));

    let mut board = Machine::new();
    board
        .set("sys/class/thermal/thermal_zone0/type", "cpu-thermal")
        .set("sys/class/thermal/thermal_zone0/temp", 55_017);
    assert_eq!(board.report().temp_c, Some(55.02));
}

#[test]
fn raid_arrays_and_zfs_pools_show_their_health() {
    let mut machine = Machine::new();
    machine.set("proc/mdstat", include_str!("../fixtures/mdstat")).set("proc/spl/kstat/zfs/tank/state", "DEGRADED\n");
    assert_eq!(
        machine.json()["raid"],
        json!([
            { "device": "md0", "level": "raid1", "state": "active", "degraded": false },
            { "device": "md1", "level": "raid5", "state": "recovery", "degraded": true, "rebuild_pct": 8.5 },
            { "device": "md2", "level": "raid1", "state": "degraded", "degraded": true },
            { "device": "md3", "level": "", "state": "inactive", "degraded": true },
            { "device": "tank", "level": "zfs", "state": "degraded", "degraded": true },
        ])
    );
}

#[test]
fn top_processes_carry_names_and_never_command_lines() {
    let mut machine = Machine::new();
    machine.options.top_processes = 1;
    let stat =
        |name: &str, ticks: u64| format!("1 ({name}) S 0 0 0 0 0 0 0 0 0 0 {ticks} {ticks} 0 0 20 0 1 0 5 0 0 0\n");
    machine.set("proc/10/stat", stat("idle", 9000)).set("proc/20/stat", stat("a) (b", 0));
    machine.set("proc/20/cmdline", "db\0--password=hunter2");
    machine.report();
    machine.set("proc/20/stat", stat("a) (b", 750));
    let report = machine.json();
    let [busiest] = &report["processes"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!((&busiest["name"], &busiest["cpu_pct"]), (&json!("a) (b"), &json!(150.0)));
    assert!(!report.to_string().contains("hunter2"));
}

#[test]
fn in_a_container_the_mounted_host_is_reported_with_its_gpus_drives_and_units() {
    let machine = Machine::new();
    machine.set_cpu(4, 1, 1).set_memory(8 * GIB, 6 * GIB).set("proc/uptime", "3600.52 100.00\n");
    machine.set("etc/hostname", "the-host\n").set("proc/sys/kernel/hostname", "3f2a9c\n");
    machine.set("etc/os-release", "NAME=Alpine\nPRETTY_NAME=\"Alpine Linux v3.20\"\n").set("run/systemd/system/x", "");
    let card = |file: &str| format!("sys/class/drm/card1/device/{file}");
    machine.set(&card("gpu_busy_percent"), 7).set(&card("mem_info_vram_total"), 8 * GIB);
    machine.set(&card("hwmon/hwmon3/temp1_input"), 45_000);
    let agent = Agent::of("").with("HOST_ROOT", machine.root.path().to_str().unwrap()).with("INTERVAL", "10s");
    write_script(&agent.path("bin/nvidia-smi"), "echo '93, [N/A], 1024, 24576, NVIDIA RTX, Ada'");
    write_script(&agent.path("bin/systemctl"), "echo '● nginx.service loaded failed failed A web server'");
    write_script(
        &agent.path("bin/smartctl"),
        r#"case "$*" in
            *--scan) echo '{"devices":[{"name":"/dev/sda","type":"scsi"},{"name":"/dev/sdb","type":"scsi"}]}';;
            *standby*sda) echo '{"model_name":"WD","smart_status":{"passed":false},"temperature":{"current":41}}'; exit 8;;
            *) echo '{"smartctl":{"messages":[{"string":"Device is in STANDBY mode"}]}}'; exit 2;;
        esac"#,
    );
    let tools = agent.path("bin");
    let report: Value =
        serde_json::from_str(&agent.with_variable("PATH", tools.to_str().unwrap()).finish(&["once"]).stdout).unwrap();

    assert_eq!((&report["host"], &report["ram_pct"]), (&json!("the-host"), &json!(25.0)));
    let facts = ["os", "cpu_count", "uptime_seconds"].map(|fact| &report["system"][fact]);
    assert_eq!(json!(facts), json!(["Alpine Linux v3.20", 4, 3600]));
    assert_eq!(
        report["gpus"],
        json!([
            { "index": 0, "name": "AMD GPU (card1)", "util_pct": 7.0, "temp_c": 45.0, "mem_total_mb": 8192 },
            { "index": 1, "name": "NVIDIA RTX, Ada", "util_pct": 93.0, "mem_used_mb": 1024, "mem_total_mb": 24576 },
        ])
    );
    assert_eq!(report["smart"], json!([{ "device": "/dev/sda", "model": "WD", "passed": false, "temp_c": 41.0 }]));
    assert_eq!(report["failed_units"], json!(["nginx.service"]));
}

//! Whatever is in `/proc` and `/sys`, the collectors give a report that the hub reads, with figures in range or gaps.
//!
//! The input is a machine at two moments. Each is a list of files: a byte that picks the name, and then the content.
//! It is slow where `smartctl` or `nvidia-smi` is installed, because the collectors run those for each input.

use std::fs;
use std::time::{Duration, Instant};

use fleetward_agent::Collector;
use fleetward_agent::collectors::Options;
use fleetward_wire::Report;

use crate::files::{Scratch, fixture};

const NEXT_FILE: u8 = 0xFE;
const NEXT_MOMENT: u8 = 0xFF;

/// Files that are read together. Each has a content for a machine that lacks it.
const GROUPS: [&[(&str, &str)]; 12] = [
    &[("proc/stat", ""), ("proc/loadavg", ""), ("proc/uptime", "")],
    &[("proc/meminfo", ""), ("proc/spl/kstat/zfs/arcstats", "size 4 900000\nc_min 4 1000\n")],
    &[("proc/diskstats", ""), ("sys/block/sda/device", "")],
    &[("proc/1/net/dev", ""), ("proc/1/net/route", ""), ("proc/1/net/fib_trie", "")],
    &[("proc/cpuinfo", ""), ("etc/os-release", ""), ("sys/class/dmi/id/sys_vendor", "QEMU\n")],
    &[("proc/1/stat", ""), ("etc/passwd", "")],
    &[("proc/mdstat", ""), ("proc/spl/kstat/zfs/tank/state", "ONLINE\n")],
    &[("sys/class/hwmon/hwmon0/name", "coretemp\n"), ("sys/class/hwmon/hwmon0/temp1_input", "45000\n")],
    &[
        ("sys/class/drm/card0/device/gpu_busy_percent", "12\n"),
        ("sys/class/drm/card0/device/hwmon/hwmon1/temp1_input", "51000\n"),
    ],
    &[
        ("dev/.lxc", ""),
        ("proc/meminfo", ""),
        ("sys/fs/cgroup/memory.current", "5000\n"),
        ("sys/fs/cgroup/memory.max", "9000\n"),
        ("sys/fs/cgroup/memory.stat", "inactive_file 100\nactive_file 200\n"),
        ("sys/fs/cgroup/cpu.stat", "usage_usec 1000\n"),
        ("sys/fs/cgroup/cpu.max", "50000 100000\n"),
        ("sys/fs/cgroup/cpuset.cpus.effective", "0-3,8\n"),
    ],
    &[("proc/vmstat", "oom_kill 1\n"), ("proc/pressure/io", "some avg10=0.00 total=1\n")],
    &[
        ("sys/class/hwmon/hwmon0/fan1_input", "900\n"),
        ("sys/class/power_supply/BAT0/type", "Battery\n"),
        ("sys/class/power_supply/BAT0/capacity", "80\n"),
    ],
];

/// This machine's own files, where it has them.
pub fn seeds() -> Vec<Vec<u8>> {
    let mut numbers = 0..;
    let seed = |group: &[(&str, &str)]| {
        let files = group.iter().zip(&mut numbers).map(|(&(name, stand_in), number)| {
            let mut content = match name {
                "proc/mdstat" => fixture("crates/agent/tests/fixtures/mdstat"),
                "etc/passwd" => b"root:x:0:0::/root:/bin/sh\n".to_vec(),
                _ => fs::read(format!("/{name}")).unwrap_or_else(|_| stand_in.into()),
            };
            content.truncate(700);
            [vec![number], content].concat()
        });
        let moment = files.collect::<Vec<_>>().join(&NEXT_FILE);
        [&moment[..], &moment].join(&NEXT_MOMENT)
    };
    GROUPS.map(seed).into()
}

fn assert_sound(report: &Report) {
    serde_json::from_str::<Report>(&serde_json::to_string(report).unwrap()).expect("the hub refuses the report");
    let shares = [report.cpu_pct, report.ram_pct, report.swap_pct].into_iter().flatten();
    for share in shares.chain(report.cpu_per_core.iter().flatten().copied()) {
        assert!((0.0..=100.0).contains(&share), "{share}");
    }
    let rates = [report.net_rx_bps, report.net_tx_bps, report.disk_r_bps, report.disk_w_bps];
    for rate in rates.into_iter().chain(report.processes.iter().flatten().map(|process| process.cpu_pct)).flatten() {
        assert!(rate.is_finite() && rate >= 0.0, "{rate}");
    }
    assert!(report.temp_c.is_none_or(f64::is_finite));
    assert_ne!(report.system.as_ref().unwrap().cpu_count, Some(0));
}

pub fn check(input: &[u8]) -> Option<()> {
    let root = Scratch::new();
    let names = GROUPS.concat();
    let host_root = root.0.clone();
    let patience = Duration::from_secs(60);
    let options = Options { host_root, container_sockets: Vec::new(), top_processes: 1, patience };
    let mut collector = None;
    let mut now = Instant::now();
    for moment in input.splitn(2, |&byte| byte == NEXT_MOMENT) {
        for (number, content) in moment.split(|&byte| byte == NEXT_FILE).filter_map(<[u8]>::split_first).take(10) {
            root.write(names[usize::from(*number) % names.len()].0, content);
        }
        now += Duration::from_secs(10);
        assert_sound(&collector.get_or_insert_with(|| Collector::new(&options)).collect_at(now));
    }
    Some(())
}

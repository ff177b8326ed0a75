//! Seeded random damage to the files that the agent parses: the kernel's, and its own spool.

use std::collections::HashSet;
use std::fs;

use fleetward_agent::parts::{Spool, StateDir, distinct_mounts};
use fleetward_wire::Metric;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::readings::Machine;
use crate::support::write;

/// Each `#` stands for a number.
const KERNEL_FILES: [(&str, &str); 30] = [
    ("proc/stat", "cpu  # # # # # # # #\ncpu0 # # # # # # # #\n"),
    ("proc/loadavg", "#.5 # # 1/2 3\n"),
    ("proc/uptime", "#.25 #\n"),
    ("proc/meminfo", "MemTotal: # kB\nMemFree: # kB\nCached: # kB\nBuffers: # kB\nSwapTotal: # kB\nSwapFree: # kB\n"),
    ("proc/spl/kstat/zfs/arcstats", "size 4 #\nc_min 4 #\n"),
    ("proc/diskstats", " 8 0 sda # # # # # # # # # #\n"),
    ("sys/block/sda/size", "#\n"),
    ("proc/vmstat", "oom_kill #\n"),
    ("proc/pressure/io", "some avg10=#.00 total=#\n"),
    ("sys/class/hwmon/hwmon0/fan1_input", "#\n"),
    ("sys/class/power_supply/BAT0/type", "Battery\n"),
    ("sys/class/power_supply/BAT0/capacity", "#\n"),
    ("sys/class/drm/card1/device/uevent", "DRIVER=i915\n"),
    ("sys/class/drm/card1/power/rc6_residency_ms", "#\n"),
    ("proc/mdstat", "md0 : active raid1 sda[0]\n # blocks [2/1] [U_]\n [=>.] recovery = #.5% (#/#)\n"),
    ("proc/1/net/dev", "eth0: # # # # # # # # #\n"),
    ("proc/1/net/route", "eth0 00000000 # 3 0 0 0 00000000\neth0 # 0 1 0 0 0 00FFFFFF\n"),
    ("proc/1/net/fib_trie", " |-- 192.0.2.#\n /32 host LOCAL\n"),
    ("proc/1/stat", "1 (a (b) c) S 0 0 0 0 0 0 0 0 0 0 # # 0 0 0 0 0 0 # 0 # 0\n"),
    ("proc/cpuinfo", "processor : #\nmodel name : a # b\n"),
    ("etc/os-release", "PRETTY_NAME=\"Linux #\"\n"),
    ("etc/passwd", "root:x:#:#::/root:/bin/sh\n"),
    ("sys/class/hwmon/hwmon0/temp1_input", "#\n"),
    ("sys/class/drm/card0/device/gpu_busy_percent", "#\n"),
    ("sys/class/drm/card0/device/mem_info_vram_used", "#\n"),
    ("sys/fs/cgroup/memory.current", "#\n"),
    ("sys/fs/cgroup/memory.stat", "inactive_file #\nactive_file #\n"),
    ("sys/fs/cgroup/cpu.stat", "usage_usec #\n"),
    ("sys/fs/cgroup/cpu.max", "# #\n"),
    ("sys/fs/cgroup/cpuset.cpus.effective", "#-#,#\n"),
];

/// Puts bytes in at one place, and may cut the rest off.
type Damage = (Index, Vec<u8>, bool);

fn damage() -> impl Strategy<Value = Damage> {
    (any::<Index>(), prop::collection::vec(any::<u8>(), 0..20), any::<bool>())
}

/// Gives the place.
fn apply((place, inserted, cuts): &Damage, bytes: &mut Vec<u8>) -> usize {
    let place = place.index(bytes.len());
    let rest = bytes.split_off(place);
    bytes.extend(inserted);
    if !*cuts {
        bytes.extend(rest);
    }
    place
}

fn kernel_file() -> impl Strategy<Value = (Vec<u64>, Option<Damage>)> {
    let number = prop_oneof![0..1000u64, any::<u64>(), select(vec![0, u64::MAX])];
    (prop::collection::vec(number, 16), prop::option::weighted(0.3, damage()))
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 100, ..Config::default() })]

    #[test]
    fn any_kernel_files_give_shares_in_range_or_gaps(
        rounds in prop::collection::vec(prop::collection::vec(kernel_file(), KERNEL_FILES.len()), 2),
        kind in select(vec!["lxc", "docker"]),
    ) {
        let mut machine = Machine::new();
        machine.options.top_processes = 1;
        let root = machine.options.host_root.clone();
        write(&root.join("run/systemd/container"), kind);
        for round in rounds {
            for ((name, form), (numbers, damage)) in KERNEL_FILES.iter().zip(round) {
                let filled = numbers.iter().fold((*form).to_owned(), |text, number| text.replacen('#', &number.to_string(), 1));
                let mut bytes = filled.into_bytes();
                if let Some(damage) = damage {
                    apply(&damage, &mut bytes);
                }
                write(&root.join(name), bytes);
            }
            let report = machine.report();
            let shares = [report.cpu_pct, report.ram_pct, report.swap_pct].into_iter().flatten();
            let waits = [Metric::IoWait, Metric::Steal, Metric::IoPressure].map(|it| report.extra_metrics.get(it));
            let shares = shares.chain(waits.into_iter().flatten());
            for share in shares.chain(report.cpu_per_core.into_iter().flatten()) {
                prop_assert!((0.0..=100.0).contains(&share), "{}", share);
            }
            // These are read on threads of their own, where a panic would only leave a gap.
            prop_assert!(report.processes.is_some() && report.raid.is_some() && report.gpus.is_some());
            prop_assert!(machine.collector.iter().flat_map(|it| it.problems()).all(|it| !it.contains("crashed")));
            prop_assert_ne!(report.system.unwrap().cpu_count, Some(0));
        }
    }

    #[test]
    fn any_mount_point_comes_back_and_a_damaged_table_lists_nothing_twice(
        name in r"(a|é|-|040| |\t|\n|\\){1,12}",
        damage in damage(),
    ) {
        let escape = |c: char| if " \t\n\\".contains(c) { format!("\\{:03o}", c as u8) } else { c.to_string() };
        let line = format!("99 30 8:99 / /host/{} rw - xfs /dev/sdz rw\n", name.chars().map(escape).collect::<String>());
        let table = include_str!("../fixtures/mountinfo").to_owned() + &line;
        let listed = |table: &str| distinct_mounts(table, "/host".as_ref()).into_iter().map(|mount| mount.filesystem);
        prop_assert_eq!(listed(&table).find(|it| it.device == "/dev/sdz").map(|it| it.mount), Some(format!("/{name}")));

        let mut bytes = table.into_bytes();
        apply(&damage, &mut bytes);
        let mut devices = HashSet::new();
        let mut places = HashSet::new();
        prop_assert!(listed(&String::from_utf8_lossy(&bytes)).all(|it| devices.insert(it.device) && places.insert(it.mount)));
    }

    #[test]
    fn damage_to_the_spool_costs_only_the_reports_that_it_touches(
        names in prop::collection::vec("(?s).{0,20}", 1..6),
        damage in prop::option::weighted(0.8, damage()),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let state = StateDir::at(folder.path());
        let mut reports: Vec<String> = names.iter().map(|name| json!({ "host": name }).to_string()).collect();
        let mut spool = Spool::open(&state, u64::MAX);
        for report in &reports {
            spool.append(report).unwrap();
        }
        if let Some(damage) = &damage {
            let file = fs::read_dir(folder.path().join("spool")).unwrap().next().unwrap().unwrap().path();
            let mut bytes = fs::read(&file).unwrap();
            let place = apply(damage, &mut bytes);
            let touched = bytes[..place].split(|&byte| byte == b'\n').count() - 1;
            fs::write(file, bytes).unwrap();
            let after = reports.split_off(touched);
            if !damage.2 {
                reports.extend(after.into_iter().skip(1));
            }
        }

        let read = Spool::open(&state, u64::MAX).oldest().unwrap().reports;
        prop_assert!(read.iter().all(|line| serde_json::from_str::<Value>(line).is_ok()), "{:?}", read);
        prop_assert!(read.len() <= reports.len() + usize::from(damage.is_some()));
        let mut rest = read.iter();
        prop_assert!(reports.iter().all(|report| rest.any(|line| line == report)), "{:?} lacks one of {:?}", read, reports);
    }
}

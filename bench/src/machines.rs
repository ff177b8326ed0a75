//! Synthetic machines, whose reports have every field that our agent's have, and the same numbers as line protocol.

use std::fmt::Write;

use fleetward_wire::Timestamp;
use serde_json::Value;

use crate::readings::{self, noise, value, write_readings};

#[derive(Clone, Copy)]
pub struct Machine {
    cores: usize,
    disks: usize,
    interfaces: usize,
    sensors: usize,
    containers: usize,
}

/// As the real agent finds a small virtual machine.
pub const SMALL: Machine = Machine { cores: 2, disks: 1, interfaces: 2, sensors: 0, containers: 0 };
pub const REALISTIC: Machine = Machine { cores: 8, disks: 4, interfaces: 2, sensors: 6, containers: 20 };

const MEMORY_BYTES: u64 = 33_554_432_000;
const DISK_BYTES: u64 = 984_373_800_960;

fn list(name: &str, count: usize, item: impl Fn(usize) -> String) -> String {
    match count {
        0 => String::new(),
        _ => format!(r#","{name}":[{}]"#, (0..count).map(item).collect::<Vec<_>>().join(",")),
    }
}

impl Machine {
    /// As text, because the generator shares its cores with the hub.
    pub fn report(self, host: usize, at: Timestamp, interval_seconds: u64) -> String {
        let part = |series: usize, level: f64, swing: f64| value(host, 100 + series, at.millis(), level, swing);
        let pages = |series, level, swing| part(series, level, swing) as u64 / 4096 * 4096;
        let disk = |n: usize| {
            let used = pages(n, 3e11, 1e7);
            let percent = (used as f64 / DISK_BYTES as f64 * 1e4).round() / 100.0;
            format!(
                r#"{{"mount":"/srv/{n}","device":"/dev/nvme{n}n1p1","fs_type":"ext4","total_bytes":{DISK_BYTES},"used_bytes":{used},"used_pct":{percent}}}"#
            )
        };
        let drive = |n: usize| {
            let read = if n == 0 { part(10, 0.0, 1e5) } else { 0.0 };
            format!(r#"{{"name":"nvme{n}n1","read_bps":{read},"write_bps":{}}}"#, part(20 + n, 1e4, 1e5))
        };
        let interface = |n: usize| {
            format!(r#"{{"name":"eth{n}","rx_bps":{},"tx_bps":{}}}"#, part(30 + n, 1e3, 1e4), part(40 + n, 1e3, 1e4))
        };
        let sensor = |n: usize| format!(r#"{{"name":"Core {n}","temp_c":{}}}"#, part(50 + n, 45.0, 3.0).round());
        // A third of the containers are busy, and the others nearly idle.
        let container = |n: usize| {
            let busy = if n.is_multiple_of(3) { 1.0 } else { 0.002 };
            let random = |word| (noise((host * 100 + n) as u64, word) * u64::MAX as f64) as u64;
            let id: String = (1..=4).map(|word| format!("{:016x}", random(word))).collect();
            let memory = pages(200 + n, 2e8, 5e6 * busy);
            format!(
                r#"{{"id":"{id}","name":"service-{n}","image":"registry.example/service-{n}:1.{n}","state":"running","cpu_pct":{},"mem_pct":{},"mem_used_bytes":{memory},"mem_limit_bytes":{MEMORY_BYTES},"net_rx_bps":{},"net_tx_bps":{},"restart_count":0,"started_at":"2026-01-01T00:00:{n:02}Z"}}"#,
                part(100 + n, busy, 5.0 * busy),
                (memory as f64 / MEMORY_BYTES as f64 * 1e4).round() / 100.0,
                part(300 + n, 1e3 * busy, 1e4 * busy),
                part(400 + n, 1e3 * busy, 1e4 * busy),
            )
        };
        let mut json = format!(r#"{{"ts":"{at}","interval_seconds":{interval_seconds},"#);
        write_readings(&mut json, &readings::sample(host, at.millis()), "\"", "\":");
        write!(
            json,
            r#"{},"system":{{"os":"Debian GNU/Linux 12 (bookworm)","hostname":"host-{host}","primary_ip":"192.0.2.{}","kernel":"6.1.0-28-amd64","arch":"x86_64","cpu_model":"AMD EPYC","cpu_count":{},"agent_version":"{}","virt_type":"kvm","uptime_seconds":{}}},"memory":{{"total_bytes":{MEMORY_BYTES},"used_bytes":{},"cache_bytes":{},"swap_total_bytes":0,"swap_used_bytes":0}},"disk_total_bytes":{},"disk_used_bytes":{}{}{}{}{}{}}}"#,
            list("cpu_per_core", self.cores, |n| part(60 + n, 10.0, 30.0).to_string()),
            host % 250,
            self.cores,
            fleetward_agent::VERSION,
            at.seconds() - 1_700_000_000 + host as i64,
            pages(70, 8e9, 1e8),
            pages(71, 8e9, 1e7),
            DISK_BYTES * self.disks as u64,
            (0..self.disks).map(|n| pages(n, 3e11, 1e7)).sum::<u64>(),
            list("disks", self.disks, disk),
            list("drives", self.disks, drive),
            list("interfaces", self.interfaces, interface),
            list("sensors", self.sensors, sensor),
            list("containers", self.containers, container),
        )
        .expect("a string takes any text");
        json
    }
}

/// The numbers in a value, each as `name=number`. Lists of objects are left out.
fn fields_of(name: &str, value: &Value) -> Vec<String> {
    let below = |part: &dyn std::fmt::Display| format!("{name}_{part}").trim_start_matches('_').to_owned();
    match value {
        Value::Number(number) => vec![format!("{name}={number}")],
        Value::Object(fields) => fields.iter().flat_map(|(key, value)| fields_of(&below(key), value)).collect(),
        Value::Array(items) if items.iter().all(Value::is_number) => {
            items.iter().enumerate().flat_map(|(index, item)| fields_of(&below(&index), item)).collect()
        }
        _ => Vec::new(),
    }
}

/// Every number of a report, and none of its facts: a line for the host, and one for each disk, container and the like.
pub fn influx_lines(host: usize, report: &Value, at: Timestamp) -> String {
    let line =
        |series: &str, item: &Value| format!("{series} {} {}000000\n", fields_of("", item).join(","), at.millis());
    let mut lines = line(&format!("node,host=host-{host}"), report);
    for (group, items) in report.as_object().into_iter().flatten() {
        for item in items.as_array().into_iter().flatten().filter(|item| !fields_of("", item).is_empty()) {
            if let Some(name) = ["name", "mount", "device"].iter().find_map(|key| item[key].as_str()) {
                lines += &line(&format!("{group},host=host-{host},name={}", name.replace([' ', ',', '='], "_")), item);
            }
        }
    }
    lines
}

pub fn count_values(lines: &str) -> usize {
    lines.lines().filter_map(|line| line.split(' ').nth(1)).map(|fields| fields.split(',').count()).sum()
}

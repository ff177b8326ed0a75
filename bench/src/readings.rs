//! Synthetic readings that move as a busy server's do, and the bodies that carry them.

use std::fmt::Write;

use fleetward_series::{Reading, Sample};
use fleetward_wire::Timestamp;
use serde_json::json;

pub const ZONES: usize = 20;

pub fn zone_of(host: usize) -> String {
    format!("zone-{}", host % ZONES)
}

/// From 0 up to 1, and the same for the same arguments.
pub fn noise(a: u64, b: u64) -> f64 {
    let mixed = (a.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ b).wrapping_mul(0xd6e8_feb8_6659_fd93);
    ((mixed ^ (mixed >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 11) as f64 / (1u64 << 53) as f64
}

pub fn value(host: usize, series: usize, at_ms: i64, level: f64, swing: f64) -> f64 {
    let seed = (host * 1000 + series) as u64;
    let value = level * (0.5 + noise(seed, 0)) + swing * noise(seed, at_ms as u64);
    (value * 100.0).round() / 100.0
}

pub fn sample(host: usize, at_ms: i64) -> Sample {
    let readings = Reading::ALL.map(|reading| {
        let (level, swing) = match reading {
            Reading::CpuPct => (20.0, 25.0),
            Reading::RamPct | Reading::TempC => (45.0, 1.0),
            Reading::SwapPct | Reading::DiskPct => (30.0, 0.01),
            Reading::Load1 | Reading::Load5 | Reading::Load15 => (1.0, 0.3),
            _ => (2e5, 1e6),
        };
        Some(value(host, reading as usize, at_ms, level, swing))
    });
    Sample { source: 0, sent_ms: at_ms, at_ms, readings, parts: Vec::new() }
}

pub fn write_readings(out: &mut String, sample: &Sample, before: &str, between: &str) {
    for (reading, value) in Reading::ALL.into_iter().zip(sample.readings) {
        if let Some(value) = value {
            write!(out, "{before}{}{between}{value},", reading.name()).expect("a string takes any text");
        }
    }
    out.pop();
}

pub fn influx_line(host: usize, sample: &Sample) -> String {
    let mut line = format!("node,host=host-{host} ");
    write_readings(&mut line, sample, "", "=");
    for (name, value) in &sample.parts {
        write!(line, ",{}={value}", name.replace(' ', "_")).expect("a string takes any text");
    }
    line + &format!(" {}000000\n", sample.at_ms)
}

pub fn report(host: usize, sample: &Sample) -> String {
    let mut body = format!(r#"{{"host":"host-{host}","ts":"{}","#, Timestamp::from_millis(sample.at_ms));
    write_readings(&mut body, sample, "\"", "\":");
    body + "}"
}

pub fn report_with_facts(host: usize, sample: &Sample) -> String {
    let system =
        json!({ "os": "Debian GNU/Linux 12", "uptime_seconds": sample.at_ms / 1000 - 1_700_000_000 + host as i64 });
    format!(r#"{{"system":{system},{}"#, &report(host, sample)[1..])
}

/// A home server's report: 40 series beside the twelve readings. It has no time, so the hub gives it one.
pub fn report_with_parts(host: usize, round: i64) -> String {
    let part = |series: usize, level, swing| value(host, 100 + series, round, level, swing);
    let list = |count: usize, item: &dyn Fn(usize) -> serde_json::Value| (0..count).map(item).collect::<Vec<_>>();
    // A third of the containers are busy, and the others nearly idle.
    let container = |n: usize| {
        let busy = if n.is_multiple_of(3) { 1.0 } else { 0.002 };
        json!({
            "id": format!("{n:064x}"), "name": format!("service-{host}-{n}"), "image": "example/service:1",
            "state": "running", "cpu_pct": part(n, busy, 5.0 * busy), "mem_used_bytes": part(20 + n, 2e8, 5e6 * busy) as u64,
        })
    };
    let mut body = json!({
        "containers": list(12, &container),
        "disks": list(4, &|n| json!({ "mount": format!("/srv/{n}"), "used_pct": part(40 + n, 40.0, 0.002) })),
        "drives": list(2, &|n| json!({ "name": format!("sd{n}"), "read_bps": 0, "write_bps": part(50 + n, 1e4, 1e5) })),
        "interfaces": list(2, &|n| {
            json!({ "name": format!("eth{n}"), "rx_bps": part(60 + n, 1e3, 1e4), "tx_bps": part(65 + n, 1e3, 1e4) })
        }),
        "sensors": list(4, &|n| json!({ "name": format!("Core {n}"), "temp_c": part(70 + n, 45.0, 3.0).round() })),
    });
    for (reading, value) in Reading::ALL.into_iter().zip(sample(host, round).readings) {
        body[reading.name()] = json!(value);
    }
    body.to_string()
}

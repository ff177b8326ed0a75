//! What history keeps of a report.

use fleetward_series::{Readings, Sample};
use fleetward_wire::{Report, Timestamp};

use super::{Placed, Source};

/// A report's fields in the order of [`fleetward_series::Reading::ALL`], to read or to assign to.
macro_rules! readings {
    ($report:ident) => {
        [
            $report.cpu_pct,
            $report.ram_pct,
            $report.swap_pct,
            $report.disk_pct,
            $report.load1,
            $report.load5,
            $report.load15,
            $report.net_rx_bps,
            $report.net_tx_bps,
            $report.disk_r_bps,
            $report.disk_w_bps,
            $report.temp_c,
        ]
    };
}

pub fn readings_of(report: &Report) -> Readings {
    readings!(report)
}

pub fn report_of(ts: Option<Timestamp>, values: Readings) -> Report {
    let mut report = Report { ts, ..Report::default() };
    readings!(report) = values;
    report
}

/// All that history keeps of a report that was taken at this time.
pub fn sample_of_report(report: &Report, at: Timestamp) -> Sample {
    let at_ms = at.millis();
    Sample {
        source: Source::Ingest as u8,
        sent_ms: at_ms,
        at_ms,
        readings: readings_of(report),
        parts: parts_of(report),
    }
}

pub(super) fn sample_of(report: &Report, source: Source, placed: Placed) -> Sample {
    Sample { source: source as u8, sent_ms: placed.sent.millis(), ..sample_of_report(report, placed.at) }
}

/// As if the report had come here when it was taken.
pub(crate) fn sample_of_imported(mut report: Report, at: Timestamp) -> Sample {
    super::tidy::tidy(&mut report, &mut Vec::new());
    Sample { parts: Vec::new(), ..sample_of_report(&report, at) }
}

fn parts_of(report: &Report) -> Vec<(String, f64)> {
    let mut parts = Vec::new();
    let mut add = |group: &str, name: &str, fields: &[(&str, Option<f64>)]| {
        parts.extend(
            fields.iter().filter_map(|(field, value)| value.map(|value| ([group, field, name].join(":"), value))),
        );
    };
    for disk in report.disks.iter().flatten() {
        add("disk", &disk.mount, &[("used_pct", disk.used_pct)]);
    }
    for drive in report.drives.iter().flatten() {
        add("drive", &drive.name, &[("read_bps", drive.read_bps), ("write_bps", drive.write_bps)]);
    }
    for interface in report.interfaces.iter().flatten() {
        add("interface", &interface.name, &[("rx_bps", interface.rx_bps), ("tx_bps", interface.tx_bps)]);
    }
    for sensor in report.sensors.iter().flatten() {
        add("sensor", &sensor.name, &[("temp_c", sensor.temp_c)]);
    }
    for gpu in report.gpus.iter().flatten() {
        let memory = gpu.mem_used_mb.map(|mebibytes| mebibytes as f64);
        let fields = [("util_pct", gpu.util_pct), ("mem_used_mb", memory), ("temp_c", gpu.temp_c)];
        add("gpu", &format!("{} {}", gpu.index, gpu.name), &fields);
    }
    // A stopped container reports zeros, which would chart as an idle one.
    for container in report.containers.iter().flatten().filter(|container| container.state == "running") {
        let memory = container.mem_used_bytes.map(|bytes| bytes as f64);
        add("container", &container.name, &[("cpu_pct", container.cpu_pct), ("mem_used_bytes", memory)]);
    }
    parts
}

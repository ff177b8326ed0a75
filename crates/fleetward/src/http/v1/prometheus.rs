//! `/metrics`. A gap or an offline host gives no sample, so Prometheus never charts a stale value.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write as _;
use std::io::Write as _;
use std::sync::atomic::Ordering;

use axum::extract::Request;
use axum::http::header;
use axum::response::IntoResponse;
use fleetward_hub::{Error, HostStatus, HostView, HubCheck, Part};
use fleetward_store::AlertLevel;
use fleetward_wire::Report;
use fleetward_wire::report::Container;

use crate::http::prelude::*;
use crate::http::reply::raw_reply;
use crate::http::site::header_text;

raw_reply!(Metrics: "text/plain");

/// Each metric's lines, which the format wants together, by name.
#[derive(Default)]
struct Exposition(BTreeMap<&'static str, String>);

fn label(name: &str, value: &str) -> String {
    format!("{name}=\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

fn ratio(percent: Option<f64>) -> Option<f64> {
    percent.map(|percent| (percent * 1e4).round() / 1e6)
}

fn whole(number: Option<u64>) -> Option<f64> {
    number.map(|number| number as f64)
}

fn flag(is_set: bool) -> Option<f64> {
    Some(u8::from(is_set).into())
}

/// Each item with its labels. Agents may repeat a name, and a repeated series would fail the scrape.
fn each<'a, T>(
    items: Option<&'a Vec<T>>,
    host: &'a str,
    label_name: &'a str,
    name_of: fn(&T) -> String,
) -> impl Iterator<Item = (String, &'a T)> {
    let mut seen = HashSet::new();
    let labelled =
        items.into_iter().flatten().map(move |item| (format!("{host},{}", label(label_name, &name_of(item))), item));
    labelled.filter(move |(labels, _)| seen.insert(labels.clone()))
}

impl Exposition {
    /// Takes each metric's name, help and value.
    fn add(&mut self, labels: &str, metrics: &[(&'static str, &str, Option<f64>)]) {
        for (name, help, value) in metrics {
            let Some(value) = value else { continue };
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            let heading = || format!("# HELP fleetward_{name} {help}.\n# TYPE fleetward_{name} {kind}\n");
            let lines = self.0.entry(name).or_insert_with(heading);
            let _ = match labels {
                "" => writeln!(lines, "fleetward_{name} {value}"),
                _ => writeln!(lines, "fleetward_{name}{{{labels}}} {value}"),
            };
        }
    }

    #[rustfmt::skip]
    fn add_host(&mut self, hub: &Hub, view: &HostView) {
        let (host, is_up) = (label("host", &view.host.name), view.status == HostStatus::Online);
        self.add(&host, &[
            ("host_up", "Whether the host is reporting", flag(is_up)),
            ("host_last_seen_timestamp_seconds", "When the host last reported", view.last_seen_at.map(|at| at.seconds() as f64)),
        ]);
        self.add(&format!("{host},{}", facts_of(view)), &[("host_info", "The host's id, system and labels", Some(1.0))]);
        let is_heard = |part| hub.status_of_part(view, part) == HostStatus::Online;
        if let Some(report) = view.report.as_ref().filter(|_| is_heard(Part::Metrics)) {
            self.add_readings(&host, report);
            self.add_devices(&host, report);
        }
        self.add_containers(&host, view.containers.as_deref().filter(|_| is_heard(Part::Containers)));
    }

    #[rustfmt::skip]
    fn add_readings(&mut self, host: &str, r: &Report) {
        self.add(host, &[
            ("host_cpu_ratio", "Share of the CPU in use", ratio(r.cpu_pct)),
            ("host_memory_ratio", "Share of memory in use", ratio(r.ram_pct)),
            ("host_memory_size_bytes", "Size of memory", whole(r.memory.as_ref().and_then(|it| it.total_bytes))),
            ("host_swap_ratio", "Share of swap in use", ratio(r.swap_pct)),
            ("host_disk_ratio", "Share of local disk space in use", ratio(r.disk_pct)),
            ("host_load1", "Load over one minute", r.load1),
            ("host_load5", "Load over five minutes", r.load5),
            ("host_load15", "Load over fifteen minutes", r.load15),
            ("host_network_receive_bytes_per_second", "Incoming traffic", r.net_rx_bps),
            ("host_network_transmit_bytes_per_second", "Outgoing traffic", r.net_tx_bps),
            ("host_disk_read_bytes_per_second", "Reading from disks", r.disk_r_bps),
            ("host_disk_write_bytes_per_second", "Writing to disks", r.disk_w_bps),
            ("host_temperature_celsius", "The host's main temperature", r.temp_c),
            ("host_uptime_seconds", "Time since the host booted", whole(r.system.as_ref().and_then(|it| it.uptime_seconds))),
            ("host_failed_units", "Failed systemd units", r.failed_units.as_ref().map(|units| units.len() as f64)),
        ]);
    }

    #[rustfmt::skip]
    fn add_devices(&mut self, host: &str, r: &Report) {
        for (labels, disk) in each(r.disks.as_ref(), host, "mount", |it| it.mount.clone()) {
            self.add(&labels, &[
                ("filesystem_used_ratio", "Share of the file system in use", ratio(disk.used_pct)),
                ("filesystem_used_bytes", "Space in use", whole(disk.used_bytes)),
                ("filesystem_size_bytes", "Size of the file system", whole(disk.total_bytes)),
            ]);
        }
        for (labels, interface) in each(r.interfaces.as_ref(), host, "interface", |it| it.name.clone()) {
            self.add(&labels, &[
                ("interface_receive_bytes_per_second", "Incoming traffic", interface.rx_bps),
                ("interface_transmit_bytes_per_second", "Outgoing traffic", interface.tx_bps),
            ]);
        }
        for (labels, sensor) in each(r.sensors.as_ref(), host, "sensor", |it| it.name.clone()) {
            self.add(&labels, &[("sensor_temperature_celsius", "The sensor's temperature", sensor.temp_c)]);
        }
        for (labels, gpu) in each(r.gpus.as_ref(), host, "gpu", |it| format!("{} {}", it.index, it.name)) {
            self.add(&labels, &[
                ("gpu_busy_ratio", "Share of the GPU in use", ratio(gpu.util_pct)),
                ("gpu_memory_used_bytes", "GPU memory in use", whole(gpu.mem_used_mb).map(|mebibytes| mebibytes * 1_048_576.0)),
                ("gpu_temperature_celsius", "The GPU's temperature", gpu.temp_c),
            ]);
        }
        for (labels, drive) in each(r.smart.as_ref(), host, "device", |it| it.device.clone()) {
            self.add(&labels, &[("smart_passed", "Whether the drive passes its SMART check", drive.passed.and_then(flag))]);
        }
        for (labels, array) in each(r.raid.as_ref(), host, "device", |it| it.device.clone()) {
            self.add(&labels, &[("raid_degraded", "Whether the array is degraded", flag(array.degraded))]);
        }
    }

    #[rustfmt::skip]
    fn add_containers(&mut self, host: &str, containers: Option<&Vec<Container>>) {
        for (labels, it) in each(containers, host, "container", |it| it.name.clone()) {
            let runs = it.state == "running";
            self.add(&labels, &[
                ("container_running", "Whether the container is running", flag(runs)),
                ("container_cpu_ratio", "Share of the whole host's CPU that it uses", ratio(it.cpu_pct).filter(|_| runs)),
                ("container_memory_used_bytes", "Memory in use", whole(it.mem_used_bytes).filter(|_| runs)),
                ("container_restarts_total", "Restarts that its engine has counted", whole(it.restart_count)),
            ]);
        }
    }

    fn add_alerts(&mut self, hub: &Hub, caller: &Caller) {
        let alerts = hub.active_alerts(caller);
        for level in AlertLevel::ALL {
            let count = alerts.iter().filter(|view| view.alert.level == *level).count();
            self.add(&label("level", level.as_str()), &[("alerts_active", "Active alerts", Some(count as f64))]);
        }
    }

    #[rustfmt::skip]
    fn add_hub(&mut self, hub: &Hub, leads_alerts: bool) {
        let (counters, status) = (&hub.ingest_counters, std::fs::read_to_string("/proc/self/status").unwrap_or_default());
        let resident = |line: &str| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok();
        self.add(&label("version", crate::VERSION), &[("hub_build_info", "The hub's version", Some(1.0))]);
        self.add("", &[
            ("hub_reports_stored_total", "Reports that this hub has stored", Some(counters.stored.load(Ordering::Relaxed) as f64)),
            ("hub_reports_dropped_total", "Reports older than retention", Some(counters.dropped.load(Ordering::Relaxed) as f64)),
            ("hub_resident_memory_bytes", "The hub's memory", status.lines().find_map(resident).map(|kib| kib * 1024.0)),
            ("hub_leads_alerts", "Whether this hub checks rules and sends notices", flag(leads_alerts)),
        ]);
    }

    #[rustfmt::skip]
    fn add_self_checks(&mut self, hub: &Hub) {
        let problems = hub.problems();
        for check in HubCheck::ALL {
            let level = problems.iter().find(|problem| problem.check == *check).map(|problem| problem.level);
            let value = level.map_or(0.0, |level| if level == AlertLevel::Critical { 2.0 } else { 1.0 });
            self.add(&label("check", check.as_str()), &[("hub_problem", "0 is good, 1 a warning and 2 critical", Some(value))]);
        }
        let figures = hub.figures();
        let seconds = |at: Option<Timestamp>| at.map(|at| at.seconds() as f64);
        self.add("", &[
            ("hub_disk_available_bytes", "Free space for the SQLite database", whole(figures.disk.map(|it| it.available_bytes))),
            ("hub_database_ping_seconds", "A round trip to PostgreSQL", figures.database_ping.map(|it| it.as_secs_f64())),
            ("hub_history_backlog_seconds", "Age of the journal's oldest row", Some(figures.history_backlog.as_secs_f64())),
            ("hub_history_refused_samples_total", "Samples that the history cluster has refused", whole(Some(figures.refused_samples))),
            ("hub_last_backup_timestamp_seconds", "When the newest scheduled backup was taken", seconds(figures.last_backup_at)),
            ("hub_certificate_expiry_timestamp_seconds", "When the configured certificate expires", seconds(figures.certificate_expires_at)),
        ]);
        self.0.insert("hub_request_duration_seconds", figures.histograms);
    }
}

fn facts_of(view: &HostView) -> String {
    let system = view.report.as_ref().and_then(|report| report.system.as_ref());
    let (id, os, agent) = (
        view.host.id.to_string(),
        system.and_then(|it| it.os.as_deref()),
        system.and_then(|it| it.agent_version.as_deref()),
    );
    let mut facts = BTreeMap::from(
        [("id", id.as_str()), ("os", os.unwrap_or_default()), ("agent_version", agent.unwrap_or_default())]
            .map(|(name, value)| (name.to_owned(), value)),
    );
    // Two of our label names may come to one of Prometheus's. Then the first stands.
    for (name, value) in view.host.labels.iter() {
        let name = name.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        facts.entry(format!("label_{name}")).or_insert(value);
    }
    facts.iter().map(|(name, value)| label(name, value)).collect::<Vec<_>>().join(",")
}

pub async fn metrics(hub: Arc<Hub>, caller: Caller, request: Request) -> ApiResult<Metrics> {
    let gzip = header_text(request.headers(), header::ACCEPT_ENCODING).is_some_and(|codings| codings.contains("gzip"));
    let mut exposition = Exposition::default();
    if caller.selector().matches_all() {
        let waiting = hub.channels(&caller).await?.iter().map(|channel| channel.waiting).sum::<i64>();
        exposition
            .add("", &[("notices_waiting", "Notices that their channel has not taken yet", Some(waiting as f64))]);
        // The hub's own figures tell of every account.
        if hub.account(&caller).is_first {
            exposition.add_hub(&hub, hub.leads_alerts().await);
            exposition.add_self_checks(&hub);
        }
    }
    let writing = tokio::task::spawn_blocking(move || -> std::io::Result<Vec<u8>> {
        hub.hosts(&caller).iter().for_each(|view| exposition.add_host(&hub, view));
        exposition.add_alerts(&hub, &caller);
        if !gzip {
            return Ok(exposition.0.into_values().collect::<String>().into_bytes());
        }
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        exposition.0.into_values().try_for_each(|lines| packer.write_all(lines.as_bytes()))?;
        packer.finish()
    });
    let body = writing
        .await
        .ok()
        .and_then(Result::ok)
        .ok_or_else(|| Error::unavailable("the metrics could not be written"))?;
    let content_type = [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    Ok(Metrics((content_type, gzip.then_some([(header::CONTENT_ENCODING, "gzip")]), body).into_response()))
}

//! `/metrics`. A gap or an offline host gives no sample, so Prometheus never charts a stale value.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::fmt::Write as _;
use std::io::Write as _;
use std::sync::atomic::Ordering;

use axum::extract::Request;
use axum::http::header;
use axum::response::IntoResponse;
use fleetward_access::Labels;
use fleetward_hub::{CheckView, Error, HostStatus, HostView, HubCheck, Part};
use fleetward_store::AlertLevel;
use fleetward_wire::metric::Prometheus;
use fleetward_wire::report::{CustomSeries, escape_label_value};
use fleetward_wire::resource::{Inventory, Resource, ResourceKind};

use crate::http::prelude::*;
use crate::http::server::reply::raw_reply;
use crate::http::server::site::header_text;

raw_reply!(Metrics: "text/plain");

pub const PREFIX: &str = "fleetward_";

/// Each metric's lines, which the format wants together, by name.
#[derive(Default)]
struct Exposition(BTreeMap<Cow<'static, str>, String>);

fn label(name: &str, value: &str) -> String {
    format!("{name}=\"{}\"", escape_label_value(value))
}

fn whole(number: Option<u64>) -> Option<f64> {
    number.map(|number| number as f64)
}

fn flag(is_set: bool) -> Option<f64> {
    Some(u8::from(is_set).into())
}

impl Exposition {
    /// Takes each metric's name, help and value.
    fn add(&mut self, labels: &str, metrics: &[(&'static str, &str, Option<f64>)]) {
        for (name, help, value) in metrics {
            let Some(value) = value else { continue };
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            let heading = || format!("# HELP {PREFIX}{name} {help}.\n# TYPE {PREFIX}{name} {kind}\n");
            let lines = self.0.entry(Cow::Borrowed(*name)).or_insert_with(heading);
            let _ = match labels {
                "" => writeln!(lines, "{PREFIX}{name} {value}"),
                _ => writeln!(lines, "{PREFIX}{name}{{{labels}}} {value}"),
            };
        }
    }

    #[rustfmt::skip]
    fn add_host(&mut self, hub: &Hub, view: &HostView) {
        let host = label(ResourceKind::Host.definition().prometheus_label, &view.host.name);
        let is_up = view.status == HostStatus::Online;
        self.add(&host, &[
            ("host_up", "Whether the host is reporting", flag(is_up)),
            ("host_last_seen_timestamp_seconds", "When the host last reported", view.last_seen_at.map(|at| at.seconds() as f64)),
        ]);
        self.add(&format!("{host},{}", facts_of(view)), &[("host_info", "The host's id, system and labels", Some(1.0))]);
        let is_online = |part| hub.status_of_part(view, part) == HostStatus::Online;
        self.add_resources(&host, Inventory {
            report: view.report.as_deref().filter(|_| is_online(Part::Metrics)),
            containers: view.containers.as_deref().filter(|_| is_online(Part::Containers)).map(Vec::as_slice),
        });
        let custom = view.report.as_deref().filter(|_| is_online(Part::Metrics)).and_then(|it| it.custom.as_ref());
        self.add_custom(&host, custom.and_then(|custom| custom.series.as_deref()).unwrap_or_default());
    }

    /// Under their own names. A counter is exported as it counts, so that Prometheus takes its own rate.
    fn add_custom(&mut self, host: &str, all: &[CustomSeries]) {
        let mut seen = HashSet::new();
        for series in all {
            let name = &series.name;
            let labels = custom_labels(host, series);
            let Some(value) = series.value.filter(|_| seen.insert((name, labels.clone()))) else { continue };
            let kind = if series.is_counter { "counter" } else { "gauge" };
            let heading = || format!("# HELP {name} A custom metric.\n# TYPE {name} {kind}\n");
            // The mark keeps it apart from our own names, which are here without their prefix.
            let lines = self.0.entry(format!("~{name}").into()).or_insert_with(heading);
            let _ = writeln!(lines, "{name}{{{labels}}} {value}");
        }
    }

    fn add_resources(&mut self, host: &str, inventory: Inventory) {
        let is_exported = |kind: &&ResourceKind| kind.metrics().iter().any(|it| it.definition().prometheus.is_some());
        for kind in ResourceKind::ALL.iter().filter(is_exported) {
            // Agents may repeat a name, and a repeated series would fail the scrape.
            let mut seen = HashSet::new();
            inventory.for_each_of(*kind, |resource| {
                let kind = kind.definition();
                if kind.parent.is_none() {
                    self.add_metrics(host, resource);
                } else if seen.insert(resource.id()) {
                    self.add_metrics(&format!("{host},{}", label(kind.prometheus_label, &resource.id())), resource);
                }
            });
        }
    }

    fn add_metrics(&mut self, labels: &str, resource: Resource) {
        for metric in resource.kind().metrics() {
            let definition = metric.definition();
            let Some(Prometheus { name, help }) = definition.prometheus else { continue };
            self.add(labels, &[(name, help, resource.value(*metric).map(|it| definition.unit.to_base_unit(it)))]);
        }
    }

    fn add_check(&mut self, view: &CheckView, now: Timestamp) {
        let settings = &view.check.settings;
        let id = view.check.id.to_string();
        // With the id, because two callers who cannot see each other's checks may choose one name.
        let check =
            [label(ResourceKind::Check.definition().prometheus_label, &settings.name), label("id", &id)].join(",");
        let target = settings.probe().map_or("", |plan| &plan.spec.target);
        let facts = with_labels(&[("type", settings.kind().as_str()), ("target", target)], &settings.labels);
        self.add(&format!("{check},{facts}"), &[("check_info", "The check's type, target and labels", Some(1.0))]);
        self.add_metrics(&check, view.verdict.as_resource(now));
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
        let counters = &hub.ingest_counters;
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let resident = |line: &str| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok();
        self.add(&label("version", crate::VERSION), &[("hub_build_info", "The hub's version", Some(1.0))]);
        self.add("", &[
            ("hub_reports_stored_total", "Reports that this hub has stored", Some(counters.stored.load(Ordering::Relaxed) as f64)),
            ("hub_reports_dropped_total", "Reports older than retention", Some(counters.dropped.load(Ordering::Relaxed) as f64)),
            ("hub_resident_memory_bytes", "The hub's memory", status.lines().find_map(resident).map(|kib| kib * 1024.0)),
            ("hub_leads_alerts", "Whether this hub evaluates rules and sends notifications", flag(leads_alerts)),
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
        self.0.insert("hub_request_duration_seconds".into(), figures.histograms);
    }
}

/// A series cannot speak for another host: its own `host` label is renamed, as Prometheus would do.
fn custom_labels(host: &str, series: &CustomSeries) -> String {
    let reserved = ResourceKind::Host.definition().prometheus_label;
    let own = series.labels.iter().map(|(name, value)| match name.trim_start_matches("exported_") == reserved {
        true => label(&format!("exported_{name}"), value),
        false => label(name, value),
    });
    [host.to_owned()].into_iter().chain(own).collect::<Vec<_>>().join(",")
}

fn facts_of(view: &HostView) -> String {
    let system = view.report.as_ref().and_then(|report| report.system.as_ref());
    let id = view.host.id.to_string();
    let os = system.and_then(|it| it.os.as_deref());
    let agent = system.and_then(|it| it.agent_version.as_deref());
    with_labels(
        &[("id", &id), ("os", os.unwrap_or_default()), ("agent_version", agent.unwrap_or_default())],
        &view.host.labels,
    )
}

fn with_labels(facts: &[(&str, &str)], labels: &Labels) -> String {
    let mut facts: BTreeMap<_, _> = facts.iter().map(|(name, value)| ((*name).to_owned(), *value)).collect();
    // Two of our label names may come to one of Prometheus's. Then the first is kept.
    for (name, value) in labels.iter() {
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
        exposition.add("", &[("notices_waiting", "Notifications that are waiting for delivery", Some(waiting as f64))]);
        // The hub's own figures cover every account.
        if hub.account(&caller).is_first {
            exposition.add_hub(&hub, hub.leads_alerts().await);
            exposition.add_self_checks(&hub);
        }
    }
    let writing = tokio::task::spawn_blocking(move || -> std::io::Result<Vec<u8>> {
        hub.hosts(&caller).iter().for_each(|view| exposition.add_host(&hub, view));
        hub.checks(&caller).iter().for_each(|view| exposition.add_check(view, hub.now()));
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

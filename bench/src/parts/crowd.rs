//! Large fleets of key-bound hosts, straight to the hub's own TLS.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fleetward_wire::Timestamp;
use serde_json::Value;
use tokio::time::sleep;

use crate::Options;
use crate::generator::Running;
use crate::hub::{Fleet, chart_points};
use crate::load::INTERVAL;
use crate::machines::SMALL;
use crate::process::{OPEN_FILES, Server, cpu_time};
use crate::table::{Table, count, figure};

const HOSTS_CHECKED: usize = 1000;
/// Long enough for every agent to fail, and to start waiting.
const DOWN_FOR: Duration = Duration::from_secs(15);
/// Past the minute after which a silent host is offline.
const WATCH_FOR: Duration = Duration::from_secs(90);
const LOGIN_EVERY: Duration = Duration::from_secs(1);

async fn start(hosts: usize) -> Result<(Fleet, Server, Running)> {
    let fleet = Fleet::create(hosts).await?;
    fleet.bind().await?;
    let hub = fleet.start(|_| {}).await?;
    let running = Running::start(&fleet, &hub, SMALL, INTERVAL).await?;
    Ok((fleet, hub, running))
}

/// Fails unless the charts of a sample of hosts have each report that was acknowledged. Gives their number.
async fn find_reports(fleet: &Fleet, hub: &Server, running: &Running) -> Result<usize> {
    let mut owner = fleet.log_in(hub).await?;
    let mut total = 0;
    for (host, progress) in running.hosts.iter().enumerate().step_by(running.hosts.len().div_ceil(HOSTS_CHECKED)) {
        let acknowledged = progress.acknowledged.load(Ordering::Relaxed) as usize;
        let from = running.started_at - INTERVAL;
        let found = chart_points(&mut owner, host, &format!("from={from}&step=5s")).await?;
        ensure!(found >= acknowledged, "host {host} has {found} of its {acknowledged} reports");
        total += acknowledged;
    }
    Ok(total)
}

/// The generator has no more files than the hub. When it falls behind, it uses them all.
fn once_a_file_is_free<T>(read: impl Fn() -> Result<T>) -> Result<T> {
    (0..100_000).find_map(|_| read().ok()).map_or_else(read, Ok)
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(100_000);
    let lasts = options.duration(120);
    let (fleet, hub, mut running) = start(hosts).await?;
    let hub_before = once_a_file_is_free(|| hub.cpu_time())?;
    let own_before = once_a_file_is_free(|| cpu_time("self"))?;
    let reports_before = running.acknowledged();
    sleep(lasts).await;
    let reports = running.acknowledged() - reports_before;
    let hub_cpu = once_a_file_is_free(|| hub.cpu_time())? - hub_before;
    let own_cpu = once_a_file_is_free(|| cpu_time("self"))? - own_before;
    let open_files = once_a_file_is_free(|| hub.open_files())?;
    let outcome = running.stop();
    let mut figures = vec![
        ("Reports a second", figure(reports / lasts.as_secs_f64(), 0, "")),
        ("Requests that failed", count(outcome.failed_requests)),
        ("Stored after it was due, p50", figure(outcome.latencies.ms_at(50.0), 0, "ms")),
        ("Stored after it was due, p99", figure(outcome.latencies.ms_at(99.0), 0, "ms")),
        ("The hub's CPU a report", figure(hub_cpu.as_secs_f64() * 1e6 / reports, 0, "µs")),
        ("The generator's CPU a report", figure(own_cpu.as_secs_f64() * 1e6 / reports, 0, "µs")),
        ("The hub's open files", count(open_files)),
        ("Peak memory", figure(hub.peak_mebibytes()?, 0, "MiB")),
    ];
    drop(hub);
    let hub = fleet.start(|_| {}).await?;
    let found = find_reports(&fleet, &hub, &running).await?;
    figures.push(("Reports of a sample of hosts, all found after kill -9", count(found)));
    let title = format!("{hosts} key-bound hosts over TLS, with {OPEN_FILES} files, for {} s", lasts.as_secs());
    Ok(Table::of_figures(title, &figures))
}

pub async fn reconnect(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(15_000);
    let (fleet, hub, mut running) = start(hosts).await?;
    sleep(options.duration(60)).await;
    let mut figures = vec![
        ("The hub's open files", count(hub.open_files()?)),
        ("Peak memory", figure(hub.peak_mebibytes()?, 0, "MiB")),
    ];
    let port = hub.port;
    drop(hub);
    sleep(DOWN_FOR).await;

    let restarted = Instant::now();
    let restarted_ms = Timestamp::now().millis();
    let hub = fleet.start_on(port, |_| {}).await?;
    let mut all_back_after = None;
    let mut slowest_login = Duration::ZERO;
    while restarted.elapsed() < WATCH_FOR {
        let began = Instant::now();
        fleet.log_in(&hub).await?;
        slowest_login = slowest_login.max(began.elapsed());
        if running.hosts.iter().all(|host| host.last_acknowledged_ms.load(Ordering::Relaxed) > restarted_ms) {
            all_back_after.get_or_insert(restarted.elapsed());
        }
        sleep(LOGIN_EVERY).await;
    }
    let alerts = fleet.log_in(&hub).await?.get("/api/alerts/history?limit=1000").await?;
    let alerts: Vec<Value> = serde_json::from_slice(&alerts)?;
    running.stop();
    figures.extend([
        ("All hosts are back after", figure(all_back_after.map_or(f64::INFINITY, |it| it.as_secs_f64()), 0, "s")),
        ("Offline alerts", count(alerts.iter().filter(|alert| alert["type"] == "host-offline").count())),
        ("Slowest login meanwhile", figure(slowest_login.as_secs_f64(), 2, "s")),
        ("Peak memory after the restart", figure(hub.peak_mebibytes()?, 0, "MiB")),
        ("Reports of a sample of hosts, all found", count(find_reports(&fleet, &hub, &running).await?)),
    ]);
    Ok(Table::of_figures(format!("{hosts} hosts with a TLS connection each, and a restart"), &figures))
}

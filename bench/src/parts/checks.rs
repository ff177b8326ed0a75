//! The hub's HTTP checks beside Prometheus's blackbox exporter, and what they do to ingest.

use std::cell::RefCell;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use fleetward_wire::Timestamp;
use futures_util::stream::{FuturesUnordered, TryStreamExt};
use hyper::Method;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until};

use crate::Options;
use crate::check_target::{CheckTarget, hangs};
use crate::client::Client;
use crate::hub::{Fleet, api_token};
use crate::load::{self, Format, INTERVAL, Pace};
use crate::process::{Server, free_port, scratch_folder};
use crate::table::{Figure, Table, count, figure, ratio};

const CHECKS: usize = 5000;
const CHECK_INTERVAL: Duration = Duration::from_secs(30);
const TIMEOUT_SECONDS: u64 = 10;
/// A new check runs at once, and keeps its fixed times from at most this much later.
const SETTLING: Duration = Duration::from_secs(20);

type Figures = Vec<(&'static str, Figure)>;

/// Check `n` has the id `n`. Gives a token that reads them.
async fn add_checks(fleet: &Fleet, hub: &Server, target: &CheckTarget) -> Result<String> {
    let token = api_token(&mut fleet.log_in(hub).await?, &["checks:manage", "monitoring:read"]).await?;
    let mut client = Client::connect(hub.port).await?;
    for number in 1..=CHECKS {
        let interval_seconds = CHECK_INTERVAL.as_secs();
        let check = json!({ "target": target.url(number), "interval_seconds": interval_seconds, "timeout_seconds": TIMEOUT_SECONDS });
        client.send(Method::POST, "/v1/checks", Some(&token), check.to_string()).await?;
    }
    Ok(token)
}

/// By the target's clock, from each check's fixed time. Fails unless each ran once an interval.
fn latest_start_ms(arrivals: &[(usize, Timestamp)], lasts: Duration) -> Result<f64> {
    let rounds = lasts.div_duration_f64(CHECK_INTERVAL);
    let mut runs = vec![0.0; CHECKS];
    arrivals.iter().for_each(|(number, _)| runs[number - 1] += 1.0);
    // One at the edge of the window may fall on either side of it.
    ensure!(runs.iter().all(|runs: &f64| (runs - rounds).abs() <= 1.0), "a check did not run once an interval");
    ensure!((arrivals.len() as f64 / (rounds * CHECKS as f64) - 1.0).abs() < 0.02, "{} probes ran", arrivals.len());
    let interval_ms = CHECK_INTERVAL.as_millis() as i64;
    let phase_ms = |id: usize| ((id as f64 * std::f64::consts::GOLDEN_RATIO).fract() * interval_ms as f64) as i64;
    // The one millisecond allows for rounding.
    let delays = arrivals.iter().map(|(id, at)| (at.millis() + 1 - phase_ms(*id)).rem_euclid(interval_ms));
    Ok(delays.max().unwrap_or_default() as f64)
}

/// As Prometheus would: each target once an interval, over kept connections.
async fn scrape(exporter: &Server, target: &CheckTarget, lasts: Duration) -> Result<()> {
    let idle = RefCell::new(Vec::new());
    let start = Instant::now();
    let probe = async |turn: usize| {
        sleep_until(start + CHECK_INTERVAL * turn as u32 / CHECKS as u32).await;
        let kept = idle.borrow_mut().pop();
        let mut client = match kept {
            Some(client) => client,
            None => Client::connect(exporter.port).await?,
        };
        let number = turn % CHECKS + 1;
        let page = client.get(&format!("/probe?module=http&target={}", target.url(number))).await?;
        ensure!(
            str::from_utf8(&page)?.contains("\nprobe_success 1") != hangs(number),
            "the exporter's result is wrong"
        );
        idle.borrow_mut().push(client);
        anyhow::Ok(())
    };
    let turns = (lasts.div_duration_f64(CHECK_INTERVAL) * CHECKS as f64) as usize;
    (0..turns).map(probe).collect::<FuturesUnordered<_>>().try_collect().await
}

async fn count_up(hub: &Server, token: &str) -> Result<usize> {
    let mut client = Client::connect(hub.port).await?;
    let mut up = 0;
    for cursor in (0..CHECKS).step_by(1000) {
        let path = format!("/v1/checks?status=up&limit=1000&cursor={cursor}");
        let page: Value = serde_json::from_slice(&client.send(Method::GET, &path, Some(token), String::new()).await?)?;
        up += page["items"].as_array().map_or(0, Vec::len);
    }
    Ok(up)
}

async fn beside_the_exporter(lasts: Duration) -> Result<Figures> {
    let folder = scratch_folder()?;
    let config = folder.path().join("blackbox.yml");
    let module = json!({ "prober": "http", "timeout": format!("{TIMEOUT_SECONDS}s"), "http": { "preferred_ip_protocol": "ip4" } });
    std::fs::write(&config, json!({ "modules": { "http": module } }).to_string())?;
    let port = free_port()?;
    let mut command = Command::new("prometheus-blackbox-exporter");
    command
        .arg(format!("--web.listen-address=127.0.0.1:{port}"))
        .arg("--config.file")
        .arg(&config)
        .arg("--log.level=error");
    let exporter = Server::start(&mut command, port, "/-/healthy").await?;

    let fleet = Fleet::create(1).await?;
    let hub = fleet.start(|_| {}).await?;
    let [ours, theirs] = [CheckTarget::start()?, CheckTarget::start()?];
    let token = add_checks(&fleet, &hub, &ours).await?;
    sleep(SETTLING).await;
    hub.reset_peak()?;
    ours.take_arrivals();
    let before = [hub.cpu_time()?, exporter.cpu_time()?];
    let measure_hub = async {
        sleep(lasts).await;
        anyhow::Ok((hub.cpu_time()? - before[0], ours.take_arrivals()))
    };
    let ((hub_cpu, arrivals), ()) = tokio::try_join!(measure_hub, scrape(&exporter, &theirs, lasts))?;
    let our_micros = hub_cpu.as_secs_f64() * 1e6 / arrivals.len() as f64;
    let their_micros = (exporter.cpu_time()? - before[1]).as_secs_f64() * 1e6 / theirs.take_arrivals().len() as f64;
    let peak = hub.peak_mebibytes()?;
    let up = count_up(&hub, &token).await?;
    ensure!(up == (1..=CHECKS).filter(|number| !hangs(*number)).count(), "{up} checks are up");
    Ok(vec![
        ("The hub's probes", count(arrivals.len())),
        ("The hub's CPU a probe", figure(our_micros, 0, "µs")),
        ("The exporter's CPU a probe", figure(their_micros, 0, "µs")),
        ("Ratio", ratio(our_micros, their_micros)),
        ("The hub's peak memory", figure(peak, 0, "MiB")),
        ("The exporter's peak memory", figure(exporter.peak_mebibytes()?, 0, "MiB")),
        ("Latest start", figure(latest_start_ms(&arrivals, lasts)?, 0, "ms")),
    ])
}

async fn during_ingest(hosts: usize, lasts: Duration) -> Result<Figures> {
    let fleet = Fleet::create(hosts).await?;
    let hub = fleet.start(|_| {}).await?;
    let report_for =
        |lasts| load::send(hub.port, &fleet.tokens, Format::Report, Pace::Steady { interval: INTERVAL, lasts });
    report_for(INTERVAL).await?;
    let without = report_for(lasts).await?;
    let target = CheckTarget::start()?;
    add_checks(&fleet, &hub, &target).await?;
    report_for(SETTLING).await?;
    target.take_arrivals();
    let with = report_for(lasts).await?;
    Ok(vec![
        ("Latest start during ingest", figure(latest_start_ms(&target.take_arrivals(), lasts)?, 0, "ms")),
        ("A report without checks, p50", figure(without.ms_at(50.0), 1, "ms")),
        ("A report with checks, p50", figure(with.ms_at(50.0), 1, "ms")),
        ("A report without checks, p99", figure(without.ms_at(99.0), 1, "ms")),
        ("A report with checks, p99", figure(with.ms_at(99.0), 1, "ms")),
    ])
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let lasts = options.duration(60);
    let mut figures = beside_the_exporter(lasts).await?;
    figures.extend(during_ingest(hosts, lasts / 2).await?);
    let title = format!("{CHECKS} HTTP checks each 30 s, a tenth of them hanging; then beside {hosts} hosts");
    Ok(Table::of_figures(title, &figures))
}

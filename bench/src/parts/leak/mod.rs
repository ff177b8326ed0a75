//! What a leaked host token and a leaked report token can cost everyone else.

mod abuse;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fleetward_hub::Quota;
use fleetward_wire::Timestamp;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

use super::MEBIBYTE;
use crate::Options;
use crate::client::Client;
use crate::hub::{Fleet, api_token, chart_points};
use crate::load::{self, Format, INTERVAL, Pace};
use crate::memory_cap::MemoryCap;
use crate::table::{Table, count, figure};

const MEMORY_BYTES: u64 = 512 << 20;
const PAGE_EVERY: Duration = Duration::from_secs(5);
const LEAK_EVERY: Duration = Duration::from_secs(30);
const TIMEOUT: Duration = Duration::from_secs(120);

async fn post(client: &mut Client, path: &str, body: Value) -> Result<Value> {
    Ok(serde_json::from_slice(&client.post(path, body.to_string()).await?).unwrap_or_default())
}

/// A webhook that passes on when each leak notification came.
async fn start_receiver() -> Result<(String, mpsc::UnboundedReceiver<Instant>)> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/", listener.local_addr()?);
    let (arrivals, arrived) = mpsc::unbounded_channel();
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            let mut request = Vec::new();
            let is_whole = |request: &[u8]| {
                let text = String::from_utf8_lossy(request);
                text.split_once("\r\n\r\n").is_some_and(|(_, body)| serde_json::from_str::<Value>(body).is_ok())
            };
            while !is_whole(&request) && stream.read_buf(&mut request).await.is_ok_and(|read| read > 0) {}
            if String::from_utf8_lossy(&request).contains("token-leaked") {
                arrivals.send(Instant::now()).ok();
            }
            stream.write_all(b"HTTP/1.1 204 No Content\r\nconnection: close\r\n\r\n").await.ok();
        }
    });
    Ok((url, arrived))
}

/// The slowest of each host's pages: all the requests that the UI makes for one, in turn.
async fn open_pages(mut owner: Client, hosts: &[usize], until: Instant) -> Result<Vec<Duration>> {
    let mut slowest = vec![Duration::ZERO; hosts.len()];
    while Instant::now() + PAGE_EVERY < until {
        sleep(PAGE_EVERY).await;
        for (id, slowest) in hosts.iter().zip(&mut slowest) {
            let began = Instant::now();
            for path in [
                format!("/v1/hosts/{id}"),
                format!("/v1/hosts/{id}/history"),
                format!("/api/alerts/history?hostId={id}"),
            ] {
                owner.get(&path).await?;
            }
            *slowest = began.elapsed().max(*slowest);
        }
    }
    Ok(slowest)
}

async fn report_leaks(
    fleet: &Fleet,
    hub: &crate::process::Server,
    mut arrived: mpsc::UnboundedReceiver<Instant>,
    until: Instant,
) -> Result<Duration> {
    let mut slowest = None;
    while Instant::now() + LEAK_EVERY < until {
        sleep(LEAK_EVERY).await;
        let mut owner = fleet.log_in(hub).await?;
        let token = api_token(&mut owner, &["monitoring:read"]).await?;
        let began = Instant::now();
        post(&mut owner, "/v1/leaks", json!({ "token": token })).await?;
        let arrived_at = timeout(TIMEOUT, arrived.recv()).await?.context("the receiver stopped")?;
        slowest = slowest.max(Some(arrived_at - began));
    }
    slowest.context("the run is too short to report a leak")
}

/// As `docs/configuration.md` states it: a host's rate, eight times that and 64 KiB a host for the token, four minutes ahead.
fn history_quota_mebibytes(held_hosts: usize, lasts: Duration) -> f64 {
    let per_host = f64::from(Quota::History.default_value());
    (per_host + 8.0 * per_host + held_hosts as f64 / 16.0) * (lasts.as_secs_f64() / 60.0 + 4.0)
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(1000);
    let lasts = options.duration(300);
    let fleet = Fleet::create(hosts + 1).await?;
    let (host_token, ordinary_tokens) = fleet.tokens.split_last().context("no tokens")?;
    let hub = fleet.start(|_| {}).await?;
    let cap = MemoryCap::impose(hub.id(), MEMORY_BYTES)?;
    let mut owner = fleet.log_in(&hub).await?;
    let report_token = api_token(&mut owner, &["host-agent:report", "docker:report"]).await?;
    let (url, arrived) = start_receiver().await?;
    post(&mut owner, "/api/settings/channels", json!({ "type": "webhook", "url": url })).await?;

    let abuse = abuse::Abuse::prepare(hub.port, hosts + 1, host_token, &report_token)?;
    let bytes_before: f64 = fleet.file_bytes().iter().sum();
    let from = Timestamp::now() - INTERVAL;
    let until = Instant::now() + lasts;
    // The last is the first host that the report token adds.
    let watched = [1, hosts + 1, hosts + 2];
    let (latencies, sent, pages, leak) = tokio::try_join!(
        load::send(hub.port, ordinary_tokens, Format::ReportWithFacts, Pace::Steady { interval: INTERVAL, lasts }),
        abuse.run(until),
        open_pages(fleet.log_in(&hub).await?, &watched, until),
        report_leaks(&fleet, &hub, arrived, until),
    )?;
    let growth = (fleet.file_bytes().iter().sum::<f64>() - bytes_before) / MEBIBYTE;

    let mut owner = fleet.log_in(&hub).await?;
    let mut charted = 0;
    for host in 0..hosts {
        charted += chart_points(&mut owner, host, &format!("from={from}&step=5s")).await?;
    }
    ensure!(charted == latencies.count(), "the charts show {charted} of {} reports", latencies.count());
    let length_of = |body: &[u8]| Ok::<_, anyhow::Error>(serde_json::from_slice::<Vec<Value>>(body)?.len());
    let added_hosts = length_of(&owner.get("/api/hosts").await?)? - hosts - 1;
    let figures = [
        ("Ordinary reports, all accepted with 204 and found in their charts", count(charted)),
        ("Their latency, p99", figure(latencies.ms_at(99.0), 0, "ms")),
        ("Requests of the two tokens that were accepted", count(sent.taken)),
        ("Requests of the two tokens that were refused", count(sent.refused)),
        ("Hosts that the report token added", count(added_hosts)),
        ("Active alerts at the end", count(length_of(&owner.get("/api/alerts/active").await?)?)),
        ("Peak memory", figure(hub.peak_mebibytes()?, 0, "MiB")),
        ("Slowest page of an ordinary host", figure(pages[0].as_secs_f64(), 2, "s")),
        ("Slowest page of the host token's host", figure(pages[1].as_secs_f64(), 2, "s")),
        ("Slowest page of a host of the report token", figure(pages[2].as_secs_f64(), 2, "s")),
        ("Slowest leak notification", figure(leak.as_secs_f64(), 1, "s")),
        ("Growth of the database and its log", figure(growth, 0, "MiB")),
        (
            "The two tokens' quota of history for that time",
            figure(history_quota_mebibytes(added_hosts, lasts), 0, "MiB"),
        ),
    ];
    drop(hub);
    drop(cap);
    Ok(Table::of_figures(
        format!("Two leaked tokens beside {hosts} hosts, in 512 MiB, for {} s", lasts.as_secs()),
        &figures,
    ))
}

//! Whether autoscaling grows the hub. The hub's clock is put forward, so that each wave is erased within the run.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fleetward_wire::Timestamp;
use hyper::Method;
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::Options;
use crate::client::Client;
use crate::hub::{Fleet, api_token};
use crate::machines::SMALL;
use crate::process::{Server, faketime_library, scratch_folder};
use crate::table::{Table, count, figure};

const LEAVES_WITHIN: Duration = Duration::from_secs(120);
/// For the clock's file to be read again, for compaction and erasing, and for the allocator to give pages back.
const TIME_TO_SETTLE: Duration = Duration::from_secs(15);
const WAVES: [[&str; 2]; 3] = [
    ["Memory with the first wave", "Memory after it"],
    ["Memory with the second wave", "Memory after the second"],
    ["Memory with the third wave", "Memory after the third"],
];

async fn listed(fleet: &Fleet, hub: &Server, path: &str) -> Result<usize> {
    let page: Value = serde_json::from_slice(&fleet.log_in(hub).await?.get(path).await?)?;
    Ok(page["items"].as_array().context("no items")?.len())
}

async fn enroll_and_report(hub: &Server, operator: &str, names: std::ops::Range<usize>) -> Result<()> {
    let fields = json!({ "ephemeral": true, "max_uses": names.len(), "expires_in_seconds": null }).to_string();
    let mut client = Client::connect(hub.port).await?;
    let created = client.send(Method::POST, "/v1/registration-tokens", Some(operator), fields).await?;
    let created: Value = serde_json::from_slice(&created)?;
    let mut tokens = Vec::new();
    for index in names {
        let request = json!({ "registration_token": created["token"], "name": format!("worker-{index}") });
        let host: Value = serde_json::from_slice(&client.post("/v1/agent/register", request.to_string()).await?)?;
        tokens.push(host["token"].as_str().context("no host token")?.to_owned());
    }
    let mut senders = tokio::task::JoinSet::new();
    for share in tokens.chunks(tokens.len().div_ceil(250)).map(<[_]>::to_vec) {
        let mut client = Client::connect(hub.port).await?;
        senders.spawn(async move {
            for (index, token) in share.iter().enumerate() {
                // With no time of its own, because the hub's clock is ahead.
                let mut report: Value = serde_json::from_str(&SMALL.report(index, Timestamp::now(), 10))?;
                report["ts"].take();
                client.send(Method::POST, "/api/ingest", Some(token), report.to_string()).await?;
            }
            anyhow::Ok(())
        });
    }
    senders.join_all().await.into_iter().collect()
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let fleet = Fleet::create(1).await?;
    let folder = scratch_folder()?;
    let clock = folder.path().join("clock");
    let mut hours_ahead = 0;
    std::fs::write(&clock, "+0h")?;
    let library = faketime_library()?;
    let on_movable_clock = |command: &mut Command| {
        command.env("LD_PRELOAD", &library).env("FAKETIME_TIMESTAMP_FILE", &clock);
        command.env("FAKETIME_CACHE_DURATION", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        command.env("FLEETWARD_EPHEMERAL_TIMEOUT", "3s");
    };
    let hub = fleet.start(on_movable_clock).await?;
    let operator = api_token(&mut fleet.log_in(&hub).await?, &["hosts:manage"]).await?;
    let mut figures = vec![("Memory before", figure(hub.resident_mebibytes()?, 0, "MiB"))];
    for (wave, [during, after]) in WAVES.into_iter().enumerate() {
        enroll_and_report(&hub, &operator, wave * hosts..(wave + 1) * hosts).await?;
        let last_page = format!("/v1/hosts?cursor={hosts}");
        ensure!(listed(&fleet, &hub, &last_page).await? == 1, "some hosts left before all had come");
        figures.push((during, figure(hub.resident_mebibytes()?, 0, "MiB")));
        for hours in [1, 4] {
            hours_ahead += hours;
            std::fs::write(&clock, format!("+{hours_ahead}h"))?;
            let began = Instant::now();
            sleep(TIME_TO_SETTLE).await;
            while listed(&fleet, &hub, "/v1/hosts?limit=2").await? > 1 {
                ensure!(began.elapsed() < LEAVES_WITHIN, "the hosts did not leave");
                sleep(Duration::from_secs(2)).await;
            }
        }
        figures.push((after, figure(hub.resident_mebibytes()?, 0, "MiB")));
    }
    figures.extend([
        ("Hosts listed, with the one that lasts", count(listed(&fleet, &hub, "/v1/hosts").await?)),
        ("Host tokens listed", count(listed(&fleet, &hub, "/v1/credentials?kind=host").await?)),
        ("Alerts raised", count(listed(&fleet, &hub, "/v1/alerts/history").await?)),
    ]);
    Ok(Table::of_figures(format!("Three waves of {hosts} ephemeral hosts"), &figures))
}

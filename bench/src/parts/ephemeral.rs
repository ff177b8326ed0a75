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

const CONNECTIONS: usize = 50;
const LEAVES_WITHIN: Duration = Duration::from_secs(120);
/// For the clock's file to be read again, for compaction and erasing, and for the allocator to give pages back.
const TIME_TO_SETTLE: Duration = Duration::from_secs(15);
const WAVES: usize = 6;

async fn listed(hub: &Server, token: &str, path: &str) -> Result<usize> {
    let page = Client::connect(hub.port).await?.send(Method::GET, path, Some(token), String::new()).await?;
    count_items(&page)
}

fn count_items(page: &[u8]) -> Result<usize> {
    Ok(serde_json::from_slice::<Value>(page)?["items"].as_array().context("no items")?.len())
}

async fn enroll_and_report(hub: &Server, operator: &str, names: std::ops::Range<usize>) -> Result<()> {
    let fields = json!({ "ephemeral": true, "max_uses": names.len(), "expires_in_seconds": null }).to_string();
    let mut client = Client::connect(hub.port).await?;
    let created = client.send(Method::POST, "/v1/registration-tokens", Some(operator), fields).await?;
    let created: Value = serde_json::from_slice(&created)?;
    let mut senders = tokio::task::JoinSet::new();
    for first in 0..CONNECTIONS {
        let mut client = Client::connect(hub.port).await?;
        let share = names.clone().skip(first).step_by(CONNECTIONS);
        let registration = created["token"].clone();
        senders.spawn(async move {
            for index in share {
                let request = json!({ "registration_token": registration, "name": format!("worker-{index}") });
                let host: Value =
                    serde_json::from_slice(&client.post("/v1/agent/register", request.to_string()).await?)?;
                let token = host["token"].as_str().context("no host token")?;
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
    // A login's password hash takes 19 MiB for a while, so there is none between the readings.
    let operator = api_token(&mut fleet.log_in(&hub).await?, &["hosts:manage", "monitoring:read"]).await?;
    sleep(TIME_TO_SETTLE).await;
    let mut table = Table::new(format!("{WAVES} waves of {hosts} ephemeral hosts"), &["Figure", "Measured"]);
    table.add("Memory before", [figure(hub.resident_mebibytes()?, 0, "MiB")]);
    for wave in 1..=WAVES {
        enroll_and_report(&hub, &operator, wave * hosts..(wave + 1) * hosts).await?;
        let last_page = format!("/v1/hosts?cursor={hosts}");
        ensure!(listed(&hub, &operator, &last_page).await? == 1, "some hosts left before all had come");
        table.add(format!("Memory with wave {wave}"), [figure(hub.resident_mebibytes()?, 0, "MiB")]);
        for hours in [1, 4] {
            hours_ahead += hours;
            std::fs::write(&clock, format!("+{hours_ahead}h"))?;
            let began = Instant::now();
            sleep(TIME_TO_SETTLE).await;
            while listed(&hub, &operator, "/v1/hosts?limit=2").await? > 1 {
                ensure!(began.elapsed() < LEAVES_WITHIN, "the hosts did not leave");
                sleep(Duration::from_secs(2)).await;
            }
        }
        table.add(format!("Memory after wave {wave}"), [figure(hub.resident_mebibytes()?, 0, "MiB")]);
    }
    let mut owner = fleet.log_in(&hub).await?;
    for (name, path) in [
        ("Hosts listed, with the one that lasts", "/v1/hosts"),
        ("Host tokens listed", "/v1/credentials?kind=host"),
        ("Alerts raised", "/v1/alerts/history"),
    ] {
        table.add(name, [count(count_items(&owner.get(path).await?)?)]);
    }
    Ok(table)
}

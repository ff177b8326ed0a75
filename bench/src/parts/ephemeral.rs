//! Whether autoscaling grows the hub. The hub's clock is put forward, so that each wave is erased within the run.

use std::ops::Range;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use fleetward_agent::parts::{Auth, Client as AgentClient, Config, Failure, Request};
use fleetward_wire::binding::{HexDigest, Offer};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use hyper::Method;
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::Options;
use crate::client::Client;
use crate::generator::agent_config;
use crate::hub::{Fleet, api_token, key_of};
use crate::machines::SMALL;
use crate::process::{Server, faketime_library, scratch_folder};
use crate::table::{Table, count, figure};

const THREADS: usize = 400;
/// Long enough that no host goes offline before its wave is complete.
const INTERVAL_SECONDS: u64 = 60;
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

async fn registration_token(hub: &Server, operator: &str, max_uses: usize) -> Result<Value> {
    let fields = json!({ "ephemeral": true, "max_uses": max_uses, "expires_in_seconds": null }).to_string();
    let mut client = Client::connect(hub.port).await?;
    let created = client.send(Method::POST, "/v1/registration-tokens", Some(operator), fields).await?;
    Ok(serde_json::from_slice::<Value>(&created)?["token"].take())
}

/// Makes the requests of an agent's first interval.
fn enroll_and_report(agent: &AgentClient, registration: &Value, index: usize) -> Result<(), Failure> {
    let name = format!("worker-{index}");
    let token = Token::mint(TokenPrefix::Host);
    let key = key_of(token.digest());
    let offer = Offer { token_digest: HexDigest(token.digest()), public_key: key.public() };
    let request = json!({ "registrationToken": registration, "agent": { "code": name }, "binding": offer });
    agent.send(Request::post("/api/agents/register", &request))?;
    agent.set_auth(Auth { token: token.clone(), key: Some((key, 0)) });
    let report = || agent.deliver(&token, &name, &[SMALL.report(index, Timestamp::now(), INTERVAL_SECONDS)]);
    report()?;
    agent.policy(&token)?;
    report().map(drop)
}

/// Each host has a TLS connection of its own, which stays open until its client is dropped.
fn start_wave(config: &Config, registration: &Value, hosts: Range<usize>, ahead: Duration) -> Result<Vec<AgentClient>> {
    let network = &config.network;
    let start = |index| {
        let agent = AgentClient::new(network)?;
        // Otherwise the moved clock would cost each host a denial.
        agent.adopt_hub_time((Timestamp::now() + ahead).seconds());
        enroll_and_report(&agent, registration, index).map_err(|failure| anyhow!("{failure}"))?;
        anyhow::Ok(agent)
    };
    let start_share = |first| hosts.clone().skip(first).step_by(THREADS).map(start).collect::<Vec<_>>();
    thread::scope(|scope| {
        let threads: Vec<_> = (0..THREADS).map(|first| scope.spawn(move || start_share(first))).collect();
        threads.into_iter().flat_map(|thread| thread.join().expect("the agents do not panic")).collect()
    })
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
    let config = agent_config(&fleet, &hub).await?;
    sleep(TIME_TO_SETTLE).await;
    let mut table = Table::new(format!("{WAVES} waves of {hosts} ephemeral hosts"), &["Figure", "Measured"]);
    table.add("Memory before", [figure(hub.resident_mebibytes()?, 0, "MiB")]);
    for wave in 1..=WAVES {
        let registration = registration_token(&hub, &operator, hosts).await?;
        let agents =
            start_wave(&config, &registration, wave * hosts..(wave + 1) * hosts, Duration::from_hours(hours_ahead))?;
        let last_page = format!("/v1/hosts?cursor={hosts}");
        ensure!(listed(&hub, &operator, &last_page).await? == 1, "some hosts left before all had come");
        table.add(format!("Memory with wave {wave}"), [figure(hub.resident_mebibytes()?, 0, "MiB")]);
        drop(agents);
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

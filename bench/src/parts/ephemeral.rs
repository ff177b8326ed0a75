//! Whether autoscaling grows the hub. The hub's clock is put forward, so that each wave is erased within the run.

use std::ops::Range;
use std::path::PathBuf;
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
use crate::hub::{Fleet, api_token, key_of, own_metric};
use crate::machines::SMALL;
use crate::process::{Server, faketime_library, scratch_folder};
use crate::table::{Figure, Table, count, figure};

const THREADS: usize = 400;
/// Long enough that no host goes offline before its wave is complete.
const INTERVAL_SECONDS: u64 = 60;
const LEAVES_WITHIN: Duration = Duration::from_secs(120);
/// Past the hour after which the journal is compacted, and short of the three after which that is overdue.
const UNTIL_COMPACTION: Duration = Duration::from_hours(2);
const UNTIL_ERASURE: Duration = Duration::from_hours(4);
/// For the clock's file to be read again, for erasing, and for the allocator to give pages back.
const TIME_TO_SETTLE: Duration = Duration::from_secs(15);

/// How far the hub's clock is ahead, in a file that libfaketime reads.
struct MovableClock {
    file: PathBuf,
    ahead: Duration,
}

impl MovableClock {
    fn advance(&mut self, by: Duration) -> Result<()> {
        self.ahead += by;
        Ok(std::fs::write(&self.file, format!("+{}", self.ahead.as_secs()))?)
    }
}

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

/// Compaction runs once a minute, however the clock is set.
async fn wait_until_gone(hub: &Server, operator: &str) -> Result<()> {
    let began = Instant::now();
    while listed(hub, operator, "/v1/hosts?limit=2").await? > 1
        || own_metric(hub.port, operator, "history_backlog_seconds").await? > 0.0
    {
        ensure!(began.elapsed() < LEAVES_WITHIN, "the hosts did not leave, or their reports were not compacted");
        sleep(Duration::from_secs(2)).await;
    }
    Ok(())
}

fn memory(hub: &Server) -> Result<[Figure; 2]> {
    Ok([hub.resident_mebibytes()?, hub.anonymous_mebibytes()?].map(|mebibytes| figure(mebibytes, 1, "MiB")))
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let fleet = Fleet::create(1).await?;
    let folder = scratch_folder()?;
    let mut clock = MovableClock { file: folder.path().join("clock"), ahead: Duration::ZERO };
    clock.advance(Duration::ZERO)?;
    let library = faketime_library()?;
    let on_movable_clock = |command: &mut Command| {
        command.env("LD_PRELOAD", &library).env("FAKETIME_TIMESTAMP_FILE", &clock.file);
        command.env("FAKETIME_CACHE_DURATION", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        command.env("FLEETWARD_EPHEMERAL_TIMEOUT", "3s");
    };
    let hub = fleet.start(on_movable_clock).await?;
    // A login's password hash takes 19 MiB for a while, so there is none between the readings.
    let operator = api_token(&mut fleet.log_in(&hub).await?, &["hosts:manage", "monitoring:read"]).await?;
    let config = agent_config(&fleet, &hub).await?;
    sleep(TIME_TO_SETTLE).await;
    let title = format!("{} waves of {hosts} ephemeral hosts", options.waves);
    let mut table = Table::new(title, &["Figure", "Resident memory, or count", "Without the program's pages"]);
    table.add("Before", memory(&hub)?);
    for wave in 1..=options.waves {
        let registration = registration_token(&hub, &operator, hosts).await?;
        let agents = start_wave(&config, &registration, wave * hosts..(wave + 1) * hosts, clock.ahead)?;
        let last_page = format!("/v1/hosts?cursor={hosts}");
        ensure!(listed(&hub, &operator, &last_page).await? == 1, "some hosts left before all had come");
        table.add(format!("With wave {wave}"), memory(&hub)?);
        drop(agents);
        clock.advance(UNTIL_COMPACTION)?;
        wait_until_gone(&hub, &operator).await?;
        clock.advance(UNTIL_ERASURE)?;
        sleep(TIME_TO_SETTLE).await;
        table.add(format!("After wave {wave}"), memory(&hub)?);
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

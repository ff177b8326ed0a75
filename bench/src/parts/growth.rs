//! The same work on a hub and on one with ten times the hosts, the history or the tokens.

use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::Timestamp;
use serde_json::json;

use super::{RETENTION_DAYS, past_days};
use crate::Options;
use crate::client::Client;
use crate::hub::{Fleet, add_api_token};
use crate::load::{self, Format, Latencies, Pace};
use crate::process::Server;
use crate::readings::sample;
use crate::table::{Table, figure, ratio};

const TRIES: usize = 15;
const ROUNDS: usize = 3;
const HOSTS_WITH_HISTORY: usize = 3;

/// What was measured, its value and its unit.
type Measure = (&'static str, f64, &'static str);

async fn median_ms(client: &mut Client, work: impl AsyncFn(&mut Client, usize) -> Result<()>) -> Result<f64> {
    let mut times = Vec::new();
    for attempt in 0..TRIES {
        let began = Instant::now();
        work(client, attempt).await?;
        times.push(began.elapsed());
    }
    Ok(Latencies::new(times).ms_at(50.0))
}

async fn time_to_get(name: &'static str, client: &mut Client, path: &str) -> Result<Measure> {
    Ok((name, median_ms(client, async |client, _| client.get(path).await.map(drop)).await?, "ms"))
}

/// Before any login, whose password check takes memory of its own.
fn start_up_and_memory(hub: &Server) -> Result<Vec<Measure>> {
    Ok(vec![("start-up", hub.start_up.as_secs_f64() * 1e3, "ms"), ("peak memory", hub.peak_mebibytes()?, "MiB")])
}

async fn with_hosts(hosts: usize) -> Result<Vec<Measure>> {
    let fleet = Fleet::create(hosts).await?;
    let hub = fleet.start(|_| {}).await?;
    let before = hub.cpu_time()?;
    for _ in 0..ROUNDS {
        load::send(hub.port, &fleet.tokens, Format::Report, Pace::OneRound).await?;
    }
    let cpu_ms = (hub.cpu_time()? - before).as_secs_f64() * 1e3;
    let mut measures = start_up_and_memory(&hub)?;
    measures.push(("CPU for three reports from each", cpu_ms, "ms"));
    let client = &mut fleet.log_in(&hub).await?;
    measures.push(time_to_get("list them all", client, "/v1/fleet").await?);
    let add = async |client: &mut Client, attempt| {
        client.post("/api/hosts", json!({ "name": format!("new-{attempt}") }).to_string()).await.map(drop)
    };
    measures.push(("add one", median_ms(client, add).await?, "ms"));
    Ok(measures)
}

async fn with_history(days: i64) -> Result<Vec<Measure>> {
    let fleet = Fleet::create(HOSTS_WITH_HISTORY).await?;
    fleet.import(HOSTS_WITH_HISTORY, |host| past_days(days, 60_000).map(move |at_ms| sample(host, at_ms))).await?;
    let hub = fleet.start(|_| {}).await?;
    let mut measures = start_up_and_memory(&hub)?;
    let client = &mut fleet.log_in(&hub).await?;
    let from = Timestamp::now() - Duration::from_hours(24 * days as u64);
    measures.push(time_to_get("chart an hour", client, "/api/hosts/1/metrics").await?);
    measures.push(time_to_get("chart it all", client, &format!("/api/hosts/1/metrics?from={from}&step=6h")).await?);
    Ok(measures)
}

async fn with_tokens(tokens: usize) -> Result<Vec<Measure>> {
    let fleet = Fleet::create(1).await?;
    fleet.add_api_tokens(tokens).await?;
    let hub = fleet.start(|_| {}).await?;
    let mut measures = start_up_and_memory(&hub)?;
    let client = &mut fleet.log_in(&hub).await?;
    measures.push(time_to_get("list them all", client, "/api/security/tokens").await?);
    measures.push(time_to_get("review them", client, "/api/security/findings").await?);
    let add = async |client: &mut Client, attempt| add_api_token(client, &format!("new-{attempt}")).await;
    measures.push(("add one", median_ms(client, add).await?, "ms"));
    Ok(measures)
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let days = RETENTION_DAYS / 10;
    let tokens = 2_000;
    let pairs = [
        (format!("{hosts} hosts"), with_hosts(hosts).await?, with_hosts(10 * hosts).await?),
        (format!("{days} days of history"), with_history(days).await?, with_history(10 * days).await?),
        (format!("{tokens} API tokens"), with_tokens(tokens).await?, with_tokens(10 * tokens).await?),
    ];
    let mut table = Table::new("Growth".into(), &["Work", "So many", "Ten times as many", "Ratio"]);
    for (size, small, large) in pairs {
        for ((name, small, unit), (_, large, _)) in small.into_iter().zip(large) {
            table.add(format!("{size}: {name}"), [figure(small, 1, unit), figure(large, 1, unit), ratio(large, small)]);
        }
    }
    Ok(table)
}

//! The top ten hosts, and their mean by label, over an hour, a day and 30 days, while the fleet reports.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fleetward_series::{HOUR_MS, Sample};
use fleetward_wire::Timestamp;
use serde_json::Value;

use super::DAY_MS;
use crate::Options;
use crate::client::Client;
use crate::hub::Fleet;
use crate::load::{self, Format, INTERVAL, Latencies, Pace};
use crate::process::Server;
use crate::readings::{ZONES, sample, zone_of};
use crate::table::{Table, figure, ratio};
use crate::victoria::Victoria;

const RANGES: [(&str, u64); 3] = [("an hour", 1), ("a day", 24), ("30 days", 720)];
const MIN_REPEATS: usize = 3;
/// The two servers are asked at different times, and the hub rounds a range to its buckets.
const TOLERANCE: f64 = 0.05;

#[derive(Clone, Copy)]
struct Question {
    hours: u64,
    is_by_label: bool,
}

struct Answer {
    times: Latencies,
    highest: f64,
}

/// How to ask one server, and where its response has the rows and their values.
struct Dialect {
    load: Format,
    path: fn(Question) -> String,
    rows: &'static str,
    value: fn(&Value) -> Option<f64>,
}

const HUB: Dialect = Dialect {
    load: Format::Report,
    path: |Question { hours, is_by_label }| {
        let query = if is_by_label { "groups?label=zone" } else { "top?limit=10" };
        format!("/v1/fleet/{query}&metric=cpu_pct&from={}", Timestamp::now() - Duration::from_hours(hours))
    },
    rows: "/items",
    value: |row| row["value"].as_f64().or(row["mean"].as_f64()),
};

/// The hub has no response cache, so this one's is off.
const VICTORIA: Dialect = Dialect {
    load: Format::InfluxLineWithZone,
    path: |Question { hours, is_by_label }| {
        let means = format!("avg_over_time(node_cpu_pct[{hours}h])");
        let query = if is_by_label { format!("avg by (zone) ({means})") } else { format!("topk(10, {means})") };
        format!(
            "/api/v1/query?nocache=1&query={}",
            String::from_iter(form_urlencoded::byte_serialize(query.as_bytes()))
        )
    },
    rows: "/data/result",
    value: |row| row["value"][1].as_str()?.parse().ok(),
};

fn questions() -> impl Iterator<Item = (String, Question)> {
    RANGES.into_iter().flat_map(|(name, hours)| {
        let kinds = [("Top ten", false), ("Mean by label", true)];
        kinds.map(|(kind, is_by_label)| (format!("{kind} over {name}"), Question { hours, is_by_label }))
    })
}

/// All but the last hour. Loading it at the full rate would take hours, and fewer samples help only the peer.
fn older_times(now_ms: i64) -> impl Iterator<Item = i64> + Clone {
    let by_quarter_hours = (now_ms - 30 * DAY_MS..now_ms - DAY_MS).step_by(900_000);
    by_quarter_hours.chain((now_ms - DAY_MS..now_ms - HOUR_MS).step_by(60_000))
}

fn last_hour(now_ms: i64) -> impl Iterator<Item = i64> + Clone {
    (now_ms - HOUR_MS..now_ms).step_by(INTERVAL.as_millis() as usize)
}

fn cpu_only(host: usize, at_ms: i64) -> Sample {
    let mut sample = sample(host, at_ms);
    sample.readings[1..].fill(None);
    sample
}

impl Dialect {
    /// The first query counts too, as nothing is warmed up for it.
    async fn ask(&self, client: &mut Client, question: Question, limit: Duration) -> Result<Answer> {
        let until = Instant::now() + limit;
        let mut times = Vec::new();
        let mut highest = 0.0;
        while times.len() < MIN_REPEATS || Instant::now() < until {
            let path = (self.path)(question);
            let asked = Instant::now();
            let response = client.get(&path).await?;
            times.push(asked.elapsed());
            let response: Value = serde_json::from_slice(&response)?;
            let rows = response.pointer(self.rows).and_then(Value::as_array).context("no rows")?;
            ensure!(rows.len() == if question.is_by_label { ZONES } else { 10 }, "{path} gave {} rows", rows.len());
            highest = rows.iter().filter_map(self.value).fold(0.0, f64::max);
        }
        Ok(Answer { times: Latencies::new(times), highest })
    }

    /// Also gives the server's peak memory before and during the queries.
    async fn during_ingest(
        &self,
        (server, cookie): (&Server, Option<String>),
        tokens: &[String],
        limit: Duration,
    ) -> Result<(Vec<Answer>, [f64; 2])> {
        let ask = async {
            server.reset_peak()?;
            tokio::time::sleep(2 * INTERVAL).await;
            let before = server.peak_mebibytes()?;
            // Only now, as a connection that waited this long would have been closed as idle.
            let mut client = Client::connect(server.port).await?;
            client.cookie = cookie;
            let mut answers = Vec::new();
            for (_, question) in questions() {
                answers.push(self.ask(&mut client, question, limit).await?);
            }
            Ok((answers, [before, server.peak_mebibytes()?]))
        };
        let pace = Pace::Steady { interval: INTERVAL, lasts: Duration::from_hours(1) };
        tokio::select! {
            answers = ask => answers,
            ended = load::send(server.port, tokens, self.load, pace) => {
                ended.and(Err(anyhow::anyhow!("the queries outlasted the load")))
            }
        }
    }
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let limit = options.duration(5);

    let fleet = Fleet::create(hosts).await?;
    fleet.label("zone", zone_of).await?;
    let now_ms = Timestamp::now().millis();
    fleet.import(hosts, |host| older_times(now_ms).map(move |at_ms| cpu_only(host, at_ms))).await?;
    fleet.journal(last_hour(Timestamp::now().millis()), sample).await?;
    let hub = fleet.start(|_| {}).await?;
    let cookie = fleet.log_in(&hub).await?.cookie;
    let (ours, our_memory) = HUB.during_ingest((&hub, cookie), &fleet.tokens, limit).await?;
    drop(hub);

    let victoria = Victoria::start().await?;
    victoria.import_cpu(hosts, older_times(Timestamp::now().millis())).await?;
    victoria.import_cpu(hosts, last_hour(Timestamp::now().millis())).await?;
    victoria.settle().await?;
    let (theirs, their_memory) = VICTORIA.during_ingest((&victoria.server, None), &fleet.tokens, limit).await?;

    let head = &["Query", "Fleetward p50", "Slowest", "VictoriaMetrics p50", "Slowest", "Hub ÷ peer, p50"];
    let mut table = Table::new(format!("CPU use of {hosts} hosts, while they report"), head);
    for (((name, _), ours), theirs) in questions().zip(ours).zip(theirs) {
        let agree = (ours.highest / theirs.highest - 1.0).abs() <= TOLERANCE;
        ensure!(agree, "{name}: the hub's highest value is {}, and the peer's {}", ours.highest, theirs.highest);
        let [ours, theirs] = [ours, theirs].map(|it| [it.times.ms_at(50.0), it.times.ms_at(100.0)]);
        let times = ours.into_iter().chain(theirs).map(|ms| figure(ms, 0, "ms"));
        table.add(name, Vec::from_iter(times.chain([ratio(ours[0], theirs[0])])));
    }
    let memory = our_memory.into_iter().chain(their_memory).map(|mebibytes| figure(mebibytes, 0, "MiB"));
    let peaks = ratio(our_memory[1], their_memory[1]);
    table.add("Peak memory, before and during the queries", Vec::from_iter(memory.chain([peaks])));
    Ok(table)
}

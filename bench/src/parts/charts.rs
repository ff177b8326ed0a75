//! How long one host's chart takes while a fleet reports.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fleetward_wire::Timestamp;
use serde_json::Value;

use super::{RETENTION_DAYS, past_days};
use crate::Options;
use crate::client::Client;
use crate::hub::Fleet;
use crate::load::{self, Format, INTERVAL, Latencies, Pace};
use crate::readings::sample;
use crate::table::{Table, figure, ratio};
use crate::victoria::Victoria;

/// Long enough for the journal and the pages to fill as they do in a running hub.
const WARM_UP: Duration = Duration::from_secs(15);

struct Chart {
    name: &'static str,
    hours: u64,
    step_seconds: u64,
}

const CHARTS: [Chart; 6] = [
    Chart { name: "1 hour by 30 s", hours: 1, step_seconds: 30 },
    Chart { name: "1 day by 15 min", hours: 24, step_seconds: 900 },
    Chart { name: "14 days by 11 min", hours: 14 * 24, step_seconds: 660 },
    Chart { name: "30 days by 6 h", hours: 30 * 24, step_seconds: 6 * 3600 },
    Chart { name: "400 days by 24 h", hours: 400 * 24, step_seconds: 24 * 3600 },
    Chart { name: "400 days by 290 min", hours: 400 * 24, step_seconds: 290 * 60 },
];

impl Chart {
    fn hub_path(&self) -> String {
        let from = Timestamp::now() - Duration::from_hours(self.hours);
        format!("/api/hosts/1/metrics?from={from}&step={}s", self.step_seconds)
    }

    /// A first look at a host finds nothing in a response cache, so that cache is off.
    fn victoria_path(&self) -> String {
        let step = self.step_seconds;
        let end = Timestamp::now().seconds();
        let query = format!(r#"avg_over_time({{host="host-0"}}[{step}s])"#);
        let query: String = form_urlencoded::byte_serialize(query.as_bytes()).collect();
        let start = end - self.hours as i64 * 3600;
        format!("/api/v1/query_range?query={query}&start={start}&end={end}&step={step}&nocache=1")
    }

    /// `points` says where a response lists its points. They are counted, as an empty response would be quick.
    async fn time(&self, client: &mut Client, path: &str, points: &str, limit: Duration) -> Result<Latencies> {
        let response: Value = serde_json::from_slice(&client.get(path).await?)?;
        let found = response.pointer(points).and_then(Value::as_array).context("no points")?.len() as u64;
        ensure!(found * 10 >= self.hours * 3600 / self.step_seconds * 9, "{path} gave only {found} points");
        let mut times = Vec::new();
        let until = Instant::now() + limit;
        while Instant::now() < until {
            let asked = Instant::now();
            client.get(path).await?;
            times.push(asked.elapsed());
        }
        Ok(Latencies::new(times))
    }
}

/// Asks for every chart while the fleet reports to `port`.
async fn during_ingest(
    (port, tokens, format): (u16, &[String], Format),
    client: impl Future<Output = Result<Client>>,
    (path, points): (fn(&Chart) -> String, &str),
    limit: Duration,
) -> Result<Vec<Latencies>> {
    load::send(port, tokens, format, Pace::FlatOut(WARM_UP)).await?;
    let ask = async {
        let mut client = client.await?;
        let mut times = Vec::new();
        for chart in &CHARTS {
            times.push(chart.time(&mut client, &path(chart), points, limit).await?);
        }
        Ok(times)
    };
    let lasts = (limit + INTERVAL) * CHARTS.len() as u32;
    tokio::select! {
        times = ask => times,
        ended = load::send(port, tokens, format, Pace::Steady { interval: INTERVAL, lasts }) => {
            ended.and(Err(anyhow::anyhow!("the charts outlasted the load")))
        }
    }
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let limit = options.duration(10);
    let times = past_days(RETENTION_DAYS, INTERVAL.as_millis() as i64);
    let samples = || times.clone().map(|at_ms| sample(0, at_ms));

    let fleet = Fleet::create(hosts).await?;
    fleet.import(1, |_| samples()).await?;
    let hub = fleet.start(|_| {}).await?;
    let load = (hub.port, &*fleet.tokens, Format::Report);
    let ours = during_ingest(load, fleet.log_in(&hub), (Chart::hub_path, "/points"), limit).await?;
    drop(hub);

    let victoria = Victoria::start().await?;
    victoria.import(0, samples()).await?;
    victoria.settle().await?;
    let load = (victoria.server.port, &*fleet.tokens, Format::InfluxLine);
    let theirs =
        during_ingest(load, Client::connect(load.0), (Chart::victoria_path, "/data/result/0/values"), limit).await?;

    let head = &["Chart", "Fleetward p50", "p99", "VictoriaMetrics p50", "p99", "Hub ÷ peer, p50", "p99"];
    let mut table = Table::new(format!("One host's twelve readings, while {hosts} hosts report"), head);
    for ((chart, ours), theirs) in CHARTS.iter().zip(ours).zip(theirs) {
        let [ours, theirs] = [ours, theirs].map(|times| [times.ms_at(50.0), times.ms_at(99.0)]);
        let times = ours.into_iter().chain(theirs).map(|ms| figure(ms, 1, "ms"));
        table.add(chart.name, Vec::from_iter(times.chain([ratio(ours[0], theirs[0]), ratio(ours[1], theirs[1])])));
    }
    Ok(table)
}

//! History in a real VictoriaMetrics, compared with the same samples in the hub's own blocks.

use std::time::Duration;

use fleetward_hub::{Clock, History, HistoryCluster, HistoryOptions};
use fleetward_series::{HOUR_MS, Sample, Summary, Table, Window};
use fleetward_store::Store;
use fleetward_store::testing::TestDatabase;
use fleetward_wire::Timestamp;
use tempfile::TempDir;

use crate::support::*;

on_both_databases!(
    reports_wait_in_the_journal_while_the_cluster_is_down,
    sqlite: "needs VictoriaMetrics",
    postgres: "needs VictoriaMetrics and PostgreSQL"
);
on_both_databases!(
    charts_from_the_cluster_match_charts_from_blocks,
    sqlite: "needs VictoriaMetrics",
    postgres: "needs VictoriaMetrics and PostgreSQL"
);

on_both_databases!(
    fleet_queries_from_the_cluster_match_those_from_blocks,
    sqlite: "needs VictoriaMetrics",
    postgres: "needs VictoriaMetrics and PostgreSQL"
);

struct Victoria {
    url: String,
    folder: TempDir,
    process: Option<Process>,
}

impl Victoria {
    fn stopped() -> Self {
        let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let url = format!("http://{address}");
        let folder = TempDir::new().unwrap();
        Self { url, folder, process: None }
    }

    async fn start(&mut self) {
        let mut command = tool("victoria-metrics");
        command.args(["-retentionPeriod=2y", "-dedup.minScrapeInterval=1ms"]);
        command.arg(format!("-httpListenAddr={}", self.url.trim_start_matches("http://")));
        command.arg(format!("-storageDataPath={}", self.folder.path().display()));
        self.process = Some(Process::spawn(&mut command));
        let api = Api::new(&self.url);
        eventually("VictoriaMetrics", async || api.try_send("GET", "/health", Vec::new()).await.ok()).await;
    }

    async fn show_everything(&self) {
        Api::new(&self.url).get("/internal/force_flush").await.expect(200);
    }

    fn options(&self, write_path: &str) -> HistoryOptions {
        let write = format!("{}{write_path}", self.url).parse().unwrap();
        let query = self.url.parse().unwrap();
        HistoryOptions { cluster: Some(HistoryCluster::new(&write, &query, None)), ..HistoryOptions::default() }
    }
}

struct Rig {
    _database: TestDatabase,
    store: Store,
    clock: Clock,
    history: History,
}

impl Rig {
    async fn start(backend: Backend, options: HistoryOptions) -> Self {
        let database = TestDatabase::create(backend).await;
        let store = database.open().await;
        let clock = Clock::default();
        let history = History::start(store.clone(), clock.clone(), options).await.unwrap();
        Self { _database: database, store, clock, history }
    }

    async fn journal_rows(&self) -> i64 {
        self.store.count_for_test("SELECT COUNT(*) FROM history_journal").await.unwrap()
    }

    /// Afterwards only the cluster has the samples.
    async fn empty_journal(&self) {
        for _ in 0..2 {
            self.clock.advance(Duration::from_secs(200));
            self.history.maintain().await.unwrap();
        }
        assert_eq!(self.journal_rows().await, 0);
    }
}

fn sample(source: u8, at_ms: i64, value: f64) -> Sample {
    let mut readings = [Some(value); 12];
    readings[2] = None;
    let parts = vec![(r#"disk:used_pct:C:\ "é""#.to_owned(), value), ("sensor:temp_c:core".to_owned(), -value)];
    Sample { source, sent_ms: at_ms, at_ms, readings, parts }
}

/// Rounded, because the two sum in different orders.
fn figures(table: &Table) -> Value {
    let column = |column: &[Option<Summary>]| -> Value {
        let rounded = |cell: Summary| [cell.min, cell.mean, cell.max].map(|value| (value * 1e5).round() as i64);
        column.iter().map(|cell| json!(cell.map(rounded))).collect()
    };
    let readings: Vec<_> = table.readings.iter().map(|cells| column(cells)).collect();
    let parts: Vec<_> = table.parts.iter().map(|(name, cells)| json!([name, column(cells)])).collect();
    json!({ "buckets": table.bucket_ms, "readings": readings, "parts": parts })
}

async fn charts(history: &History, windows: &[Window]) -> Vec<Value> {
    let mut charts = Vec::new();
    for (index, &window) in windows.iter().enumerate() {
        charts.push(figures(&history.query(&[1, 3], window, index != 1).await.unwrap()));
    }
    charts
}

async fn charts_from_the_cluster_match_charts_from_blocks(backend: Backend) {
    let mut victoria = Victoria::stopped();
    victoria.start().await;
    let rig = Rig::start(backend, victoria.options("/api/v1/write")).await;
    let plain = Rig::start(Backend::Sqlite, HistoryOptions::default()).await;
    let now = Timestamp::now().millis();
    let hour = now / HOUR_MS * HOUR_MS - 3 * HOUR_MS;
    // On both sides of a bucket's edge, very late, and just now.
    let times =
        [hour - 1, hour, hour + 1, hour + 4999, hour + 5000, hour + HOUR_MS, hour - 7200 * HOUR_MS, now - 9, now];
    let samples: Vec<_> = (1..).zip(times).map(|(number, at_ms)| sample(0, at_ms, f64::from(number) * 1.25)).collect();
    for history in [&rig.history, &plain.history] {
        history.append(1, samples.clone()).await.unwrap();
        history.append(1, vec![sample(1, hour, 50.0)]).await.unwrap();
        history.append(2, vec![sample(0, hour, 99.0)]).await.unwrap();
        history.append(3, vec![sample(0, hour + 2, 70.0)]).await.unwrap();
    }
    let windows = [
        Window { from_ms: hour - 60_000, to_ms: hour + 60_000, step_ms: 5000 },
        Window { from_ms: hour + 1, to_ms: hour + 5000, step_ms: HOUR_MS },
        Window { from_ms: now - 9000 * HOUR_MS, to_ms: now + 1, step_ms: 24 * HOUR_MS },
        Window { from_ms: now - 4 * HOUR_MS - 7, to_ms: now, step_ms: 300_000 },
    ];
    let expected = charts(&plain.history, &windows).await;
    assert_eq!(expected[0]["buckets"], json!([hour - 5000, hour, hour + 5000]));

    rig.history.maintain().await.unwrap();
    victoria.show_everything().await;
    assert!(rig.journal_rows().await > 0);
    assert_eq!(charts(&rig.history, &windows).await, expected, "in the journal and in the cluster");

    rig.history.append(1, samples[..3].to_vec()).await.unwrap();
    rig.empty_journal().await;
    victoria.show_everything().await;
    assert_eq!(charts(&rig.history, &windows).await, expected, "in the cluster, some of them twice");
    assert_eq!(rig.store.count_for_test("SELECT COUNT(*) FROM history_blocks").await.unwrap(), 0);
}

async fn reports_wait_in_the_journal_while_the_cluster_is_down(backend: Backend) {
    let mut victoria = Victoria::stopped();
    let rig = Rig::start(backend, victoria.options("/a/wrong/path")).await;
    let at_ms = Timestamp::now().millis() / 5000 * 5000 - HOUR_MS;
    let window = Window { from_ms: at_ms - HOUR_MS, to_ms: at_ms + HOUR_MS, step_ms: 5000 };
    rig.history.append(1, vec![sample(0, at_ms, 1.0)]).await.unwrap();
    assert!(rig.history.maintain().await.unwrap_err().message.contains("cannot reach"));
    assert!(rig.history.query(&[1], window, false).await.unwrap_err().message.contains("cannot reach"));

    victoria.start().await;
    rig.clock.advance(Duration::from_secs(3600));
    assert!(rig.history.maintain().await.unwrap_err().message.contains("returned 400"));
    assert_eq!(rig.journal_rows().await, 1);

    // The next run has the right address, and takes over what the first one left.
    rig.history.stop().await;
    let history =
        History::start(rig.store.clone(), rig.clock.clone(), victoria.options("/api/v1/write")).await.unwrap();
    let rig = Rig { history, ..rig };
    rig.history.append(1, vec![sample(0, at_ms + 5000, 2.0)]).await.unwrap();
    rig.empty_journal().await;
    victoria.show_everything().await;
    assert_eq!(rig.history.query(&[1], window, false).await.unwrap().bucket_ms, [at_ms, at_ms + 5000]);
}

#[tokio::test]
#[ignore = "needs VictoriaMetrics"]
async fn the_program_shows_a_report_at_once_and_sends_it_to_the_cluster() {
    let mut victoria = Victoria::stopped();
    let folder = TempDir::new().unwrap();
    victoria.start().await;
    let write_url = format!("{}/api/v1/write", victoria.url);
    let flags = ["--history-write-url", &write_url, "--history-query-url", &victoria.url];
    let hub = RealHub::start(folder.path(), |command| command.args(flags)).await;
    let agent = hub.owner.enroll("web-1", json!({})).await;
    agent.report(json!({ "cpu_pct": 12.34 })).await.expect(204);
    assert_eq!(column(&hub.owner.points(agent.id).await, "cpu_pct"), json!([12.34]));

    let cluster = Api::new(&victoria.url);
    let export =
        async || cluster.get("/api/v1/export?match[]=fleetward_cpu_pct").await.body["values"].as_array().cloned();
    assert_eq!(eventually("the sample in the cluster", export).await, [json!(12.34)]);
    assert_eq!(column(&hub.owner.points(agent.id).await, "cpu_pct"), json!([12.34]));
}

#[tokio::test]
async fn half_a_cluster_or_a_password_in_its_address_is_refused() {
    let folder = TempDir::new().unwrap();
    let cases = [
        ("http://127.0.0.1:1/", "--history-query-url"),
        ("http://me:hunter2@127.0.0.1:1/ --history-query-url http://127.0.0.1:1/", "HISTORY_AUTHORIZATION"),
    ];
    for (rest, advice) in cases {
        let output =
            hub_command(folder.path()).args(["serve", "--history-write-url"]).args(rest.split(' ')).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(advice) && !said.contains("hunter2"), "{said}");
    }
}

async fn fleet_queries_from_the_cluster_match_those_from_blocks(backend: Backend) {
    let mut victoria = Victoria::stopped();
    victoria.start().await;
    let history = victoria.options("/api/v1/write");
    let hubs = [TestHub::with(Setup { backend, history, ..Setup::default() }).await, TestHub::start().await];
    let now = Timestamp::now();
    for hub in &hubs {
        for (name, level) in [("a", 10), ("b", 30), ("c", 20)] {
            let report = |(minutes, extra): (u64, u32)| {
                let value = level + extra;
                let disks = json!([{ "mount": "/", "used_pct": 1 }, { "mount": "/var", "used_pct": value }]);
                let series = json!([
                    { "name": "job:queue", "labels": { "name": "a\nb" }, "value": value },
                    { "name": "job:queue_size", "value": 1000 },
                ]);
                let ts = now - Duration::from_mins(minutes);
                json!({ "ts": ts, "sent_at": now, "cpu_pct": value, "disks": disks, "custom": { "series": series } })
            };
            let agent = hub.owner.enroll(name, json!({ "low": (level < 30).to_string() })).await;
            agent.report(json!([(20 * 1440, 60), (300, 30), (10, 0)].map(report))).await.expect(204);
        }
    }
    for metric in ["cpu_pct", "disk_pct", "custom&series=job:queue"] {
        for (hours, highest_mean) in [(1, 30.0), (24, 45.0), (720, 60.0)] {
            let range = format!("metric={metric}&from={}", now - Duration::from_hours(hours));
            let answers = async |hub: &TestHub| {
                let mut found = Vec::new();
                for query in ["top?", "top?statistic=max&", "groups?label=low&"] {
                    found.push(hub.owner.get(&format!("/v1/fleet/{query}{range}")).await.expect(200));
                }
                found
            };
            let expected = answers(&hubs[1]).await;
            assert_eq!(expected[0]["items"][0]["value"], highest_mean);
            eventually(&range, async || {
                victoria.show_everything().await;
                (answers(&hubs[0]).await == expected).then_some(())
            })
            .await;
        }
    }
}

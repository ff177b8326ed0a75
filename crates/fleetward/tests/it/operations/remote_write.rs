//! A history cluster that refuses samples: a real Prometheus, and mocks of Thanos and Mimir.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::http::{HeaderMap, StatusCode};
use fleetward_hub::{Clock, History, HistoryCluster, HistoryOptions};
use fleetward_series::{HOUR_MS, Sample};
use fleetward_store::testing::TestDatabase;
use fleetward_wire::Timestamp;
use tempfile::TempDir;

use super::*;

fn cpu_at(at_ms: i64) -> Sample {
    let mut readings = [None; 12];
    readings[0] = Some(1.0);
    Sample { source: 0, sent_ms: at_ms, at_ms, readings, parts: Vec::new() }
}

/// With `flush_every`, samples gather until the test sends them.
async fn history_at(url: &str, database: &TestDatabase) -> History {
    let cluster = HistoryCluster::new(&format!("{url}/api/v1/write").parse().unwrap(), &url.parse().unwrap(), None);
    let options =
        HistoryOptions { cluster: Some(cluster), flush_every: Some(Duration::from_hours(1)), journal_file: None };
    History::start(database.open().await, Clock::default(), options).await.unwrap()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Prometheus"]
async fn an_old_spool_costs_only_its_own_old_samples_in_prometheus() {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("prometheus.yml"), "storage: {tsdb: {out_of_order_time_window: 30m}}").unwrap();
    let address = free_address();
    let mut command = tool("prometheus");
    command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.enable-remote-write-receiver"]);
    let prometheus = Process::spawn(command.arg(format!("--web.listen-address={address}")).current_dir(folder.path()));
    prometheus.line_after("ready to receive").await;
    let url = format!("http://{address}");
    let database = TestDatabase::create(Backend::Sqlite).await;
    let history = history_at(&url, &database).await;

    let now = Timestamp::now().millis();
    history.append(2, vec![cpu_at(now)]).await.unwrap();
    history.maintain().await.unwrap();
    let spool = (0..180).map(|minutes| cpu_at(now - 3 * HOUR_MS + minutes * 60_000 + 30_000));
    history.append(2, spool.collect()).await.unwrap();
    for host in [1, 3, 4] {
        history.append(host, vec![cpu_at(now - 1000), cpu_at(now)]).await.unwrap();
    }
    history.maintain().await.unwrap();

    let path = "/api/v1/query?query=count_over_time(fleetward_cpu_pct[4h])";
    let found = Api::new(&url).get(path).await.expect(200);
    let counts = found["data"]["result"].as_array().unwrap().iter();
    let mut counts: Vec<_> =
        counts.map(|it| format!("{}: {}", text(&it["metric"]["host_id"]), text(&it["value"][1]))).collect();
    counts.sort();
    assert_eq!(counts, ["1: 2", "2: 31", "3: 2", "4: 2"]);
    assert_eq!(history.refused_samples(), 150);
}

/// It gives each request the same response, and counts those that name the tenant.
async fn stand_in(status: u16, body: &'static str) -> (String, Arc<AtomicUsize>) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let with_tenant = Arc::<AtomicUsize>::default();
    let counter = with_tenant.clone();
    let handler = move |headers: HeaderMap, _: axum::body::Bytes| async move {
        counter.fetch_add(headers.get("x-scope-orgid").is_some_and(|it| it == "team-a").into(), Ordering::Relaxed);
        (StatusCode::from_u16(status).unwrap(), body)
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
    (url, with_tenant)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_rejection_of_the_samples_is_final_and_any_other_failure_keeps_them() {
    for (status, body, is_final) in [
        (409, "conflict", true),
        (400, "per-user series limit of 10 exceeded (err-mimir-max-series-per-user)", true),
        (422, "", true),
        (429, "slow down", false),
        (503, "", false),
        (401, "no org id", false),
    ] {
        let database = TestDatabase::create(Backend::Sqlite).await;
        let history = history_at(&stand_in(status, body).await.0, &database).await;
        for host in 1..=3 {
            history.append(host, vec![cpu_at(Timestamp::now().millis())]).await.unwrap();
        }
        for _ in 0..2 {
            assert_eq!(history.maintain().await.is_ok(), is_final, "{status}");
            assert_eq!(history.refused_samples(), if is_final { 3 } else { 0 }, "{status}");
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_program_sends_its_headers_and_backs_off() {
    let (url, with_tenant) = stand_in(503, "").await;
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(folder.path(), |it| {
        it.args(["--history-write-url", &url, "--history-query-url", &url]);
        it.env("FLEETWARD_HISTORY_HEADERS", "X-Other: 1, X-Scope-OrgID: team-a")
    })
    .await;
    hub.owner.enroll("web", json!({})).await.report(json!({ "cpu_pct": 1 })).await.expect(204);
    hub.process.line_after("history waits in the journal").await;
    tokio::time::sleep(Duration::from_secs(5)).await;
    assert!((1..=3).contains(&with_tenant.load(Ordering::Relaxed)), "{with_tenant:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn history_that_waits_for_hours_is_a_problem() {
    let (url, _) = stand_in(503, "overloaded").await;
    let folder = TempDir::new().unwrap();
    let hub =
        RealHub::start(folder.path(), |it| it.args(["--history-write-url", &url, "--history-query-url", &url])).await;
    hub.owner.enroll("web", json!({})).await.report(json!({ "cpu_pct": 1 })).await.expect(204);
    let location = fleetward_store::Location::Sqlite(folder.path().join("fleetward.db"));
    let store = fleetward_store::Store::open(&location).await.unwrap();
    store.run_for_test("UPDATE history_journal SET written_ms = written_ms - 7200000").await.unwrap();
    let message = text(&eventually("the problem", async || problem(&hub.owner, "history").await).await["message"]);
    assert!(message.contains("120 minutes") && message.contains("overloaded"), "{message}");
    assert!(metric(&hub.owner, "fleetward_hub_history_backlog_seconds").await >= Some(7200.0));
}

//! The promise that a 2xx means stored, tried on the real program.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fleetward_store::Location;
use fleetward_store::testing::TestDatabase;
use fleetward_wire::Timestamp;

use crate::support::*;

const HOSTS: usize = 16;
const STEP: Duration = Duration::from_secs(5);
/// As many as one chart shows.
const MOST_REPORTS: u32 = 1900;

on_both_databases!(every_acknowledged_report_survives_kill_9_under_load);

struct Reporter {
    id: String,
    token: String,
    /// Reports are numbered from 0, and those below this got a 204.
    acknowledged: u32,
}

fn first_time() -> Timestamp {
    Timestamp::from_millis(Timestamp::now().millis() / 60_000 * 60_000) - STEP * MOST_REPORTS
}

impl Reporter {
    async fn enroll(hub: &RealHub, name: &str) -> Self {
        let made = hub.owner.post("/api/hosts", json!({ "name": name })).await.expect(201);
        Self { id: text(&made["host"]["id"]), token: text(&made["token"]), acknowledged: 0 }
    }

    /// False once the hub is gone. A report that got no response is sent again, as an agent would.
    async fn report(&mut self, api: &Api, first: Timestamp) -> bool {
        let number = self.acknowledged;
        let body = json!({ "ts": first + STEP * number, "sent_at": Timestamp::now(), "load1": number });
        let Ok(response) = api.bearer(&self.token).try_send("POST", "/api/ingest", body.to_string().into()).await
        else {
            return false;
        };
        if response.status != 429 {
            response.expect(204);
            self.acknowledged += 1;
        }
        true
    }

    async fn assert_all_stored(&self, hub: &RealHub, first: Timestamp) {
        let path = format!("/api/hosts/{}/metrics?from={first}&step=5s", self.id);
        let chart = hub.owner.get(&path).await.expect(200);
        let point = |point: &Value| (text(&point["ts"]), point["load1"].as_f64());
        let stored: BTreeMap<_, _> = chart["points"].as_array().unwrap().iter().map(point).collect();
        for number in 0..self.acknowledged {
            let ts = (first + STEP * number).to_whole_seconds();
            assert_eq!(stored.get(&ts), Some(&Some(number.into())), "host {} at {ts}", self.id);
        }
    }
}

async fn start(database: &TestDatabase, adjust: impl FnOnce(&mut Command) -> &mut Command) -> RealHub {
    let url = match &database.location {
        Location::Postgres(url) => Some(("FLEETWARD_DATABASE_URL", url)),
        Location::Sqlite(_) => None,
    };
    RealHub::start(&database.folder.path().join("data"), |command| adjust(command.envs(url))).await
}

async fn every_acknowledged_report_survives_kill_9_under_load(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let first = first_time();
    let mut hub = start(&database, |command| command).await;
    let mut reporters = Vec::new();
    for number in 0..HOSTS {
        reporters.push(Reporter::enroll(&hub, &format!("host-{number}")).await);
    }
    for _crash in 0..3 {
        let responses = Arc::new(AtomicUsize::new(0));
        let load = reporters.into_iter().map(|mut reporter| {
            let api = hub.owner.clone();
            let responses = responses.clone();
            tokio::spawn(async move {
                while reporter.acknowledged < MOST_REPORTS && reporter.report(&api, first).await {
                    responses.fetch_add(1, Ordering::Relaxed);
                }
                reporter
            })
        });
        let load = futures_util::future::try_join_all(load.collect::<Vec<_>>());
        eventually("load on the hub", async || (responses.load(Ordering::Relaxed) > 20 * HOSTS).then_some(())).await;
        hub.process.kill();
        reporters = load.await.unwrap();

        hub = start(&database, |command| command).await;
        for reporter in &reporters {
            assert!(reporter.acknowledged > 0);
            reporter.assert_all_stored(&hub, first).await;
        }
    }
}

#[tokio::test]
async fn with_flush_every_reports_write_nothing_until_the_flush_but_tokens_are_written_at_once() {
    let database = TestDatabase::create(Backend::Sqlite).await;
    let first = first_time();
    let seldom = async || start(&database, |command| command.args(["--flush-every", "10m"])).await;
    let mut hub = seldom().await;
    let mut reporter = Reporter::enroll(&hub, "pi").await;
    hub.process.kill();

    let mut hub = seldom().await;
    let log_bytes = || database.folder.path().join("data/fleetward.db-wal").metadata().unwrap().len();
    let before = log_bytes();
    for _ in 0..200 {
        assert!(reporter.report(&hub.owner, first).await);
    }
    // Background work may write a few pages. A commit for each report would write 200 or more.
    assert!(log_bytes() < before + 40 * 4096, "the log grew from {before} to {}", log_bytes());
    assert_eq!(reporter.acknowledged, 200);
    reporter.assert_all_stored(&hub, first).await;

    assert!(hub.process.stop().await.success());
    reporter.assert_all_stored(&seldom().await, first).await;
}

#[tokio::test]
async fn with_flush_every_flushed_reports_are_in_a_backup_and_survive_kill_9() {
    let database = TestDatabase::create(Backend::Sqlite).await;
    let first = first_time();
    let folder = database.folder.path();
    let mut hub = start(&database, |command| command.args(["--flush-every", "1s"])).await;
    let mut reporter = Reporter::enroll(&hub, "pi").await;
    assert!(reporter.report(&hub.owner, first).await);
    let journal = folder.join("data/reports.journal");
    eventually("the flush", async || journal.metadata().ok().filter(|file| file.len() > 0)).await;

    succeeds(hub_command(&folder.join("data")).arg("backup").arg(folder.join("backup.gz")));
    succeeds(hub_command(&folder.join("restored")).arg("restore").arg(folder.join("backup.gz")));
    std::fs::copy(folder.join("data/secret-key"), folder.join("restored/secret-key")).unwrap();
    reporter.assert_all_stored(&RealHub::start(&folder.join("restored"), |command| command).await, first).await;

    hub.process.kill();
    reporter.assert_all_stored(&start(&database, |command| command).await, first).await;
    assert!(!journal.exists());
}

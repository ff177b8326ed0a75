//! Two real hubs and a real PostgreSQL, under load, through faults.

use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::load::Load;
use super::parts::{Cable, OwnPostgres, hub_on};
use crate::alerts::receiver::Receiver;
use crate::support::*;

/// `FLEETWARD_TEST_ROUNDS=200` and `--nocapture` give the figures in docs/performance.md.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_revocation_on_one_hub_is_in_force_on_the_other_within_a_second() {
    let postgres = OwnPostgres::start();
    let folders = [(); 2].map(|()| TempDir::new().unwrap());
    let one = hub_on(postgres.port, &folders[0]).await;
    let other = hub_on(postgres.port, &folders[1]).await;
    let _load = Load::start([&one, &other]).await;
    let rounds = std::env::var("FLEETWARD_TEST_ROUNDS").map_or(10, |rounds| rounds.parse().unwrap());
    let mut delays = Vec::new();
    for round in 0..rounds {
        let agent = one.owner.enroll(&format!("web-{round}"), json!({})).await;
        let ask = || agent.api.at(other.url()).get("/api/agent/policy");
        ask().await.expect(200);
        // Spreads the revocations over the other hub's round of reading.
        tokio::time::sleep(Duration::from_millis(round * 37 % 200)).await;
        one.owner.post(&format!("/api/admin/agents/{}/revoke", agent.id), json!({})).await.data();
        let revoked = Instant::now();
        delays.push(loop {
            let since = revoked.elapsed();
            match ask().await.status {
                401 => break since,
                200 => assert!(since < Duration::from_secs(1), "a request that began {since:?} later passed"),
                status => assert!(status == 503 && since < WAIT_LIMIT),
            }
            tokio::time::sleep(Duration::from_millis(2)).await;
        });
    }
    delays.sort();
    println!("in force after: p50 {:?}, p99 {:?}", delays[delays.len() / 2], delays[delays.len() * 99 / 100]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_hub_that_is_cut_off_returns_503_and_then_applies_what_it_missed() {
    let postgres = OwnPostgres::start();
    let folders = [(); 2].map(|()| TempDir::new().unwrap());
    let cable = Cable::to(postgres.port).await;
    let one = hub_on(postgres.port, &folders[0]).await;
    let far = hub_on(cable.port, &folders[1]).await;
    let agent = one.owner.enroll("web", json!({})).await;
    let ask = || agent.api.at(far.url()).get("/api/agent/policy");
    ask().await.expect(200);
    let mut stream = far.owner.socket("/v1/stream").await.unwrap();

    cable.connected.send_replace(false);
    tokio::time::sleep(Duration::from_secs(1)).await;
    let (of_agent, of_person, readiness) = tokio::join!(ask(), far.owner.get("/api/hosts"), far.owner.get("/readyz"));
    assert_eq!([of_agent.status, of_person.status, readiness.status], [503; 3]);
    stream.closed().await;

    one.owner.delete(&format!("/api/hosts/{}", agent.id)).await.expect(204);
    cable.connected.send_replace(true);
    assert_eq!(
        eventually("the hub to be back", async || Some(ask().await.status).filter(|status| *status != 503)).await,
        401
    );
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn killing_a_hub_or_crashing_postgres_loses_no_report_and_doubles_no_notification() {
    let postgres = OwnPostgres::start();
    let folders = [(); 2].map(|()| TempDir::new().unwrap());
    // The first to start leads the alerts.
    let mut leader = hub_on(postgres.port, &folders[0]).await;
    let other = hub_on(postgres.port, &folders[1]).await;
    let receiver = Receiver::start().await;
    let load = Load::start([&leader, &other]).await;
    other.owner.post("/api/settings/channels", json!({ "type": "webhook", "url": receiver.url })).await.expect(201);
    let agent = other.owner.enroll("nas", json!({})).await;
    // Again and again, as an agent does: a new leader judges only what it has heard itself.
    let report_drive_until_notice = async |passed: bool, count: usize| {
        let report = json!({ "interval_seconds": 600, "smart": [{ "device": "sda", "passed": passed }] });
        eventually("a notification", async || {
            agent.report(report.clone()).await;
            (receiver.accepted().len() >= count).then_some(())
        })
        .await;
    };
    report_drive_until_notice(false, 1).await;

    load.flows().await;
    leader.process.kill();
    load.flows().await;
    assert!(tokio::task::block_in_place(|| postgres.crash()));
    agent.report(json!({})).await.expect(503);
    tokio::task::block_in_place(|| postgres.resume());
    load.flows().await;

    report_drive_until_notice(true, 2).await;
    load.assert_all_stored(&other.owner, &[]).await;
    assert_eq!(receiver.summary().len(), 2, "{:?}", receiver.summary());
    assert_eq!(other.owner.get("/api/alerts/history").await.expect(200).as_array().unwrap().len(), 1);
}

//! Ephemeral hosts. `bench/run ephemeral` measures memory with 10,000.

use super::*;

on_both_databases!(ephemeral_hosts_raise_no_alert_and_leave_no_row_behind);

async fn ephemeral_token(hub: &TestHub, more: Value) -> String {
    let fields = merged(json!({ "ephemeral": true, "max_uses": 1000, "expires_in_seconds": null }), &more);
    text(&hub.owner.post("/v1/registration-tokens", fields).await.expect(201)["token"])
}

async fn join(hub: &TestHub, token: &str, name: &str) -> Api {
    hub.bearer(&text(&hub.owner.register(token, name).await.data()["agentToken"]))
}

async fn names(hub: &TestHub) -> Value {
    column(&json!(hub.owner.listed("/v1/hosts").await), "name")
}

/// Of every table but those that grow with time alone.
async fn row_counts(hub: &TestHub) -> Vec<(String, i64)> {
    let mut counts = Vec::new();
    for table in hub.store.tables_for_test().await.unwrap() {
        if ["host", "credential", "block", "profile", "retired"].iter().any(|part| table.contains(part)) {
            counts.push((
                table.clone(),
                hub.store.count_for_test(&format!("SELECT COUNT(*) FROM {table}")).await.unwrap(),
            ));
        }
    }
    counts
}

async fn ephemeral_hosts_raise_no_alert_and_leave_no_row_behind(backend: Backend) {
    let mut setup = Setup { backend, ..Setup::default() };
    setup.security.session_idle = 30 * DAY;
    let hub = TestHub::with(setup).await;
    let token = ephemeral_token(&hub, json!({})).await;
    let mut after_waves = Vec::new();
    for _ in 0..2 {
        let mut workers = Vec::new();
        for index in 0..220 {
            workers.push(join(&hub, &token, &format!("worker-{index}")).await);
            workers[index].post("/api/ingest", json!({ "cpu_pct": 5 })).await.expect(204);
        }
        hub.after(600).await;
        assert_eq!(hub.active_types().await, json!([]));
        workers[0].post("/api/ingest", json!({ "cpu_pct": 5 })).await.expect(204);
        hub.after(600).await;
        hub.hub.maintain().await.unwrap();
        assert_eq!(names(&hub).await, json!(["worker-0"]));
        workers[1].post("/api/ingest", json!({})).await.expect(401);

        for _ in 0..5 {
            hub.clock.advance(HOUR);
            hub.hub.maintain().await.unwrap();
        }
        assert_eq!(names(&hub).await, json!([]));
        assert_eq!(hub.owner.listed("/v1/credentials?kind=host").await.len(), 0);
        assert_eq!(hub.owner.listed("/v1/blocked-hosts").await.len(), 0);
        after_waves.push(row_counts(&hub).await);
    }
    assert_eq!(after_waves[0], after_waves[1]);
    // The newest stays, so that its id is not given out again.
    assert!(after_waves[1].contains(&("hosts".to_owned(), 1)), "{after_waves:?}");
    assert_eq!(hub.restart().await.enroll("next").await.id, 441);
}

#[tokio::test]
async fn lasting_disabled_and_unapproved_hosts_stay_and_a_restart_removes_nobody() {
    let hub = TestHub::start().await;
    let token = ephemeral_token(&hub, json!({})).await;
    for name in ["gone", "suspect"] {
        join(&hub, &token, name).await.post("/api/ingest", json!({})).await.expect(204);
    }
    hub.owner.post("/v1/hosts/2/disable", json!({})).await.expect(204);
    hub.enroll("lasting").await.report(json!({})).await.expect(204);
    let unapproved = join(&hub, &ephemeral_token(&hub, json!({ "needs_approval": true })).await, "unapproved").await;
    unapproved.post("/api/ingest", json!({})).await.expect_error(403, "approval");

    let clock = hub.clock.clone();
    let mut hub = hub.restart_doing(|| clock.advance(2 * HOUR)).await;
    hub.maintain_after(Duration::ZERO).await;
    assert_eq!(names(&hub).await, json!(["gone", "lasting", "suspect", "unapproved"]));
    hub.maintain_after(HOUR).await;
    assert_eq!(names(&hub).await, json!(["lasting", "suspect", "unapproved"]));
    hub.maintain_after(DAY).await;
    assert_eq!(names(&hub).await, json!(["lasting", "suspect"]));
}

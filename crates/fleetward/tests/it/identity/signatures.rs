//! What a token is worth without its key, and a signature beyond its own request.

use std::time::Duration;

use fleetward::http::{Site, parse_public_url};

use super::bound::Bound;
use super::*;

const INGEST: &str = "/api/ingest";
const POLICY: &str = "/api/agent/policy";

on_both_databases!(a_request_with_a_nonce_cannot_be_replayed_even_across_a_restart);

#[tokio::test]
async fn a_changed_body_path_or_key_fails() {
    let hub = TestHub::start().await;
    let host = Bound::enroll(&hub, "db-1").await;
    let body = r#"{"cpu_pct":1}"#;
    let signed = host.sign(&hub, hub.clock.now(), "POST", INGEST, body);
    signed.send("POST", INGEST, r#"{"cpu_pct":9}"#).await.expect_error(401, "not the one that was signed");
    let other_digest = fleetward_wire::signature::content_digest(b"{}");
    signed
        .with("content-digest", &other_digest)
        .send("POST", INGEST, "{}")
        .await
        .expect_error(401, "SIGNATURE_INVALID");
    signed.send("POST", "/v1/agent/rotate", body).await.expect_error(401, "SIGNATURE_INVALID");
    signed.send("POST", "/api/ingest?x=1", body).await.expect_error(401, "SIGNATURE_INVALID");
    signed.with("signature-input", "nonsense").send("POST", INGEST, body).await.expect_error(401, "SIGNATURE_INVALID");
    Bound { key: Bound::born().key, ..host.clone() }.report(&hub).await.expect_error(401, "SIGNATURE_INVALID");
    assert_eq!(hub.owner.host(host.id).await["report"], Value::Null);
    assert_eq!(alarms(&hub).await, ["token-without-key"]);
    signed.send("POST", INGEST, body).await.expect(204);
}

#[tokio::test]
async fn a_stale_signature_gets_the_hubs_time_and_no_alert() {
    let hub = TestHub::start().await;
    let host = Bound::enroll(&hub, "db-1").await;
    let now = hub.clock.now();
    for created in [now - DAY, now - OVER_A_MINUTE, now + 2 * OVER_A_MINUTE] {
        let response = host.sign(&hub, created, "POST", INGEST, "{}").send("POST", INGEST, "{}").await;
        let time: i64 = response.header("fleetward-time").parse().unwrap();
        assert!((now.seconds()..=hub.clock.now().seconds()).contains(&time));
        response.expect_error(401, "SIGNATURE_STALE");
    }
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}

#[tokio::test]
async fn a_replayed_report_changes_nothing() {
    let hub = TestHub::start().await;
    let host = Bound::enroll(&hub, "db-1").await;
    let now = hub.clock.now();
    let report = json!({ "ts": now, "sent_at": now, "run": { "id": 1, "request": 0 }, "cpu_pct": 5 });
    let signed = host.sign(&hub, now, "POST", INGEST, &report.to_string());
    signed.post(INGEST, report.clone()).await.expect(204);
    let state = async || {
        let shown = hub.owner.host(host.id).await;
        ["last_seen_at", "clock_skew_seconds", "cpu_series", "report"].map(|field| shown[field].clone())
    };
    let before = state().await;
    hub.clock.advance(Duration::from_secs(35));
    signed.post(INGEST, report).await.expect(204);
    assert_eq!(state().await, before);
    assert_eq!(hub.owner.points(host.id).await.as_array().unwrap().len(), 1);
}

async fn a_request_with_a_nonce_cannot_be_replayed_even_across_a_restart(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let host = Bound::enroll(&hub, "db-1").await;
    let asking = host.sign(&hub, hub.clock.now(), "GET", POLICY, "");
    asking.get(POLICY).await.expect(200);
    asking.get(POLICY).await.expect_error(401, "sent before");

    let body = json!({ "token_digest": Bound::born().offer().token_digest });
    let first = host.sign(&hub, hub.clock.now(), "POST", "/v1/agent/rotate", &body.to_string());
    first.post("/v1/agent/rotate", body.clone()).await.expect(204);
    let next = host.successor(&hub).await;
    first.post("/v1/agent/rotate", body.clone()).await.expect_error(401, "sent before");
    hub.clock.advance(Duration::from_secs(3));
    let hub = hub.restart().await;
    first.at(hub.url()).post("/v1/agent/rotate", body).await.expect(401);
    next.report(&hub).await.expect(204);
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}

#[tokio::test]
async fn a_replayed_poll_fetches_no_command() {
    let hub = TestHub::start().await;
    let host = Bound::enroll(&hub, "db-1").await;
    let services = json!({ "services": [{ "code": "app", "actions": [{ "name": "echo" }] }] });
    let reported = host.post(&hub, &format!("/api/agents/{}/services/report", host.id), services).await.data();
    let path = format!("/api/agents/{}/commands", host.id);
    let poll = || host.sign(&hub, hub.clock.now(), "GET", &path, "");
    let overheard = poll();
    assert_eq!(overheard.get(&path).await.data(), json!([]));

    let action = format!("/v1/services/{}/actions/echo", text(&reported["services"][0]["id"]));
    let command = hub.owner.post(&action, json!({})).await.expect(201);
    overheard.get(&path).await.expect_error(401, "sent before");
    assert_eq!(column(&poll().get(&path).await.data(), "id"), json!([command["id"]]));
}

#[tokio::test]
async fn a_signature_holds_whether_or_not_a_proxy_strips_the_public_path() {
    let site = Site { public_url: Some(parse_public_url("https://example.com/fleet").unwrap()), ..Site::default() };
    let hub = TestHub::with(Setup { site, ..Setup::default() }).await;
    let host = Bound::enroll(&hub, "db-1").await;
    for path in [INGEST, "/fleet/api/ingest"] {
        host.sign(&hub, hub.clock.now(), "POST", INGEST, "{}").send("POST", path, "{}").await.expect(204);
    }
}

//! Lumen's stream, and ours, which sends changes only.

use std::time::Duration;

use crate::support::*;

#[tokio::test]
async fn lumens_stream_sends_snapshots_follows_the_filter_and_drops_a_deleted_host() {
    let hub = TestHub::start().await;
    let web = hub.enroll("web").await;
    let db = hub.enroll("db").await;
    let gone = hub.enroll("gone").await;
    hub.enroll("silent").await;
    let now = hub.clock.now();
    let reports: Vec<_> =
        (0..130).map(|n| json!({ "ts": now - Duration::from_secs(130 - n), "cpu_pct": n as f64 / 4.0 })).collect();
    web.report(json!(reports)).await.expect(204);
    db.report(json!({ "load1": 2 })).await.expect(204);
    gone.report(json!({})).await.expect(204);

    let mut socket = hub.owner.socket("/api/stream").await.unwrap();
    let frame = socket.next().await.unwrap();
    assert_eq!(column(&frame, "host"), json!(["web", "db", "gone"]));
    let series = frame[0]["cpu_series"].as_array().unwrap();
    assert_eq!(
        (series.len(), &series[0], &series[119], &frame[0]["cpu_pct"]),
        (120, &json!(2.5), &json!(32.25), &json!(32.25))
    );

    socket.send(json!({ "type": "subscribe", "hosts": ["db", "gone"] })).await;
    hub.owner.delete(&format!("/api/hosts/{}", gone.id)).await.expect(204);
    assert_eq!(column(&socket.next().await.unwrap(), "host"), json!(["db"]));
}

#[tokio::test]
async fn our_stream_sends_only_what_changed() {
    let hub = TestHub::start().await;
    let web = hub.enroll("web").await;
    let db = hub.enroll("db").await;
    let mut socket = hub.owner.socket("/v1/stream").await.unwrap();
    let first = socket.next().await.unwrap();
    assert_eq!((&first["full"], column(&first["hosts"], "name")), (&json!(true), json!(["web", "db"])));

    db.report(json!({ "cpu_pct": 5 })).await.expect(204);
    assert_eq!(column(&socket.next().await.unwrap()["hosts"], "name"), json!(["db"]));
    hub.clock.advance(Duration::from_secs(61));
    assert_eq!(column(&socket.next().await.unwrap()["hosts"], "status"), json!(["offline"]));
    hub.owner.delete(&format!("/api/hosts/{}", db.id)).await.expect(204);
    assert_eq!(socket.next().await.unwrap()["ids"], json!([web.id]));
}

#[tokio::test]
async fn polling_gives_the_same_changes_and_a_wider_selector_gets_everything_again() {
    let hub = TestHub::start().await;
    let dev = hub.owner.enroll("dev", json!({ "env": "dev" })).await;
    let prod = hub.enroll("prod").await;
    let (id, viewer) = hub.owner.user("viewer", "viewer", json!({ "env": "dev" })).await;
    let poll =
        async |since: &Value| viewer.get(&format!("/v1/fleet?cursor={}", text(&since["cursor"]))).await.expect(200);
    let first = poll(&json!({ "cursor": "unusable" })).await;
    assert_eq!(column(&first["hosts"], "name"), json!(["dev"]));

    prod.report(json!({})).await.expect(204);
    assert_eq!(poll(&first).await["hosts"], json!([]));
    dev.report(json!({})).await.expect(204);
    let second = poll(&first).await;
    assert_eq!(column(&second["hosts"], "status"), json!(["online"]));

    hub.owner.patch(&format!("/api/admin/users/{id}"), json!({ "selector": null })).await.data();
    assert_eq!(column(&poll(&second).await["hosts"], "name"), json!(["dev", "prod"]));
}

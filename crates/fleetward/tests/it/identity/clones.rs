//! Alarms, and what people do about them.

use std::time::Duration;

use super::bound::Bound;
use super::*;

/// A report as Lumen's agent sends it, from a machine that has been up so long.
fn lumen_report(hub: &TestHub, uptime_seconds: u64, net_rx_bps: u64) -> Value {
    json!({ "ts": hub.clock.now(), "net_rx_bps": net_rx_bps, "system": { "uptime_seconds": uptime_seconds } })
}

#[tokio::test]
async fn clones_that_take_turns_on_a_plain_token_flag_that_host_once() {
    let hub = TestHub::start().await;
    let cloned = hub.enroll("db-1").await;
    let rebooted = hub.enroll("db-2").await;
    for turn in 0..12 {
        let (uptime, rate) = if turn % 2 == 0 { (90_000, 100) } else { (40, 7) };
        cloned.report(lumen_report(&hub, uptime + turn * 10, rate)).await.expect(204);
        assert_eq!(hub.owner.host(cloned.id).await["report"]["net_rx_bps"], rate as f64);
        rebooted.report(lumen_report(&hub, turn % 4 * 10, 1)).await.expect(204);
        assert_eq!(alarms(&hub).await.len(), usize::from(turn >= 4), "turn {turn}");
        hub.clock.advance(Duration::from_secs(10));
    }
    assert_eq!(hub.owner.host(cloned.id).await["identity"]["alarms"], json!(["duplicated-host"]));
    assert_eq!(audited(&hub, "host.alarm_raised").await, 1);
}

#[tokio::test]
async fn no_rate_is_computed_across_clones() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["host-agent:report"]).await;
    for (uptime, total, has_rate) in [(40, 10, false), (50, 20, true), (90_000, 1 << 30, false), (70, 40, false)] {
        let host = json!({ "hostname": "db-1", "uptimeSeconds": uptime });
        let network = json!([{ "name": "eth0", "rxBytes": total }]);
        let report = json!({ "host": host, "network": network, "timestamp": hub.clock.now() });
        agent.post("/api/agents/host/report", report).await.expect(200);
        assert_eq!(hub.owner.host_named("db-1").await.unwrap()["report"]["net_rx_bps"].is_number(), has_rate);
        hub.clock.advance(Duration::from_secs(10));
    }
}

#[tokio::test]
async fn a_rotated_plain_token_raises_the_alarm_only_once_its_successor_is_in_use() {
    let hub = TestHub::start().await;
    let old = hub.enroll("db-1").await;
    let new = text(&hub.owner.post(&format!("/api/hosts/{}/rotate", old.id), json!({})).await.expect(200)["token"]);
    hub.clock.advance(10 * OVER_A_MINUTE);
    old.report(json!({})).await.expect(401);
    hub.bearer(&new).post("/api/ingest", json!({})).await.expect(204);
    old.report(json!({})).await.expect(401);
    assert_eq!(alarms(&hub).await, NO_ALARMS);
    hub.clock.advance(OVER_A_MINUTE);
    old.report(json!({})).await.expect(401);
    assert_eq!(alarms(&hub).await, ["retired-token-used"]);
}

#[tokio::test]
async fn a_decommissioned_host_that_reports_raises_an_alarm_that_can_be_dismissed() {
    let hub = TestHub::start().await;
    let host = hub.enroll("db-1").await;
    hub.owner.patch(&format!("/v1/hosts/{}", host.id), json!({ "decommissioned": true })).await.expect(200);
    for _ in 0..2 {
        assert_eq!(alarms(&hub).await, NO_ALARMS);
        host.report(json!({})).await.expect(204);
        assert_eq!(alarms(&hub).await, ["decommissioned-host-reports"]);
        hub.owner.post(&format!("/v1/hosts/{}/dismiss-alarms", host.id), json!({})).await.expect(204);
    }
}

#[tokio::test]
async fn re_enrolling_revokes_everything_and_lets_one_machine_back_in_as_that_host() {
    let hub = TestHub::start().await;
    let pasted = hub.enroll("db-1").await;
    let copy = Bound::born();
    pasted.api.post("/v1/agent/harden", json!({ "binding": copy.offer() })).await.expect(200);
    let original = copy.rotated(&hub).await;
    hub.clock.advance(OVER_A_MINUTE);
    copy.report(&hub).await.expect(401);
    assert_eq!(alarms(&hub).await, ["retired-token-used"]);

    let path = format!("/v1/hosts/{}/reenroll", pasted.id);
    let reenroll = async || text(&hub.owner.post(&path, json!({})).await.expect(200)["registration_token"]);
    let mislaid = reenroll().await;
    let registration = reenroll().await;
    let fresh = Bound::born();
    original.report(&hub).await.expect_error(401, "revoked");
    fresh.register(&hub, &mislaid, "db-1").await.expect_error(401, "revoked");
    assert_eq!(fresh.register(&hub, &registration, "another-name").await.data()["agentId"], pasted.id.to_string());
    Bound::born().register(&hub, &registration, "db-1").await.expect_error(401, "used up");
    fresh.report(&hub).await.expect(204);

    hub.clock.advance(OVER_A_MINUTE);
    copy.report(&hub).await.expect(401);
    pasted.report(json!({})).await.expect(401);
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}

#[tokio::test]
async fn a_clone_locks_only_its_own_host_and_only_if_the_owner_asked() {
    let hub = TestHub::start().await;
    let bystander = Bound::enroll(&hub, "bystander").await;
    for (name, locks, status) in [("db-1", false, 204), ("db-2", true, 403)] {
        hub.owner.patch("/v1/copy-policy", json!({ "lock_copied_hosts": locks })).await.expect(200);
        let copy = Bound::enroll(&hub, name).await;
        let original = copy.rotated(&hub).await;
        hub.clock.advance(OVER_A_MINUTE);
        // Whoever only read a log must not be able to silence the host.
        hub.bearer(copy.token.expose_secret()).post("/api/ingest", json!({})).await.expect(401);
        original.report(&hub).await.expect(204);
        copy.report(&hub).await.expect(401);
        original.report(&hub).await.expect(status);
        bystander.report(&hub).await.expect(204);
    }
}

#[tokio::test]
async fn the_pasted_token_from_a_shell_history_raises_the_alarm_and_cannot_lock_the_host() {
    let hub = TestHub::start().await;
    hub.owner.patch("/v1/copy-policy", json!({ "lock_copied_hosts": true })).await.expect(200);
    let pasted = hub.enroll("db-1").await;
    let bound = Bound::born();
    pasted.api.post("/v1/agent/harden", json!({ "binding": bound.offer() })).await.expect(200);
    bound.report(&hub).await.expect(204);
    hub.clock.advance(OVER_A_MINUTE);
    pasted.report(json!({})).await.expect(401);
    assert_eq!(alarms(&hub).await, ["retired-token-used"]);
    bound.report(&hub).await.expect(204);
}

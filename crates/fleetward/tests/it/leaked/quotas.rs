//! One credential cannot cost everyone else.

use std::collections::HashSet;

use fleetward_series::Sample;
use futures_util::future::join_all;
use tokio::io::AsyncWriteExt;

use super::*;

on_both_databases!(an_owner_purges_a_deleted_hosts_history);

fn interfaces(prefix: &str, count: usize) -> Value {
    json!({ "interfaces": (0..count).map(|n| json!({ "name": format!("{prefix}-{n}"), "rx_bps": n })).collect::<Value>() })
}

fn failing_drives(prefix: &str, count: usize) -> Value {
    json!({ "smart": (0..count).map(|n| json!({ "device": format!("{prefix}-{n}"), "passed": false })).collect::<Value>() })
}

async fn series_of(hub: &TestHub, id: i64, query: &str) -> HashSet<String> {
    let history = hub.owner.get(&format!("/v1/hosts/{id}/history{query}")).await.expect(200);
    let parts = items(&history["series"]).iter().filter(|series| series["group"] != "host");
    parts.map(|series| format!("{} {}", text(&series["name"]), text(&series["field"]))).collect()
}

#[tokio::test]
async fn the_series_quota_counts_names_over_time_and_known_series_keep_their_history() {
    let mut hub = with_quota(Quota::Series, 100).await;
    let agent = hub.enroll("web").await;
    for round in 0..5 {
        agent.report(interfaces(&format!("round{round}"), 40)).await.expect(204);
    }
    let series = series_of(&hub, agent.id, "").await;
    assert_eq!(series.len(), 100);
    assert!(hub.owner.host(agent.id).await["warnings"].to_string().contains("New ones get no history"));
    assert!(text(&hub.owner.alerts_of("quota-reached").await[0]["message"]).contains("quota_series"));

    agent.report(interfaces("round0", 40)).await.expect(204);
    assert_eq!(hub.owner.host(agent.id).await["warnings"], json!([]));

    hub.clock.advance(Duration::from_hours(7));
    hub.log_in_again().await;
    agent.report(interfaces("later", 100)).await.expect(204);
    assert_eq!(series_of(&hub, agent.id, "").await.len(), 100);
}

#[tokio::test]
async fn five_hundred_containers_that_are_replaced_daily_stay_within_every_quota() {
    let mut hub = TestHub::start().await;
    let agent = hub.enroll("builds").await;
    for day in 0..14 {
        hub.clock.advance(DAY);
        let container = |n| json!({ "id": format!("{day}{n:060}"), "name": format!("app-{day}-{n}-7d9f8c6b5-x2x4z"), "state": "running", "cpu_pct": 1, "mem_used_bytes": n });
        let report = json!({ "containers": (0..500).map(container).collect::<Value>() });
        // An hour's worth would take too long here, so a minute's goes at ten times the usual pace.
        for _ in 0..6 {
            hub.clock.advance(Duration::from_secs(1));
            agent.report(report.clone()).await.expect(204);
        }
    }
    hub.log_in_again().await;
    assert_eq!(series_of(&hub, agent.id, "").await.len(), 1000);
    assert_eq!(hub.owner.host(agent.id).await["warnings"], json!([]));
    assert_eq!(hub.owner.alerts_of("quota-reached").await, [Value::Null; 0]);
}

#[tokio::test]
async fn a_chart_of_history_from_before_the_quota_holds_only_the_latest_series() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let now = hub.clock.now();
    let sample = |round: i64| {
        let at_ms = now.millis() - (12 - round) * 60_000;
        let parts = (0..5000).map(|n| (format!("interface:rx_bps:round{round}-{n}"), 1.0)).collect();
        Sample { source: 0, sent_ms: at_ms, at_ms, readings: [None; 12], parts }
    };
    let mut db = hub.store.begin().await.unwrap();
    for round in 0..12 {
        fleetward_hub::import_history(&mut db, agent.id, [sample(round)], Default::default(), now).await.unwrap();
    }
    db.commit().await.unwrap();
    let series = series_of(&hub, agent.id, "").await;
    assert_eq!(series.len(), 10_000);
    assert!(series.iter().all(|name| name.starts_with("round10-") || name.starts_with("round11-")));
}

async fn an_owner_purges_a_deleted_hosts_history(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let agent = hub.enroll("web").await;
    let neighbor = hub.enroll("db").await;
    for is_sealed in [true, false] {
        agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
        neighbor.report(json!({ "cpu_pct": 2 })).await.expect(204);
        if is_sealed {
            hub.hub.maintain().await.unwrap();
        }
        hub.clock.advance(MINUTE);
    }
    let history = format!("/v1/hosts/{}/history", agent.id);
    hub.owner.delete(&history).await.expect_error(409, "delete the host first");
    hub.owner.delete(&format!("/api/hosts/{}", agent.id)).await.expect(204);
    hub.owner.delete(&history).await.expect(204);

    assert_eq!(hub.owner.points(hub.enroll("web").await.id).await, json!([]));
    assert_eq!(column(&hub.owner.points(neighbor.id).await, "cpu_pct"), json!([2.0, 2.0]));
    assert_eq!(hub.owner.audited("host.history_purged").await.len(), 1);
}

#[tokio::test]
async fn history_that_a_live_host_has_rejoined_is_not_purged_by_its_old_id() {
    let hub = TestHub::start().await;
    let first = hub.enroll("web").await;
    first.report(json!({ "cpu_pct": 1 })).await.expect(204);
    hub.owner.delete(&format!("/api/hosts/{}", first.id)).await.expect(204);
    let second = hub.enroll("web").await;

    hub.owner.delete(&format!("/v1/hosts/{}/history", first.id)).await.expect_error(409, "added again");
    assert_eq!(column(&hub.owner.points(second.id).await, "cpu_pct"), json!([1.0]));
}

#[tokio::test]
async fn a_host_that_writes_too_much_history_is_slowed_and_others_are_not() {
    let hub = with_quota(Quota::History, 1).await;
    let agent = hub.enroll("loud").await;
    let report = interfaces(&"x".repeat(200), 4000);
    let mut statuses = Vec::new();
    for _ in 0..8 {
        statuses.push(agent.report(report.clone()).await.status);
    }
    // Each is 0.9 MiB, and four minutes' worth may come at once.
    assert_eq!(statuses[..5], [204; 5]);
    assert_eq!(statuses[7], 429);
    agent.report(json!({})).await.expect_error(429, "quota_history_mib");
    hub.enroll("quiet").await.report(json!({ "cpu_pct": 1 })).await.expect(204);
    hub.clock.advance(2 * MINUTE);
    agent.report(report).await.expect(204);
}

#[tokio::test]
async fn large_bodies_are_refused_before_they_are_parsed_once_the_quota_is_used() {
    let hub = with_quota(Quota::LargeBodies, 1).await;
    let agent = hub.enroll("loud").await;
    let packed = agent.api.with("content-encoding", "gzip");
    let padded = |body: &str| gzip(&format!("{body}{}", " ".repeat(3 << 20)));
    packed.send("POST", "/api/ingest", padded("{}")).await.expect(204);
    packed.send("POST", "/api/ingest", padded("not JSON")).await.expect_error(429, "quota_request_mib");
    agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
}

#[tokio::test]
async fn the_hosts_of_one_token_share_a_memory_quota_and_keep_their_totals_past_it() {
    let hub = with_quota(Quota::LiveMemory, 1).await;
    let token = hub.with_scopes(&["host-agent:report"]).await;
    let report_for = async |name: &str, count| {
        let mut report = interfaces("eth", count);
        report["host"] = json!(name);
        report["cpu_pct"] = json!(7);
        token.post("/api/ingest", report).await.expect(204);
        hub.owner.host_named(name).await.unwrap()
    };
    let first = report_for("first", 3000).await;
    assert_eq!(items(&first["report"]["interfaces"]).len(), 3000);
    let second = report_for("second", 3000).await;
    assert_eq!(second["report"]["interfaces"], Value::Null);
    assert_eq!(second["report"]["cpu_pct"], 7.0);
    assert!(second["warnings"].to_string().contains("memory quota"));
    assert_eq!(items(&report_for("small", 20).await["report"]["interfaces"]).len(), 20);

    hub.owner.delete(&format!("/api/hosts/{}", first["id"])).await.expect(204);
    hub.hub.maintain().await.unwrap();
    assert_eq!(items(&report_for("second", 3000).await["report"]["interfaces"]).len(), 3000);
}

async fn open_until_refused(api: &Api, path: &str) -> Vec<Socket> {
    let mut sockets = Vec::new();
    while sockets.len() < 300 {
        match api.socket(path).await {
            Ok(socket) => sockets.push(socket),
            Err(status) => {
                assert_eq!(status, 429);
                break;
            }
        }
    }
    sockets
}

#[tokio::test]
async fn sockets_streams_and_long_polls_are_limited_for_each_credential() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let mut sockets = open_until_refused(&agent.api, "/ws").await;
    assert_eq!(sockets.len(), 16);
    agent.api.get(&format!("/api/agents/{}/commands?wait=1", agent.id)).await.expect_error(429, "TOO_MANY_CONNECTIONS");
    hub.enroll("db").await.api.socket("/ws").await.unwrap();
    sockets.pop();
    eventually("the place to be free", async || agent.api.socket("/ws").await.ok()).await;

    // A token that it makes gets no quota of its own.
    let issuer = hub.with_scopes(&["monitoring:read", "tokens:create"]).await;
    let (_, made) = issuer.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let streams = open_until_refused(&issuer, "/v1/stream").await;
    assert_eq!(streams.len(), 100);
    assert_eq!(made.socket("/api/stream").await.unwrap_err(), 429);
}

#[tokio::test]
async fn the_shared_token_has_sockets_for_each_host_and_few_for_one() {
    let hub = with_quota(Quota::Connections, 20).await;
    let shared = hub.bearer(SHARED_TOKEN);
    let connect = async |name: String| {
        let mut socket = shared.socket("/ws").await.unwrap();
        socket.send(json!({ "type": "register", "payload": { "hostname": name } })).await;
        socket.next().await.ok()?;
        socket.send(json!({ "type": "heartbeat", "payload": { "metrics": { "cpu": 1 } } })).await;
        Some(socket)
    };
    let mut sockets = Vec::new();
    for n in 0..40 {
        sockets.push(connect(format!("nix-{n}")).await.unwrap());
    }
    for _ in 0..20 {
        sockets.extend(connect("nix-0".to_owned()).await);
    }
    assert_eq!(sockets.len(), 40 + 15);
}

#[tokio::test]
async fn unfinished_messages_share_a_quota_of_buffers() {
    let hub = TestHub::start().await;
    let mut sockets = open_until_refused(&hub.bearer(SHARED_TOKEN), "/ws").await;
    let frame = [&[0x81, 0xff][..], &500_001_u64.to_be_bytes(), &[0; 4], &[b'x'; 500_000]].concat();
    for socket in &mut sockets {
        socket.0.get_mut().write_all(&frame).await.ok();
    }
    let is_cut_off = |socket: &mut Socket| {
        let tokio_tungstenite::MaybeTlsStream::Plain(stream) = socket.0.get_mut() else { unreachable!() };
        !stream.try_read(&mut [0; 64]).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
    };
    // 32 MiB holds 69 of them.
    let rest_is_cut_off = async || {
        sockets.retain_mut(|socket| !is_cut_off(socket));
        (sockets.len() <= 70).then_some(())
    };
    eventually("the hub to close the rest", rest_is_cut_off).await;
    assert!(sockets.len() >= 50, "{}", sockets.len());
}

#[tokio::test]
async fn alerts_past_a_hosts_quota_merge_into_one_and_a_leak_notification_goes_first() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let agent = hub.enroll("loud").await;
    let report_round = async |round: usize, count| {
        let mut drives = failing_drives(&format!("round{round}"), count)["smart"].as_array().unwrap().clone();
        let recovered = |alert: Value| json!({ "device": alert["resourceName"], "passed": true });
        drives.extend(hub.owner.alerts_of("smart").await.into_iter().map(recovered));
        agent.report(json!({ "smart": drives })).await.expect(204);
        hub.hub.check_alerts().await.unwrap();
    };
    report_round(0, 1000).await;
    assert_eq!(hub.owner.alerts_of("smart").await.len(), 100);
    let folded = hub.owner.alerts_of("too-many-alerts").await;
    assert!(folded.len() == 1 && text(&folded[0]["message"]).starts_with("900 more alerts"), "{folded:?}");
    assert_eq!(folded[0]["level"], "critical");

    for round in 1..16 {
        report_round(round, 200).await;
    }
    let raised = hub.store.count_for_test("SELECT COUNT(*) FROM alerts").await.unwrap();
    assert!((501..=510).contains(&raised), "{raised}");

    hub.owner.report_leak(hub.with_scopes(&["monitoring:read"]).await.token()).await;
    let waiting = hub.store.count_for_test("SELECT COUNT(*) FROM notices").await.unwrap();
    let sent_before = receiver.accepted().len();
    hub.after(0).await;
    assert_eq!(
        column(&receiver.accepted()[sent_before.min(receiver.accepted().len() - 1)].body["alerts"], "type"),
        json!(["token-leaked"])
    );
    assert!(waiting > 100 || sent_before > 0, "nothing was waiting to be overtaken");

    hub.clock.advance(11 * MINUTE);
    report_round(99, 0).await;
    assert_eq!(hub.active_types().await, json!(["token-leaked"]));
}

#[tokio::test]
async fn the_hosts_of_one_token_share_a_quota_of_alerts() {
    let hub = with_quota(Quota::Alerts, 2).await;
    let token = hub.with_scopes(&["host-agent:report"]).await;
    let report = |n| json!({ "host": format!("host-{n}"), "smart": failing_drives("sd", 2)["smart"] });
    token.post("/api/ingest", (0..10).map(report).collect()).await.expect(204);
    for _ in 0..8 {
        for passed in [false, true] {
            let flip = |n| json!({ "host": format!("host-{n}"), "smart": [{ "device": "sda", "passed": passed }] });
            token.post("/api/ingest", (0..10).map(flip).collect()).await.expect(204);
            hub.hub.check_alerts().await.unwrap();
        }
    }
    // Twenty times the quota, and two for each host.
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM alerts WHERE kind = 'smart'").await.unwrap(), 60);
    assert!(!hub.owner.alerts_of("too-many-alerts").await.is_empty());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_report_token_adds_hosts_at_a_limited_rate_and_revoking_removes_them() {
    let hub = with_quota(Quota::ReportedHosts, 150).await;
    hub.enroll("real").await;
    let (id, token) = hub.owner.api_token(json!({ "scopes": ["host-agent:report"] })).await;
    let batch = |batch: usize| (0..100).map(|n| json!({ "host": format!("made-{batch}-{n}") })).collect();
    token.post("/api/ingest", batch(0)).await.expect(204);
    token.post("/api/ingest", batch(1)).await.expect_error(429, "quota_reported_hosts");
    token.post("/api/ingest", batch(0)).await.expect(204);
    assert_eq!(hub.owner.alerts_of("quota-reached").await[0]["tokenId"], id);

    let added = hub.owner.credential(&id).await["to_revoke"]["hosts"].as_u64().unwrap();
    assert!((150..165).contains(&added), "{added}");
    assert_eq!(hub.owner.revoke_all(&id).await["hosts_deleted"], added);
    assert_eq!(hub.owner.host_names().await, json!(["real"]));
    hub.after(600).await;
    assert_eq!(hub.active().await, json!([]));

    // An honest machine among them comes back with a new token.
    hub.with_scopes(&["host-agent:report"]).await.post("/api/ingest", json!({ "host": "made-0-0" })).await.expect(204);
}

#[tokio::test]
async fn registering_and_adding_hosts_are_rate_limited_too() {
    let hub = with_quota(Quota::NewHosts, 3).await;
    let (_, registration) = hub.owner.registration_token(json!({ "maxUses": 100 })).await;
    let script = hub.with_scopes(&["hosts:manage"]).await;
    for n in 0..3 {
        hub.owner.register(&registration, &format!("registered-{n}")).await.data();
        script.enroll(&format!("added-{n}"), json!({})).await;
    }
    hub.owner.register(&registration, "one-more").await.expect_error(429, "quota_new_hosts");
    script.post("/api/hosts", json!({ "name": "one-more" })).await.expect_error(429, "quota_new_hosts");
    assert_eq!(hub.owner.alerts_of("quota-reached").await.len(), 2);
    hub.clock.advance(10 * MINUTE);
    hub.owner.register(&registration, "one-more").await.data();
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn ten_thousand_hosts_enroll_on_one_registration_token_at_once() {
    let hub = TestHub::start().await;
    let (id, registration) = hub.owner.registration_token(json!({ "maxUses": 10_000 })).await;
    let enroll_share = async |share: usize| {
        for n in 0..2500 {
            hub.owner.register(&registration, &format!("host-{share}-{n}")).await.data();
        }
    };
    join_all((0..4).map(enroll_share)).await;
    assert_eq!(hub.active().await, json!([]));
    assert_eq!(hub.owner.credential(&id).await["to_revoke"]["hosts"], 10_000);
}

#[tokio::test]
async fn a_service_that_flips_its_health_is_counted_in_one_audit_entry() {
    let hub = TestHub::start().await;
    // Or the turn of an hour could fall inside the test.
    hub.clock.advance(Duration::from_secs(3600 - hub.clock.now().seconds() as u64 % 3600));
    let agent = hub.enroll("web").await;
    for status in ["UP", "DOWN"].repeat(250) {
        let services = json!({ "services": [{ "code": "orders", "health": { "status": status } }] });
        agent.api.post(&format!("/api/agents/{}/services/report", agent.id), services).await.data();
    }
    assert_eq!(column(&json!(hub.owner.audited("service.reported").await), "count"), json!([500]));
    assert_eq!(hub.hub.verify_audit_chain().await.unwrap().faults, []);
}

#[tokio::test]
async fn audited_changes_are_rate_limited_and_revoking_never_is() {
    let hub = with_quota(Quota::AuditRows, 10).await;
    let script = hub.with_scopes(&["tokens:create", "tokens:delete", "monitoring:write"]).await;
    let (made_id, made) = script.popout_token(json!({ "permissions": ["monitoring:write"] })).await;
    let silence = || made.post("/api/alerts/silences", json!({ "duration_seconds": 60 }));
    for _ in 0..9 {
        silence().await.expect(201);
    }
    silence().await.expect_error(429, "quota_audit_rows");
    script.post("/v1/tokens", json!({ "permissions": ["monitoring:write"] })).await.expect(429);
    script.delete(&format!("/v1/tokens/{made_id}")).await.expect(204);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_rate_limited_password_change_does_not_wait_for_hashing() {
    let hub = TestHub::start().await;
    let change =
        || hub.owner.post("/api/account/password", json!({ "current": "a wrong guess", "new": "plum-ferry-91-oak" }));
    for _ in 0..5 {
        change().await.expect_error(401, "WRONG_PASSWORD");
    }
    // New passwords are hashed in turn, so a change that hashed would come after all of these.
    let other = hub.anonymous.log_in(OWNER, PASSWORD).await;
    let add_user = |n| {
        tokio::spawn(other.post("/api/admin/users", json!({ "username": format!("user-{n}"), "password": PASSWORD })))
    };
    let mut queued: Vec<_> = (0..100).map(add_user).collect();
    queued.remove(0).await.unwrap().data();
    change().await.expect(429);
    hub.anonymous.log_in(OWNER, PASSWORD).await;
    assert!(queued.iter().filter(|adding| !adding.is_finished()).count() > 10);
}

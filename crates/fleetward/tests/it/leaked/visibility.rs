//! Misuse shows.

use super::*;
use crate::two_factor::Device;

on_both_databases!(a_credential_keeps_its_addresses_and_a_new_one_and_an_export_are_audited);

async fn a_credential_keeps_its_addresses_and_a_new_one_and_an_export_are_audited(backend: Backend) {
    let hub = TestHub::with(Setup { backend, ..behind_proxy() }).await;
    let (id, token) = hub.owner.api_token(json!({ "scopes": ["monitoring:read", "audit:read"] })).await;
    token.get("/api/state").await.expect(200);
    hub.clock.advance(MINUTE);
    let thief = token.from("203.0.113.66");
    thief.get("/api/state").await.expect(200);
    hub.clock.advance(MINUTE);
    thief.get("/api/admin/audit-events/export").await.expect(200);
    token.get("/api/state").await.expect(200);

    let hub = hub.restart().await;
    let addresses = hub.owner.credential(&id).await["addresses"].take();
    assert_eq!(column(&addresses, "address"), json!(["127.0.0.1", "203.0.113.66"]));
    assert!(items(&addresses).iter().all(|seen| text(&seen["first_used_at"]) < text(&seen["last_used_at"])));
    for action in ["credential.new_address", "audit.exported"] {
        let entries = json!(hub.owner.audited(action).await);
        assert_eq!(column(&entries, "ipAddress"), json!(["203.0.113.66"]));
        assert_eq!(entries[0]["credentialId"], id);
    }
}

#[tokio::test]
async fn many_addresses_cannot_wash_out_the_list_or_fill_the_log() {
    let hub = TestHub::with(behind_proxy()).await;
    let (id, token) = hub.owner.api_token(json!({ "scopes": ["monitoring:read"] })).await;
    for address in ["2001:db8::1".to_owned(), "2001:db8::2".to_owned()]
        .into_iter()
        .chain((0..100).map(|n| format!("203.0.113.{n}")))
    {
        token.from(&address).get("/api/hosts").await.expect(200);
    }
    let addresses = hub.owner.credential(&id).await["addresses"].take();
    assert_eq!(items(&addresses).len(), 32);
    assert_eq!(addresses[31]["address"], "2001:db8::2");
    assert_eq!(hub.owner.audited("credential.new_address").await.len(), 32);
    assert_eq!(hub.owner.audited("credential.many_addresses").await.len(), 1);
}

#[tokio::test]
async fn the_right_password_without_a_code_is_audited_and_shown_to_its_user() {
    let hub = TestHub::with(behind_proxy()).await;
    let device = Device::enroll(&hub, &hub.owner).await;
    for _ in 0..6 {
        hub.anonymous.from("203.0.113.66").try_log_in(OWNER, PASSWORD).await.expect_error(401, "TOTP_REQUIRED");
    }
    // The user's own form asks for the code only after the password.
    hub.anonymous.try_log_in(OWNER, PASSWORD).await.expect(401);
    hub.anonymous
        .post("/api/login", json!({ "username": OWNER, "password": PASSWORD, "totp": device.next_code(&hub) }))
        .await
        .expect(200);

    let entries = hub.owner.audited("session.login.code_required").await;
    let thiefs = entries.iter().filter(|entry| entry["ipAddress"] == "203.0.113.66" && entry["result"] == "FAILURE");
    assert_eq!(thiefs.map(|entry| entry["count"].as_i64().unwrap()).sum::<i64>(), 6);
    let shown = async || hub.owner.get("/v1/unfinished-logins").await.expect(200)["items"].take();
    assert_eq!(column(&shown().await, "address"), json!(["203.0.113.66"]));
    assert_eq!(shown().await[0]["count"], 6);

    hub.owner
        .post("/api/account/password", json!({ "current": PASSWORD, "new": "plum-ferry-91-oak" }))
        .await
        .expect(204);
    assert_eq!(shown().await, json!([]));
}

#[tokio::test]
async fn guessing_from_many_addresses_alerts_and_delays_all_but_the_users_own() {
    let hub = TestHub::with(behind_proxy()).await;
    let mut checked = 0;
    for n in 0..110 {
        let guess = hub.anonymous.from(&format!("203.0.113.{}", n % 22)).try_log_in(OWNER, "a wrong guess").await;
        checked += usize::from(guess.status == 401);
    }
    assert!((50..55).contains(&checked), "{checked}");
    let alerts = hub.owner.alerts_of("password-guessing").await;
    assert!(alerts.len() == 1 && text(&alerts[0]["message"]).contains(OWNER), "{alerts:?}");

    hub.anonymous.try_log_in(OWNER, PASSWORD).await.expect(200);
    let traveling = hub.anonymous.from("192.0.2.10");
    let delayed = traveling.try_log_in(OWNER, PASSWORD).await;
    assert_eq!(delayed.status, 429);
    hub.clock.advance(Duration::from_secs(delayed.header("retry-after").parse().unwrap()));
    traveling.try_log_in(OWNER, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_denied_token_is_logged_in_its_own_account_only() {
    let hub = TestHub::start().await;
    let second = hub.owner.other_account("second").await;
    let (registration_id, registration) = second.registration_token(json!({})).await;
    second.register(&registration, "web").await.data();
    second.register(&registration, "db").await.expect_error(401, "used up");
    let (api_id, api) = second.api_token(json!({})).await;
    hub.anonymous.get(&format!("/api/hosts?token={}", api.token())).await.expect(401);

    assert_eq!(hub.owner.audited("request.refused").await.len(), 0);
    let entries = json!(second.audited("request.refused").await);
    let targets = column(&entries, "targetId");
    assert!(
        items(&targets).len() == 2 && [registration_id, api_id].iter().all(|id| items(&targets).contains(&json!(id))),
        "{entries}"
    );
}

#[tokio::test]
async fn the_shared_token_posing_as_a_host_on_its_socket_is_audited() {
    let hub = TestHub::start().await;
    hub.enroll("web").await;
    let mut socket = hub.bearer(SHARED_TOKEN).socket("/ws").await.unwrap();
    socket.send(json!({ "type": "register", "payload": { "hostname": "web" } })).await;
    let entry = eventually("the entry", async || hub.owner.audited("request.refused").await.pop()).await;
    assert_eq!(entry["metadata"], json!({ "route": "GET /ws", "code": "HOST_NOT_YOURS" }));
    assert_eq!(entry["credentialId"], SHARED_TOKEN_ID);
    assert!(text(&entry["message"]).contains("\"web\""));
}

#[tokio::test]
async fn a_decommissioned_host_alarms_whichever_route_it_uses() {
    let hub = TestHub::start().await;
    let decommission = async |id: i64| {
        hub.owner.patch(&format!("/v1/hosts/{id}"), json!({ "decommissioned": true })).await.expect(200)
    };
    let alarms = async || hub.owner.alerts_of("decommissioned-host-reports").await.len();
    for (count, (method, route)) in
        [("POST", "heartbeat"), ("GET", "commands"), ("POST", "services/report")].into_iter().enumerate()
    {
        let agent = hub.enroll(&format!("web-{count}")).await;
        decommission(agent.id).await;
        let body = if method == "GET" { "" } else { r#"{"services":[]}"# };
        agent.api.send(method, &format!("/api/agents/{}/{route}", agent.id), body).await.data();
        assert_eq!(alarms().await, count + 1, "{route}");
    }

    let shared = hub.bearer(SHARED_TOKEN);
    shared.post("/api/ingest", json!({ "host": "nix" })).await.expect(204);
    decommission(hub.owner.host_named("nix").await.unwrap()["id"].as_i64().unwrap()).await;
    let mut socket = shared.socket("/ws").await.unwrap();
    socket.send(json!({ "type": "register", "payload": { "hostname": "nix" } })).await;
    socket.next().await.unwrap();
    assert_eq!(alarms().await, 4);
}

async fn raised(hub: &TestHub, kind: &str) -> i64 {
    hub.store.count_for_test(&format!("SELECT COUNT(*) FROM alerts WHERE kind = '{kind}'")).await.unwrap()
}

#[tokio::test]
async fn a_token_outside_its_ranges_alerts_once() {
    let hub = TestHub::with(behind_proxy()).await;
    let (id, token) = hub.owner.api_token(json!({ "allowedCidrs": ["192.0.2.0/24"] })).await;
    token.from("192.0.2.10").get("/api/hosts").await.expect(200);
    token.from("203.0.113.66").get("/api/hosts").await.expect(401);
    let alert = hub.owner.alerts_of("token-outside-ranges").await.remove(0);
    assert!(alert["tokenId"] == id && text(&alert["message"]).contains("203.0.113.66"), "{alert}");

    hub.owner.post(&format!("/api/alerts/{}/clear", text(&alert["id"])), json!({})).await.expect(200);
    token.from("203.0.113.66").get("/api/hosts").await.expect(401);
    assert_eq!(raised(&hub, "token-outside-ranges").await, 1);
    assert_eq!(column(&hub.owner.credential(&id).await["addresses"], "denied"), json!([true, false]));
}

#[tokio::test]
async fn a_revoked_or_renewed_token_alerts_only_from_an_address_that_never_used_it() {
    let hub = TestHub::with(behind_proxy()).await;
    for (count, (method, route)) in [("DELETE", "tokens/ID"), ("POST", "credentials/ID/renew")].into_iter().enumerate()
    {
        let (id, token) = hub.owner.api_token(json!({})).await;
        let usual = token.from("192.0.2.10");
        usual.get("/api/hosts").await.expect(200);
        assert!(hub.owner.send(method, &format!("/api/security/{}", route.replace("ID", &id)), "").await.status < 300);
        usual.get("/api/hosts").await.expect(401);
        assert_eq!(raised(&hub, "revoked-token-used").await, count as i64);
        for _ in 0..3 {
            token.from("203.0.113.66").get("/api/hosts").await.expect(401);
        }
        assert_eq!(raised(&hub, "revoked-token-used").await, count as i64 + 1);
        assert_eq!(hub.owner.alerts_of("revoked-token-used").await[0]["tokenId"], id);
    }
}

#[tokio::test]
async fn two_addresses_in_turn_on_a_plain_token_alert_and_one_machine_does_not() {
    let hub = TestHub::with(behind_proxy()).await;
    let booted_at = hub.clock.now();
    let alarms_after = async |name: &str, turns: &[(&str, bool)]| {
        let agent = hub.enroll(name).await;
        for (address, has_uptime) in turns {
            hub.clock.advance(Duration::from_secs(5));
            let now = hub.clock.now();
            let system = json!({ "uptime_seconds": has_uptime.then(|| now.since(booted_at).as_secs()) });
            agent.api.from(address).post("/api/ingest", json!({ "ts": now, "system": system })).await.expect(204);
        }
        raised(&hub, "duplicated-host").await
    };
    let moves = [[("192.0.2.10", false); 3], [("192.0.2.11", false); 3], [("192.0.2.12", false); 3]].concat();
    assert_eq!(alarms_after("moves", &moves).await, 0);
    assert_eq!(alarms_after("dual-stack", &[("192.0.2.10", false), ("2001:db8::1", false)].repeat(5)).await, 0);
    assert_eq!(alarms_after("nat-pool", &[("192.0.2.10", true), ("192.0.2.11", true)].repeat(5)).await, 0);
    assert_eq!(alarms_after("copied", &[("192.0.2.10", true), ("203.0.113.66", false)].repeat(5)).await, 1);
}

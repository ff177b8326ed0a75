//! Reach, recorded scope use and the findings that follow from it.

use std::time::Duration;

use crate::support::*;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Each as "kind name advice", sorted.
async fn findings(hub: &TestHub) -> Vec<String> {
    let found = hub.owner.get("/api/security/findings").await.expect(200);
    let line = |finding: &Value| {
        let name = if finding["host"].is_null() { &finding["token"]["name"] } else { &finding["host"]["name"] };
        format!("{} {} {}", text(&finding["kind"]), text(name), finding["advice"])
    };
    let mut lines: Vec<_> = found["items"].as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

#[tokio::test]
async fn a_full_access_token_that_only_read_is_advised_to_read() {
    let hub = TestHub::start().await;
    let (id, token) = hub.owner.api_token(json!({ "name": "grafana" })).await;
    assert_eq!(findings(&hub).await, ["full_access grafana null"]);
    token.get("/api/hosts").await.expect(200);
    token.get("/api/security/tokens").await.expect(403);
    let hub = hub.restart().await;
    assert_eq!(findings(&hub).await, [r#"full_access grafana ["monitoring:read"]"#]);

    hub.owner.patch(&format!("/api/security/tokens/{id}"), json!({ "scopes": ["monitoring:read"] })).await.expect(200);
    assert_eq!(findings(&hub).await, [""; 0]);
}

#[tokio::test]
async fn advice_keeps_what_a_token_reports_and_lends() {
    let hub = TestHub::start().await;
    let scopes = ["host-agent:report", "docker:report", "tokens:create", "audit:read", "settings:read"];
    let (_, token) = hub.owner.api_token(json!({ "name": "agent", "scopes": scopes })).await;
    token.post("/api/ingest", json!({ "host": "web", "containers": [] })).await.expect(204);
    token.popout_token(json!({ "permissions": ["audit:read"] })).await;
    assert_eq!(
        findings(&hub).await,
        [r#"over_scoped agent ["audit:read","docker:report","host-agent:report","tokens:create"]"#]
    );
}

#[tokio::test]
async fn unused_and_old_tokens_are_listed_and_renewing_keeps_all_but_the_secret() {
    let mut hub = TestHub::start().await;
    hub.owner.popout_token(json!({ "label": "forgotten", "permissions": ["monitoring:read"] })).await;
    let (id, busy) = hub.owner.api_token(json!({ "name": "busy", "scopes": ["host-agent:report"] })).await;
    let agent = hub.enroll("pasted").await;
    hub.bearer(SHARED_TOKEN).post("/api/ingest", json!({ "host": "nix" })).await.expect(204);
    hub.clock.advance(181 * DAY);
    hub.log_in_again().await;
    let report = |api: &Api| api.post("/api/ingest", json!({ "host": "held" }));
    report(&busy).await.expect(204);
    report(&agent.api).await.expect(204);
    assert_eq!(
        findings(&hub).await,
        [
            "old busy null",
            "old pasted null",
            "shared_token nix null",
            "shared_token_open null null",
            "unused forgotten null"
        ]
    );

    let renewed = hub.owner.post(&format!("/api/security/credentials/{id}/renew"), json!({})).await.expect(200);
    report(&busy).await.expect_error(401, "rotated");
    report(&hub.bearer(&text(&renewed["token"]))).await.expect(204);
    assert_eq!(findings(&hub).await.len(), 4);
}

#[tokio::test]
async fn renewing_closes_the_streams_of_the_old_secret() {
    let hub = TestHub::start().await;
    let api = hub.owner.api_token(json!({ "scopes": ["monitoring:read"] })).await;
    let popout = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    for (id, old) in [api, popout] {
        let mut socket = old.socket("/v1/stream").await.unwrap();
        socket.next().await.unwrap();
        let renewed = hub.owner.post(&format!("/api/security/credentials/{id}/renew"), json!({})).await.expect(200);
        socket.closed().await;
        hub.bearer(&text(&renewed["token"])).socket("/v1/stream").await.unwrap().next().await.unwrap();
    }
}

#[tokio::test]
async fn reach_lists_the_routes_and_hosts_of_each_kind() {
    let hub = TestHub::start().await;
    let prod = hub.owner.enroll("prod", json!({ "env": "prod" })).await;
    let _ = hub.enroll("dev").await;
    let reach = async |id: &str| hub.owner.get(&format!("/api/security/credentials/{id}/reach")).await.expect(200);
    let opens =
        |reach: &Value, route: &str| column(&reach["routes"], "route").as_array().unwrap().contains(&json!(route));

    let fields =
        json!({ "scopes": ["monitoring:read"], "selector": { "env": "prod" }, "allowedCidrs": ["192.0.2.0/24"] });
    let (id, _) = hub.owner.api_token(fields).await;
    let reader = reach(&id).await;
    assert!(
        opens(&reader, "GET /api/hosts") && !opens(&reader, "POST /api/hosts") && !opens(&reader, "POST /api/ingest")
    );
    assert_eq!(column(&reader["hosts"], "name"), json!(["prod"]));

    let host = reach(&text(&hub.owner.host(prod.id).await["token"]["id"])).await;
    assert!(opens(&host, "POST /api/ingest") && !opens(&host, "GET /api/hosts"));
    assert_eq!(column(&host["hosts"], "name"), json!(["prod"]));
    let registration = reach(&hub.owner.registration_token(json!({})).await.0).await;
    assert_eq!(
        (column(&registration["routes"], "route"), &registration["host_count"]),
        (json!(["POST /v1/agent/register", "POST /api/agents/register"]), &json!(0))
    );

    hub.owner.delete(&format!("/api/security/tokens/{id}")).await.expect(204);
    assert_eq!(reach(&id).await, json!({ "works": false, "routes": [], "host_count": 0, "hosts": [] }));
}

//! The things that `expected.txt` names in braces. Each is made anew, in the first account, outside the selector.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::support::*;

/// In the name of every host and token here. Neither the selector nor the other account may see it.
pub const HOST_MARK: &str = "classified";
/// In the name of every user here. The other account may not see it.
pub const USER_MARK: &str = "insider";

fn unique(stem: &str) -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    format!("{stem}-{}", COUNT.fetch_add(1, Ordering::Relaxed))
}

async fn host(owner: &Api) -> Agent {
    let agent = owner.enroll(&unique(HOST_MARK), json!({ "env": "prod" })).await;
    agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
    agent
}

/// Gives the host too.
async fn service(owner: &Api) -> (i64, String) {
    let agent = host(owner).await;
    let services = json!({ "services": [{ "code": HOST_MARK, "actions": [{ "name": "echo" }] }] });
    let reported = agent.api.post(&format!("/api/agents/{}/services/report", agent.id), services).await.data();
    (agent.id, text(&reported["services"][0]["id"]))
}

/// One token reports both its parts.
async fn pulse_host(owner: &Api) -> String {
    let scopes = ["host-agent:report", "docker:report", "docker:manage"];
    let (_, agent) = owner.api_token(json!({ "scopes": scopes })).await;
    let report = json!({ "host": { "hostname": unique(HOST_MARK) }, "containers": [{ "name": HOST_MARK }] });
    agent.post("/api/agents/host/report", report.clone()).await.expect(200);
    text(&agent.post("/api/agents/docker/report", report).await.expect(200)["hostId"])
}

async fn make_for_commands(owner: &Api, name: &str) -> Option<String> {
    let remove =
        async |id: &str, query| owner.delete(&format!("/api/agents/docker/hosts/{id}{query}")).await.expect(200);
    Some(match name {
        "action" => "echo".to_owned(),
        "container" => "web".to_owned(),
        "restart" => "restart".to_owned(),
        "guest" => "100".to_owned(),
        "node" => {
            let agent = host(owner).await;
            let guests = json!([{ "id": 100, "name": HOST_MARK }]);
            let custom = json!({ "series": [{ "name": HOST_MARK, "value": 1 }] });
            agent.report(json!({ "proxmox": { "guests": guests }, "custom": custom })).await.expect(204);
            agent.id.to_string()
        }
        "container_host" => {
            let agent = host(owner).await;
            let report = json!({ "containers": [{ "id": "c1", "name": "web" }], "container_actions": ["restart"] });
            agent.report(report).await.expect(204);
            agent.id.to_string()
        }
        "service" => service(owner).await.1,
        "disabled_service" => {
            let (host_id, id) = service(owner).await;
            owner.post(&format!("/api/admin/agents/{host_id}/disable"), json!({})).await.expect(200);
            id
        }
        "command" => {
            let path = format!("/v1/services/{}/actions/echo", service(owner).await.1);
            text(&owner.post(&path, json!({})).await.expect(201)["id"])
        }
        "pulse_host" => pulse_host(owner).await,
        "deleted_pulse_host" => text(&remove(&pulse_host(owner).await, "?force=true").await["hostId"]),
        "docker_command" => text(&remove(&pulse_host(owner).await, "").await["command"]["id"]),
        _ => return None,
    })
}

async fn check(owner: &Api) -> Value {
    let check = json!({ "name": unique(HOST_MARK), "period_seconds": 3600, "labels": { "env": "prod" } });
    owner.post("/v1/checks", check).await.expect(201)
}

async fn status_pages(owner: &Api) -> Vec<Value> {
    let mut pages = owner.get("/v1/status-pages").await.expect(200)["items"].as_array().unwrap().clone();
    pages.sort_by_key(|page| text(&page["created_at"]).parse::<fleetward_wire::Timestamp>().unwrap());
    pages
}

/// An account may have only so many, so older ones go.
async fn status_page(owner: &Api, title: &str, is_public: bool) -> Value {
    for old in status_pages(owner).await.iter().rev().skip(20) {
        owner.delete(&format!("/v1/status-pages/{}", text(&old["id"]))).await.expect(204);
    }
    let items = json!([{ "check_id": check(owner).await["id"], "name": "Backups" }]);
    owner
        .post("/v1/status-pages", json!({ "title": unique(title), "public": is_public, "items": items }))
        .await
        .expect(201)
}

async fn make_for_checks(owner: &Api, name: &str) -> Option<String> {
    Some(match name {
        "signal" => "start".to_owned(),
        "badge" => "backups.svg".to_owned(),
        "check" => text(&check(owner).await["id"]),
        "ping_secret" => text(&check(owner).await["ping_url"]).rsplit('/').next().unwrap().to_owned(),
        "dependency" => {
            let dependency = json!({ "check_id": check(owner).await["id"], "selector": { "env": HOST_MARK } });
            text(&owner.post("/v1/dependencies", dependency).await.expect(201)["id"])
        }
        "page" => text(&status_page(owner, HOST_MARK, false).await["id"]),
        "public_page" => text(&status_page(owner, "plain", true).await["slug"]),
        // Names are filled in their order, so the newest page is the one that it goes with.
        "page_note" => {
            let path = format!("/v1/status-pages/{}/notes", text(&status_pages(owner).await.pop().unwrap()["id"]));
            text(&owner.post(&path, json!({ "title": HOST_MARK })).await.expect(201)["id"])
        }
        _ => return Box::pin(make_for_commands(owner, name)).await,
    })
}

async fn alert(owner: &Api) -> Value {
    let agent = host(owner).await;
    agent.report(json!({ "smart": [{ "device": "sda", "passed": false }] })).await.expect(204);
    let path = format!("/v1/alerts?host_id={}", agent.id);
    eventually("the alert", async || owner.get(&path).await.expect(200)["items"].get(0).cloned()).await
}

async fn release(owner: &Api) -> Value {
    owner.upload_unchecked(&unique("1.0.0"), "linux-x86_64").await.expect(201)
}

/// `None` if the name is not a thing's.
pub async fn make(owner: &Api, name: &str) -> Option<String> {
    let registration = || owner.registration_token(json!({ "name": HOST_MARK }));
    let user = async || owner.user(&unique(USER_MARK), "viewer", json!({})).await;
    Some(match name {
        "unique" => unique("plain"),
        "password" => PASSWORD.to_owned(),
        "uuid" => fleetward_access::CommandId::random().to_string(),
        "overlay" => "fleet".to_owned(),
        "host" => host(owner).await.id.to_string(),
        "deleted_host" => {
            let id = host(owner).await.id;
            owner.delete(&format!("/api/hosts/{id}")).await.expect(204);
            id.to_string()
        }
        "api_token" => owner.api_token(json!({ "name": HOST_MARK })).await.0,
        "popout_token" => owner.popout_token(json!({ "label": HOST_MARK, "permissions": ["tokens:edit"] })).await.0,
        "registration_token" => registration().await.0,
        "registration_secret" => registration().await.1,
        "revoked_registration_token" => {
            let (id, _) = registration().await;
            owner.post(&format!("/api/admin/registration-tokens/{id}/revoke"), json!({})).await.expect(200);
            id
        }
        "alert" => text(&alert(owner).await["id"]),
        "alert_action" => text(&alert(owner).await["fingerprint"]) + "/acknowledge",
        "rule" => {
            let rule = json!({ "name": HOST_MARK, "type": "reboot", "selector": { "env": "prod" } });
            text(&owner.post("/api/alerts/rules", rule).await.expect(201)["id"])
        }
        "silence" => {
            let silence = json!({ "comment": HOST_MARK, "host_id": host(owner).await.id, "duration_seconds": 600 });
            text(&owner.post("/api/alerts/silences", silence).await.expect(201)["id"])
        }
        "channel" => {
            let channel = json!({ "name": HOST_MARK, "type": "webhook", "url": owner.url, "enabled": false });
            text(&owner.post("/api/settings/channels", channel).await.expect(201)["id"])
        }
        "release" => text(&release(owner).await["id"]),
        "version" => text(&release(owner).await["version"]),
        "rollout" => {
            let rollout = json!({ "version": release(owner).await["version"], "selector": { "env": HOST_MARK } });
            text(&owner.post("/api/updates/rollout", rollout).await.expect(201)["id"])
        }
        "trust_rule" => owner.trust_rule(Issuer::new().rule(json!({ "name": HOST_MARK, "enrollment": {} }))).await,
        "decoy" => text(&owner.post("/v1/decoys", json!({ "name": HOST_MARK })).await.expect(201)["id"]),
        "passkey" => Authenticator::added_to(&user().await.1).await.0,
        "user" => user().await.0,
        "session" => text(&user().await.1.get("/v1/sessions").await.expect(200)["items"][0]["id"]),
        _ => return Box::pin(make_for_checks(owner, name)).await,
    })
}

/// One of each that a list could give away.
pub const LISTED: &[&str] = &[
    "alert_action",
    "rule",
    "silence",
    "channel",
    "host",
    "node",
    "deleted_host",
    "api_token",
    "popout_token",
    "registration_token",
    "session",
    "trust_rule",
    "decoy",
    "passkey",
    "command",
    "dependency",
    "page",
    "pulse_host",
    "deleted_pulse_host",
];

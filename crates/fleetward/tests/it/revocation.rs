//! Revoking is immediate, for every kind of credential.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::support::*;

on_both_databases!(no_request_that_starts_after_a_revocation_passes);

const WORKERS: usize = 8;
const REQUESTS_EACH_SIDE: usize = 40;

type Request = (&'static str, String, Value);

/// Keeps the credential busy, revokes it, and checks every request that began after the revocation returned.
async fn assert_dies_at_once(api: Api, (method, path, body): Request, owner: &Api, ending: Request) {
    let results = Arc::new(Mutex::new(Vec::new()));
    let mut workers = tokio::task::JoinSet::new();
    for worker in 0..WORKERS {
        let api = api.clone();
        let path = path.clone();
        let body = body.to_string();
        let results = results.clone();
        workers.spawn(async move {
            for round in 0..10_000 {
                let began = Instant::now();
                let response = api.send(method, &path, body.replace("{unique}", &format!("h{worker}-{round}"))).await;
                results.lock().unwrap().push((began, response.status));
            }
        });
    }
    let statuses_since = async |since: Instant| {
        eventually("requests", async || {
            let statuses: Vec<_> =
                results.lock().unwrap().iter().filter(|(began, _)| *began > since).map(|(_, status)| *status).collect();
            (statuses.len() >= REQUESTS_EACH_SIDE).then_some(statuses)
        })
        .await
    };
    assert!(statuses_since(Instant::now()).await.iter().any(|status| *status < 300), "{path} never worked");
    let response = owner.send(ending.0, &ending.1, ending.2.to_string()).await;
    let after = statuses_since(Instant::now()).await;
    assert!(response.status < 300, "{response:?}");
    assert!(
        after.iter().all(|status| matches!(status, 401 | 403)),
        "{path} after {} {}: {after:?}",
        ending.0,
        ending.1
    );
}

/// Each way to take `monitoring:read` from a credential, with a fresh one that has it.
async fn readers(hub: &TestHub) -> Vec<(Api, Request)> {
    let owner = &hub.owner;
    let none = json!({});
    let (read, permissions) = (json!({ "scopes": ["monitoring:read"] }), json!({ "permissions": ["monitoring:read"] }));
    let mut cases = Vec::new();
    for (method, body) in [("DELETE", none.clone()), ("PATCH", json!({ "scopes": ["audit:read"] }))] {
        let (id, api) = owner.api_token(read.clone()).await;
        cases.push((api, (method, format!("/api/security/tokens/{id}"), body)));
    }
    for (method, body) in [("DELETE", none.clone()), ("PATCH", json!({ "permissions": ["audit:read"] }))] {
        let (id, api) = owner.popout_token(permissions.clone()).await;
        cases.push((api, (method, format!("/v1/tokens/{id}"), body)));
    }
    let (id, issuer) = owner.api_token(none.clone()).await;
    cases.push((
        issuer.popout_token(permissions.clone()).await.1,
        ("DELETE", format!("/api/security/tokens/{id}"), none.clone()),
    ));
    let (id, operator) = owner.user("operator", "operator", none.clone()).await;
    let disable = ("PATCH", format!("/api/admin/users/{id}"), json!({ "status": "DISABLED" }));
    cases.push((operator.popout_token(permissions).await.1, disable));
    let (_, viewer) = owner.user("viewer", "viewer", none.clone()).await;
    let session = text(&viewer.get("/v1/sessions").await.expect(200)["items"][0]["id"]);
    cases.push((viewer, ("DELETE", format!("/v1/sessions/{session}"), none)));
    cases
}

async fn no_request_that_starts_after_a_revocation_passes(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let owner = &hub.owner;
    let none = json!({});
    for (api, ending) in readers(&hub).await {
        assert_dies_at_once(api, ("GET", "/v1/fleet".into(), none.clone()), owner, ending).await;
    }

    let report = || ("POST", "/api/ingest".to_owned(), json!({ "host": "shared" }));
    let endings = [
        ("POST", "/api/hosts/{}/rotate"),
        ("DELETE", "/api/hosts/{}"),
        ("POST", "/api/admin/agents/{}/revoke"),
        ("POST", "/api/admin/agents/{}/disable"),
    ];
    for (index, (method, path)) in endings.into_iter().enumerate() {
        let agent = hub.enroll(&format!("host-{index}")).await;
        assert_dies_at_once(
            agent.api,
            report(),
            owner,
            (method, path.replace("{}", &agent.id.to_string()), none.clone()),
        )
        .await;
    }
    let turn_off = ("PATCH", "/api/security/shared-token".into(), json!({ "mode": "off" }));
    assert_dies_at_once(hub.bearer(SHARED_TOKEN), report(), owner, turn_off).await;

    let (id, token) = owner.registration_token(json!({ "maxUses": 1_000_000 })).await;
    let register =
        ("POST", "/api/agents/register".into(), json!({ "registrationToken": token, "agent": { "code": "{unique}" } }));
    let revoke = ("POST", format!("/api/admin/registration-tokens/{id}/revoke"), none);
    assert_dies_at_once(hub.anonymous.clone(), register, owner, revoke).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn open_streams_close_within_a_second() {
    let hub = TestHub::start().await;
    for (api, (method, path, body)) in readers(&hub).await {
        let sockets = [api.socket("/v1/stream").await.unwrap(), api.socket("/api/stream").await.unwrap()];
        assert!(hub.owner.send(method, &path, body.to_string()).await.status < 300);
        for mut socket in sockets {
            assert_eq!(
                tokio::time::timeout(Duration::from_secs(1), socket.closed()).await,
                Ok(4401),
                "{method} {path}"
            );
        }
    }
}

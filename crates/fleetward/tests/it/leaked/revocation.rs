//! Nothing outlives its credential's revocation, and the page of a revoked credential still leads to all it made.

use super::*;
use crate::identity::bound::Bound;

on_both_databases!(a_reported_token_stays_visible_and_all_it_made_can_be_revoked_afterwards);

#[tokio::test]
async fn reporting_a_token_that_was_swapped_for_a_key_names_who_swapped_it() {
    let hub = TestHub::with(behind_proxy()).await;
    let agent = hub.enroll("web").await;
    let thief = Bound::born();
    agent.api.from("203.0.113.66").post("/v1/agent/harden", json!({ "binding": thief.offer() })).await.expect(200);
    thief.report(&hub).await.expect(204);

    for _ in 0..2 {
        hub.owner.report_leak(&agent.token).await;
    }
    let alerts = hub.owner.alerts_of("swapped-token-leaked").await;
    let message = text(&alerts[0]["message"]);
    assert!(message.contains("203.0.113.66 swapped it") && message.contains("re-enroll"), "{message}");
    assert_eq!(hub.owner.audited("token.leak_reported").await.len(), 1);
    // Every honest install leaves such a token behind, so the report alone does not revoke the key.
    thief.report(&hub).await.expect(204);

    hub.clock.advance(2 * MINUTE);
    agent.api.from("192.0.2.10").post("/api/ingest", json!({})).await.expect(401);
    let later = text(&hub.owner.alerts_of("retired-token-used").await[0]["message"]);
    assert!(later.contains("203.0.113.66 swapped it"), "{later}");

    hub.owner.revoke_all(&text(&alerts[0]["tokenId"])).await;
    thief.report(&hub).await.expect(401);
    let reenrolled = hub.owner.post(&format!("/v1/hosts/{}/reenroll", agent.id), json!({})).await.expect(200);
    assert_eq!(
        hub.owner.register(&text(&reenrolled["registration_token"]), "web").await.data()["agentId"],
        agent.id.to_string()
    );
}

async fn a_reported_token_stays_visible_and_all_it_made_can_be_revoked_afterwards(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let agent = hub.enroll("web").await;
    let (id, leaked) = hub.owner.api_token(json!({ "name": "deploy", "scopes": ["hosts:manage"] })).await;
    let rotated = leaked.post(&format!("/api/hosts/{}/rotate", agent.id), json!({})).await.expect(200);
    let minted = hub.bearer(&text(&rotated["token"]));
    // Deleting the registration token must not cut the trail.
    let (registration_id, registration) = leaked.registration_token(json!({})).await;
    let registered = hub.bearer(&text(&leaked.register(&registration, "extra").await.data()["agentToken"]));
    let registration_path = format!("/api/admin/registration-tokens/{registration_id}");
    leaked.post(&format!("{registration_path}/revoke"), json!({})).await.data();
    leaked.delete(&registration_path).await.data();
    hub.owner.report_leak(leaked.token()).await;

    assert_eq!(hub.owner.alerts_of("token-leaked").await[0]["tokenId"], id);
    let listed = hub.owner.get("/v1/credentials?status=revoked&kind=api&q=DEP").await.expect(200);
    assert_eq!(column(&listed["items"], "id"), json!([id]));
    let page = hub.owner.credential(&id).await;
    assert_eq!(page["issued_by"]["name"], OWNER);
    assert_eq!(page["issuer"]["id"], hub.owner.session_id().await);
    assert_eq!(page["to_revoke"]["credentials"], 2);
    let changes = hub.owner.get(&format!("/v1/credentials/{id}/changes")).await.expect(200);
    let created = items(&changes["items"]).iter().filter(|change| change["effect"] == "created");
    let mut created: Vec<_> =
        created.map(|it| format!("{} {}", text(&it["subject_type"]), text(&it["subject_name"]))).collect();
    created.sort();
    assert_eq!(created, ["credential Registration token", "credential extra", "credential web", "host extra"]);
    let activity = hub.owner.get(&format!("/v1/credentials/{id}/activity?limit=1000")).await.expect(200);
    for action in ["api_token.created", "agent.token.rotated", "token.leak_reported"] {
        assert!(items(&column(&activity["items"], "action")).contains(&json!(action)), "{action}");
    }

    minted.post("/api/ingest", json!({})).await.expect(204);
    hub.owner.revoke_all(&id).await;
    for token in [&minted, &registered] {
        token.post("/api/ingest", json!({})).await.expect(401);
    }
    assert_eq!(hub.owner.host_names().await, json!(["web"]));
    assert_eq!(hub.active().await, json!([]));
    assert_eq!(hub.owner.credential(&id).await["to_revoke"], json!({ "credentials": 0, "hosts": 0, "changes": 0 }));
}

#[tokio::test]
async fn revoking_a_reported_token_with_its_hosts_works_on_the_older_route_too() {
    let hub = TestHub::start().await;
    let (id, leaked) = hub.owner.api_token(json!({ "scopes": ["hosts:manage"] })).await;
    let agent = leaked.enroll("web", json!({})).await;
    hub.owner.report_leak(leaked.token()).await;
    assert!(hub.owner.delete(&format!("/api/security/tokens/{id}?revokeAgents=true")).await.status < 300);
    agent.report(json!({})).await.expect(401);
}

#[tokio::test]
async fn a_popout_token_that_stopped_with_its_editor_is_shown_as_revoked_and_stays_so() {
    let hub = TestHub::start().await;
    let fields = json!({ "permissions": ["monitoring:read"], "selector": { "env": "lab" } });
    let (popout_id, popout) = hub.owner.popout_token(fields).await;
    let path = format!("/v1/tokens/{popout_id}");
    let (id, editor) =
        hub.owner.api_token(json!({ "scopes": ["tokens:edit", "monitoring:read", "hosts:manage"] })).await;
    editor.patch(&path, json!({ "permissions": ["hosts:manage"], "selector": null })).await.expect(200);
    // A new label from the owner does not adopt what the editor did.
    hub.owner.patch(&path, json!({ "label": "wall" })).await.expect(200);
    hub.owner.delete(&format!("/api/security/tokens/{id}")).await;

    assert_eq!(hub.owner.get("/v1/tokens").await.expect(200), json!([]));
    assert_eq!(hub.owner.credential(&popout_id).await["status"], "revoked");
    hub.owner.patch(&path, json!({ "label": "lobby" })).await.expect(404);
    hub.owner.post(&format!("/api/security/credentials/{popout_id}/renew"), json!({})).await.expect(404);
    popout.get("/v1/tokens/me").await.expect(401);
}

#[tokio::test]
async fn an_edit_does_not_bring_back_rights_that_the_last_editor_has_lost() {
    let hub = TestHub::start().await;
    let (popout_id, popout) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let path = format!("/v1/tokens/{popout_id}");
    let (user_id, operator) = hub.owner.user("operator", "operator", json!({})).await;
    operator.patch(&path, json!({ "permissions": ["monitoring:read", "hosts:manage"] })).await.expect(200);
    hub.owner.patch(&format!("/api/admin/users/{user_id}"), json!({ "role": "viewer" })).await.data();
    hub.owner.patch(&path, json!({ "selector": { "env": "lab" } })).await.expect(200);
    assert_eq!(popout.get("/v1/tokens/me").await.expect(200)["permissions"], json!(["monitoring:read"]));
}

#[tokio::test]
async fn a_disabled_owners_tokens_are_findings_and_can_be_revoked_with_the_user() {
    let hub = TestHub::start().await;
    let (user_id, leaver) = hub.owner.user("leaver", "owner", json!({})).await;
    let (_, api) = leaver.api_token(json!({ "scopes": ["monitoring:read"] })).await;
    let (_, registration) = leaver.registration_token(json!({})).await;
    let kept = hub.with_scopes(&["monitoring:read"]).await;
    let path = format!("/api/admin/users/{user_id}");
    hub.owner.patch(&path, json!({ "status": "DISABLED", "revokeAgents": true })).await.data();

    let findings = hub.owner.findings_of("issuer_disabled").await;
    assert_eq!(
        findings.iter().map(|finding| text(&finding["token"]["kind"])).collect::<Vec<_>>(),
        ["api", "registration"]
    );
    let listed = hub.owner.get(&format!("/v1/credentials?issued_by_user={user_id}&status=active")).await.expect(200);
    assert_eq!(items(&listed["items"]).len(), 2);

    hub.owner.patch(&path, json!({ "revokeTokens": true })).await.data();
    api.get("/api/hosts").await.expect(401);
    hub.owner.register(&registration, "web").await.expect(401);
    kept.get("/api/hosts").await.expect(200);
    assert_eq!(hub.owner.findings_of("issuer_disabled").await.len(), 0);
}

#[tokio::test]
async fn a_popout_token_revoked_with_its_user_stays_revoked_when_the_user_is_enabled() {
    let hub = TestHub::start().await;
    for (name, revoke_tokens, status) in [("kept", false, 200), ("revoked", true, 401)] {
        let (user_id, user) = hub.owner.user(name, "operator", json!({})).await;
        let (_, popout) = user.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
        let path = format!("/v1/users/{user_id}");
        hub.owner.patch(&path, json!({ "disabled": true, "revoke_tokens": revoke_tokens })).await.expect(200);
        popout.get("/v1/tokens/me").await.expect(401);
        hub.owner.patch(&path, json!({ "disabled": false })).await.expect(200);
        popout.get("/v1/tokens/me").await.expect(status);
    }
}

#[tokio::test]
async fn renewing_can_revoke_the_tokens_that_the_old_secret_made() {
    let hub = TestHub::start().await;
    for (query, status) in [("", 200), ("?revoke_issued=true", 401)] {
        let (id, old) =
            hub.owner.api_token(json!({ "scopes": ["tokens:create", "monitoring:read", "hosts:manage"] })).await;
        let (_, popout) = old.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
        let agent = old.enroll(&format!("web-{status}"), json!({})).await;
        let renewed =
            hub.owner.post(&format!("/api/security/credentials/{id}/renew{query}"), json!({})).await.expect(200);
        popout.get("/api/hosts").await.expect(status);
        agent.api.get("/api/agent/policy").await.expect(status);
        hub.bearer(&text(&renewed["token"])).get("/api/hosts").await.expect(200);
    }
}

#[tokio::test]
async fn undoing_never_grants_access_and_spares_whoever_cleans_up() {
    let hub = TestHub::start().await;
    let stolen = hub.anonymous.log_in(OWNER, PASSWORD).await;
    let (leaver_id, _) = hub.owner.user("leaver", "viewer", json!({})).await;
    stolen.patch(&format!("/api/admin/users/{leaver_id}"), json!({ "status": "DISABLED" })).await.data();
    stolen.patch("/v1/copy-policy", json!({ "lock_copied_hosts": true })).await.expect(200);
    let (_, colleague) = stolen.user("colleague", "owner", json!({})).await;
    let (_, own_token) = colleague.api_token(json!({})).await;

    assert_eq!(colleague.revoke_all(&stolen.session_id().await).await["changes_undone"], 0);
    stolen.get("/api/me").await.expect(401);
    hub.anonymous.try_log_in("leaver", PASSWORD).await.expect(401);
    assert_eq!(colleague.get("/v1/copy-policy").await.expect(200)["lock_copied_hosts"], true);
    own_token.get("/api/hosts").await.expect(200);
}

#[tokio::test]
async fn a_session_that_made_something_is_kept_after_it_expires() {
    let mut hub = TestHub::start().await;
    let busy = hub.owner.session_id().await;
    let idle = hub.anonymous.log_in(OWNER, PASSWORD).await.session_id().await;
    let token = hub.with_scopes(&["monitoring:read"]).await;
    hub.clock.advance(30 * DAY);
    hub.hub.maintain().await.unwrap();
    hub.log_in_again().await;
    hub.owner.get(&format!("/v1/credentials/{idle}")).await.expect(404);
    assert_eq!(hub.owner.credential(&busy).await["status"], "expired");
    hub.owner.revoke_all(&busy).await;
    token.get("/api/hosts").await.expect(401);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_command_line_shows_a_credential_and_revokes_it_beside_a_running_hub() {
    let hub = TestHub::start().await;
    let (id, leaked) = hub.owner.api_token(json!({ "name": "deploy" })).await;
    let agent = leaked.enroll("made-by-thief", json!({})).await;
    leaked.post("/api/alerts/silences", json!({ "duration_seconds": 600, "comment": "hush" })).await.expect(201);
    hub.hub.maintain().await.unwrap();
    let run = |words: &[&str]| {
        succeeds(command_on(&hub.database).env("FLEETWARD_SECRET_KEY", SECRET_KEY).arg("credential").args(words))
    };

    assert!(run(&["list", "--kind", "api"]).contains(&id));
    let shown = run(&["show", &id]);
    for part in
        ["deploy (api) is active", "Issued by admin", "127.0.0.1", "created silence", "made-by-thief", "host.created"]
    {
        assert!(shown.contains(part), "no {part:?} in:\n{shown}");
    }
    let as_json: Value = serde_json::from_str(&run(&["show", &id, "--json"])).unwrap();
    assert_eq!(items(&as_json["changes"]).len(), 3);
    assert_eq!(
        run(&["revoke", &id]),
        "Credentials revoked: 2. Hosts deleted: 1. Changes undone: 1. Changes kept: 0.\n"
    );
    agent.report(json!({})).await.expect(401);
    assert_eq!(hub.owner.get("/api/alerts/silences").await.expect(200), json!([]));
}

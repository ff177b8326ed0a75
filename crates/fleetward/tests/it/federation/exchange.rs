//! Trust rules, and exchanging an identity token for an API token. The browser tests use a real provider.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::*;

on_both_databases!(an_exchanged_token_has_the_rules_rights_for_an_hour_and_goes_with_the_rule);

async fn an_exchanged_token_has_the_rules_rights_for_an_hour_and_goes_with_the_rule(backend: Backend) {
    let mut hub = TestHub::on(backend).await;
    let issuer = Issuer::new();
    let grant = json!({ "scopes": ["monitoring:read", "hosts:manage", "checks:manage"], "selector": { "env": "ci" } });
    let id = hub.owner.trust_rule(issuer.rule(grant)).await;
    assert_eq!(hub.active_types().await, json!(["trust-rule-changed"]));
    hub.owner.enroll("prod-1", json!({ "env": "prod" })).await;

    let response = hub.anonymous.exchange(&issuer.token(json!({ "aud": ["other", "hub"] }))).await;
    assert_eq!(response.header("cache-control"), "no-store");
    let issued = response.expect(200);
    assert_eq!((&issued["token_type"], &issued["expires_in"]), (&json!("Bearer"), &json!(3600)));
    let job = hub.bearer(&text(&issued["access_token"]));
    let runner = job.enroll("runner", json!({})).await;
    assert_eq!(column(&json!(job.listed("/v1/hosts").await), "name"), json!(["runner"]));
    let heartbeat = job.post("/v1/checks", json!({ "name": "Backup", "period_seconds": 86400 })).await.expect(201);
    let ping = format!("/v1/ping/{}", text(&heartbeat["ping_url"]).rsplit('/').next().unwrap());
    job.get("/v1/settings").await.expect(403);

    let idle = hub.anonymous.exchanged(&issuer.token(json!({}))).await;
    hub.maintain_after(HOUR).await;
    idle.get("/v1/hosts").await.expect(401);
    // Only the one that made something stays on record.
    assert_eq!(hub.owner.listed("/v1/credentials?kind=api").await.len(), 1);
    assert_eq!(hub.owner.listed("/v1/api-tokens").await.len(), 0);

    let fresh = hub.anonymous.exchanged(&issuer.token(json!({}))).await;
    runner.report(json!({})).await.expect(204);
    hub.anonymous.get(&ping).await.expect(200);
    hub.owner.delete(&format!("/v1/trust-rules/{id}")).await.expect(204);
    fresh.get("/v1/hosts").await.expect(401);
    runner.report(json!({})).await.expect(401);
    hub.anonymous.get(&ping).await.expect(401);
    hub.anonymous.exchange(&issuer.token(json!({}))).await.expect_error(400, "IDENTITY_TOKEN_ISSUER");
}

#[tokio::test]
async fn each_wrong_token_is_refused_and_audited() {
    let hub = TestHub::start().await;
    let issuer = Issuer::new();
    let claims = json!({ "sub": "job", "run": 7, "/k8s/namespace": "ci" });
    hub.owner.trust_rule(issuer.rule(json!({ "scopes": ["monitoring:read"], "claims": claims }))).await;
    let good = json!({ "run": 7, "k8s": { "namespace": "ci" } });
    let with = |claims: Value| issuer.token(merged(good.clone(), &claims));
    let right = with(json!({}));
    let payload = right.split('.').nth(1).unwrap();
    let under = |algorithm: &str| format!("{}.{payload}", base64url(json!({ "alg": algorithm }).to_string()));
    let public_key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, issuer.jwks().to_string().as_bytes());
    let now = hub.clock.now().seconds();
    for (token, code) in [
        (with(json!({ "aud": "another-hub" })), "AUDIENCE"),
        (with(json!({ "iss": "https://issuer.example/" })), "ISSUER"),
        (with(json!({ "sub": "job-2" })), "CLAIMS"),
        (with(json!({ "sub": "JOB" })), "CLAIMS"),
        (with(json!({ "k8s": { "namespace": ["ci"] } })), "CLAIMS"),
        (Issuer::new().token(good.clone()), "SIGNATURE"),
        (format!("{}.", under("none")), "ALGORITHM"),
        (
            format!("{}.{}", under("HS256"), base64url(ring::hmac::sign(&public_key, under("HS256").as_bytes()))),
            "ALGORITHM",
        ),
        (with(json!({ "exp": now - 1 })), "EXPIRED"),
        (with(json!({ "nbf": now + 600 })), "EXPIRED"),
        (with(json!({ "sub": null })), "MALFORMED"),
    ] {
        let code = format!("IDENTITY_TOKEN_{code}");
        let refusal = hub.anonymous.exchange(&token).await.expect(400);
        assert_eq!((text(&refusal["error"]), text(&refusal["code"])), ("invalid_request".to_owned(), code.clone()));
        assert!(hub.owner.audited_denials().await.contains(&code), "{code}");
        assert!(!folder_holds(hub.database.folder.path(), token.split('.').nth(1).unwrap()));
    }
    hub.owner.register(&right, "host").await.expect_error(401, "it only gives API tokens");
    hub.anonymous.exchange(&with(json!({ "sub": "other" }))).await.expect_error(400, "its sub differs");

    let ask = |fields: Value| {
        let usual =
            json!({ "grant_type": TOKEN_EXCHANGE, "subject_token_type": JWT, "subject_token": format!("{right}\n") });
        hub.anonymous.post("/v1/token-exchange", merged(usual, &fields))
    };
    assert_eq!(ask(json!({ "scope": "monitoring:read" })).await.expect(200)["scope"], "monitoring:read");
    assert_eq!(ask(json!({ "scope": "hosts:manage" })).await.expect(400)["error"], "invalid_scope");
    assert_eq!(ask(json!({ "grant_type": "password" })).await.expect(400)["error"], "unsupported_grant_type");
}

#[tokio::test]
async fn a_rule_that_admits_everybody_or_holds_a_private_key_is_refused() {
    let hub = TestHub::start().await;
    let create = |issuer: &str, fields: Value| {
        let usual = json!({ "issuer": issuer, "audience": "hub", "scopes": ["monitoring:read"] });
        hub.owner.post("/v1/trust-rules", merged(usual, &fields))
    };
    let github = "https://token.actions.githubusercontent.com";
    let pasted = json!({ "jwks": Issuer::new().jwks() });
    for (issuer, fields) in [
        (github, json!({})),
        (github, json!({ "claims": { "ref": "refs/heads/main", "workflow": "deploy" } })),
        (github, pasted.clone()),
        ("https://gitlab.com/", json!({ "claims": { "ref": "main" } })),
        ("https://login.example.com", json!({ "claims": { "email_verified": "true" } })),
    ] {
        create(issuer, fields).await.expect_error(400, "would admit everybody");
    }
    let mine = json!({ "claims": { "sub": "mine" } });
    create("http://issuer.example", mine.clone()).await.expect_error(400, "https://");
    create(github, merged(mine, &json!({ "scopes": ["*"] }))).await.expect_error(400, "full access");
    create("private", json!({ "jwks": { "keys": [{ "kty": "oct", "k": "c2VjcmV0" }] } }))
        .await
        .expect_error(400, "private key");
    create("private", json!({ "jwks": "{" })).await.expect_error(400, "not JSON");
    create("private", pasted.clone()).await.expect(201);

    for preset in hub.owner.listed("/v1/trust-rule-presets").await {
        let claims = preset["claims"].as_array().unwrap().iter().map(|it| (text(&it["name"]), it["example"].clone()));
        create(&text(&preset["issuer"]), json!({ "claims": claims.collect::<Value>() })).await.expect(201);
    }
}

#[tokio::test]
async fn fetched_keys_follow_a_rotation_and_strangers_cannot_make_the_hub_fetch_often() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let [old, new] = [(); 2].map(|()| Issuer::new());
    let served = Arc::new(Mutex::new(old.jwks()));
    let fetches = Arc::new(AtomicUsize::new(0));
    let discovery = json!({ "issuer": url, "jwks_uri": format!("{url}/keys") });
    let state = (served.clone(), fetches.clone());
    let handler = move |uri: axum::http::Uri| async move {
        state.1.fetch_add(1, Ordering::Relaxed);
        if uri.path() == "/keys" { state.0.lock().unwrap().to_string() } else { discovery.to_string() }
    };
    let server = tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());

    let hub = TestHub::start().await;
    hub.owner.trust_rule(old.rule(json!({ "issuer": url, "jwks": null, "scopes": ["monitoring:read"] }))).await;
    let exchange = async |issuer: &Issuer| hub.anonymous.exchange(&issuer.token(json!({ "iss": url }))).await;
    exchange(&old).await.expect(200);
    *served.lock().unwrap() = new.jwks();
    for _ in 0..5 {
        exchange(&new).await.expect_error(400, "SIGNATURE");
    }
    assert_eq!(fetches.load(Ordering::Relaxed), 2);
    hub.clock.advance(Duration::from_secs(31));
    exchange(&new).await.expect(200);
    exchange(&old).await.expect_error(400, "SIGNATURE");

    server.abort();
    hub.clock.advance(HOUR / 2);
    exchange(&new).await.expect(200);
    hub.clock.advance(HOUR);
    assert_eq!(exchange(&new).await.expect(503)["error"], "temporarily_unavailable");
}

#[tokio::test]
async fn new_keys_keep_what_a_rule_gave_and_a_thiefs_keys_take_the_rule_with_them() {
    let hub = TestHub::start().await;
    let [first, second, thiefs] = [(); 3].map(|()| Issuer::new());
    let path = format!("/v1/trust-rules/{}", hub.owner.trust_rule(first.rule(json!({ "enrollment": {} }))).await);
    let enroll = async |issuer: &Issuer, name| {
        hub.bearer(&text(&hub.owner.register(&issuer.token(json!({})), name).await.data()["agentToken"]))
    };
    let honest = enroll(&first, "honest").await;
    hub.owner.patch(&path, json!({ "jwks": second.jwks().to_string() })).await.expect(200);
    hub.owner.register(&first.token(json!({})), "late").await.expect(401);
    enroll(&second, "next").await;

    hub.clock.advance(Duration::from_secs(1));
    let stolen = hub.anonymous.log_in(OWNER, PASSWORD).await;
    stolen.patch(&path, json!({ "jwks": thiefs.jwks() })).await.expect(200);
    let planted = enroll(&thiefs, "planted").await;
    hub.owner.post(&format!("/v1/credentials/{}/revoke", stolen.session_id().await), json!({})).await.expect(200);
    planted.post("/api/ingest", json!({})).await.expect(401);
    hub.owner.register(&thiefs.token(json!({})), "another").await.expect(401);
    honest.post("/api/ingest", json!({})).await.expect(204);
}

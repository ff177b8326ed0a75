//! Commands against a remote hub, with a token.

use super::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_host_command_prints_what_it_prints_on_the_data_directory() {
    let [here, there] = [TestHub::start().await, TestHub::start().await];
    let token = there.with_scopes(&["hosts:manage", "monitoring:read"]).await;
    let without_token =
        |text: String| text.lines().filter(|line| !line.contains("fw_host")).collect::<Vec<_>>().join("\n");
    for line in [
        "create web --labels env=prod",
        "create db",
        "create web",
        "edit WEB --name www",
        "disable 2",
        "disable 99",
        "disable a&b",
        "list",
        "enable db",
        "rotate www --grace 1h",
        "revoke db",
        "list",
        "delete www",
        "allow-reenroll www",
        "allow-reenroll db",
        "delete www",
    ] {
        let line = format!("host {line}");
        let [local, remote] =
            [here.local(&line), there.remote(&token, &line)].map(|mut it| outcome_of(&mut it).map(without_token));
        assert_eq!(remote, local, "{line}");
    }
    let created: Value = serde_json::from_str(&succeeds(&mut there.remote(&token, "host create new --json"))).unwrap();
    there.bearer(&text(&created["token"])).post("/api/ingest", json!({})).await.expect(204);
    assert_eq!(column(&json!(token.listed("/v1/hosts?name=NEW").await), "name"), json!(["new"]));
    let mut under_v1 = hub_command("/nonexistent".as_ref());
    under_v1.env("FLEETWARD_API_TOKEN", token.token()).args(["host", "list", "--hub-url"]);
    assert_has(&fails(under_v1.arg(format!("{}/v1", there.url()))), "without /v1");
    assert_has(
        &fails(&mut there.remote(&there.with_scopes(&["monitoring:read"]).await, "host delete db")),
        "hosts:manage",
    );
    assert_has(&fails(there.remote(&token, "host list").env_remove("FLEETWARD_API_TOKEN")), "FLEETWARD_API_TOKEN");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_hubs_own_key_is_trusted_by_its_pin_and_not_without() {
    let hub = TestHub::start().await;
    let settings = pinned_settings(&hub.owner).await;
    let token_file = hub.saved(format!("{}\r\n", hub.with_scopes(&["monitoring:read"]).await.token()));
    let mut command = hub_command("/nonexistent".as_ref());
    command.args(["export", "--hub-url", &text(&settings["hub_url"]), "--token-file"]).arg(token_file);
    fails(&mut command);
    let exported = succeeds(command.args(["--hub-pin", &text(&settings["hub_pin"])]));
    assert_has(&exported, "# channels: left out, because this token lacks settings:read.");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn each_section_needs_its_scope_and_a_tokens_trust_rule_never_outgrows_or_outlasts_it() {
    let hub = TestHub::start().await;
    let apply = |token: &Api, config: Value| token.post("/v1/config/apply", json!({ "config": config }));
    let sections = [
        ("rules", "monitoring:write"),
        ("channels", "settings:write"),
        ("checks", "checks:manage"),
        ("status_pages", "checks:manage"),
        ("trust_rules", "settings:write"),
    ];
    let reader = hub.with_scopes(&["monitoring:read"]).await;
    for (section, scope) in sections {
        assert_eq!(apply(&reader, json!({ section: [] })).await.expect(403)["required_scope"], scope);
        apply(&hub.with_scopes(&["monitoring:read", scope]).await, json!({ section: [] })).await.expect(200);
    }
    let checks_only = hub.with_scopes(&["monitoring:read", "checks:manage"]).await;
    apply(&checks_only, json!({ "status_pages": [{ "title": "a", "public": true }] }))
        .await
        .expect_error(403, "publish");

    let issuer = Issuer::new();
    let rules = |scopes: Value| json!({ "trust_rules": [issuer.rule(json!({ "name": "ci", "scopes": scopes }))] });
    let held = json!(["monitoring:read", "settings:write"]);
    let (id, token) = hub.owner.api_token(json!({ "scopes": held })).await;
    apply(&token, rules(json!(["commands:run"]))).await.expect_error(403, "commands:run");
    apply(&token, rules(held.clone())).await.expect(200);
    let job = hub.anonymous.exchanged(&issuer.token(json!({}))).await;
    apply(&job, rules(held)).await.expect(200);
    apply(&job, rules(json!(["monitoring:read"]))).await.expect_error(403, "from an exchange");
    hub.owner.delete(&format!("/v1/api-tokens/{id}")).await.expect(204);
    job.get("/v1/hosts").await.expect(401);
    hub.anonymous.exchange(&issuer.token(json!({}))).await.expect(400);
}

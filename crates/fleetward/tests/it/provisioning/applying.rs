//! What applying changes, and what it leaves.

use super::*;

on_both_databases!(export_then_apply_changes_nothing_and_fits_another_hub);

const SLACK_URL: &str = "https://hooks.slack.com/services/T0/B0/the-secret-part";

/// One of everything, with the text that YAML is most likely to get wrong.
async fn fill(hub: &TestHub) {
    let add = async |path, fields| hub.owner.post(path, fields).await.expect(201)["id"].take();
    let host = hub.owner.enroll("007", json!({ "env": "no" })).await;
    let rule = json!({ "name": "null", "metric": "custom", "series": "queue{name=\"a: b\"}", "direction": "below", "threshold": -0.5 });
    let rule = add("/v1/alert-rules", rule).await;
    add("/v1/alert-rules", json!({ "name": "null", "type": "reboot", "enabled": false, "ignore": ["#x", "~"] })).await;
    hub.owner.delete("/v1/alert-rules/oom_kill").await.expect(204);
    let quiet = json!({ "time_zone": "Europe/Berlin", "periods": [{ "days": ["sat", "sun"], "from": "22:00", "to": "07:00" }] });
    let slack = json!({ "name": "Ops: night", "type": "slack", "url": SLACK_URL, "rule_ids": [rule, "security"], "quiet_hours": quiet, "enabled": false });
    add("/v1/channels", slack).await;
    let mail = json!({ "type": "smtp", "url": "smtps://mail.example.com", "from": "hub@example.com", "to": ["a@example.com"], "username": "hub", "secret": "the-mail-password", "enabled": false });
    add("/v1/channels", mail).await;
    let hook = json!({ "name": "hook", "type": "webhook", "url": "https://example.com/a", "template": "{\n\t\"a\": 1}", "enabled": false, "remind_every_seconds": 600 });
    add("/v1/channels", hook).await;
    let probe = json!({ "name": "1.10", "target": "http://127.0.0.1:9/a?b=c", "keyword": " x:\ty\u{a0}", "expected_status": 204, "from": {}, "enabled": false });
    let check = add("/v1/checks", probe).await;
    add("/v1/checks", json!({ "name": "Sicherung für Zoë", "cron": "*/5 * * * *", "labels": { "tier": "1" } })).await;
    let items = json!([{ "check_id": check, "name": "Shop" }, { "host_id": host.id, "name": "- yes" }]);
    add(
        "/v1/status-pages",
        json!({ "title": "Status", "description": "One\n\n  two: # three", "public": true, "items": items }),
    )
    .await;
    let issuer = Issuer::new();
    add(
        "/v1/trust-rules",
        issuer.rule(json!({ "name": "nodes", "enrollment": { "labels": { "a": "1" }, "ephemeral": true } })),
    )
    .await;
    add(
        "/v1/trust-rules",
        issuer.rule(json!({ "name": "ci", "claims": { "sub": "12" }, "scopes": ["monitoring:read"] })),
    )
    .await;
}

async fn export_then_apply_changes_nothing_and_fits_another_hub(backend: Backend) {
    let hub = TestHub::on(backend).await;
    assert_eq!(hub.apply(hub.export(), "--prune").unwrap(), "No changes.\n");
    fill(&hub).await;
    let exported = hub.export();
    assert!(!exported.contains("the-secret-part") && !exported.contains("the-mail-password"), "{exported}");
    let entries = hub.audit_count().await;
    assert_eq!(hub.apply(&exported, "--prune").unwrap(), "No changes.\n");
    let token = hub.with_scopes(&["*"]).await;
    assert_eq!(succeeds(&mut hub.remote(&token, "export")), exported);
    assert_eq!(succeeds(hub.remote(&token, "apply --prune").arg(hub.saved(&exported))), "No changes.\n");
    let request = json!({ "config": token.get("/v1/config").await.expect(200), "prune": true });
    assert_eq!(token.post("/v1/config/apply", request).await.expect(200), json!({ "changes": [] }));
    assert_eq!(hub.audit_count().await, entries + 1);

    let other = TestHub::start().await;
    other.enroll("007").await;
    assert_has(&other.apply(&exported, "").unwrap_err(), "url is required");
    let mut apply = other.local("apply --prune");
    apply.arg(other.saved(&exported)).envs([
        ("CHANNEL_OPS_NIGHT_URL", SLACK_URL),
        ("CHANNEL_SMTP_URL", "smtps://mail.example.com"),
        ("CHANNEL_SMTP_SECRET", "the-mail-password"),
        ("CHANNEL_HOOK_URL", "https://example.com/a"),
        ("CHANNEL_HOOK_TEMPLATE", "{\"a\": 1}"),
    ]);
    let diff = succeeds(&mut apply);
    assert!(diff.contains("url: (a secret)") && !diff.contains("the-secret-part"), "{diff}");
    assert_eq!(succeeds(&mut apply), "No changes.\n");
    let sorted = |yaml: String| yaml.lines().map(str::to_owned).collect::<std::collections::BTreeSet<_>>();
    assert_eq!(sorted(other.export()), sorted(exported));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn things_that_share_a_name_are_told_apart_by_their_ids() {
    let hub = TestHub::start().await;
    for path in ["a", "b"] {
        hub.owner
            .add_channel(json!({ "type": "webhook", "url": format!("https://example.com/{path}"), "enabled": false }))
            .await;
    }
    let exported = hub.export();
    assert_has(&exported, "CHANNEL_WEBHOOK_2_URL");
    assert_eq!(hub.apply(&exported, "--prune").unwrap(), "No changes.\n");
    assert_has(&hub.apply("channels:\n- name: webhook", "--prune").unwrap_err(), "line 2: name: the hub has several");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_manuals_example_is_applied_whole_or_not_at_all() {
    let hub = TestHub::start().await;
    let example = example_in("docs/config-as-code.md", "The file", "yaml");
    std::fs::write(hub.database.folder.path().join("signing-key"), "the-signing-key\n").unwrap();
    let apply = |yaml: &str, flags: &str| {
        outcome_of(
            hub.local(&format!("apply {flags}")).env("OPS_WEBHOOK_URL", "http://127.0.0.1:9/a").arg(hub.saved(yaml)),
        )
    };
    let before = hub.export();
    let plan = apply(&example, "--dry-run").unwrap();
    assert!(
        plan.contains("+ add check \"Nightly backup\"") && plan.contains("would be applied") && !plan.contains("fw_"),
        "{plan}"
    );
    let broken = example.replace("repository: acme/shop", "workflow: deploy");
    assert_has(&apply(&broken, "").unwrap_err(), "would admit everybody");
    assert_eq!(hub.export(), before);

    let applied = apply(&example, "").unwrap();
    let ping = applied.split_once("/v1/ping/").unwrap().1.lines().next().unwrap();
    hub.anonymous.get(&format!("/v1/ping/{ping}")).await.expect(200);
    assert_eq!(hub.anonymous.get("/v1/status/shop").await.expect(200)["items"].as_array().unwrap().len(), 1);
    assert_eq!(apply(&example, "").unwrap(), "No changes.\n");

    std::fs::write(hub.database.folder.path().join("signing-key"), "another-key").unwrap();
    let diff = apply(&example.replace("    critical: 98\n", ""), "").unwrap();
    assert_has(
        &diff,
        "\n    critical: 98 -> none\n~ change channel \"Ops\"\n    secret: (a secret)\n\nApplied 2 changes.",
    );

    let moved = "channels:\n  - name: Ops\n    type: webhook\n    url: http://127.0.0.1:9/b\n";
    assert_has(&apply(moved, "").unwrap_err(), "line 4: url: a new address needs its secret again");
    apply(&format!("{moved}    secret:\n"), "").unwrap();
    assert_eq!(hub.owner.listed("/v1/channels").await[0]["has_secret"], false);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn prune_deletes_only_within_the_sections_that_are_given() {
    let hub = TestHub::start().await;
    fill(&hub).await;
    let keep_one = "checks:\n  - name: kept\n    period_seconds: 60\nchannels:\n";
    assert!(!hub.apply(keep_one, "").unwrap().contains("delete"));
    let diff = hub.apply(keep_one, "--prune").unwrap();
    assert_eq!(diff, "- delete check \"1.10\"\n- delete check \"Sicherung für Zoë\"\n\nApplied 2 changes.\n");
    assert_eq!(hub.owner.get("/v1/channels").await.expect(200)["items"].as_array().unwrap().len(), 3);
    assert_has(&hub.apply("", "--prune").unwrap_err(), "it has no section");
    assert_has(&hub.apply("channels: []", "--prune").unwrap(), "Applied 3 changes");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_trust_rule_is_replaced_only_with_prune_once_it_has_given_something() {
    let hub = TestHub::start().await;
    let [first, second] = [(); 2].map(|()| Issuer::new());
    let file = |issuer: &Issuer, pool| {
        json!({ "trust_rules": [issuer.rule(json!({ "name": "nodes", "enrollment": { "labels": { "pool": pool } } }))] }).to_string()
    };
    hub.apply(file(&first, "a"), "").unwrap();
    let node = hub.bearer(&text(&hub.owner.register(&first.token(json!({})), "node").await.data()["agentToken"]));
    assert_has(&hub.apply(file(&second, "a"), "").unwrap(), "~ change trust rule");
    assert_has(&hub.apply(file(&second, "b"), "").unwrap_err(), "that needs --prune");
    node.post("/api/ingest", json!({})).await.expect(204);
    assert_has(&hub.apply(file(&second, "b"), "--prune").unwrap(), "This revokes the tokens that it gave: 1.");
    node.post("/api/ingest", json!({})).await.expect(401);
}

#[tokio::test]
async fn a_document_cannot_outgrow_a_quota_or_skip_a_recent_login() {
    let mut setup = Setup::default();
    setup.security.quotas.set(fleetward_hub::Quota::Checks, 2.try_into().unwrap());
    let hub = TestHub::with(setup).await;
    let checks: Vec<_> = (0..3).map(|index| json!({ "name": format!("job {index}"), "period_seconds": 60 })).collect();
    hub.owner.post("/v1/config/apply", json!({ "config": { "checks": checks } })).await.expect_error(409, "quota");

    let browser = hub.anonymous.with("sec-fetch-site", "same-origin").log_in(OWNER, PASSWORD).await;
    hub.clock.advance(std::time::Duration::from_mins(20));
    let channels = json!([{ "name": "a", "type": "webhook", "url": "https://example.com" }]);
    browser.post("/v1/config/apply", json!({ "config": { "channels": channels } })).await.expect_error(403, "REAUTH");
}

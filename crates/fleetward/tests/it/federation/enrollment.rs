//! Enrolling with an identity token, and approval. A platform test uses a real Kubernetes API server.

use super::*;

on_both_databases!(an_identity_token_enrolls_one_host);

async fn an_identity_token_enrolls_one_host(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let issuer = Issuer::new();
    hub.owner.trust_rule(issuer.rule(json!({ "enrollment": { "labels": { "pool": "a" } } }))).await;
    let token = issuer.token(json!({}));
    hub.anonymous.exchange(&token).await.expect_error(400, "does not give");
    let racing = ["one", "two", "three"].map(|name| hub.owner.register(&token, name));
    let mut statuses: Vec<_> = futures_util::future::join_all(racing).await.iter().map(|it| it.status).collect();
    statuses.sort();
    assert_eq!(statuses, [200, 401, 401]);
    assert_eq!(column(&json!(hub.owner.listed("/v1/hosts").await), "labels"), json!([{ "pool": "a" }]));

    let mut hub = hub.restart().await;
    hub.maintain_after(DAY).await;
    // Another signature of the same claims is the same token.
    let claims = base64::Engine::decode(&base64::prelude::BASE64_URL_SAFE_NO_PAD, token.split('.').nth(1).unwrap());
    let signed_again = issuer.sign(&json!({}), &serde_json::from_slice(&claims.unwrap()).unwrap());
    assert_ne!(signed_again, token);
    hub.owner.register(&signed_again, "four").await.expect_error(401, "has enrolled a host already");
    assert!(hub.owner.audited_denials().await.contains(&"IDENTITY_TOKEN_USED".to_owned()));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_real_agent_waits_for_approval_and_enrolls_again_after_it_was_removed() {
    let mut hub = TestHub::start().await;
    let issuer = Issuer::new();
    hub.owner.trust_rule(issuer.rule(json!({ "enrollment": { "ephemeral": true, "needs_approval": true } }))).await;
    let folder = tempfile::TempDir::new().unwrap();
    let file = folder.path().join("token");
    let mut command = agent_command();
    command.arg("run").env("FLEETWARD_IDENTITY_TOKEN_FILE", &file).env("FLEETWARD_HUB_URL", hub.url());
    command.env("FLEETWARD_STATE_DIR", folder.path().join("state"));
    command.envs([("FLEETWARD_NAME", "worker"), ("FLEETWARD_INTERVAL", "200ms")]);
    std::fs::write(&file, "fw_reg_wrong").unwrap();
    assert_has(&outcome_of(&mut command).unwrap_err(), "holds no JSON Web Token");

    let first_token = issuer.token(json!({}));
    std::fs::write(&file, format!("\u{feff}{first_token}\r\n")).unwrap();
    let mut agent = Process::spawn(&mut command);
    agent.line_after("waits for an operator's approval").await;
    let host = hub.owner.host_named("worker").await.unwrap();
    assert_eq!(
        (&host["awaits_approval"], &host["ephemeral"], &host["report"]),
        (&json!(true), &json!(true), &Value::Null)
    );
    assert_eq!(hub.owner.get("/v1/security-summary").await.expect(200)["key_bound_hosts"], 1);
    hub.owner.post(&format!("/v1/hosts/{}/enable", host["id"]), json!({})).await.expect(204);
    eventually("a report", async || hub.owner.host_named("worker").await.filter(|it| it["status"] == "online")).await;
    assert_eq!(hub.owner.audited("agent.approved").await.len(), 1);
    assert!(!agent.output().contains(&first_token) && !folder_holds(&folder.path().join("state"), &first_token));

    agent.kill();
    hub.maintain_after(HOUR).await;
    assert!(hub.owner.host_named("worker").await.is_none());
    assert_eq!(hub.owner.audited("host.deleted").await[0]["metadata"]["ephemeral"], true);
    let mut agent = Process::spawn(&mut command);
    agent.line_after("The agent enrolls again, if the token in").await;
    assert_has(&agent.line_after("Put a new identity token in").await, &file.display().to_string());
    agent.kill();

    std::fs::write(&file, issuer.token(json!({}))).unwrap();
    let mut doctor = agent_command();
    doctor.arg("doctor").envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    assert_has(&succeeds(&mut doctor), "`run` will try to enroll with the new one");
    let _agent = Process::spawn(&mut command);
    assert_ne!(eventually("its return", async || hub.owner.host_named("worker").await).await["id"], host["id"]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_real_agent_gets_its_host_back_when_its_rule_is_replaced() {
    let hub = TestHub::start().await;
    let issuer = Issuer::new();
    let old_rule = hub.owner.trust_rule(issuer.rule(json!({ "enrollment": { "ephemeral": true } }))).await;
    let folder = tempfile::TempDir::new().unwrap();
    let file = folder.path().join("token");
    std::fs::write(&file, issuer.token(json!({}))).unwrap();
    let mut command = agent_command();
    command.arg("run").env("FLEETWARD_IDENTITY_TOKEN_FILE", &file).env("FLEETWARD_HUB_URL", hub.url());
    command.env("FLEETWARD_STATE_DIR", folder.path().join("state"));
    let agent = Process::spawn(command.envs([("FLEETWARD_NAME", "node"), ("FLEETWARD_INTERVAL", "200ms")]));
    let online = async || hub.owner.host_named("node").await.filter(|it| it["status"] == "online");
    let before = eventually("a report", online).await;

    hub.owner.trust_rule(issuer.rule(json!({ "enrollment": {} }))).await;
    hub.owner.delete(&format!("/v1/trust-rules/{old_rule}")).await.expect(204);
    agent.line_after("enrolls again with the next identity token").await;
    std::fs::write(&file, issuer.token(json!({}))).unwrap();
    agent.line_after("the hub accepts reports again").await;
    let after = eventually("its return", online).await;
    assert_eq!(after["id"], before["id"]);
    assert_ne!(after["ephemeral"], true);
}

#[tokio::test]
async fn a_new_rule_takes_over_only_the_hosts_that_went_with_a_rule_for_its_issuer() {
    let hub = TestHub::start().await;
    let issuer = Issuer::new();
    let join = async |name: &str, claims: Value| hub.owner.register(&issuer.token(claims), name).await;
    let old_rule = hub.owner.trust_rule(issuer.rule(json!({ "enrollment": {} }))).await;
    let mut ids = Vec::new();
    for name in ["good", "suspect"] {
        ids.push(text(&join(name, json!({})).await.data()["agentId"]));
    }
    let by_hand = hub.owner.enroll("by-hand", json!({})).await.id;
    for id in [ids[1].clone(), by_hand.to_string()] {
        hub.owner.post(&format!("/v1/hosts/{id}/revoke-token"), json!({})).await.expect(204);
    }
    for name in ["good", "suspect"] {
        join(name, json!({})).await.expect_error(409, "delete that host");
    }

    hub.clock.advance(Duration::from_secs(1));
    hub.owner.delete(&format!("/v1/trust-rules/{old_rule}")).await.expect(204);
    let other = "https://other.example.com";
    hub.owner.trust_rule(issuer.rule(json!({ "issuer": other, "enrollment": {} }))).await;
    join("good", json!({ "iss": other })).await.expect(409);
    hub.owner.trust_rule(issuer.rule(json!({ "enrollment": { "labels": { "pool": "a" } } }))).await;
    join("good", json!({})).await.expect_error(409, "the new rule's labels");

    for id in [ids[0].clone(), ids[1].clone(), by_hand.to_string()] {
        hub.owner.patch(&format!("/v1/hosts/{id}"), json!({ "labels": { "pool": "a" } })).await.expect(200);
    }
    assert_eq!(join("good", json!({})).await.data()["agentId"], ids[0]);
    for name in ["good", "suspect", "by-hand"] {
        join(name, json!({})).await.expect(409);
    }
}

#[tokio::test]
async fn a_refusal_quotes_a_token_only_if_its_issuer_signed_it() {
    let hub = TestHub::start().await;
    let issuer = Issuer::new();
    hub.owner.trust_rule(issuer.rule(json!({ "enrollment": {} }))).await;
    let refused = hub.owner.register(&issuer.token(json!({ "aud": "vault" })), "node").await;
    refused.expect_error(401, "vault");
    let forged = hub.owner.register(&Issuer::new().token(json!({ "sub": "forged" })), "node").await;
    assert!(forged.status == 401 && !forged.text.contains("forged"), "{forged:?}");
    hub.owner.audited_denials().await;
    let entries = json!(hub.owner.audited("request.refused").await);
    assert_has(&column(&entries, "message").to_string(), r#"it is for \"vault\"; its subject is \"job\""#);
}

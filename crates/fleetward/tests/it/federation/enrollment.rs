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
    std::fs::write(&file, issuer.token(json!({}))).unwrap();
    let agent = Process::spawn(&mut command);
    assert_ne!(eventually("its return", async || hub.owner.host_named("worker").await).await["id"], host["id"]);
    agent.line_after("Trying to enroll again").await;
    assert!(!agent.output().contains("Check the hub's trust rule"), "{}", agent.output());
}

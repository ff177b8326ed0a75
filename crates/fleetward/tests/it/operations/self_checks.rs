//! The watchdog, the certificate, failing channels, and what logs and metrics say of requests.

use std::process::Command;
use std::time::Duration;

use fleetward_hub::HubCheck;
use fleetward_store::AlertLevel;
use tempfile::TempDir;

use super::*;
use crate::alerts::receiver::Mood;

#[tokio::test]
async fn the_watchdog_is_pinged_only_while_the_hub_works() {
    let hub = TestHub::start().await;
    let outside = Receiver::start().await;
    hub.hub.start_watchdog(outside.url.clone().into(), Duration::from_millis(50));
    eventually("pings", async || (outside.attempts() >= 2).then_some(())).await;

    hub.store.run_for_test("ALTER TABLE changes RENAME TO away").await.unwrap();
    eventually("the fault", async || (hub.anonymous.get("/readyz").await.status == 503).then_some(())).await;
    tokio::time::sleep(Duration::from_millis(500)).await;
    let pings = outside.attempts();
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_eq!(outside.attempts(), pings);

    hub.store.run_for_test("ALTER TABLE away RENAME TO changes").await.unwrap();
    eventually("pings again", async || (outside.attempts() > pings).then_some(())).await;
}

#[tokio::test]
async fn the_program_pings_its_watchdog_and_keeps_the_address_out_of_the_log() {
    let outside = Receiver::start().await;
    outside.set(Mood::Responding(404, "no check 5f1e-secret-id".to_owned()));
    let folder = TempDir::new().unwrap();
    let url = format!("{}?check=5f1e-secret-id", outside.url);
    let hub =
        RealHub::start(folder.path(), |it| it.env("FLEETWARD_WATCHDOG_URL", url).env("FLEETWARD_WATCHDOG_EVERY", "1s"))
            .await;
    assert!(hub.process.line_after("pinging the watchdog failed").await.contains("404"));
    assert!(!hub.process.output().contains("secret-id"));
}

#[tokio::test]
async fn a_certificate_near_expiry_is_a_problem_until_it_is_renewed() {
    let folder = TempDir::new().unwrap();
    let issue = |days_left: i64| {
        let key = rcgen::KeyPair::generate().unwrap();
        let mut params = rcgen::CertificateParams::default();
        let now = rcgen::date_time_ymd(1970, 1, 1) + std::time::UNIX_EPOCH.elapsed().unwrap();
        params.not_after = now - Duration::from_hours(24 * 100) + Duration::from_hours(24 * (100 + days_left) as u64);
        let pem = |label: &str, der: &[u8]| {
            use base64::Engine;
            format!(
                "-----BEGIN {label}-----\n{}\n-----END {label}-----\n",
                base64::prelude::BASE64_STANDARD.encode(der)
            )
        };
        std::fs::write(folder.path().join("key"), pem("PRIVATE KEY", &key.serialize_der())).unwrap();
        std::fs::write(folder.path().join("cert"), pem("CERTIFICATE", params.self_signed(&key).unwrap().der()))
            .unwrap();
    };
    let command = |words: &[&str]| -> Command {
        let mut command = hub_command(&folder.path().join("hub"));
        command
            .env("FLEETWARD_TLS_CERT", folder.path().join("cert"))
            .env("FLEETWARD_TLS_KEY", folder.path().join("key"));
        command.args(words);
        command
    };
    issue(3);
    let hub = Process::spawn(&mut command(&["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]));
    assert!(hub.line_after("TLS certificate expires at").await.contains("warning"));
    issue(90);
    hub.line_after("certificate check passes again").await;
    issue(-1);
    assert!(hub.line_after("TLS certificate expired at").await.contains("critical"));
    assert!(String::from_utf8(command(&["check"]).output().unwrap().stdout).unwrap().contains("FAIL  certificate"));
}

#[tokio::test]
async fn a_failing_channel_is_a_problem_that_only_the_first_account_sees() {
    let hub = TestHub::start().await;
    let other = hub.owner.other_account("other").await;
    let receiver = add_webhook(&hub.owner).await;
    receiver.set(Mood::Responding(410, "gone for good".to_owned()));
    hub.owner.user("second-owner", "owner", json!({})).await;
    let found = eventually("the problem", async || problem(&hub.owner, "channels").await).await;
    assert!(text(&found["message"]).contains("gone for good"), "{found}");
    assert_eq!(problem(&other, "channels").await, None);
    hub.anonymous.get("/readyz").await.expect(200);
}

#[tokio::test]
async fn a_problem_notifies_once_a_level_and_again_when_its_channel_is_back() {
    let hub = TestHub::start().await;
    let receiver = add_webhook(&hub.owner).await;
    receiver.set(Mood::Responding(503, String::new()));
    hub.hub.set_problem(HubCheck::Certificate, Some((AlertLevel::Warning, "first".to_owned())));
    eventually("a try", async || (receiver.attempts() > 0).then_some(())).await;
    receiver.set(Mood::Working);
    hub.hub.set_problem(HubCheck::Certificate, Some((AlertLevel::Warning, "second".to_owned())));
    notification(&receiver, "hub-certificate", "message", "first").await;
    hub.hub.set_problem(HubCheck::Certificate, None);
    notification(&receiver, "hub-certificate", "status", "resolved").await;
    assert_eq!(receiver.accepted().len(), 2);
}

#[tokio::test]
async fn an_error_response_has_the_id_of_its_log_line_and_metrics_have_latencies() {
    let folder = TempDir::new().unwrap();
    let settings = [("FLEETWARD_LOG_FORMAT", "json"), ("FLEETWARD_LOG_LEVEL", "debug")];
    let mut command = hub_command(folder.path());
    let process = Process::spawn(command.args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]).envs(settings));
    let url = process.line_after("listening on ").await;
    let denial = Api::new(url.split('"').next().unwrap()).get("/v1/hosts/7?token=hunter2").await;
    let id = denial.header("x-request-id");
    assert_eq!(id.len(), 16);
    process.line_after(id).await;
    let line: Value = serde_json::from_str(process.output().lines().find(|line| line.contains(id)).unwrap()).unwrap();
    assert_eq!(
        [&line["route"], &line["status"], &line["code"]],
        [&json!("/v1/hosts/{id}"), &json!(401), &json!("UNAUTHORIZED")]
    );
    assert!(line["duration_ms"].as_f64().unwrap() > 0.0 && !process.output().contains("hunter2"));

    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    for _ in 0..3 {
        assert_eq!(agent.report(json!({ "cpu_pct": 1 })).await.header("x-request-id"), "");
    }
    let requests = "fleetward_hub_request_duration_seconds_count{method=\"POST\",route=\"/api/ingest\"}";
    assert_eq!(metric(&hub.owner, requests).await, Some(3.0));
    assert_eq!(metric(&hub.owner, "fleetward_hub_commit_duration_seconds_bucket{le=\"+Inf\"}").await, Some(3.0));
}

#[tokio::test]
async fn slow_commits_are_a_problem_until_one_is_quick() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    eventually("the problem", async || {
        let writer = hub.store.begin().await.unwrap();
        let report = tokio::spawn(agent.api.post("/api/ingest", json!({ "cpu_pct": 1 })));
        tokio::time::sleep(Duration::from_millis(1500)).await;
        drop(writer);
        report.await.unwrap().expect(204);
        problem(&hub.owner, "latency").await
    })
    .await;
    eventually("its end", async || {
        agent.report(json!({ "cpu_pct": 1 })).await;
        problem(&hub.owner, "latency").await.is_none().then_some(())
    })
    .await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_cluster_in_which_nobody_can_lead_notifies() {
    let hub = TestHub::on(Backend::Postgres).await;
    let receiver = add_webhook(&hub.owner).await;
    hub.store.run_for_test("ALTER TABLE leases RENAME TO away").await.unwrap();
    tokio::time::sleep(Duration::from_secs(60)).await;
    notification(&receiver, "hub-leadership", "level", "critical").await;
    hub.store.run_for_test("ALTER TABLE away RENAME TO leases").await.unwrap();
    notification(&receiver, "hub-leadership", "status", "resolved").await;
}

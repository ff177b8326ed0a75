//! Pulse's host and Docker agents.

use std::time::Duration;

use crate::support::*;

const HOST: &str = "/api/agents/host/report";
const DOCKER: &str = "/api/agents/docker/report";

/// A recorded body, as if it were sent now.
fn recorded(hub: &TestHub, name: &str) -> Value {
    let mut body = recording(&format!("pulse/{name}.json")).remove(0);
    body["timestamp"] = json!(hub.hub.now());
    body
}

fn host_id(reply: &Value) -> i64 {
    reply["hostId"].as_str().unwrap().parse().unwrap()
}

#[track_caller]
fn assert_near(value: &Value, wanted: f64) {
    assert!((value.as_f64().unwrap_or(f64::NAN) - wanted).abs() < 0.011, "{value} is not {wanted}");
}

#[tokio::test]
async fn a_recorded_host_report_reaches_history_and_state() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["host-agent:report"]).await;
    let reply = agent.post(HOST, recorded(&hub, "host-report")).await.expect(200);
    assert_eq!((&reply["success"], &reply["osVersion"]), (&json!(true), &json!("12.11")));
    assert!(reply.get("serverVersion").is_none() && reply.get("config").is_none());

    let host = hub.owner.host(host_id(&reply)).await;
    assert_eq!(
        (&host["name"], &host["status"], &host["os"]),
        (&json!("web-01"), &json!("online"), &json!("debian 12.11"))
    );
    assert_eq!(host["labels"], json!({}), "tags are not labels");
    assert_eq!(column(&host["report"]["disks"], "mount"), json!(["/"]));
    for (reading, wanted) in [("cpu_pct", 0.5), ("ram_pct", 0.66), ("disk_pct", 17.8), ("load5", 1.52)] {
        assert_near(&json!(hub.owner.charted(host_id(&reply), reading).await[0]), wanted);
    }
    let state = hub.owner.get("/api/state").await.expect(200);
    let shown = &state["hosts"][0];
    assert_eq!((&shown["tags"], &shown["memory"]["free"]), (&json!(["prod", "web"]), &json!(21_098_225_664u64)));
    assert_eq!((&shown["disks"][0]["free"], &state["dockerHosts"]), (&json!(80_200_048_640u64), &json!([])));
    assert_eq!(hub.anonymous.get("/api/agent/version").await.expect(200), json!({ "version": "dev" }));
    assert_eq!(hub.anonymous.get("/download/pulse-agent").await.status, 404);
}

#[tokio::test]
async fn a_version_6_agent_reports_with_gzip_and_finds_itself() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["host-agent:report"]).await;
    let lookup = "/api/agents/agent/lookup?hostname=app-03";
    agent.get(lookup).await.expect_error(404, "host_not_found");
    let gzipping = agent.with("content-encoding", "gzip");
    let reply = gzipping
        .send("POST", "/api/agents/agent/report", gzip(&recorded(&hub, "v6-host-report").to_string()))
        .await
        .expect(200);

    assert_eq!(agent.get(lookup).await.expect(200)["agent"]["id"], reply["agentId"]);
    for id in [text(&reply["agentId"]), "4c81e7a0-6b2d-4f53-9e18-a07d3c5b92f4".to_owned()] {
        assert_eq!(agent.get(&format!("/api/agents/agent/{id}/config")).await.expect(200)["config"], json!({}));
    }
    assert_eq!(hub.owner.host(host_id(&reply)).await["os"], "ubuntu 24.04");
    for (reading, wanted) in [("cpu_pct", 11.25), ("ram_pct", 25.0), ("disk_pct", 40.0), ("temp_c", 47.0)] {
        assert_eq!(hub.owner.charted(host_id(&reply), reading).await, [wanted]);
    }
}

#[tokio::test]
async fn totals_become_rates_and_a_replay_does_not_replace_the_present() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["host-agent:report"]).await;
    let began = hub.hub.now() - Duration::from_secs(50);
    let send = async |second: u64, received: u64| {
        let network = ["eth0", "docker0", "veth1", "eth0.7"].map(|name| json!({ "name": name, "rxBytes": received }));
        let timestamp = began + Duration::from_secs(second);
        let metrics = json!({ "cpuUsagePercent": second });
        let report =
            json!({ "host": { "hostname": "a" }, "metrics": metrics, "network": network, "timestamp": timestamp });
        hub.owner.host(host_id(&agent.post(HOST, report).await.expect(200))).await["readings"].take()
    };
    assert_eq!(send(0, 9_000).await["net_rx_bps"], Value::Null);
    assert_near(&send(10, 10_000).await["net_rx_bps"], 100.0);
    assert_eq!(send(30, 50).await["net_rx_bps"], Value::Null, "the counter started again");
    assert_near(&send(20, 10).await["cpu_pct"], 30.0);
}

#[tokio::test]
async fn a_docker_agent_alone_shows_its_machine_and_containers() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["docker:report"]).await;
    let reply = agent.post(DOCKER, recorded(&hub, "docker-report")).await.expect(200);
    assert_eq!(reply["containers"], 3);
    assert_eq!(hub.owner.charted(host_id(&reply), "cpu_pct").await, [0.0], "Pulse leaves zeros out");
    let containers = hub.owner.get("/v1/containers").await.expect(200)["items"].take();
    assert_eq!(column(&containers, "state"), json!(["running", "running", "exited"]));
    assert_near(&containers[1]["cpu_pct"], 3.1);
    let state = hub.owner.get("/api/state").await.expect(200);
    assert_near(&state["dockerHosts"][0]["containers"][1]["cpuPercent"], 6.2);
    assert_eq!(state["hosts"], json!([]));

    // A host agent takes the readings over, and the containers stay until the Docker agent says otherwise.
    let report = json!({ "host": { "hostname": "dock-01" }, "metrics": { "cpuUsagePercent": 70 } });
    hub.with_scopes(&["host-agent:report"]).await.post(HOST, report).await.expect(200);
    assert_eq!(hub.owner.host(host_id(&reply)).await["report"]["containers"].as_array().unwrap().len(), 3);
    hub.clock.advance(Duration::from_secs(1));
    agent.post(DOCKER, json!({ "host": { "hostname": "dock-01" }, "containers": null })).await.expect(200);
    let host = hub.owner.host(host_id(&reply)).await;
    assert_eq!((&host["readings"]["cpu_pct"], &host["report"]["containers"]), (&json!(70.0), &json!([])));
}

#[tokio::test]
async fn the_recorded_stop_and_its_ack_remove_the_host() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["docker:report", "docker:manage"]).await;
    let report = async || agent.post(DOCKER, recorded(&hub, "docker-report")).await;
    let host = format!("/api/agents/docker/hosts/{}", host_id(&report().await.expect(200)));
    let command = hub.owner.delete(&host).await.expect(200)["command"].take();
    hub.owner.delete(&host).await.expect_error(400, "docker_command_failed");
    assert_eq!(hub.owner.get("/api/state").await.expect(200)["dockerHosts"][0]["pendingUninstall"], true);
    assert_eq!(report().await.expect(200)["commands"], json!([{ "id": command["id"], "type": "stop" }]));
    assert_eq!(report().await.expect(200)["commands"], Value::Null);

    let (ack, body) =
        (format!("/api/agents/docker/commands/{}/ack", text(&command["id"])), recorded(&hub, "docker-ack"));
    let neighbour = hub.with_scopes(&["docker:report", "docker:manage"]).await;
    neighbour.post(DOCKER, json!({ "host": { "hostname": "dock-02" } })).await.expect(200);
    neighbour.post(&ack, body.clone()).await.expect_error(400, "docker_command_ack_failed");
    neighbour.delete(&host).await.expect_error(404, "docker_host_not_found");
    agent.post(&ack, json!({ "status": "done?" })).await.expect_error(400, "invalid_status");
    assert_eq!(agent.post(&ack, body).await.expect(200)["command"]["status"], "completed");

    let denial = report().await.expect(400);
    assert!(denial["code"] == "invalid_report" && text(&denial["error"]).contains("was removed"), "{denial}");
    assert_eq!(hub.owner.get("/api/state").await.expect(200)["removedDockerHosts"][0]["hostname"], "dock-01");
    agent.post(&format!("{host}/allow-reenroll"), json!({})).await.expect(404);
    hub.owner.post(&format!("{host}/allow-reenroll"), json!({})).await.expect(200);
    report().await.expect(200);
}

#[tokio::test]
async fn a_docker_host_is_marked_and_without_docker_manage_goes_at_once() {
    let hub = TestHub::start().await;
    let agent = hub.with_scopes(&["docker:report"]).await;
    let id = host_id(&agent.post(DOCKER, recorded(&hub, "docker-report")).await.expect(200));
    let host = "/api/agents/docker/hosts/3f6b1c9e-52d4-4a87-b0e3-9c1d7a2e6f48";
    hub.owner.send("PUT", &format!("{host}/display-name"), r#"{"displayName":"Shop box"}"#).await.expect(200);
    hub.owner.send("PUT", &format!("{host}/pending-uninstall"), "").await.expect(200);
    hub.owner.delete(&format!("{host}?hide=true")).await.expect(200);
    let marks = async || {
        let shown = hub.owner.get("/api/state").await.expect(200)["dockerHosts"][0].take();
        json!([shown["customDisplayName"], shown["pendingUninstall"], shown["hidden"]])
    };
    assert_eq!(marks().await, json!(["Shop box", true, true]));
    agent.post(DOCKER, recorded(&hub, "docker-report")).await.expect(200);
    assert_eq!(marks().await, json!(["Shop box", false, true]));

    assert_eq!(hub.owner.delete(host).await.expect(200)["command"], Value::Null);
    hub.owner.get(&format!("/v1/hosts/{id}")).await.expect(404);
}

#[tokio::test]
async fn no_token_reports_for_another_host_and_errors_are_pulses() {
    let hub = TestHub::start().await;
    let both = ["host-agent:report", "docker:report"];
    let first = hub.with_scopes(&both).await;
    let second = hub.with_scopes(&both).await;
    let own = hub.enroll("own").await;
    for path in [HOST, DOCKER] {
        first.post(path, json!({ "host": { "hostname": "held" } })).await.expect(200);
        second.post(path, json!({ "host": { "hostname": "HELD" } })).await.expect_error(403, "another token holds it");
        second.post(path, json!({ "host": { "hostname": "own" } })).await.expect_error(403, "a token of its own");
        first.send("POST", path, r#"{"agent":"#).await.expect_error(400, "invalid_json");
        hub.anonymous.post(path, json!({})).await.expect_error(401, r#""error":"Authentication required""#);
        first.post(path, json!({ "host": {} })).await.expect_error(400, "invalid_report");
    }
    let denial = hub.with_scopes(&["docker:report"]).await.post(HOST, json!({})).await.expect(403);
    assert_eq!((&denial["error"], &denial["requiredScope"]), (&json!("missing_scope"), &json!("host-agent:report")));
    let manager = hub.with_scopes(&["docker:manage", "host-agent:manage"]).await;
    manager.delete(&format!("/api/agents/docker/hosts/{}?force=true", own.id)).await.expect(404);
    manager.delete(&format!("/api/agents/host/{}", own.id)).await.expect(404);
}

#[tokio::test]
async fn an_agent_keeps_its_own_id_even_if_that_is_another_hosts_number() {
    let hub = TestHub::start().await;
    let other =
        hub.with_scopes(&["host-agent:report"]).await.post(HOST, recorded(&hub, "host-report")).await.expect(200);
    let agent = hub.with_scopes(&["host-agent:report"]).await;
    for own_id in ["my-pulse-id".to_owned(), text(&other["hostId"])] {
        let mut report = recorded(&hub, "v6-host-report");
        report["agent"]["id"] = json!(own_id);
        assert_eq!(agent.post("/api/agents/agent/report", report).await.expect(200)["agentId"], own_id);
        assert_eq!(agent.get("/api/agents/agent/lookup?hostname=app-03").await.expect(200)["agent"]["id"], own_id);
        agent.get(&format!("/api/agents/agent/{own_id}/config")).await.expect(200);
    }
}

#[tokio::test]
async fn the_state_has_each_interfaces_totals_and_addresses() {
    let hub = TestHub::start().await;
    let report = recorded(&hub, "v6-host-report");
    hub.with_scopes(&["host-agent:report"]).await.post(HOST, report.clone()).await.expect(200);
    let shown = hub.owner.get("/api/state").await.expect(200)["hosts"][0]["networkInterfaces"][0].take();
    for field in ["name", "mac", "addresses", "rxBytes", "txBytes"] {
        assert!(!shown[field].is_null() && shown[field] == report["network"][0][field], "{field}: {shown}");
    }
}

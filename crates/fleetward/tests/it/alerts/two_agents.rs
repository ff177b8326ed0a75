//! A machine with Pulse's host agent and its Docker agent, of which one may stop.

use super::*;

const HOST: &str = "/api/agents/host/report";
const DOCKER: &str = "/api/agents/docker/report";

struct Machine {
    hub: TestHub,
    token: Api,
}

impl Machine {
    async fn start() -> Self {
        let hub = TestHub::start().await;
        let machine = Self { token: hub.with_scopes(&["host-agent:report", "docker:report"]).await, hub };
        machine.runs(&[HOST, DOCKER], 30).await;
        machine
    }

    /// Each of these agents reports every 30 seconds, and not in step with the other.
    async fn runs(&self, agents: &[&str], seconds: u64) {
        let report = json!({
            "agent": { "intervalSeconds": 30 }, "host": { "hostname": "dock" }, "metrics": { "cpuUsagePercent": 5 },
            "containers": [{ "id": "c1", "name": "app", "state": "running" }],
        });
        for path in [HOST, DOCKER].repeat(seconds as usize / 30) {
            self.hub.after(15).await;
            if agents.contains(&path) {
                self.token.post(path, report.clone()).await.expect(200);
            }
            self.hub.after(0).await;
        }
    }
}

#[tokio::test]
async fn either_agents_silence_is_an_alert_and_its_readings_stop_showing() {
    for (alive, kind, title, list, metric) in [
        (HOST, "docker-host-offline", "Docker agent offline", "dockerHosts", "fleetward_container_running"),
        (DOCKER, "host-agent-offline", "Host agent offline", "hosts", "fleetward_host_cpu_ratio"),
    ] {
        let machine = Machine::start().await;
        let hub = &machine.hub;
        let receiver = machine.hub.webhook().await;
        let shown = async || {
            let status = hub.owner.get("/api/state").await.expect(200)[list][0]["status"].take();
            json!([hub.active_types().await, status, hub.owner.get("/metrics").await.text.contains(metric)])
        };
        machine.runs(&[alive], 60).await;
        assert_eq!(shown().await, json!([[], "online", true]), "two missed reports are no silence");
        machine.runs(&[alive], 90).await;
        assert_eq!(shown().await, json!([[kind], "offline", false]));
        let host = hub.owner.host_named("dock").await.unwrap();
        assert_eq!(
            (&host["status"], text(&hub.active().await[0]["id"])),
            (&json!("online"), format!("{kind}-{}", host["id"]))
        );
        machine.runs(&[HOST, DOCKER], 60).await;
        assert_eq!(shown().await, json!([[], "online", true]));
        assert_eq!(receiver.summary(), ["firing 1", "resolved 1"]);
        assert_eq!(receiver.accepted()[0].body["title"], format!("Critical: {title} on dock"));
    }
}

#[tokio::test]
async fn a_machine_that_goes_and_returns_whole_is_one_alert() {
    let machine = Machine::start().await;
    machine.runs(&[HOST, DOCKER], 120).await;
    machine.runs(&[], 300).await;
    machine.runs(&[HOST, DOCKER], 120).await;
    let past = json!(machine.hub.past_alerts().await);
    assert_eq!((column(&past, "type"), column(&past, "ending")), (json!(["host-offline"]), json!(["recovered"])));
}

#[tokio::test]
async fn a_docker_agent_that_was_retired_or_replaced_is_not_missed() {
    let machine = Machine::start().await;
    let hub = &machine.hub;
    machine.runs(&[HOST], 150).await;
    assert_eq!(hub.owner.get("/v1/containers").await.expect(200)["items"][0]["host_status"], "offline");
    for (method, rest, wanted) in [("DELETE", "?hide=true", 0), ("PUT", "/unhide", 1)] {
        hub.owner.send(method, &format!("/api/agents/docker/hosts/dock{rest}"), "").await.expect(200);
        machine.runs(&[HOST], 30).await;
        assert_eq!(hub.active_types().await, json!(vec!["docker-host-offline"; wanted]));
    }
    for _ in 0..4 {
        hub.after(30).await;
        machine.token.post("/api/ingest", json!({ "host": "dock", "containers": [] })).await.expect(204);
        hub.after(0).await;
        assert_eq!(hub.active().await, json!([]), "our own agent has taken both parts over");
    }
}

//! A container's page, pages of changes, and an action's live output.

use super::*;

#[tokio::test]
async fn a_page_of_containers_is_filtered_sorted_and_sent_only_what_changed() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let report = |busy_pct: u32| {
        let container = |n: u32| {
            let state = if n == 4 { "exited" } else { "running" };
            let cpu_pct = if n == 3 { busy_pct } else { n };
            json!({ "name": format!("app-{n}"), "state": state, "cpu_pct": cpu_pct, "compose": { "project": "shop" } })
        };
        json!({ "containers": (0..5).map(container).collect::<Value>() })
    };
    let page = async |known: &Value| {
        let known: String = known.as_array().unwrap().iter().map(text).collect();
        let path = format!("/v1/containers/changes?q=SHOP&running=true&sort=cpu&order=desc&limit=3&known={known}");
        hub.owner.get(&path).await.expect(200)
    };
    let names = |page: &Value| column(&column(&page["changed"], "item"), "name");
    agent.report(report(50)).await.expect(204);
    let first = page(&json!([])).await;
    assert_eq!(names(&first), json!(["app-3", "app-2", "app-1"]));
    assert_eq!((&first["total"], &first["next_cursor"]), (&json!(4), &json!("3")));
    assert_eq!(names(&page(&first["revisions"]).await), json!([]));

    hub.after(1).await;
    agent.report(report(60)).await.expect(204);
    let second = page(&first["revisions"]).await;
    assert_eq!(names(&second), json!(["app-3"]));
    assert_eq!(
        second["revisions"],
        json!([second["changed"][0]["revision"], first["revisions"][1], first["revisions"][2]])
    );
}

#[tokio::test]
async fn failing_containers_are_the_unhealthy_dead_and_restarting_ones() {
    let hub = TestHub::start().await;
    let containers = json!([
        { "name": "a", "state": "running", "health": "healthy" },
        { "name": "b", "state": "running", "health": "unhealthy" },
        { "name": "c", "state": "exited" },
        { "name": "d", "state": "dead" },
        { "name": "e", "state": "restarting" },
    ]);
    hub.enroll("web").await.report(json!({ "containers": containers })).await.expect(204);
    let failing = items(&hub.owner, "/v1/containers?failing=true&sort=name").await;
    assert_eq!(column(&failing, "name"), json!(["b", "d", "e"]));
}

#[tokio::test]
async fn a_container_of_pulses_agent_has_its_ports_and_project_and_no_other_label() {
    let hub = TestHub::start().await;
    let labels = json!({ "com.docker.compose.project": "shop", "com.docker.compose.service": "db", "note": "hunter2" });
    let ports = json!([{ "privatePort": 5432, "publicPort": 15432, "protocol": "tcp", "ip": "0.0.0.0" }]);
    let containers =
        json!([{ "name": "db", "state": "running", "ports": ports, "labels": labels }, { "name": "other" }]);
    let report = json!({ "host": { "hostname": "web" }, "containers": containers });
    let sent = hub.with_scopes(&["docker:report"]).await.post("/api/agents/docker/report", report).await.expect(200);
    let host = format!("/v1/hosts/{}", text(&sent["hostId"]));
    let shown = hub.owner.get(&format!("{host}/containers/db")).await.expect(200);
    let port = json!({ "container_port": 5432, "host_port": 15432, "protocol": "tcp", "host_address": "0.0.0.0" });
    assert_eq!((&shown["ports"], &shown["compose"]), (&json!([port]), &json!({ "project": "shop", "service": "db" })));
    assert!(!hub.owner.get(&host).await.text.contains("hunter2"));
    let history = hub.owner.get(&format!("{host}/history?group=container&name=db")).await.expect(200);
    assert_eq!(column(&history["series"], "name"), json!(["db"]));
}

#[cfg(unix)]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_real_agents_action_shows_its_output_while_it_runs_and_each_line_once() {
    let hub = TestHub::start().await;
    let folder = tempfile::tempdir().unwrap();
    let signal = folder.path().join("go-on");
    let script = format!("echo password=hunter2; until [ -e {} ]; do sleep 0.1; done; echo last", signal.display());
    let actions = json!({ "job": { "command": ["/bin/sh", "-c", script], "confirm": false } });
    let _agent = real_agent(&hub, "web", json!({ "actions": actions })).await;
    let service = eventually("the service", async || items(&hub.owner, "/v1/services").await.get(0).cloned()).await;
    assert_eq!(items(&hub.owner, "/v1/services?status=OFFLINE").await, json!([]));
    let command =
        hub.owner.post(&format!("/v1/services/{}/actions/job", text(&service["id"])), json!({})).await.expect(201);
    let after = async |position: &Value| {
        hub.owner.get(&format!("/v1/commands/{}?after={position}", text(&command["id"]))).await.expect(200)
    };
    let running = eventually("output", async || Some(after(&json!(0)).await).filter(|it| it["output"] != "")).await;
    assert_eq!((&running["status"], &running["output"]), (&json!("RUNNING"), &json!("password=[REDACTED]\n")));

    std::fs::write(signal, "").unwrap();
    let ended = async || Some(after(&running["output_position"]).await).filter(|it| it["status"] == "SUCCEEDED");
    let ended = eventually("the result", ended).await;
    assert_eq!(ended["output"], "last\n");
    assert_eq!(after(&ended["output_position"]).await["output"], "");
    assert_eq!(after(&json!(0)).await["output"], "password=[REDACTED]\nlast\n");
}

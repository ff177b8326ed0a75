//! Following a container's log.

use super::*;

pub struct Viewer {
    response: reqwest::Response,
    unread: String,
}

impl Viewer {
    pub async fn open(api: &Api, host_id: i64, container: &str) -> Self {
        let url = format!("{}/v1/hosts/{host_id}/containers/{container}/log", api.url);
        let request = reqwest::Client::builder().no_proxy().build().unwrap().post(url).body("{}");
        let request = api.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let response = request.send().await.unwrap();
        assert_eq!(response.status(), 200);
        Self { response, unread: String::new() }
    }

    /// Passes over those that only keep the connection alive.
    pub async fn next(&mut self) -> Value {
        let reading = async {
            loop {
                let Some((line, rest)) = self.unread.split_once('\n') else {
                    self.unread += str::from_utf8(&self.response.chunk().await.unwrap().unwrap()).unwrap();
                    continue;
                };
                let event: Value = serde_json::from_str(line).unwrap();
                self.unread = rest.to_owned();
                if event["text"] != "" {
                    return event;
                }
            }
        };
        tokio::time::timeout(WAIT_LIMIT, reading).await.unwrap()
    }
}

async fn host_with_log(hub: &TestHub) -> Agent {
    let agent = hub.enroll("web").await;
    let containers = json!([{ "id": "c1", "name": "app", "log_allowed": true }, { "id": "c2", "name": "vault" }]);
    agent.report(json!({ "containers": containers })).await.expect(204);
    agent
}

/// Gives the path for the log's text.
async fn fetch_command(agent: &Api) -> String {
    let fetched = agent.post("/v1/agent/commands/fetch?wait=20", json!({})).await.expect(200);
    assert_eq!(fetched["items"][0]["kind"], "CONTAINER_LOGS");
    format!("/v1/agent/commands/{}/output", text(&fetched["items"][0]["id"]))
}

async fn is_told_to_stop(agent: &Api, output: &str) {
    let refused = async || (agent.post(output, json!({ "text": "" })).await.status == 409).then_some(());
    eventually("the agent to be told", refused).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_log_needs_its_scope_and_the_hosts_consent_is_audited_not_stored_and_ends_with_its_token() {
    let hub = TestHub::start().await;
    let agent = host_with_log(&hub).await;
    let path = |name| format!("/v1/hosts/{}/containers/{name}/log", agent.id);
    let others = hub.with_scopes(&["monitoring:read", "docker:manage", "commands:run"]).await;
    others.post(&path("app"), json!({})).await.expect_error(403, "docker:logs");
    let (token_id, reader) = hub.owner.api_token(json!({ "name": "reader", "scopes": ["docker:logs"] })).await;
    reader.post(&path("vault"), json!({})).await.expect_error(409, "container_logs");
    reader.post(&path("app"), json!({ "tail": 1001 })).await.expect_error(400, "tail");

    let mut viewer = Viewer::open(&reader, agent.id, "app").await;
    let output = fetch_command(&agent.api).await;
    hub.enroll("other").await.api.post(&output, json!({ "text": "forged\n" })).await.expect(409);
    agent.api.post(&output, json!({ "text": "private-line\npassword=hunter2\n" })).await.expect(204);
    assert_eq!(viewer.next().await["text"], "private-line\npassword=[REDACTED]\n");

    hub.owner.delete(&format!("/v1/api-tokens/{token_id}")).await.expect(204);
    assert_eq!(viewer.next().await["end"], "the credential was revoked or changed");
    is_told_to_stop(&agent.api, &output).await;
    let audited = items(&hub.owner, "/v1/audit-events?action=container.log_viewed").await;
    assert_eq!(column(&audited, "credential_id"), json!([token_id]));
    assert_eq!((&audited[0]["target_name"], &audited[0]["metadata"]["container"]), (&json!("web"), &json!("app")));
    assert!(folder_holds(hub.database.folder.path(), "container.log_viewed"));
    assert!(!folder_holds(hub.database.folder.path(), "private-line"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_viewer_who_leaves_stops_the_agent_and_an_agent_that_fails_tells_the_viewer() {
    let hub = TestHub::start().await;
    let agent = host_with_log(&hub).await;
    let viewer = Viewer::open(&hub.owner, agent.id, "app").await;
    let output = fetch_command(&agent.api).await;
    drop(viewer);
    is_told_to_stop(&agent.api, &output).await;

    let mut viewer = Viewer::open(&hub.owner, agent.id, "app").await;
    let result = fetch_command(&agent.api).await.replace("/output", "/result");
    let failure = json!({ "success": false, "message": "no such container", "data": { "output": "private-line" } });
    agent.api.post(&result, failure).await.expect(204);
    assert_eq!(viewer.next().await["end"], "no such container");
    assert!(!folder_holds(hub.database.folder.path(), "private-line"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_log_reaches_a_viewer_on_another_hub_in_order_and_the_database_cannot_read_it() {
    let one = TestHub::on(Backend::Postgres).await;
    let agent = host_with_log(&one).await;
    let other = TestHub::open(one.setup.clone(), one.database.clone(), one.clock.clone()).await;
    let mut viewer = Viewer::open(&one.owner, agent.id, "app").await;
    let elsewhere = agent.api.at(other.url());
    let output = fetch_command(&elsewhere).await;
    for (api, line) in [(&elsewhere, "private-1\n"), (&agent.api, "private-2\n")] {
        api.post(&output, json!({ "text": line })).await.expect(204);
        assert_eq!(viewer.next().await["text"], line);
    }
    let updates_with = async |text: &str| {
        let query = format!("SELECT COUNT(*) FROM bulletins WHERE position('{text}'::bytea in content) > 0");
        one.store.count_for_test(&query).await.unwrap()
    };
    assert_eq!([updates_with("ciphertext").await, updates_with("private").await], [1, 0]);
    drop(viewer);
    is_told_to_stop(&elsewhere, &output).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root and Docker"]
async fn a_real_containers_log_is_followed_through_a_real_agent() {
    let engine = DockerEngine::start("private").await;
    let options = "run --detach --network none --name app --label com.docker.compose.project=shop debian:stable-slim";
    succeeds(engine.docker(options).args([
        "sh",
        "-c",
        "echo first; until [ -e /tmp/go ]; do sleep 1; done; echo second >&2",
    ]));
    let hub = TestHub::start().await;
    let settings = json!({ "container_sockets": engine.socket(), "container_logs": ["app"] });
    let (id, _agent, _folder) = real_agent(&hub, "web", settings).await;
    let path = format!("/v1/hosts/{id}/containers/app");
    let container =
        eventually("the container", async || Some(hub.owner.get(&path).await).filter(|it| it.status == 200)).await;
    assert_eq!(container.body["compose"]["project"], "shop");

    let mut viewer = Viewer::open(&hub.owner, id, "app").await;
    assert_eq!(viewer.next().await["text"], "first\n");
    succeeds(&mut engine.docker("exec --detach app mkdir /tmp/go"));
    assert_eq!(viewer.next().await["text"], "second\n");
    assert_eq!(viewer.next().await["end"], "the log has ended");
}

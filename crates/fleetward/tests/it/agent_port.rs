//! The second port, which serves agents and nothing else.

use fleetward::VERSION;
use tempfile::TempDir;

use crate::install::machine::*;
use crate::support::*;

/// Listed by hand, so that marking a route cannot put it on this port unnoticed.
const WITHOUT_A_TOKEN: [&str; 13] = [
    "/api/agent/version",
    "/api/agents/register",
    "/api/health",
    "/download/agent/{target}",
    "/download/agent/{target}/sha256",
    "/download/releases/{id}",
    "/healthz",
    "/install.ps1",
    "/install.sh",
    "/readyz",
    "/v1/agent/register",
    "/v1/ping/{token}",
    "/v1/ping/{token}/{signal}",
];

async fn hub_with_agent_port(folder: &TempDir, more: &[&str]) -> (RealHub, String) {
    let hub = hub_with_launcher(folder.path(), &[&["--agent-listen", "127.0.0.1:0"], more].concat()).await;
    let address = hub.process.line_after("the port for agents is ").await;
    (hub, address)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn even_an_owner_finds_only_the_agents_routes_there() {
    let folder = TempDir::new().unwrap();
    let (hub, address) = hub_with_agent_port(&folder, &[]).await;
    let owner = hub.owner.at(&format!("http://{address}"));
    let mut public = Vec::new();
    for route in fleetward::http::routes() {
        let path: Vec<_> = route.path.split('/').map(|part| if part.starts_with('{') { "1" } else { part }).collect();
        let response = owner.send(route.method.as_str(), &path.join("/"), "").await;
        let is_absent = response.text.contains("this port serves only agents") || response.status == 405;
        assert_eq!(is_absent, !route.serves_agents(), "{} {}: {response:?}", route.method, route.path);
        if !is_absent && route.need == fleetward_access::Need::Public {
            public.push(route.path);
        }
    }
    public.sort_unstable();
    public.dedup();
    assert_eq!(public, WITHOUT_A_TOKEN);
    for path in ["/", "/assets/any.js", "/v1/hosts", "/v1/setup", "/metrics", "/api/state"] {
        owner.get(path).await.expect_error(404, "only agents");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn add_host_sends_agents_there_even_if_people_come_through_a_proxy() {
    let folder = TempDir::new().unwrap();
    let (hub, address) = hub_with_agent_port(&folder, &[]).await;
    let request = json!({ "host_name": "web-1", "token": hub.owner.registration_token(json!({})).await.1 });
    let response = hub.owner.with("via", "1.1 proxy").post("/v1/agent-setups", request).await.expect(200);
    let command = text(&response["setups"][0]["content"]);
    assert_has(&command, &format!("--hub 'https://{address}' --pin"));
    let machine = Machine::new();
    succeeds(&mut machine.shell(&command));
    let _agent = machine.start();
    assert_eq!(next_report(&hub.owner, VERSION).await["identity"]["key"]["rotations"], 0);

    let other_folder = TempDir::new().unwrap();
    let (named, _) = hub_with_agent_port(&other_folder, &["--agent-url", "https://agents.example.com"]).await;
    let response = named.owner.post("/v1/install-command", json!({})).await.expect(200);
    assert!(text(&response["command"]).ends_with("--hub 'https://agents.example.com'"), "{response}");
}

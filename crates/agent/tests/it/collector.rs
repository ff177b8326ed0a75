//! The privileged collector does what its own settings say, whatever the agent asks.

use std::fs::{self, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use fleetward_wire::Report;
use serde_json::{Value, json};

use crate::commands::{execute, result_of};
use crate::support::*;

const SETTINGS: &str = r#"
privileged_containers: true
container_actions: [restart]
actions:
  status: { command: [/bin/cat, /proc/self/status, /proc/self/net/dev], privileged: true }
  plain: { command: [/bin/echo, plain] }
"#;

pub fn with_settings(agent: Agent, settings: &str) -> Agent {
    let [socket, engine] = ["collector/socket", "engine.sock"].map(|name| agent.path(name).display().to_string());
    let agent =
        agent.with("COLLECTOR_SOCKET", &socket).with("CONTAINER_SOCKETS", &engine).with_file("CONFIG", settings);
    for (name, mode) in [("", 0o700), ("CONFIG", 0o640)] {
        fs::set_permissions(agent.path(name), Permissions::from_mode(mode)).unwrap();
    }
    agent
}

fn start_engine(agent: &Agent) -> Hub {
    let engine = Hub::start_on_socket(&agent.path("engine.sock"));
    let listed = json!([{ "Id": "feedfacecafe", "Names": ["/web"], "Image": "nginx", "State": "exited" }]);
    let details = json!({ "NCPU": 1, "State": {}, "Config": { "Env": ["PASSWORD=hunter2"] } });
    engine.respond(move |seen| {
        Some(Reply::json(200, if seen.path.contains("all=true") { listed.clone() } else { details.clone() }))
    });
    engine
}

pub fn ask(agent: &Agent, request: &str) -> Value {
    let mut stream = UnixStream::connect(agent.path("collector/socket")).unwrap();
    stream.write_all(format!("{request}\n").as_bytes()).unwrap();
    let mut response = Vec::new();
    // A request that is too long is left unread, which resets the connection after the answer.
    let _ = stream.read_to_end(&mut response);
    serde_json::from_slice(&response).unwrap()
}

fn once(agent: &Agent) -> Report {
    serde_json::from_str(&agent.finish(&["once"]).stdout).unwrap()
}

#[test]
fn an_agent_with_no_engine_of_its_own_shows_and_restarts_containers_through_it() {
    let hub = Hub::start();
    let collector = with_settings(Agent::of(""), SETTINGS);
    let engine = start_engine(&collector);
    let _collecting = collector.run_collector();
    let socket = collector.path("collector/socket");
    assert_eq!(socket.metadata().unwrap().permissions().mode() & 0o777, 0o660);
    let agent = with_settings(Agent::of(&hub.url), SETTINGS).with("COLLECTOR_SOCKET", socket.to_str().unwrap());
    let _running = agent.run();

    assert_eq!(hub.wait_for_delivery().reports()[0].containers.as_ref().unwrap()[0].name, "web");
    let restart = json!({ "type": "CONTAINER_RESTART", "payload": { "containerId": "feedfacecafe" } });
    assert_eq!(result_of(&hub, restart)["success"], true);
    assert_eq!(engine.seen(|seen| seen.path == "/containers/feedfacecafe/restart").len(), 1);
    assert_has(execute(&hub, "status")["data"]["output"].as_str().unwrap(), "Name:\tcat");
    assert_eq!(execute(&hub, "plain")["data"]["output"], "plain\n");
}

#[test]
fn it_gives_figures_and_refuses_all_that_its_own_settings_do_not_list() {
    let collector = with_settings(Agent::of(""), SETTINGS);
    let engine = start_engine(&collector);
    let _collecting = collector.run_collector();
    let readings = ask(&collector, r#"{"ask":"readings"}"#);
    assert_eq!(readings["Ok"]["containers"][0]["name"], "web");
    assert!(!readings.to_string().contains("hunter2") && readings["Ok"]["smart"].is_null(), "{readings}");

    engine.forget();
    for (request, reason) in [
        (r#"{"ask":"action","name":"plain"}"#, "do not list this"),
        (r#"{"ask":"action","name":"/bin/sh"}"#, "do not list this"),
        (r#"{"ask":"action","name":"status","arguments":["/etc/shadow"]}"#, "no such request"),
        (r#"{"ask":"container_action","verb":"stop","container_id":"feedfacecafe"}"#, "do not list this"),
        (r#"{"ask":"container_action","verb":"exec","container_id":"feedfacecafe"}"#, "do not list this"),
        (r#"{"ask":"container_action","verb":"restart","container_id":"../images"}"#, "not a container's id"),
        (r#"{"ask":"streamed_action","name":"plain"}"#, "do not list this"),
        (r#"{"ask":"container_name","container_id":"feedfacecafe"}"#, "do not list this"),
        (r#"{"ask":"container_logs","container_id":"feedfacecafe","tail":1}"#, "do not list this"),
        (r#"{"ask":"readings","smart":true}"#, "no such request"),
        ("GET /containers/json HTTP/1.0", "no such request"),
        (&format!(r#"{{"ask":"action","name":"{}"}}"#, "a".repeat(5000)), "no such request"),
    ] {
        assert_has(&ask(&collector, request).to_string(), reason);
    }
    assert!(engine.seen(|_| true).is_empty());
}

#[test]
fn each_of_its_readings_is_unknown_while_it_is_down() {
    let agent = with_settings(Agent::of(""), "privileged_containers: true\nprivileged_proxmox: true");
    let problems = once(&agent).problems.unwrap();
    let unreachable = problems.iter().filter(|problem| problem.reason.contains("check that its service is running"));
    assert_eq!(unreachable.map(|problem| &problem.collector).collect::<Vec<_>>(), ["containers", "Proxmox"]);
}

#[test]
fn it_stops_if_it_has_no_work_or_others_could_change_what_it_runs() {
    let idle = with_settings(Agent::of(""), "actions: { plain: { command: [/bin/true] } }").finish(&["collector"]);
    assert!(idle.success && idle.stderr.contains("no setting needs"), "{}", idle.stderr);

    let proxied = with_settings(Agent::of(""), SETTINGS).with("CONTAINER_SOCKETS", "tcp://127.0.0.1:9");
    assert_has(&proxied.finish(&["collector"]).stderr, "CONFIG, line 2: the privileged collector has no network");

    let agent = Agent::of("");
    let script = agent.path("open/script");
    write_script(&script, "echo ran");
    let agent =
        with_settings(agent, &format!("actions: {{ own: {{ command: ['{}'], privileged: yes }} }}", script.display()));
    fs::set_permissions(agent.path("CONFIG"), Permissions::from_mode(0o666)).unwrap();
    assert_has(&agent.finish(&["collector"]).stderr, "a user other than root can change");
    fs::set_permissions(agent.path("CONFIG"), Permissions::from_mode(0o640)).unwrap();
    let _collecting = agent.run_collector();
    for (mode, outcome) in [(0o755, "ran"), (0o777, "a user other than root can change")] {
        fs::set_permissions(agent.path("open"), Permissions::from_mode(mode)).unwrap();
        assert_has(&ask(&agent, r#"{"ask":"action","name":"own"}"#).to_string(), outcome);
    }
}

#[test]
#[ignore = "needs root"]
fn started_as_root_it_keeps_only_what_its_readings_need_and_an_action_gets_nothing() {
    require_root();
    let own_network = fs::read_link("/proc/self/ns/net").unwrap();
    // CAP_SYS_RAWIO is bit 17, and CAP_SYS_ADMIN bit 21.
    for (more, capabilities) in [("", "0000000000000000"), ("privileged_smart: true", "0000000000220000")] {
        let agent = with_settings(Agent::of(""), &format!("{SETTINGS}{more}"));
        let collector = agent.run_collector();
        let process = format!("/proc/{}", collector.child.id());
        assert_ne!(fs::read_link(format!("{process}/ns/net")).unwrap(), own_network);
        let status = fs::read_to_string(format!("{process}/status")).unwrap();
        for set in ["CapPrm", "CapEff", "CapBnd"] {
            assert_has(&status, &format!("{set}:\t{capabilities}"));
        }
        let result = ask(&agent, r#"{"ask":"action","name":"status"}"#);
        let output = result["Ok"]["data"]["output"].as_str().unwrap();
        ["Uid:\t0\t", "CapPrm:\t0000000000000000", "NoNewPrivs:\t1"].iter().for_each(|line| assert_has(output, line));
    }
}

//! The agent does what its own config allows, and nothing else.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::support::*;

const ACTIONS: &str = r#"
actions:
  greet:
    label: Say hello
    command: [/bin/echo, "$HOME; *", 007]
    confirm: no
  fail:
    command: [/bin/sh, -c, "echo oops >&2; exit 3"]
  hang:
    command: [/bin/sh, -c, "echo started; /bin/sleep 600"]
    timeout: 2s
  show-environment:
    command: [/usr/bin/env]
"#;

/// Hands the agent one command, and gives its result.
pub fn result_of(hub: &Hub, mut command: Value) -> Value {
    static LAST_ID: AtomicU32 = AtomicU32::new(0);
    let id = format!("cmd_{}", LAST_ID.fetch_add(1, Ordering::SeqCst));
    command["id"] = id.as_str().into();
    let waiting = Mutex::new(Some(command));
    hub.respond(move |seen| {
        seen.path.ends_with("wait=25").then(|| Reply::data(waiting.lock().take().into_iter().collect()))
    });
    hub.wait_for(1, |seen| seen.path == format!("/api/agents/7/commands/{id}/result")).remove(0).body
}

pub fn execute(hub: &Hub, name: &str) -> Value {
    result_of(hub, json!({ "type": "ACTION_EXECUTE", "actionName": name, "payload": { "arguments": ["more"] } }))
}

#[test]
fn an_agent_that_allows_nothing_never_asks_for_commands() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url);
    let _running = agent.run();
    hub.wait_for(3, |seen| seen.path.contains("/policy"));
    assert!(hub.seen(|seen| seen.path.starts_with("/api/agents/")).is_empty());
}

#[test]
fn actions_are_declared_by_name_and_run_with_their_fixed_arguments() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with_file("CONFIG", ACTIONS);
    let _running = agent.run();
    let declared = hub.wait_for(1, |seen| seen.path == "/api/agents/7/services/report").remove(0).body;
    let service = &declared["services"][0];
    assert_eq!(service["code"], "fleetward-agent");
    assert_eq!(service["actions"][0]["label"], "Say hello");
    assert_eq!([0, 1].map(|index| service["actions"][index]["requiresConfirmation"].clone()), [false, true]);
    assert!(!declared.to_string().contains("/bin/"));

    let prepared = result_of(&hub, json!({ "type": "ACTION_PREPARE", "actionName": "greet" }));
    assert_eq!((&prepared["data"]["action"]["name"], &prepared["data"]["output"]), (&json!("greet"), &Value::Null));
    let greeted = execute(&hub, "greet");
    assert_eq!(
        (&greeted["success"], &greeted["data"]),
        (&json!(true), &json!({ "output": "$HOME; * 007\n", "exitCode": 0 }))
    );
    assert!(!execute(&hub, "show-environment")["data"]["output"].as_str().unwrap().contains(TOKEN));
}

#[test]
fn a_failing_or_hanging_action_is_reported_with_its_output() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with_file("CONFIG", ACTIONS);
    let _running = agent.run();
    let failed = execute(&hub, "fail");
    assert_eq!((&failed["success"], &failed["data"]), (&json!(false), &json!({ "output": "oops\n", "exitCode": 3 })));
    let hung = execute(&hub, "hang");
    assert_eq!((&hung["error"]["code"], &hung["data"]["output"]), (&json!("ACTION_TIMEOUT"), &json!("started\n")));
}

#[test]
fn what_the_config_does_not_list_is_refused() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with_file("CONFIG", ACTIONS).with("CONTAINER_ACTIONS", "restart");
    let engine = Hub::start_on_socket(&agent.path("engine.sock"));
    let agent = agent.with("CONTAINER_SOCKETS", &engine.url);
    let _running = agent.run();
    for (command, code) in [
        (json!({ "type": "ACTION_EXECUTE", "actionName": "/bin/true" }), "ACTION_HANDLER_NOT_FOUND"),
        (json!({ "type": "SHELL", "actionName": "greet" }), "ACTION_NOT_ALLOWED"),
        (json!({ "type": "CONTAINER_STOP", "payload": { "containerId": "abc" } }), "ACTION_NOT_ALLOWED"),
        (json!({ "type": "CONTAINER_RESTART", "payload": { "containerId": "abc/kill?x=" } }), "ACTION_FAILED"),
    ] {
        assert_eq!(result_of(&hub, command)["error"]["code"], code);
    }
    assert!(engine.seen(|seen| seen.path.contains("abc")).is_empty());
}

#[test]
fn a_lost_result_is_sent_again_but_the_action_runs_once() {
    let hub = Hub::start();
    let is_handed_out = AtomicBool::new(false);
    let has_failed = AtomicBool::new(false);
    hub.respond(move |seen| {
        if seen.path.ends_with("wait=25") && !is_handed_out.swap(true, Ordering::SeqCst) {
            return Some(Reply::data(json!([{ "id": 12, "type": "ACTION_EXECUTE", "actionName": "count" }])));
        }
        (seen.path.ends_with("/12/result") && !has_failed.swap(true, Ordering::SeqCst)).then(|| Reply::page(502))
    });
    let agent = Agent::of(&hub.url).with_file("CONFIG", "actions: {count: {command: [/bin/sh, -c, 'echo x >>runs']}}");
    let _running = agent.run();
    hub.wait_for(1, |seen| seen.path.ends_with("/12/result") && seen.status == 200);
    assert_eq!(std::fs::read_to_string(agent.path("runs")).unwrap(), "x\n");
}

//! `doctor` names the step at which a report would end.

use serde_json::json;

use crate::support::*;

#[test]
fn a_healthy_agent_passes_and_stores_nothing() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with_token_file(TOKEN);
    let ended = agent.finish(&["doctor"]);
    assert!(ended.success, "{}", ended.stdout);
    assert_has(&ended.stdout, "it accepts this token for reports");
    assert_has(&ended.stdout, "give it mode 600");
    assert!(hub.stored().is_empty() && !ended.stdout.contains(TOKEN) && !agent.path("state").exists());
}

#[test]
fn a_registration_token_is_not_spent() {
    let hub = Hub::start();
    let ended = Agent::of(&hub.url).with("TOKEN", "fw_reg_1").finish(&["doctor"]);
    assert_has(&ended.stdout, "`run` will register");
    assert!(ended.success && hub.seen(|seen| seen.method == "POST").is_empty());
}

#[test]
fn each_failure_is_named() {
    let hub = Hub::start();
    let gateway = Hub::start();
    let disabling = Hub::start();
    gateway.respond(|_| Some(Reply::page(200)));
    disabling
        .respond(|_| Some(Reply::json(403, json!({ "error": "this host is disabled", "code": "AGENT_DISABLED" }))));
    for (agent, step, cause) in [
        (Agent::of(""), "settings", "set FLEETWARD_HUB_URL"),
        (Agent::of(&hub.url).without("TOKEN"), "token", "no token"),
        (Agent::of(&hub.url).with_file("STATE_DIR", "a file"), "state", "cannot write to the state folder"),
        (Agent::of(&format!("http://127.0.0.1:{}", free_port())), "hub", "Connection refused"),
        (Agent::of(&hub.url).with("TOKEN", "another"), "hub", "this token was rotated"),
        (Agent::of(&hub.url).with("TOKEN", "fw_host_abc"), "hub", "truncated or mistyped"),
        (Agent::of(&gateway.url), "hub", "not the hub's response"),
        (Agent::of(&disabling.url), "hub", "this host is disabled (AGENT_DISABLED)"),
    ] {
        let ended = agent.finish(&["doctor"]);
        assert!(!ended.success);
        let failure = ended.stdout.lines().find(|line| line.starts_with(&format!("FAIL  {step}")));
        assert_has(failure.unwrap_or_else(|| panic!("{}", ended.stdout)), cause);
    }
}

//! Registering once, and keeping the token through whatever the network says.

use std::fs;
use std::os::unix::fs::MetadataExt;

use serde_json::json;

use crate::support::*;

fn is_registration(seen: &Seen) -> bool {
    seen.path == "/api/agents/register"
}

fn registered(hub: &Hub) -> Agent {
    let agent = Agent::of(&hub.url).with_token_file("fw_reg_first").with("NAME", "db-1");
    agent.run().wait_for_log("the hub accepted the first report");
    agent
}

#[test]
fn the_saved_token_is_for_the_agent_alone() {
    let hub = Hub::start();
    let agent = registered(&hub);
    let call = hub.seen(is_registration).remove(0);
    let binding = &call.body["binding"];
    assert_eq!(
        call.body,
        json!({ "registrationToken": "fw_reg_first", "agent": { "code": "db-1" }, "binding": binding })
    );
    assert_eq!(call.token(), "");
    let modes = ["state", "state/identity.json"].map(|name| agent.path(name).metadata().unwrap().mode() & 0o777);
    assert_eq!(modes, [0o700, 0o600]);
    assert!(!fs::read_to_string(agent.path("state/identity.json")).unwrap().contains("fw_reg_first"));
}

#[test]
fn a_restart_uses_the_saved_token_with_or_without_the_spent_one() {
    let hub = Hub::start();
    let agent = registered(&hub);
    agent.run().wait_for_log("the hub accepted the first report");
    agent.without("TOKEN_FILE").run().wait_for_log("the hub accepted the first report");
    assert_eq!(hub.seen(is_registration).len(), 1);
}

#[test]
fn twenty_denials_from_a_proxy_cost_nothing() {
    let hub = Hub::start();
    let agent = registered(&hub);
    // Even a fresh registration token is not spent on a gateway's word.
    fs::write(agent.path("TOKEN_FILE"), "fw_reg_second").unwrap();
    let identity = fs::read(agent.path("state/identity.json")).unwrap();
    hub.respond(|_| Some(Reply::page(401)));
    let running = agent.run();
    hub.wait_for(20, |seen| seen.status == 401);
    hub.respond_as_usual();
    running.wait_for_log("the hub accepted the first report");
    assert_eq!(hub.seen(is_registration).len(), 1);
    assert_eq!(fs::read(agent.path("state/identity.json")).unwrap(), identity);
}

#[test]
fn a_revoked_agent_registers_again_only_with_a_fresh_token() {
    let hub = Hub::start();
    let agent = registered(&hub);
    hub.respond(|seen| match seen.token() {
        _ if is_registration(seen) => Some(Reply::data(json!({ "agentId": "7", "agentToken": "second-host-token" }))),
        "second-host-token" => Some(Reply::bytes(204, "")),
        _ => Some(Reply::unauthorized()),
    });
    let running = agent.run();
    hub.wait_for(3, |seen| seen.status == 401);
    assert_has(&running.log(), "Make a new registration token");
    assert_eq!(hub.seen(is_registration).len(), 1);

    fs::write(agent.path("TOKEN_FILE"), "opstage_reg_second").unwrap();
    running.wait_for_log("the hub accepted the first report");
    assert_has(&fs::read_to_string(agent.path("state/identity.json")).unwrap(), "second-host-token");
}

#[test]
fn a_refused_registration_is_logged_with_its_code() {
    let hub = Hub::start();
    let error = json!({ "code": "REGISTRATION_TOKEN_REVOKED", "message": "it was revoked" });
    hub.respond(move |_| Some(Reply::json(401, json!({ "success": false, "error": error }))));
    let agent = Agent::of(&hub.url).with("TOKEN", "fw_reg_first");
    assert_has(&agent.run().wait_for_log("cannot register"), "it was revoked (REGISTRATION_TOKEN_REVOKED)");
}

#[test]
fn a_saved_token_of_the_first_format_is_read_and_a_later_format_is_left_alone() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).without("TOKEN");
    let saved = |format: u32| json!({ "format": format, "host_id": "7", "token": TOKEN, "registered_with": "00" });
    let file = agent.path("state/identity.json");
    write(&file, saved(1).to_string());
    agent.run().wait_for_log("the hub accepted the first report");

    for (content, message) in
        [(saved(99).to_string(), "written by a newer agent"), (format!("\"{TOKEN}"), "is damaged")]
    {
        write(&file, &content);
        let log = agent.denial();
        assert_has(&log, message);
        assert!(!log.contains(TOKEN));
        assert_eq!(fs::read_to_string(&file).unwrap(), content);
    }
}

#[test]
fn two_agents_cannot_share_a_state_folder_and_a_stop_is_clean() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url);
    let mut running = agent.run();
    hub.wait_for_delivery();
    let second = Agent::of(&hub.url).with("STATE_DIR", agent.path("state").to_str().unwrap());
    assert_has(&second.denial(), "another agent is using the state folder");
    assert!(running.terminate().success());
}

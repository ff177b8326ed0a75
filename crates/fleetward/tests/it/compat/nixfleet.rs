//! NixFleet's agent.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::CloseFrame;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;

use super::{nixfleet_agent, nixfleet_socket, send_nixfleet_command};
use crate::support::*;

fn heartbeat(cpu: u32) -> Value {
    json!({ "type": "heartbeat", "payload": { "pending_command": null, "metrics": { "cpu": cpu } } })
}

/// The hub takes messages in order, so its pong also says that it has dealt with all before, and replied to none.
async fn ping(socket: &mut Socket) {
    socket.0.send(Message::Ping(Default::default())).await.unwrap();
    let response = tokio::time::timeout(WAIT_LIMIT, socket.0.next()).await.unwrap();
    assert!(matches!(response, Some(Ok(Message::Pong(_)))), "{response:?}");
}

/// Plays the agent's side, and has the owner ask for each command. Gives the commands, in order.
async fn replay(hub: &TestHub, agent: &Agent, name: &str) -> Vec<Value> {
    let mut socket = agent.api.socket("/ws").await.unwrap();
    let mut ids = Vec::new();
    for step in recording(&format!("nixfleet/{name}.jsonl")) {
        let (body, command) = (&step["body"], text(&step["body"]["payload"]["command"]));
        match (step["from"].as_str().unwrap(), step["kind"].as_str().unwrap()) {
            ("agent", "text") => socket.send(body.clone()).await,
            ("agent", "ping") => ping(&mut socket).await,
            ("agent", _) => {
                socket.0.close(Some(CloseFrame { code: CloseCode::Normal, reason: "shutdown".into() })).await.unwrap();
                socket.closed().await;
            }
            _ if body["type"] == "registered" => {
                assert_eq!(socket.next().await.unwrap()["payload"]["host_id"], agent.id.to_string());
            }
            _ if command == "no-such-command" => {
                let denial = hub.owner.post(&format!("/api/hosts/{}/command", agent.id), body["payload"].clone());
                denial.await.expect_error(400, "must be one of pull");
            }
            _ => {
                ping(&mut socket).await;
                ids.push(send_nixfleet_command(&hub.owner, agent.id, &command).await);
                assert_eq!(&socket.next().await.unwrap(), body);
            }
        }
    }
    let mut commands = Vec::new();
    for id in ids {
        commands.push(hub.owner.ended_command(&id).await);
    }
    commands
}

async fn recorded_commands_end_as_the_agent_said(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let agent = hub.enroll("named-by-its-token").await;
    let commands = json!(replay(&hub, &agent, "session-commands").await);
    assert_eq!(column(&commands, "action"), json!(["pull", "test", "pull", "stop", "switch"]));
    assert_eq!(column(&commands, "status"), json!(["SUCCEEDED", "SUCCEEDED", "FAILED", "FAILED", "SUCCEEDED"]));
    assert_eq!(commands[1]["output"], "check disk: ok\nwarning: slow mirror\ncheck net: ok\n");
    assert_eq!(commands[2]["message"], "command already running");
    assert!(text(&commands[4]["output"]).contains("✅ Switch completed successfully\n"));

    let host = hub.owner.host(agent.id).await;
    assert_eq!((&host["nixos"]["generation"], &host["status"]), (&json!("98345a9"), &json!("online")));
    assert_eq!(host["nixos"]["update_status"]["tests"]["status"], "outdated");
    assert_eq!(hub.owner.charted(agent.id, "ram_pct").await[0], 43.0);
    assert!(hub.owner.host_named("nix-01").await.is_none());
}

on_both_databases!(recorded_commands_end_as_the_agent_said);

#[tokio::test]
async fn an_agent_on_the_shared_token_takes_commands_until_it_uses_its_own() {
    let hub = TestHub::start().await;
    let (mut socket, id) = nixfleet_agent(&hub.bearer(SHARED_TOKEN), json!({ "hostname": "nix-01" })).await;
    let rotated = hub.owner.post(&format!("/api/hosts/{id}/rotate"), json!({ "grace_seconds": 600 })).await.expect(200);
    send_nixfleet_command(&hub.owner, id, "switch").await;
    assert_eq!(socket.next().await.unwrap()["payload"]["command"], "switch");
    let _own = nixfleet_agent(&hub.bearer(&text(&rotated["token"])), json!({})).await;
    socket.closed().await;
}

#[tokio::test]
async fn a_recorded_stop_ends_the_running_command() {
    let hub = TestHub::start().await;
    let commands = json!(replay(&hub, &hub.enroll("nix-01").await, "session-stop").await);
    assert_eq!(column(&commands, "status"), json!(["FAILED", "SUCCEEDED"]));
    assert_eq!(commands[0]["result"]["exitCode"], -1);
}

#[tokio::test]
async fn an_idle_agent_has_gaps_for_readings_and_is_offline_once_it_shuts_down() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("nix-01").await;
    replay(&hub, &agent, "session-idle").await;
    let host = hub.owner.host(agent.id).await;
    assert_eq!((&host["status"], &host["readings"]["cpu_pct"]), (&json!("offline"), &Value::Null));
    assert_eq!(host["nixos"]["update_status"]["lock"]["status"], "ok");
    assert_eq!(hub.anonymous.get("/").await.status, 200, "the agent's --check");
    hub.clock.advance(Duration::from_secs(1));
    let _back = nixfleet_agent(&agent.api, json!({})).await;
    assert_eq!(hub.owner.host(agent.id).await["status"], "online");
}

#[tokio::test]
async fn output_shows_while_a_command_runs_and_a_lost_result_is_noticed() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("nix-01").await;
    let (mut socket, id) = nixfleet_agent(&agent.api, json!({})).await;
    let command = send_nixfleet_command(&hub.owner, id, "switch").await;
    socket.next().await.unwrap();
    hub.owner
        .post("/api/hosts/nix-01/command", json!({ "command": "pull" }))
        .await
        .expect_error(409, "switch is in progress");
    assert_eq!(agent.api.get(&agent.path("commands")).await.data(), json!([]));
    let mut position = json!(0);
    for line in ["one", "two"] {
        socket.send(json!({ "type": "output", "payload": { "line": line } })).await;
        let news = async || hub.owner.command(&format!("{command}?after={position}")).await;
        let seen = eventually("a line", async || Some(news().await).filter(|it| it["output"] != "")).await;
        assert_eq!((text(&seen["output"]), &seen["status"]), (format!("{line}\n"), &json!("RUNNING")));
        position = seen["output_position"].clone();
    }
    drop(socket);
    hub.clock.advance(Duration::from_secs(1));
    let (mut socket, _) = nixfleet_agent(&agent.api, json!({})).await;
    socket.send(heartbeat(1)).await;
    assert_eq!(hub.owner.ended_command(&command).await["error_code"], "RESULT_LOST");
}

#[tokio::test]
async fn rotating_or_deleting_a_host_closes_its_socket_within_a_second() {
    let hub = TestHub::start().await;
    for (method, rest) in [("POST", "/rotate"), ("DELETE", "")] {
        let own = hub.enroll(&format!("own-{method}")).await.api;
        for api in [&own, &hub.bearer(SHARED_TOKEN)] {
            let (mut socket, id) = nixfleet_agent(api, json!({ "hostname": format!("shared-{method}") })).await;
            assert!(hub.owner.send(method, &format!("/api/hosts/{id}{rest}"), "").await.status < 300);
            tokio::time::timeout(Duration::from_secs(1), socket.closed()).await.expect("a close");
        }
        assert_eq!(own.socket("/ws").await.unwrap_err(), 401);
    }
}

#[tokio::test]
async fn the_shared_token_is_kept_connected_and_ignored_for_a_host_that_is_not_its_own() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("nix-01").await;
    let shared = hub.bearer(SHARED_TOKEN);
    let mut pretender = nixfleet_socket(&shared, json!({ "hostname": "NIX-01" })).await;
    let (mut real, id) = nixfleet_agent(&agent.api, json!({})).await;
    let command = send_nixfleet_command(&hub.owner, id, "pull").await;
    assert_eq!(real.next().await.unwrap()["payload"]["command"], "pull");
    pretender.send(heartbeat(99)).await;
    pretender.send(json!({ "type": "status", "payload": { "status": "ok", "command": "pull" } })).await;
    ping(&mut pretender).await;
    assert_eq!(hub.owner.host(id).await["readings"]["cpu_pct"], Value::Null);
    assert_eq!(hub.owner.command(&command).await["status"], "RUNNING");

    let (mut newcomer, id) = nixfleet_agent(&shared, json!({ "hostname": "nix 02" })).await;
    newcomer.send(json!("not a message")).await;
    newcomer.send(heartbeat(7)).await;
    ping(&mut newcomer).await;
    let host = hub.owner.host(id).await;
    assert_eq!(
        json!([host["name"], host["access"], host["readings"]["cpu_pct"]]),
        json!(["nix-02", "shared_token", 7.0])
    );
}

#[tokio::test]
async fn a_command_that_a_dead_connection_swallowed_does_not_block_the_host() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("nix-01").await;
    let (mut first, id) = nixfleet_agent(&agent.api, json!({})).await;
    let (mut second, _) = nixfleet_agent(&agent.api, json!({})).await;
    let command = send_nixfleet_command(&hub.owner, id, "switch").await;
    let first_got_it = tokio::select! { _ = first.next() => true, _ = second.next() => false };
    let (mut dead, mut alive) = if first_got_it { (first, second) } else { (second, first) };
    // A heartbeat may cross the command on its own connection.
    dead.send(heartbeat(1)).await;
    ping(&mut dead).await;
    assert_eq!(hub.owner.command(&command).await["status"], "RUNNING");
    alive.send(heartbeat(1)).await;
    assert_eq!(hub.owner.ended_command(&command).await["error_code"], "RESULT_LOST");
}

#[tokio::test]
async fn a_reboot_gets_its_own_output_and_succeeds_only_when_the_connection_ends() {
    let hub = TestHub::start().await;
    let (mut socket, id) = nixfleet_agent(&hub.enroll("nix").await.api, json!({ "hostname": "nix" })).await;
    let mut run = async |name, messages: &[&str]| {
        let command = send_nixfleet_command(&hub.owner, id, name).await;
        socket.next().await.unwrap();
        for message in messages {
            socket.0.send(Message::text(*message)).await.unwrap();
        }
        ping(&mut socket).await;
        command
    };
    let checked = r#"{"type":"output","payload":{"line":"checked \ud83d"}}"#;
    let refresh =
        run("refresh-git", &[checked, r#"{"type":"status","payload":{"status":"ok","command":"refresh-git"}}"#]).await;
    let begins =
        r#"{"type":"output","payload":{"line":"Reboot command received. System will reboot in 3 seconds..."}}"#;
    let fails = r#"{"type":"output","payload":{"line":"Reboot failed: exit status 1. Check sudo permissions."}}"#;
    let failed = run("reboot", &[begins, fails]).await;
    let working = run("reboot", &[begins]).await;

    assert_eq!(hub.owner.command(&refresh).await["output"], "checked \u{FFFD}\n");
    let failed = hub.owner.command(&failed).await;
    assert!(failed["status"] == "FAILED" && text(&failed["output"]).ends_with("Check sudo permissions.\n"), "{failed}");
    assert_eq!(hub.owner.command(&working).await["status"], "RUNNING");
    drop(socket);
    assert_eq!(hub.owner.ended_command(&working).await["status"], "SUCCEEDED");
}

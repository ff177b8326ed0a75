//! An action's output reaches the hub while it runs, and all of it is in the result whatever happens to the stream.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixListener;
use std::thread;

use serde_json::json;

use crate::collector::with_settings;
use crate::support::*;

/// It waits for the test after each step.
const STEPS: &str = "await() { until [ -e $1 ]; do /bin/sleep 0.05; done; }; \
                     printf 'one\\nha'; await first; echo lf; await second; printf last";

fn agent_with(commands: &Commands, script: &str, is_privileged: bool) -> Agent {
    let action = json!({ "command": ["/bin/sh", "-c", script], "privileged": is_privileged });
    with_settings(Agent::of(&commands.hub.url), &json!({ "actions": { "job": action } }).to_string())
}

fn start_job(commands: &Commands) {
    commands.send("job", json!({ "type": "ACTION_EXECUTE", "actionName": "job" }));
}

#[test]
fn whole_lines_are_sent_while_an_action_runs() {
    for is_privileged in [false, true] {
        let commands = Commands::start();
        let agent = agent_with(&commands, STEPS, is_privileged);
        let _collecting = is_privileged.then(|| agent.run_collector());
        let _running = agent.run();
        start_job(&commands);
        assert_eq!(commands.wait_for_text("job", "one"), "one\n");
        write(&agent.path("first"), "");
        commands.wait_for_text("job", "half");
        write(&agent.path("second"), "");
        assert_eq!(commands.result("job")["data"]["output"], "one\nhalf\nlast");
        let pieces: Vec<_> = commands.pieces("job").into_iter().map(|seen| seen.body).collect();
        assert_eq!(pieces, [json!({ "text": "one\n" }), json!({ "text": "half\n" })]);
    }
}

#[test]
fn after_a_failure_nothing_more_is_streamed_and_the_action_runs_on() {
    for (status, is_privileged) in [(404, true), (503, false)] {
        let commands = Commands::start();
        commands.respond_to_output("job", status);
        let agent = agent_with(&commands, &STEPS.replace("await second", "/bin/sleep 1.5"), is_privileged);
        let _collecting = is_privileged.then(|| agent.run_collector());
        let _running = agent.run();
        start_job(&commands);
        eventually("the first piece", || commands.pieces("job").pop());
        write(&agent.path("first"), "");
        assert_eq!(commands.result("job")["data"]["output"], "one\nhalf\nlast");
        assert_eq!(commands.pieces("job").len(), 1);
    }
}

#[test]
fn the_stream_keeps_to_the_limit_of_the_result() {
    let commands = Commands::start();
    let agent = agent_with(&commands, "/usr/bin/seq 100000 199999; until [ -e done ]; do /bin/sleep 0.05; done", false);
    let _running = agent.run();
    start_job(&commands);
    // Each line has seven bytes.
    commands.wait_for_text("job", &format!("{}\n", 100_000 + (128 << 10) / 7 - 1));
    write(&agent.path("done"), "");
    let result = commands.result("job");
    let output = result["data"]["output"].as_str().unwrap();
    assert!(output.len() == 128 << 10 && output.starts_with(&commands.text("job")));
    assert!(commands.pieces("job").iter().all(|seen| seen.body["text"].as_str().unwrap().len() <= 64 << 10));
}

#[test]
fn a_collector_that_cannot_stream_still_runs_the_action() {
    let commands = Commands::start();
    let agent = agent_with(&commands, "true", true);
    let socket = agent.path("older.sock");
    let listener = UnixListener::bind(&socket).unwrap();
    thread::spawn(move || {
        for mut peer in listener.incoming().flatten() {
            let request = BufReader::new(&peer).lines().next().unwrap().unwrap();
            let response = match request.as_str() {
                r#"{"ask":"action","name":"job"}"# => json!({ "Ok": { "success": true, "message": "ran" } }),
                _ => json!({ "Err": "it knows no such request" }),
            };
            peer.write_all(response.to_string().as_bytes()).unwrap();
        }
    });
    let agent = agent.with("COLLECTOR_SOCKET", socket.to_str().unwrap());
    let _running = agent.run();
    start_job(&commands);
    assert_eq!(commands.result("job")["message"], "ran");
}

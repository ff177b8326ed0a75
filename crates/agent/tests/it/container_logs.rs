//! The hub can follow the logs that the host's own settings list, directly or through the privileged collector.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::collector::{ask, with_settings};
use crate::docker::wait_for;
use crate::support::*;

/// For real engines: two containers' options, and what they run.
pub const LOGGERS: [&str; 2] =
    ["--name log-plain --label com.docker.compose.project=shop", "--name log-terminal --tty"];
pub const LOGGING: &str =
    "echo old; echo recent; until [ -e /dev/shm/end ]; do /busybox sleep 0.1; done; echo live >&2; /busybox sleep 1";

const WAIT_LIMIT: Duration = Duration::from_secs(60);
/// An id, a name, and whether it has a terminal.
const CONTAINERS: [(&str, &str, bool); 4] =
    [("aa", "web-1", false), ("bb", "web-shell", true), ("cc", "vault", false), ("dd", "web-mute", false)];

/// An engine that leaves its logs for the test to write.
struct Engine(Receiver<(String, UnixStream)>);

impl Engine {
    fn start(socket: &Path) -> Self {
        let listener = UnixListener::bind(socket).unwrap();
        let (opened, logs) = mpsc::channel();
        thread::spawn(move || {
            for mut peer in listener.incoming().flatten() {
                let head = BufReader::new(&peer).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let Some(request) = head.collect::<Vec<_>>().into_iter().next() else { continue };
                let path = request.split(' ').nth(1).unwrap();
                let (status, body) = Self::respond(path);
                let _ = write!(peer, "HTTP/1.0 {status} X\r\n\r\n{body}");
                if body.is_empty() {
                    let _ = opened.send((path.to_owned(), peer));
                }
            }
        });
        Self(logs)
    }

    fn respond(path: &str) -> (u16, String) {
        let listed = |(id, name, _)| json!({ "Id": id, "Names": [format!("/{name}")], "State": "exited" });
        let (status, body) = match path.split(['/', '?']).collect::<Vec<_>>()[1..] {
            ["info"] => (200, json!({ "NCPU": 1 })),
            ["containers", "json", _] => (200, CONTAINERS.into_iter().map(listed).collect()),
            ["containers", "dd", "logs", _] => (501, json!({ "message": "its logging driver cannot read" })),
            ["containers", _, "logs", _] => return (200, String::new()),
            ["containers", wanted, "json"] => match CONTAINERS.into_iter().find(|(id, ..)| *id == wanted) {
                Some((id, name, tty)) => {
                    (200, json!({ "Id": id, "Name": format!("/{name}"), "Config": { "Tty": tty } }))
                }
                None => (404, json!({ "message": "no such container" })),
            },
            _ => panic!("unexpected request for {path}"),
        };
        (status, body.to_string())
    }

    fn next_log(&self) -> (String, UnixStream) {
        self.0.recv_timeout(WAIT_LIMIT).unwrap()
    }
}

struct Host {
    commands: Commands,
    engine: Engine,
    processes: Vec<Process>,
    agent: Agent,
}

impl Host {
    fn start(is_privileged: bool) -> Self {
        Self::with_collector_list(is_privileged.then_some("web-*"))
    }

    fn with_collector_list(list: Option<&str>) -> Self {
        let commands = Commands::start();
        let settings =
            format!("privileged_containers: {}\nactions: {{ ok: {{ command: [/bin/true] }} }}", list.is_some());
        let agent = with_settings(Agent::of(&commands.hub.url), &settings).with("CONTAINER_LOGS", list.unwrap_or(""));
        let engine = Engine::start(&agent.path("engine.sock"));
        let mut processes = Vec::from_iter(list.map(|_| agent.run_collector()));
        let mut agent = agent.with("CONTAINER_LOGS", "web-*");
        if list.is_some() {
            agent = agent.with("CONTAINER_SOCKETS", "none");
        }
        processes.push(agent.run());
        Self { commands, engine, processes, agent }
    }

    fn follow(&self, id: &str, container: &str) -> UnixStream {
        self.commands.send(id, follow(container, json!(5)));
        let (path, log) = self.engine.next_log();
        assert_eq!(path, format!("/containers/{container}/logs?follow=1&stdout=1&stderr=1&tail=5"));
        log
    }
}

fn follow(container: &str, tail: Value) -> Value {
    json!({ "type": "CONTAINER_LOGS", "payload": { "containerId": container, "tail": tail, "name": "web-1" } })
}

fn frame(stream: u8, text: &str) -> Vec<u8> {
    [&[stream, 0, 0, 0][..], &(text.len() as u32).to_be_bytes(), text.as_bytes()].concat()
}

#[track_caller]
fn assert_is_closed(mut log: UnixStream) {
    log.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
    assert_eq!(log.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_log_is_streamed_to_its_end_and_is_in_no_result_and_no_log_of_the_agent() {
    for is_privileged in [false, true] {
        let host = Host::start(is_privileged);
        assert!(wait_for(&host.commands.hub, "web-1", |_| true).log_allowed);
        assert!(!wait_for(&host.commands.hub, "vault", |_| true).log_allowed);
        let mut framed = host.follow("framed", "aa");
        let mut terminal = host.follow("terminal", "bb");
        framed.write_all(&[frame(1, "hunter2\nunfini"), frame(2, "oops\n")].concat()).unwrap();
        terminal.write_all(b"hunter2 \xFF\r\n").unwrap();
        assert_eq!(host.commands.wait_for_text("framed", "oops"), "hunter2\noops\n");
        assert_eq!(host.commands.wait_for_text("terminal", "\n"), "hunter2 \u{FFFD}\n");
        drop(framed);
        let result = host.commands.result("framed");
        assert_eq!(
            (&result["success"], host.commands.text("framed").as_str()),
            (&json!(true), "hunter2\noops\nunfini\n")
        );
        assert!(
            !result.to_string().contains("hunter2") && host.processes.iter().all(|it| !it.log().contains("hunter2"))
        );
    }
}

#[test]
fn a_quiet_log_sends_heartbeats_and_is_closed_when_the_viewer_leaves() {
    for is_privileged in [false, true] {
        let host = Host::start(is_privileged);
        let log = host.follow("log", "aa");
        assert_eq!(eventually("a heartbeat", || host.commands.pieces("log").pop()).body, json!({ "text": "" }));
        host.commands.respond_to_output("log", 409);
        assert_is_closed(log);
        assert_eq!(host.commands.pieces("log").iter().filter(|seen| seen.status == 409).count(), 1);
    }
}

#[test]
fn lines_that_a_busy_hub_misses_are_counted_in_a_line() {
    const LINES: usize = 40_000;
    let host = Host::start(false);
    host.commands.respond_to_output("log", 429);
    let mut log = host.follow("log", "bb");
    log.write_all(format!("{:99}\n", "x").repeat(LINES).as_bytes()).unwrap();
    eventually("a piece to be refused", || host.commands.pieces("log").into_iter().find(|it| it.body["text"] != ""));
    host.commands.respond_to_output("log", 204);
    drop(log);
    assert_eq!(host.commands.result("log")["success"], true);
    let text = host.commands.text("log");
    let count = |line: &str| line.strip_prefix('[').map_or(1, |rest| rest.split(' ').next().unwrap().parse().unwrap());
    assert_has(&text, " lines dropped");
    assert_eq!(text.lines().map(count).sum::<usize>(), LINES);
}

#[test]
fn four_logs_hold_up_neither_readings_nor_commands_and_a_fifth_must_wait() {
    let host = Host::start(true);
    let mut logs = Vec::from(["1", "2", "3", "4"].map(|id| host.follow(id, "aa")));
    host.commands.send("5", follow("aa", json!(5)));
    assert_has(host.commands.result("5")["message"].as_str().unwrap(), "already has 4 logs open");
    let past_the_agent = ask(&host.agent, r#"{"ask":"container_logs","container_id":"aa","tail":5}"#);
    assert_has(&past_the_agent.to_string(), "already has 4 logs open");
    host.commands.send("action", json!({ "type": "ACTION_EXECUTE", "actionName": "ok" }));
    assert_eq!(host.commands.result("action")["success"], true);
    assert!(ask(&host.agent, r#"{"ask":"readings"}"#)["Ok"].is_object());
    logs.pop();
    host.commands.result("4");
    host.follow("6", "aa");
}

#[test]
fn a_container_must_be_on_the_lists_of_both_the_agent_and_the_collector() {
    for (list, container) in [(None, "cc"), (Some("*"), "cc"), (Some("vault"), "aa")] {
        let host = Host::with_collector_list(list);
        host.commands.send("log", follow(container, json!(5)));
        assert_eq!(host.commands.result("log")["error"]["code"], "ACTION_NOT_ALLOWED");
        assert!(host.engine.0.try_recv().is_err());
    }
}

#[test]
fn a_log_that_cannot_be_read_says_why() {
    for is_privileged in [false, true] {
        let host = Host::start(is_privileged);
        for (id, (container, tail, cause)) in (0..).map(|id: u8| id.to_string()).zip([
            ("dd", json!(5), "returned 501: its logging driver cannot read"),
            ("ee", json!(5), "no container engine here knows ee"),
            ("aa/../cc", json!(5), "not a container's id"),
            ("aa", json!(1001), "from 0 to 1000"),
            ("aa", json!("all"), "from 0 to 1000"),
        ]) {
            host.commands.send(&id, follow(container, tail));
            assert_has(host.commands.result(&id)["error"]["message"].as_str().unwrap(), cause);
        }
    }
}

#[test]
fn no_log_is_allowed_by_default_and_a_mistaken_setting_is_refused() {
    let commands = Commands::start();
    let agent = Agent::of(&commands.hub.url).with("CONTAINER_ACTIONS", "restart");
    let _running = agent.run();
    commands.send("log", follow("aa", json!(5)));
    assert_eq!(commands.result("log")["error"]["code"], "ACTION_NOT_ALLOWED");
    assert_has(&Agent::of(&commands.hub.url).with("CONTAINER_LOGS", "true").denial(), "\"*\" for all");
    assert_has(&Agent::of(&commands.hub.url).with("CONTAINER_LOGS", "web db").denial(), "not a container's name");
}

/// For an engine that runs [`LOGGERS`]. `client` runs its command line.
pub fn follow_real_logs(socket: &str, client: &dyn Fn(&str) -> String) {
    let commands = Commands::start();
    let agent = Agent::of(&commands.hub.url).with("CONTAINER_SOCKETS", socket).with("INTERVAL", "1s");
    let agent = agent.with("CONTAINER_LOGS", "log-*");
    let _running = agent.run();
    assert_eq!(wait_for(&commands.hub, "log-plain", |_| true).compose.unwrap().project, "shop");
    for name in ["log-plain", "log-terminal"] {
        eventually("the container to log", || client(&format!("logs {name}")).contains("recent").then_some(()));
        let id = wait_for(&commands.hub, name, |container| container.log_allowed).id;
        commands.send(name, follow(&id, json!(1)));
        assert_eq!(commands.wait_for_text(name, "\n"), "recent\n");
        client(&format!("exec {name} /busybox touch /dev/shm/end"));
        assert_eq!(commands.result(name)["success"], true);
        assert_eq!(commands.text(name), "recent\nlive\n");
    }
}

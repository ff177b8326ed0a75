//! Fetches commands from the hub and returns their results. Commands run one at a time, in order.

mod execute;

use std::thread;
use std::time::{Duration, Instant};

use execute::Command;
use fleetward_wire::Token;
use serde_json::{Value, json};

use crate::build_info::VERSION;
use crate::client::{Backoff, Failure, Kind, Request};
use crate::log::{self, RecurringWarning};
use crate::runtime::{Agent, Session};
use crate::url_path::is_path_segment;

const SERVICE_CODE: &str = "fleetward-agent";
const POLL_WAIT_SECONDS: u64 = 25;
/// Keeps a hub that responds at once from being polled in a tight loop.
const MIN_POLL_SPACING: Duration = Duration::from_secs(1);
const DECLARE_EVERY: Duration = Duration::from_secs(60);
const RESULT_TRIES: usize = 10;

/// This host's routes on the hub.
struct Queue<'a> {
    agent: &'a Agent,
    token: Token,
    host_id: i64,
}

pub fn serve(agent: &Agent) {
    let mut backoff = Backoff::default();
    let mut warning = RecurringWarning::default();
    let mut declared: Option<(i64, Instant)> = None;
    loop {
        let queue = match agent.session() {
            Some(Session { token, host_id: Some(host_id) }) => Queue { agent, token, host_id },
            other => {
                if other.is_some() {
                    warning.report("actions are disabled: they need a host token, not a shared or API token");
                }
                thread::sleep(MIN_POLL_SPACING.min(agent.interval()));
                continue;
            }
        };
        let started = Instant::now();
        declared.take_if(|(host_id, at)| *host_id != queue.host_id || at.elapsed() > DECLARE_EVERY);
        let ready = if declared.is_some() { Ok(()) } else { queue.declare() };
        if ready.is_ok() {
            declared.get_or_insert((queue.host_id, started));
        }
        match ready.and_then(|()| queue.poll()) {
            Ok(commands) => {
                backoff.reset();
                warning.clear();
                if commands.is_empty() {
                    thread::sleep(MIN_POLL_SPACING.saturating_sub(started.elapsed()));
                }
                commands.iter().for_each(|command| queue.run_command(command));
            }
            Err(failure) => {
                warning.report(format_args!("cannot fetch commands: {failure}"));
                thread::sleep(backoff.after(&failure, agent.interval()));
            }
        }
    }
}

impl Queue<'_> {
    fn post(&self, route: &str, body: &Value) -> Result<(), Failure> {
        let path = format!("/api/agents/{}/{route}", self.host_id);
        self.agent.client.send(Request::post(&path, body).with_token(&self.token))?.json::<Value>().map(drop)
    }

    /// Tells the hub the actions' names. What they run stays on this machine.
    fn declare(&self) -> Result<(), Failure> {
        let actions: Vec<Value> = self.agent.config.actions.iter().map(execute::describe).collect();
        if actions.is_empty() {
            return Ok(());
        }
        let service = json!({
            "code": SERVICE_CODE,
            "name": "Fleetward agent",
            "version": VERSION,
            "manifest": {},
            "health": { "status": "UP" },
            "actions": actions,
        });
        self.post("services/report", &json!({ "services": [service] }))
    }

    /// One at a time. A command that waited here would use up its time, and run although it was cancelled.
    fn poll(&self) -> Result<Vec<Command>, Failure> {
        let path = format!("/api/agents/{}/commands?limit=1&wait={POLL_WAIT_SECONDS}", self.host_id);
        let request =
            Request::get(&path).with_token(&self.token).with_timeout(Duration::from_secs(POLL_WAIT_SECONDS + 15));
        self.agent.client.send(request)?.data()
    }

    fn run_command(&self, command: &Command) {
        let id = command.id.as_str().map_or_else(|| command.id.to_string(), str::to_owned);
        if !is_path_segment(&id) {
            return log::warn("ignoring a command with an invalid id");
        }
        let result = command.execute(&self.agent.config);
        log::info(format_args!("command {id}: {}", result["message"].as_str().unwrap_or_default()));
        // The hub delivers a command once and keeps its first result, so only the result is ever repeated.
        let mut backoff = Backoff::default();
        for tries_left in (0..RESULT_TRIES).rev() {
            match self.post(&format!("commands/{id}/result"), &result) {
                Ok(()) => return,
                Err(failure) if failure.kind == Kind::Unavailable && tries_left > 0 => {
                    thread::sleep(backoff.after(&failure, self.agent.interval()));
                }
                Err(failure) => return log::warn(format_args!("cannot return the result of command {id}: {failure}")),
            }
        }
    }
}

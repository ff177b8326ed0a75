//! Fetches commands from the hub and returns their results. Commands run one at a time, in order,
//! except that each log is followed on a thread of its own.

mod backlog;
mod execute;
mod output;

use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use execute::Command;
use fleetward_wire::Token;
use output::Output;
use serde_json::{Value, json};

use crate::build_info::VERSION;
use crate::client::{Backoff, Failure, Kind, Request};
use crate::command_result::failed;
use crate::container_log::Slots;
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
#[derive(Clone)]
struct Queue<'a> {
    agent: &'a Agent,
    token: Token,
    host_id: i64,
}

pub fn serve(agent: &Agent) {
    let log_slots = Slots::default();
    thread::scope(|scope| poll_for_ever(agent, scope, &log_slots));
}

fn poll_for_ever<'a>(agent: &'a Agent, scope: &'a Scope<'a, '_>, log_slots: &'a Slots) {
    let mut backoff = Backoff::default();
    let mut warning = RecurringWarning::default();
    let mut declared: Option<(i64, Instant)> = None;
    loop {
        let queue = match agent.session() {
            Some(Session { token, host_id: Some(host_id) }) => Queue { agent, token, host_id },
            other => {
                if other.is_some() {
                    warning.report("actions and logs are disabled: they need a host token, not a shared or API token");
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
                commands.into_iter().for_each(|command| queue.run_command(command, scope, log_slots));
            }
            Err(failure) => {
                warning.report(format_args!("cannot fetch commands: {failure}"));
                thread::sleep(backoff.after(&failure, agent.interval()));
            }
        }
    }
}

impl<'a> Queue<'a> {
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

    fn run_command(&self, command: Command, scope: &'a Scope<'a, '_>, log_slots: &'a Slots) {
        let id = command.id.as_str().map_or_else(|| command.id.to_string(), str::to_owned);
        if !is_path_segment(&id) {
            return log::warn("ignoring a command with an invalid id");
        }
        if !command.is_allowed_log(&self.agent.config) {
            return self.send_result(&id, &command.execute(&self.agent.config, &self.output(&id)));
        }
        let slot = match log_slots.take(Duration::ZERO) {
            Ok(slot) => slot,
            Err(error) => return self.send_result(&id, &failed("ACTION_FAILED", &error.to_string())),
        };
        let queue = self.clone();
        scope.spawn(move || {
            let result = queue.output(&id).stream_log(&mut |sink| command.follow_log(&queue.agent.config, sink));
            drop(slot);
            match result {
                Some(result) => queue.send_result(&id, &result),
                None => log::info(format_args!("command {id}: the log's viewer has left")),
            }
        });
    }

    fn output<'b>(&'b self, command_id: &'b str) -> Output<'b> {
        Output { client: &self.agent.client, token: &self.token, command_id }
    }

    fn send_result(&self, id: &str, result: &Value) {
        log::info(format_args!("command {id}: {}", result["message"].as_str().unwrap_or_default()));
        // The hub delivers a command once and keeps its first result, so only the result is ever repeated.
        let mut backoff = Backoff::default();
        for tries_left in (0..RESULT_TRIES).rev() {
            match self.post(&format!("commands/{id}/result"), result) {
                Ok(()) => return,
                Err(failure) if failure.kind == Kind::Unavailable && tries_left > 0 => {
                    thread::sleep(backoff.after(&failure, self.agent.interval()));
                }
                Err(failure) => return log::warn(format_args!("cannot return the result of command {id}: {failure}")),
            }
        }
    }
}

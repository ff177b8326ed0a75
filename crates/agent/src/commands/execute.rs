//! Runs one command, if the agent's own config allows it. Nothing from the hub ever reaches a command line.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::output::{Output, Sink};
use crate::actions::{self, CONTAINER_TIMEOUT};
use crate::collector_socket::{self, Ending, Request, UNKNOWN_REQUEST};
use crate::command_result::{failed, succeeded};
use crate::config::{Action, Config, ContainerAction};
use crate::container_log;

/// For the privileged collector to give its result after the action's own timeout.
const COLLECTOR_ALLOWANCE: Duration = Duration::from_secs(15);
/// For the result to reach the hub, which counts from the moment that it delivers the command.
const HUB_ALLOWANCE_SECONDS: u64 = 30;
/// For the privileged collector to open a log. After that it sends something several times a second.
const LOG_TIMEOUT: Duration = Duration::from_secs(60);
const COLLECTOR_TOO_OLD: &str = "the privileged collector is too old to follow logs; upgrade and restart it";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Command {
    pub id: Value,
    r#type: String,
    action_name: Option<String>,
    #[serde(default)]
    payload: Value,
}

/// An action as the hub's catalog shows it.
pub fn describe(action: &Action) -> Value {
    let mut entry = json!({
        "name": action.name,
        "label": action.label,
        "dangerLevel": if action.needs_confirmation { "MEDIUM" } else { "LOW" },
        "requiresConfirmation": action.needs_confirmation,
        "timeoutSeconds": action.timeout.as_secs().saturating_add(HUB_ALLOWANCE_SECONDS),
    });
    if let Some(description) = &action.description {
        entry["description"] = description.as_str().into();
    }
    entry
}

impl Command {
    /// Whether it is for [`Self::follow_log`].
    pub fn is_allowed_log(&self, config: &Config) -> bool {
        self.r#type == "CONTAINER_LOGS" && !config.sampling.container_logs.is_empty()
    }

    /// Gives the body of the result.
    pub fn execute(&self, config: &Config, output: &Output<'_>) -> Value {
        let action = config.actions.iter().find(|action| Some(&action.name) == self.action_name.as_ref());
        let container_action =
            self.r#type.strip_prefix("CONTAINER_").and_then(|verb| ContainerAction::parse(verb).ok());
        match (self.r#type.as_str(), action, container_action) {
            ("ACTION_PREPARE", Some(action), _) => {
                let form = json!({ "action": describe(action), "initialPayload": {}, "currentState": {} });
                succeeded(&format!("{} is ready", action.name), form)
            }
            ("ACTION_EXECUTE", Some(action), _) if action.is_privileged => {
                output.stream_action(&mut |sink| run_privileged(action, config, sink))
            }
            ("ACTION_EXECUTE", Some(action), _) => {
                output.stream_action(&mut |sink| actions::run(action, &mut |lines| _ = sink(lines)))
            }
            ("ACTION_PREPARE" | "ACTION_EXECUTE", None, _) => {
                failed("ACTION_HANDLER_NOT_FOUND", "the agent's config has no such action")
            }
            (_, _, Some(action)) if config.sampling.container_actions.contains(&action) => {
                self.act_on_container(action, config)
            }
            _ => failed("ACTION_NOT_ALLOWED", "the agent's config does not allow this"),
        }
    }

    /// Gives the body of the result, when the log ends or `sink` wants no more.
    pub fn follow_log(&self, config: &Config, sink: Sink<'_>) -> Value {
        let sampling = &config.sampling;
        let id = self.payload["containerId"].as_str().unwrap_or_default();
        // What is no whole number is refused like one that is too large.
        let tail = self.payload["tail"].as_u64().unwrap_or(if self.payload["tail"].is_null() { 0 } else { u64::MAX });
        if !sampling.privileged.containers {
            return container_log::follow(
                id,
                tail,
                &sampling.container_logs,
                &sampling.collect.container_sockets,
                sink,
            );
        }
        let socket = &sampling.privileged.socket;
        // The two services may have been started with different settings, and the agent keeps to its own.
        match collector_socket::ask::<String>(
            socket,
            &Request::ContainerName { container_id: id.to_owned() },
            LOG_TIMEOUT,
        ) {
            Ok(name) if sampling.container_logs.allows(&name) => {}
            Ok(_) => return container_log::not_allowed(),
            Err(error) if error.to_string().ends_with(UNKNOWN_REQUEST) => {
                return failed("ACTION_FAILED", COLLECTOR_TOO_OLD);
            }
            Err(error) => return failed("ACTION_FAILED", &format!("{error:#}")),
        }
        let request = Request::ContainerLogs { container_id: id.to_owned(), tail };
        match collector_socket::ask_streamed(socket, &request, LOG_TIMEOUT, sink) {
            Ok(Ending::Result(result)) => result,
            Ok(Ending::HungUp) => succeeded("the viewer has left", json!({})),
            Ok(Ending::Unknown) => failed("ACTION_FAILED", COLLECTOR_TOO_OLD),
            Err(error) => failed("ACTION_FAILED", &format!("{error:#}")),
        }
    }

    fn act_on_container(&self, action: ContainerAction, config: &Config) -> Value {
        let id = self.payload["containerId"].as_str().unwrap_or_default();
        if !config.sampling.privileged.containers {
            return actions::act_on_container(action, id, &config.sampling.collect.container_sockets);
        }
        let request = Request::ContainerAction { verb: action.verb().to_owned(), container_id: id.to_owned() };
        ask_collector(config, &request, CONTAINER_TIMEOUT)
    }
}

fn run_privileged(action: &Action, config: &Config, sink: Sink<'_>) -> Value {
    let name = action.name.clone();
    let request = Request::StreamedAction { name: name.clone() };
    let timeout = action.timeout.saturating_add(COLLECTOR_ALLOWANCE);
    // The result is wanted even if the hub takes no more output.
    let mut read_on = |lines: &str| {
        sink(lines);
        true
    };
    match collector_socket::ask_streamed(&config.sampling.privileged.socket, &request, timeout, &mut read_on) {
        Ok(Ending::Result(result)) => result,
        Ok(Ending::Unknown) => ask_collector(config, &Request::Action { name }, action.timeout),
        Ok(Ending::HungUp) => unreachable!("`read_on` never hangs up"),
        Err(error) => failed("ACTION_FAILED", &format!("{error:#}")),
    }
}

fn ask_collector(config: &Config, request: &Request, timeout: Duration) -> Value {
    collector_socket::ask(&config.sampling.privileged.socket, request, timeout.saturating_add(COLLECTOR_ALLOWANCE))
        .unwrap_or_else(|error| failed("ACTION_FAILED", &format!("{error:#}")))
}

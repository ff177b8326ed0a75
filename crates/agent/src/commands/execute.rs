//! Runs one command, if the agent's own config allows it. Nothing from the hub ever reaches a command line.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::actions::{self, CONTAINER_TIMEOUT, failed, succeeded};
use crate::collector_socket::{self, Request};
use crate::config::{Action, Config, ContainerAction};

/// For the privileged collector to give its result after the action's own timeout.
const COLLECTOR_ALLOWANCE: Duration = Duration::from_secs(15);
/// For the result to reach the hub, which counts from the moment that it delivers the command.
const HUB_ALLOWANCE_SECONDS: u64 = 30;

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
    /// Gives the body of the result.
    pub fn execute(&self, config: &Config) -> Value {
        let action = config.actions.iter().find(|action| Some(&action.name) == self.action_name.as_ref());
        let container_action =
            self.r#type.strip_prefix("CONTAINER_").and_then(|verb| ContainerAction::parse(verb).ok());
        match (self.r#type.as_str(), action, container_action) {
            ("ACTION_PREPARE", Some(action), _) => {
                let form = json!({ "action": describe(action), "initialPayload": {}, "currentState": {} });
                succeeded(&format!("{} is ready", action.name), form)
            }
            ("ACTION_EXECUTE", Some(action), _) if action.is_privileged => {
                ask_collector(config, &Request::Action { name: action.name.clone() }, action.timeout)
            }
            ("ACTION_EXECUTE", Some(action), _) => actions::run(action),
            ("ACTION_PREPARE" | "ACTION_EXECUTE", None, _) => {
                failed("ACTION_HANDLER_NOT_FOUND", "the agent's config has no such action")
            }
            (_, _, Some(action)) if config.sampling.container_actions.contains(&action) => {
                self.act_on_container(action, config)
            }
            _ => failed("ACTION_NOT_ALLOWED", "the agent's config does not allow this"),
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

fn ask_collector(config: &Config, request: &Request, timeout: Duration) -> Value {
    collector_socket::ask(&config.sampling.privileged.socket, request, timeout.saturating_add(COLLECTOR_ALLOWANCE))
        .unwrap_or_else(|error| failed("ACTION_FAILED", &format!("{error:#}")))
}

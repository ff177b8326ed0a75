//! Runs one command, if the agent's own config allows it. Nothing from the hub ever reaches a command line.

use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::config::{Action, Config, ContainerAction};
use crate::container_engine::Engine;
use crate::program::{self, Capture};
use crate::url_path::is_path_segment;

/// A container may be given minutes to stop.
const CONTAINER_TIMEOUT: Duration = Duration::from_secs(300);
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

fn succeeded(message: &str, data: Value) -> Value {
    json!({ "success": true, "message": message, "data": data })
}

fn failed(code: &str, message: &str) -> Value {
    json!({ "success": false, "message": message, "error": { "code": code, "message": message } })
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
            ("ACTION_EXECUTE", Some(action), _) => run(action),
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
        let Some(id) = self.payload["containerId"].as_str().filter(|id| is_path_segment(id)) else {
            return failed("ACTION_FAILED", "containerId is not a container's id");
        };
        let engines = Engine::at(&config.sampling.collect.container_sockets);
        let Some(engine) = engines.iter().find(|e| e.get::<IgnoredAny>(&format!("/containers/{id}/json")).is_ok())
        else {
            return failed("ACTION_FAILED", &format!("no container engine here knows {id}"));
        };
        match engine.call("POST", &format!("/containers/{id}/{}", action.verb()), CONTAINER_TIMEOUT) {
            Ok(_) => succeeded(&format!("{} of container {id} is done", action.verb()), json!({})),
            Err(error) => failed("ACTION_FAILED", &format!("{error:#}")),
        }
    }
}

fn run(action: &Action) -> Value {
    let name = &action.name;
    let finished = match program::run(&action.program, &action.arguments, Capture::OutputAndErrors, action.timeout) {
        Ok(finished) => finished,
        Err(error) => return failed("ACTION_FAILED", &format!("{error:#}")),
    };
    let mut result = match finished.exit_code {
        Some(0) => succeeded(&format!("{name} succeeded"), Value::Null),
        Some(code) => failed("ACTION_FAILED", &format!("{name} ended with exit code {code}")),
        None if finished.timed_out => {
            failed("ACTION_TIMEOUT", &format!("{name} was stopped after {:?}", action.timeout))
        }
        None => failed("ACTION_FAILED", &format!("{name} was killed")),
    };
    result["data"] = json!({ "output": finished.output, "exitCode": finished.exit_code });
    result
}

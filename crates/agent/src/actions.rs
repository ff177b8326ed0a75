//! Carries out one action with this process's own privileges. Each gives the body of a command's result.

use std::path::PathBuf;
use std::time::Duration;

use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::command_result::{failed, succeeded};
use crate::config::{Action, ContainerAction};
use crate::container_engine::Engine;
use crate::program::{self, Capture};
use crate::url_path::is_path_segment;

/// A container may be given minutes to stop.
pub const CONTAINER_TIMEOUT: Duration = Duration::from_secs(300);

pub fn act_on_container(action: ContainerAction, id: &str, sockets: &[PathBuf]) -> Value {
    if !is_path_segment(id) {
        return failed("ACTION_FAILED", "containerId is not a container's id");
    }
    let engines = Engine::at(sockets);
    let Some(engine) = engines.iter().find(|e| e.get::<IgnoredAny>(&format!("/containers/{id}/json")).is_ok()) else {
        return failed("ACTION_FAILED", &format!("no container engine here knows {id}"));
    };
    match engine.call("POST", &format!("/containers/{id}/{}", action.verb()), CONTAINER_TIMEOUT) {
        Ok(_) => succeeded(&format!("{} of container {id} is done", action.verb()), json!({})),
        Err(error) => failed("ACTION_FAILED", &format!("{error:#}")),
    }
}

/// `on_lines` gets whole lines of its output while it runs.
pub fn run(action: &Action, on_lines: &mut dyn FnMut(&str)) -> Value {
    let name = &action.name;
    let outcome =
        program::watch(&action.program, &action.arguments, Capture::OutputAndErrors, action.timeout, on_lines);
    let finished = match outcome {
        Ok(finished) => finished,
        Err(error) => return failed("ACTION_FAILED", &format!("{error:#}")),
    };
    let mut result = match finished.exit_code {
        Some(0) => succeeded(&format!("{name} succeeded"), Value::Null),
        Some(code) if action.seems_to_lack_privilege() => failed(
            "ACTION_FAILED",
            &format!("{name} ended with exit code {code}. If it needs root, add `privileged: true`"),
        ),
        Some(code) => failed("ACTION_FAILED", &format!("{name} ended with exit code {code}")),
        None if finished.timed_out => {
            failed("ACTION_TIMEOUT", &format!("{name} was stopped after {:?}", action.timeout))
        }
        None => failed("ACTION_FAILED", &format!("{name} was killed")),
    };
    result["data"] = json!({ "output": finished.output, "exitCode": finished.exit_code });
    result
}

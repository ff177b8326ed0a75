//! Follows one container's log, if this process's own settings allow that container. It stores and logs none of it.

mod allowed;
mod lines;
mod slots;

use std::io::{ErrorKind, Read};
use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use allowed::AllowedLogs;
use anyhow::{Context, Result, bail, ensure};
use lines::Lines;
use serde::Deserialize;
use serde_json::{Value, json};
#[cfg(unix)]
pub use slots::MAX_FOLLOWED;
pub use slots::Slots;

use crate::command_result::{failed, succeeded};
use crate::container_engine::Engine;
use crate::url_path::is_path_segment;

const MAX_TAIL: u64 = 1000;
const MAX_MINUTES: u64 = 30;
/// How soon a quiet log notices that nobody reads it.
const POLL: Duration = Duration::from_millis(200);

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Inspected {
    id: String,
    name: String,
    config: Terminal,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Terminal {
    #[serde(default)]
    tty: bool,
}

/// Gives the body of a command's result.
///
/// `on_text` gets whole lines, or no text if the log has been quiet for a moment. It returns whether to go on.
pub fn follow(
    id: &str,
    tail: u64,
    allowed: &AllowedLogs,
    sockets: &[PathBuf],
    on_text: &mut dyn FnMut(&str) -> bool,
) -> Value {
    if tail > MAX_TAIL {
        return failed("ACTION_FAILED", &format!("tail must be a whole number from 0 to {MAX_TAIL}"));
    }
    match find(id, sockets) {
        Ok((_, found)) if !allowed.allows(&found.name) => not_allowed(),
        found => match found.and_then(|(engine, found)| read(&engine, &found, tail, on_text)) {
            Ok(ending) => succeeded(&ending, json!({})),
            Err(error) => failed("ACTION_FAILED", &format!("cannot read the log: {error:#}")),
        },
    }
}

pub fn not_allowed() -> Value {
    failed("ACTION_NOT_ALLOWED", "container_logs in the agent's config does not list this container")
}

pub fn name_of(id: &str, sockets: &[PathBuf]) -> Result<String> {
    find(id, sockets).map(|(_, found)| found.name)
}

fn find(id: &str, sockets: &[PathBuf]) -> Result<(Engine, Inspected)> {
    ensure!(is_path_segment(id), "containerId is not a container's id");
    let mut reasons = String::new();
    for engine in Engine::at(sockets).into_iter().filter(|engine| !engine.is_absent()) {
        match engine.get(&format!("/containers/{id}/json")) {
            Ok(found) => return Ok((engine, found)),
            Err(error) => reasons += &format!("; {error:#}"),
        }
    }
    bail!("no container engine here knows {id}{reasons}")
}

/// Says why it ended.
fn read(engine: &Engine, found: &Inspected, tail: u64, on_text: &mut dyn FnMut(&str) -> bool) -> Result<String> {
    // By the engine's own id, because a name could pass to another container after the check.
    let id = Some(&found.id).filter(|id| is_path_segment(id)).context("the engine gave an unexpected id")?;
    let mut stream = engine.stream(&format!("/containers/{id}/logs?follow=1&stdout=1&stderr=1&tail={tail}"), POLL)?;
    let mut lines = Lines::new(found.config.tty);
    let mut buffer = [0; 16 << 10];
    let started_at = Instant::now();
    while started_at.elapsed().as_secs() < MAX_MINUTES * 60 {
        let text = match stream.read(&mut buffer) {
            Ok(0) => {
                on_text(&lines.finish());
                return Ok("the log has ended".to_owned());
            }
            Ok(length) => lines.feed(&buffer[..length])?,
            Err(error) if crate::local_socket::is_timeout(&error) || error.kind() == ErrorKind::Interrupted => {
                String::new()
            }
            Err(error) => return Err(error).with_context(|| format!("lost the connection to {engine}")),
        };
        if !on_text(&text) {
            return Ok("the viewer has left".to_owned());
        }
    }
    Ok(format!("a log is followed for at most {MAX_MINUTES} minutes"))
}

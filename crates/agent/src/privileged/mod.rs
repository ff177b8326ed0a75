//! `collector`: the service that holds the privileges, so that the process which talks to the hub needs none.
//!
//! It trusts its own settings and nothing else. Whoever reaches its socket gets the readings that those settings turn
//! on, and can start the actions and follow the logs that they list.

#[cfg(target_os = "linux")]
#[path = "linux.rs"]
mod confinement;
#[cfg(not(target_os = "linux"))]
#[path = "other.rs"]
mod confinement;
mod ownership;

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use parking_lot::Mutex;
use serde_json::Value;

use crate::collector_socket::{Request, Response, Streamed, UNKNOWN_REQUEST};
use crate::collectors::{Direct, Options, Privileged};
use crate::config::{CollectorConfig, ContainerAction};
use crate::container_log::{self, AllowedLogs, MAX_FOLLOWED, Slots};
use crate::{actions, log};

/// For a reading, a command and a `doctor`, with one to spare. More connections wait their turn.
const WORKERS: usize = 4;
const NOT_LISTED: &str = "its settings do not list this. After you edit them, restart both services";
const MAX_REQUEST_BYTES: u64 = 1024;
const PEER_TIMEOUT: Duration = Duration::from_secs(5);
/// The agent frees a log's slot a moment before the collector sees it hang up.
const LOG_SLOT_WAIT: Duration = Duration::from_secs(2);

struct Service {
    config: CollectorConfig,
    readings: Mutex<Direct>,
    /// Held while a command runs.
    command_turn: Mutex<()>,
    log_slots: Slots,
}

/// A collector that runs no actions, for the hub's own machine. Call it before any thread is started.
pub fn serve_readings(file: Option<PathBuf>, collect: Options, privileged: Privileged) -> Result<()> {
    serve(CollectorConfig {
        file,
        collect,
        privileged,
        container_actions: Vec::new(),
        container_logs: AllowedLogs::default(),
        actions: Vec::new(),
    })
}

/// Returns at once if the settings give it nothing to do.
pub fn serve(config: CollectorConfig) -> Result<()> {
    let mut duties = config.privileged.collectors();
    duties.extend((!config.actions.is_empty()).then_some("actions"));
    if duties.is_empty() {
        log::info("no setting needs the privileged collector, so it stops");
        return Ok(());
    }
    config.file.iter().try_for_each(|file| ownership::check(file))?;
    let socket = &config.privileged.socket;
    let listener = listen(socket).with_context(|| format!("cannot listen on {}", socket.display()))?;
    confinement::confine(&config)?;
    crate::signals::exit_when_asked()?;
    log::info(format_args!("the privileged collector serves {} on {}", duties.join(", "), socket.display()));

    let readings = Mutex::new(Direct::for_collector(&config.collect, &config.privileged));
    // A log holds its worker for minutes.
    let workers = WORKERS + if config.container_logs.is_empty() { 0 } else { MAX_FOLLOWED };
    let service = Service { config, readings, command_turn: Mutex::new(()), log_slots: Slots::default() };
    thread::scope(|scope| {
        for _ in 0..workers {
            scope.spawn(|| service.work(&listener));
        }
    });
    Ok(())
}

/// Only the collector's own group may connect, so it is started with the agent's.
fn listen(socket: &Path) -> Result<UnixListener> {
    if let Some(folder) = socket.parent().filter(|folder| !folder.as_os_str().is_empty()) {
        if !folder.exists() {
            fs::create_dir_all(folder)?;
            fs::set_permissions(folder, Permissions::from_mode(0o755))?;
        }
        ownership::check(folder)?;
    }
    if socket.symlink_metadata().is_ok_and(|found| found.file_type().is_socket()) {
        ensure!(UnixStream::connect(socket).is_err(), "another collector is listening there");
        fs::remove_file(socket)?;
    }
    let usual_mask = rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o117));
    let listener = UnixListener::bind(socket);
    rustix::process::umask(usual_mask);
    Ok(listener?)
}

fn write_text(mut peer: &UnixStream, text: &str) -> Result<()> {
    let line = serde_json::to_string(&Streamed::Text(text.to_owned()))? + "\n";
    Ok(peer.write_all(line.as_bytes())?)
}

impl Service {
    fn work(&self, listener: &UnixListener) {
        loop {
            match listener.accept() {
                // A peer that has gone away needs no answer.
                Ok((peer, _)) => drop(self.respond(&peer)),
                Err(error) => {
                    log::warn(format_args!("cannot accept a connection: {error}"));
                    thread::sleep(PEER_TIMEOUT);
                }
            }
        }
    }

    fn respond(&self, mut peer: &UnixStream) -> Result<()> {
        peer.set_read_timeout(Some(PEER_TIMEOUT))?;
        peer.set_write_timeout(Some(PEER_TIMEOUT))?;
        let mut line = Vec::new();
        BufReader::new(peer.take(MAX_REQUEST_BYTES)).read_until(b'\n', &mut line)?;
        let request = serde_json::from_slice(&line).ok().context(UNKNOWN_REQUEST);
        let mut is_listening = true;
        let mut send_text = |text: &str| {
            is_listening = is_listening && write_text(peer, text).is_ok();
            is_listening
        };
        let response: Response<Value> =
            request.and_then(|it| self.answer(it, &mut send_text)).map_err(|error| format!("{error:#}"));
        Ok(peer.write_all(&serde_json::to_vec(&response)?)?)
    }

    fn answer(&self, request: Request, send_text: &mut (dyn FnMut(&str) -> bool + Send)) -> Result<Value> {
        match request {
            // By way of text, which the agent has the code for anyway.
            Request::Readings {} => Ok(serde_json::from_slice(&serde_json::to_vec(&self.readings.lock().answer())?)?),
            Request::Action { name } => self.run_action(&name, &mut |_| true),
            Request::StreamedAction { name } => self.run_action(&name, send_text),
            Request::ContainerName { container_id } => {
                ensure!(!self.config.container_logs.is_empty(), NOT_LISTED);
                container_log::name_of(&container_id, &self.config.collect.container_sockets).map(Value::from)
            }
            Request::ContainerLogs { container_id, tail } => {
                let CollectorConfig { container_logs, collect, .. } = &self.config;
                ensure!(!container_logs.is_empty(), NOT_LISTED);
                let _slot = self.log_slots.take(LOG_SLOT_WAIT)?;
                Ok(container_log::follow(&container_id, tail, container_logs, &collect.container_sockets, send_text))
            }
            Request::ContainerAction { verb, container_id } => {
                let is_listed = |action: &ContainerAction| self.config.container_actions.contains(action);
                let action = ContainerAction::parse(&verb).ok().filter(is_listed).context(NOT_LISTED)?;
                self.run_command(|| {
                    Ok(actions::act_on_container(action, &container_id, &self.config.collect.container_sockets))
                })
            }
        }
    }

    /// It runs on if the agent hangs up.
    fn run_action(&self, name: &str, send_text: &mut (dyn FnMut(&str) -> bool + Send)) -> Result<Value> {
        let action = self.config.actions.iter().find(|action| action.name == name).context(NOT_LISTED)?;
        ownership::check(&action.program)?;
        self.run_command(|| {
            confinement::drop_capabilities()?;
            Ok(actions::run(action, &mut |lines| _ = send_text(lines)))
        })
    }

    /// On a thread of its own, because capabilities belong to a thread.
    fn run_command(&self, command: impl FnOnce() -> Result<Value> + Send) -> Result<Value> {
        let _turn = self.command_turn.try_lock().context("another command is still running")?;
        let result =
            thread::scope(|scope| scope.spawn(command).join()).map_err(|_| anyhow!("the command crashed"))??;
        log::info(result["message"].as_str().unwrap_or_default());
        Ok(result)
    }
}

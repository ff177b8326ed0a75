//! Following a container's log. Each viewing is an audited command, whose output goes straight to the viewer.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CommandId, HostId};
use fleetward_store::{Command, CommandKind, CommandStatus};
use parking_lot::Mutex;
use serde_json::json;
use tokio::sync::mpsc;

use super::log_relay::{RelayKey, SealedLog};
use super::{Commands, NewCommand, already_ended};
use crate::caller::{Author, Caller};
use crate::hosts::Access;
use crate::quotas::ConnectionPermit;
use crate::text::within;
use crate::{Error, Result};

const MAX_TAIL_LINES: u32 = 1000;
/// The agent stops after 30 minutes.
const LIMIT_SECONDS: u32 = 31 * 60;
/// With pieces of up to 64 KiB, these two bound the memory of all viewings at 32 MiB.
const MAX_VIEWINGS: usize = 64;
const WAITING_PIECES: usize = 8;
/// Keeps proxies from closing the connection of a quiet log.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
/// The other hubs have read a piece by then, so the next cannot overtake it by way of a third.
const RELAY_TIME: Duration = Duration::from_secs(2);
const RELAY_KEY: &str = "relay";

type Viewer = (mpsc::Sender<String>, Arc<RelayKey>);

#[derive(Default)]
pub(super) struct Viewings {
    here: Mutex<HashMap<CommandId, Viewer>>,
    /// For viewers on other hubs.
    to_relay: Mutex<Vec<SealedLog>>,
}

pub enum LogEvent {
    /// Whole lines. It is empty now and then while the log is quiet.
    Text(String),
    /// The last event, with the reason.
    End(String),
}

/// Dropping it tells the agent to stop.
pub struct LogViewing {
    commands: Arc<Commands>,
    caller: Caller,
    host_id: HostId,
    id: CommandId,
    pieces: mpsc::Receiver<String>,
    _permit: ConnectionPermit,
}

impl LogViewing {
    pub async fn next(&mut self) -> LogEvent {
        let core = &self.commands.core;
        let mut changes = core.cache_changes();
        let is_open = || core.cache().open_commands.find(self.host_id, self.id).is_some();
        let ending = async { while is_open() && changes.changed().await.is_ok() {} };
        tokio::select! {
            biased;
            () = core.rights_changed(&self.caller) => LogEvent::End("the credential was revoked or changed".to_owned()),
            () = core.stopping() => LogEvent::End("the hub is stopping".to_owned()),
            Some(text) = self.pieces.recv() => LogEvent::Text(text),
            () = ending => {
                let command = self.commands.command(&self.caller, self.id).await.ok();
                LogEvent::End(command.and_then(|it| it.error_message).unwrap_or_else(|| "the log has ended".to_owned()))
            }
            () = tokio::time::sleep(KEEP_ALIVE) => LogEvent::Text(String::new()),
        }
    }
}

impl Drop for LogViewing {
    fn drop(&mut self) {
        self.commands.viewings.here.lock().remove(&self.id);
        let commands = self.commands.clone();
        let open = commands.core.cache().open_commands.find(self.host_id, self.id);
        if let Some((command, runtime)) = open.zip(tokio::runtime::Handle::try_current().ok()) {
            // If this fails, the command expires.
            runtime.spawn(async move { commands.end_viewing(&command).await.ok() });
        }
    }
}

impl Commands {
    /// `container` is an id or a name. The host's own agent must have said that it allows this.
    pub async fn follow_log(
        self: Arc<Self>,
        caller: Caller,
        (host_id, container): (HostId, &str),
        tail: u32,
    ) -> Result<LogViewing> {
        within("tail", tail, 0..=MAX_TAIL_LINES)?;
        let view = self.hosts.host(&caller, self.hosts.managed_host(&caller, host_id)?.id)?;
        let found = view.container(container)?;
        if !found.log_allowed || view.access != Access::HostToken {
            let why = "this host's agent does not allow this log: that takes a host token and container_logs";
            return Err(Error::conflict("ACTION_NOT_ALLOWED", why));
        }
        let permit = self.quotas.open_connection(&caller)?;
        let full = || Error::throttled(KEEP_ALIVE, "too many logs are being followed");
        if self.viewings.here.lock().len() >= MAX_VIEWINGS {
            return Err(full());
        }
        let key = RelayKey::generate();
        let payload = json!({ "containerId": found.id, "tail": tail, RELAY_KEY: key.public() });
        let blank = NewCommand::new(host_id, CommandKind::ContainerLogs, &found.name);
        let id = blank.id;
        // Before the command is queued, because the agent may respond at once.
        let (sender, pieces) = mpsc::channel(WAITING_PIECES);
        self.viewings.here.lock().insert(id, (sender, Arc::new(key)));
        let viewing = LogViewing { commands: self.clone(), caller, host_id, id, pieces, _permit: permit };
        let command = NewCommand { payload, limit_seconds: Some(LIMIT_SECONDS), ..blank };
        Box::pin(self.queue(&viewing.caller, command)).await?;
        Ok(viewing)
    }

    async fn end_viewing(&self, command: &Command) -> Result<()> {
        let mut change = self.core.begin_as(Author::hub(command.account_id)).await?;
        let open = self.core.cache().open_commands.find(command.host_id, command.id).ok_or_else(already_ended)?;
        let status = if open.started_at.is_some() { CommandStatus::Succeeded } else { CommandStatus::Cancelled };
        change.end_command(Command::clone(&open), status);
        change.commit().await
    }

    pub(super) async fn pass_on_log(&self, command: &Command, text: String) -> Result<()> {
        let viewer = self.viewings.here.lock().get(&command.id).map(|(sender, _)| sender.clone());
        let too_slow = || Error::throttled(Duration::from_secs(1), "the viewer is not keeping up");
        match viewer {
            // The hub was restarted, and the viewer's connection went with it.
            None if !self.core.store().is_postgres() => {
                Box::pin(self.end_viewing(command)).await?;
                Err(already_ended())
            }
            _ if text.is_empty() => Ok(()),
            Some(viewer) => viewer.try_send(text).map_err(|_| too_slow()),
            None => {
                let recipient = command.payload[RELAY_KEY].as_str().unwrap_or_default();
                let sealed = SealedLog::seal(command.id, recipient, &text).ok_or_else(already_ended)?;
                {
                    let mut waiting = self.viewings.to_relay.lock();
                    if waiting.iter().any(|piece| piece.command_id == command.id) {
                        return Err(too_slow());
                    }
                    waiting.push(sealed);
                }
                tokio::time::sleep(RELAY_TIME).await;
                Ok(())
            }
        }
    }

    pub(crate) fn take_logs_to_relay(&self) -> Vec<SealedLog> {
        std::mem::take(&mut self.viewings.to_relay.lock())
    }

    /// It is dropped unless its viewer is here, and keeps up.
    pub(crate) fn receive_relayed_log(&self, sealed: &SealedLog) {
        let viewer = self.viewings.here.lock().get(&sealed.command_id).cloned();
        if let Some((sender, text)) = viewer.and_then(|(sender, key)| Some((sender, key.open(sealed)?))) {
            sender.try_send(text).ok();
        }
    }
}

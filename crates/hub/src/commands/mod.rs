//! One life cycle for every command: queued, handed out once, then ended by its first result, a cancel or its time limit.
//!
//! Each step is a [`Change`], so it is audited, and every hub learns of it. Open commands are in the directory,
//! so an agent that asks for work costs no query.

mod ask;
mod hand_out;
mod outcome;
mod read;
mod seal;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

pub use ask::ContainerAction;
pub(crate) use ask::Order;
use fleetward_access::{CommandId, HostId, Scope};
use fleetward_store::{Command, CommandKind, CommandStatus};
pub(crate) use hand_out::Channel;
pub use read::CommandOutput;
use serde_json::json;

use crate::audit::Target;
use crate::change::{Author, Change};
use crate::{Error, Hub, Result};

const EXPIRY_ROUND: Duration = Duration::from_secs(1);
const PRUNING_ROUND: Duration = Duration::from_secs(3600);
const KEPT_FOR: Duration = Duration::from_secs(90 * 24 * 3600);

#[derive(Default)]
pub(crate) struct OpenCommands(HashMap<HostId, Vec<Arc<Command>>>);

impl OpenCommands {
    pub fn put(&mut self, command: Command) {
        let mut queue = self.0.remove(&command.host_id).unwrap_or_default();
        let host_id = command.host_id;
        queue.retain(|known| known.id != command.id);
        queue.extend(command.is_open().then(|| Arc::new(command)));
        queue.sort_by_key(|command| command.seq);
        if !queue.is_empty() {
            self.0.insert(host_id, queue);
        }
    }

    /// Oldest first.
    pub fn of(&self, host_id: HostId) -> &[Arc<Command>] {
        self.0.get(&host_id).map_or(&[], Vec::as_slice)
    }

    pub fn find(&self, host_id: HostId, id: CommandId) -> Option<Arc<Command>> {
        self.of(host_id).iter().find(|command| command.id == id).cloned()
    }
}

fn scope_of(kind: CommandKind) -> Scope {
    match kind {
        CommandKind::ActionPrepare | CommandKind::ActionExecute | CommandKind::NixFleet => Scope::CommandsRun,
        _ => Scope::DockerManage,
    }
}

pub fn no_such_command() -> Error {
    Error::not_found("COMMAND_NOT_FOUND", "command not found")
}

fn already_ended() -> Error {
    Error::conflict("COMMAND_ALREADY_COMPLETED", "this command has already ended")
}

impl From<&Command> for Target {
    fn from(command: &Command) -> Self {
        let name = format!("{} on {}", command.action, command.host_name);
        Self { host_id: Some(command.host_id), ..Self::new("command", command.id, &name) }
    }
}

impl Change<'_> {
    fn record_step(&mut self, action: &str, command: &Command) {
        self.audit(action, command, json!({ "type": command.kind, "errorCode": command.error_code }));
        self.save(command.clone());
    }

    fn end_command(&mut self, command: Command, status: CommandStatus) -> Command {
        let ended = Command { status, completed_at: Some(self.now), sealed_payload: None, ..command };
        let action = match status {
            CommandStatus::Succeeded => "command.completed",
            CommandStatus::Cancelled => "command.cancelled",
            CommandStatus::Expired => "command.expired",
            _ => "command.failed",
        };
        self.record_step(action, &ended);
        ended
    }

    /// Whether it was still open.
    pub fn cancel_revoked_command(&mut self, host_id: HostId, id: CommandId) -> bool {
        let open = self.hub.directory().open_commands.find(host_id, id);
        let why = "the credential that asked for it was revoked";
        open.map(|command| self.abandon(&command, CommandStatus::Cancelled, "REQUESTER_ENDED", why)).is_some()
    }

    /// Ends a command that has no answer from its agent.
    fn abandon(&mut self, command: &Command, status: CommandStatus, code: &str, why: &str) -> Command {
        let (error_code, error_message) = (Some(code.to_owned()), Some(why.to_owned()));
        self.end_command(Command { error_code, error_message, ..command.clone() }, status)
    }
}

impl Hub {
    pub(crate) fn start_command_upkeep(self: &Arc<Self>) {
        self.repeat("expiring commands", EXPIRY_ROUND, |hub| async move { hub.expire_commands().await.map(drop) });
        self.repeat("pruning commands", PRUNING_ROUND, |hub| async move { hub.prune_commands().await });
    }

    fn overdue_commands(&self) -> Vec<Arc<Command>> {
        let (directory, now) = (self.directory(), self.now());
        directory.open_commands.0.values().flatten().filter(|command| command.expires_at <= now).cloned().collect()
    }

    /// Gives those that it ended. It writes nothing if none is overdue.
    pub async fn expire_commands(&self) -> Result<Vec<Arc<Command>>> {
        let Some(first) = self.overdue_commands().pop() else { return Ok(Vec::new()) };
        let mut change = Box::pin(self.begin_as(Author::hub(first.account_id))).await?;
        let overdue = self.overdue_commands();
        for command in &overdue {
            change.author = Author::hub(command.account_id);
            let why = match command.started_at {
                Some(_) => "the agent did not answer in time",
                None => "the agent did not fetch it in time",
            };
            change.abandon(command, CommandStatus::Expired, "COMMAND_EXPIRED", why);
        }
        Box::pin(change.commit()).await.map(|()| overdue)
    }

    pub(crate) async fn prune_commands(&self) -> Result<()> {
        let oldest = self.now() - KEPT_FOR;
        if self.store.read().await?.has_commands_ended_before(oldest).await? {
            let mut db = self.store.begin().await?;
            db.delete_commands_ended_before(oldest).await?;
            db.commit().await?;
        }
        Ok(())
    }
}

//! One life cycle for every command: queued, dispatched once, then ended by its first result, a cancel or its timeout.
//!
//! Each step is a [`Change`], so it is audited, and every hub learns of it. Open commands are in the cache,
//! so an agent that asks for work costs no query.

mod dispatch;
mod log_relay;
mod logs;
mod outcome;
mod output;
mod payload;
mod queue;
mod read;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use dispatch::Channel;
use fleetward_access::{CommandId, HostId, Scope};
use fleetward_store::{Command, CommandKind, CommandStatus};
pub(crate) use log_relay::SealedLog;
pub use logs::{LogEvent, LogViewing};
pub use output::CommandOutput;
pub use queue::ContainerAction;
pub(crate) use queue::NewCommand;
use serde_json::json;

use crate::caller::Author;
use crate::core::{Change, Core};
use crate::hosts::Hosts;
use crate::keys::Key;
use crate::quotas::QuotaEnforcer;
use crate::services::Services;
use crate::{Error, Result};

const EXPIRY_ROUND: Duration = Duration::from_secs(1);
const PRUNING_ROUND: Duration = Duration::from_secs(3600);
const KEPT_FOR: Duration = Duration::from_secs(90 * 24 * 3600);

fn scope_of(kind: CommandKind) -> Scope {
    match kind {
        CommandKind::ActionPrepare | CommandKind::ActionExecute | CommandKind::NixFleet => Scope::CommandsRun,
        CommandKind::ContainerLogs => Scope::DockerLogs,
        _ => Scope::DockerManage,
    }
}

pub fn no_such_command() -> Error {
    Error::not_found("COMMAND_NOT_FOUND", "command not found")
}

fn already_ended() -> Error {
    Error::conflict("COMMAND_ALREADY_COMPLETED", "this command has already ended")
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
        let open = self.core.cache().open_commands.find(host_id, id);
        let why = "the credential that asked for it was revoked";
        open.map(|command| self.abandon(&command, CommandStatus::Cancelled, "REQUESTER_ENDED", why)).is_some()
    }

    /// Ends a command that has no response from its agent.
    fn abandon(&mut self, command: &Command, status: CommandStatus, code: &str, why: &str) -> Command {
        let error_code = Some(code.to_owned());
        let error_message = Some(why.to_owned());
        self.end_command(Command { error_code, error_message, ..command.clone() }, status)
    }
}

pub(crate) struct Commands {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    hosts: Arc<Hosts>,
    services: Arc<Services>,
    secret_key: Key,
    viewings: logs::Viewings,
}

impl Commands {
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        hosts: &Arc<Hosts>,
        services: &Arc<Services>,
        secret_key: Key,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            hosts: hosts.clone(),
            services: services.clone(),
            secret_key,
            viewings: logs::Viewings::default(),
        })
    }

    pub(crate) fn start_expiry(self: &Arc<Self>) {
        self.core.repeat(self, "expiring commands", EXPIRY_ROUND, |this| async move {
            this.expire_commands().await.map(drop)
        });
        self.core.repeat(self, "pruning commands", PRUNING_ROUND, |this| async move { this.prune_commands().await });
    }

    fn overdue_commands(&self) -> Vec<Arc<Command>> {
        let cache = self.core.cache();
        let now = self.core.now();
        cache.open_commands.all().filter(|command| command.expires_at <= now).cloned().collect()
    }

    /// Returns those that it ended. It writes nothing if none is overdue.
    pub async fn expire_commands(&self) -> Result<Vec<Arc<Command>>> {
        let Some(first) = self.overdue_commands().pop() else { return Ok(Vec::new()) };
        let mut change = Box::pin(self.core.begin_as(Author::hub(first.account_id))).await?;
        let overdue = self.overdue_commands();
        for command in &overdue {
            change.author = Author::hub(command.account_id);
            let why = match command.started_at {
                Some(_) => "the agent did not return a result in time",
                None => "the agent did not fetch it in time",
            };
            change.abandon(command, CommandStatus::Expired, "COMMAND_EXPIRED", why);
        }
        Box::pin(change.commit()).await.map(|()| overdue)
    }

    pub(crate) async fn prune_commands(&self) -> Result<()> {
        let oldest = self.core.now() - KEPT_FOR;
        if self.core.store().read().await?.has_commands_ended_before(oldest).await? {
            let mut db = self.core.store().begin().await?;
            db.delete_commands_ended_before(oldest).await?;
            db.commit().await?;
        }
        Ok(())
    }
}

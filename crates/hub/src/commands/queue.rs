//! Queuing, cancelling and retrying commands.

use std::time::Duration;

use fleetward_access::{CommandId, HostId, Need, Scope, named_enum};
use fleetward_store::{Command, CommandKind, CommandStatus, Grantor};
use serde_json::{Value, json};

use super::{Commands, already_ended, scope_of};
use crate::caller::Caller;
use crate::hosts::{Access, HostStatus, HostView};
use crate::redact::{redact, redact_marked};
use crate::{Error, Result};

/// How long a command may run unless it says otherwise, and the longest that any waits to be fetched.
const USUAL_LIMIT_SECONDS: u32 = 600;
const MAX_LIMIT_SECONDS: u32 = 24 * 3600;
const PREPARE_LIMIT_SECONDS: u32 = 30;
const MAX_OPEN_A_HOST: usize = 100;
const MAX_PAYLOAD_BYTES: usize = 64 * 1024;

named_enum! {
    pub enum ContainerAction {
        Start = "start",
        Stop = "stop",
        Restart = "restart",
    }
}

/// A command that is not queued yet.
pub(crate) struct NewCommand {
    pub id: CommandId,
    pub host_id: HostId,
    pub kind: CommandKind,
    pub action: String,
    pub service_id: Option<String>,
    pub payload: Value,
    /// Says which fields of the payload are secret, beyond those that look it.
    pub schema: Value,
    pub limit_seconds: Option<u32>,
    /// Refused while another command of its kind is open.
    pub alone: bool,
}

impl NewCommand {
    pub fn new(host_id: HostId, kind: CommandKind, action: &str) -> Self {
        let action = action.to_owned();
        let payload = json!({});
        let schema = Value::Null;
        let id = CommandId::random();
        Self { id, host_id, kind, action, service_id: None, payload, schema, limit_seconds: None, alone: false }
    }
}

fn require_online(status: HostStatus) -> Result<()> {
    let code = match status {
        HostStatus::Online => return Ok(()),
        HostStatus::Pending => "AGENT_NOT_READY",
        HostStatus::Offline => "AGENT_OFFLINE",
        HostStatus::Disabled => "AGENT_DISABLED",
        HostStatus::Revoked => "AGENT_REVOKED",
    };
    Err(Error::conflict(code, format!("the host is {status}, so it cannot take a command")))
}

impl Commands {
    pub(crate) async fn queue(&self, caller: &Caller, new_command: NewCommand) -> Result<Command> {
        self.expire_commands().await?;
        let mut change = self.core.begin(caller).await?;
        let host = match scope_of(new_command.kind) {
            Scope::DockerManage => self.hosts.host_with_managed_containers(caller, new_command.host_id)?,
            _ => self.hosts.managed_host(caller, new_command.host_id)?,
        };
        require_online(self.hosts.host(caller, host.id)?.status)?;
        self.require_room(&new_command)?;

        let id = new_command.id;
        let mut payload = new_command.payload.clone();
        redact(&mut payload);
        redact_marked(&mut payload, &new_command.schema);
        let held_secrets = payload != new_command.payload;
        let limit_seconds = new_command.limit_seconds.unwrap_or(USUAL_LIMIT_SECONDS).clamp(1, MAX_LIMIT_SECONDS);
        let as_user = caller.user.as_ref().map(|user| Grantor::User(user.id));
        let command = Command {
            id,
            seq: change.db.next_command_seq().await?,
            account_id: host.account_id,
            host_id: host.id,
            host_name: host.name.clone(),
            kind: new_command.kind,
            service_id: new_command.service_id,
            action: new_command.action,
            status: CommandStatus::Pending,
            payload,
            held_secrets,
            sealed_payload: held_secrets.then(|| self.encrypt_payload(id, &new_command.payload)),
            requested_by: change.author.actor.clone(),
            requester: as_user.or(caller.credential_id().map(Grantor::Credential)),
            limit_seconds,
            created_at: change.now,
            started_at: None,
            completed_at: None,
            expires_at: change.now + Duration::from_secs(limit_seconds.min(USUAL_LIMIT_SECONDS).into()),
            error_code: None,
            error_message: None,
            outcome: None,
        };
        change.record_step("command.created", &command);
        if command.kind == CommandKind::ContainerLogs {
            change.audit("container.log_viewed", &host.record, json!({ "container": command.action }));
        }
        change.commit().await.map(|()| command)
    }

    fn require_room(&self, new_command: &NewCommand) -> Result<()> {
        if new_command.payload.to_string().len() > MAX_PAYLOAD_BYTES {
            return Err(Error::too_large(format!("payload must be at most {} KiB", MAX_PAYLOAD_BYTES / 1024)));
        }
        let cache = self.core.cache();
        let open = cache.open_commands.of(new_command.host_id);
        match open.iter().find(|open| new_command.alone && open.kind == new_command.kind) {
            Some(open) => Err(Error::conflict("HOST_BUSY", format!("{} is in progress on this host", open.action))),
            None if open.len() >= MAX_OPEN_A_HOST => {
                Err(Error::conflict("HOST_BUSY", format!("this host has {MAX_OPEN_A_HOST} open commands already")))
            }
            None => Ok(()),
        }
    }

    pub async fn run_action(
        &self,
        caller: &Caller,
        (service_id, name): (&str, &str),
        payload: Value,
        confirmed: bool,
    ) -> Result<Command> {
        let view = self.services.service(caller, service_id)?;
        let action = view.action(name)?;
        if action.requires_confirmation && !confirmed {
            return Err(Error::conflict("ACTION_REQUIRES_CONFIRMATION", "this action needs \"confirmation\": true"));
        }
        let prepared = self.prepared_schema(caller, service_id, name).await?;
        let schema = json!({ "allOf": [action.input_schema, prepared] });
        let service_id = Some(service_id.to_owned());
        let limit_seconds = action.timeout_seconds;
        let blank = NewCommand::new(view.host.id, CommandKind::ActionExecute, name);
        Box::pin(self.queue(caller, NewCommand { service_id, payload, schema, limit_seconds, ..blank })).await
    }

    /// Asks the agent for an action's form, and returns that command once it has ended, in whatever way.
    pub async fn prepare_action(&self, caller: &Caller, service_id: &str, name: &str) -> Result<Command> {
        let view = self.services.service(caller, service_id)?;
        view.action(name)?;
        let blank = NewCommand::new(view.host.id, CommandKind::ActionPrepare, name);
        let service_id = Some(service_id.to_owned());
        let limit_seconds = Some(PREPARE_LIMIT_SECONDS);
        let command = Box::pin(self.queue(caller, NewCommand { service_id, limit_seconds, ..blank })).await?;
        let has_ended = || self.core.cache().open_commands.find(command.host_id, command.id).is_none();
        if !self.wait_until(caller, Duration::MAX, has_ended).await? {
            return Err(Error::unavailable("the wait for the agent was cut short; try again"));
        }
        self.command(caller, command.id).await
    }

    /// `container` is an id or a name. The host's own agent must have said that it allows the action.
    pub async fn act_on_container(
        &self,
        caller: &Caller,
        host_id: HostId,
        container: &str,
        action: ContainerAction,
    ) -> Result<Command> {
        let view = self.hosts.host(caller, self.hosts.host_with_managed_containers(caller, host_id)?.id)?;
        let found = view.container(container)?;
        if !view.container_actions().contains(&action) {
            let why =
                format!("this host's agent does not allow {action}: that takes a host token and container_actions");
            return Err(Error::conflict("ACTION_NOT_ALLOWED", why));
        }
        let kind = match action {
            ContainerAction::Start => CommandKind::ContainerStart,
            ContainerAction::Stop => CommandKind::ContainerStop,
            ContainerAction::Restart => CommandKind::ContainerRestart,
        };
        let new_command =
            NewCommand { payload: json!({ "containerId": found.id }), ..NewCommand::new(host_id, kind, &found.name) };
        Box::pin(self.queue(caller, new_command)).await
    }

    /// An agent that has the command already is not told, and its result is refused.
    pub async fn cancel_command(&self, caller: &Caller, id: CommandId) -> Result<Command> {
        let command = self.command(caller, id).await?;
        caller.authorize(Need::Scope(scope_of(command.kind)))?;
        let mut change = self.core.begin(caller).await?;
        let open = self.core.cache().open_commands.find(command.host_id, id).ok_or_else(already_ended)?;
        let cancelled = change.end_command(Command::clone(&open), CommandStatus::Cancelled);
        change.commit().await.map(|()| cancelled)
    }

    /// Runs an action again that did not succeed. It was confirmed the first time.
    pub async fn retry_command(&self, caller: &Caller, id: CommandId) -> Result<Command> {
        let old = self.command(caller, id).await?;
        let denial = |why| Err(Error::conflict("COMMAND_NOT_RETRYABLE", why));
        if old.kind != CommandKind::ActionExecute || old.is_open() || old.status == CommandStatus::Succeeded {
            return denial("only an action that failed, expired or was cancelled can be retried");
        }
        if old.held_secrets {
            return denial("its payload held secrets, which the hub does not keep: run the action again");
        }
        self.run_action(caller, (&old.service_id.unwrap_or_default(), &old.action), old.payload, true).await
    }
}

impl HostView {
    /// Only a host token can fetch these commands.
    pub fn container_actions(&self) -> Vec<ContainerAction> {
        let report = self.report.as_ref().filter(|_| self.access == Access::HostToken);
        let names = report.and_then(|report| report.container_actions.as_ref());
        names.into_iter().flatten().filter_map(|name| name.parse().ok()).collect()
    }
}

//! The agent's side of a command: fetching it, and sending its result.

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CommandId, HostId, Selector};
use fleetward_store::{Command, CommandKind, CommandStatus, Grantor, Outcome};
use fleetward_wire::Timestamp;

use super::{Commands, already_ended, no_such_command, outcome, scope_of};
use crate::Result;
use crate::caller::Caller;
use crate::core::Change;

const MAX_WAIT: Duration = Duration::from_secs(60);
/// An agent's own time limit ends just after the hub's. Opstage's SDK drops its other commands if that result is refused.
const RESULT_GRACE: Duration = Duration::from_secs(60);

/// How a command travels. An agent must never get one that is meant for another kind: Opstage's runs whatever it gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Channel {
    Poll,
    PulseReply,
    NixFleetSocket,
}

impl Channel {
    pub fn carries(self, command: &Command) -> bool {
        self == match command.kind {
            CommandKind::NixFleet => Self::NixFleetSocket,
            CommandKind::PulseStop => Self::PulseReply,
            _ => Self::Poll,
        }
    }
}

impl Change<'_> {
    /// Only the first result counts.
    pub async fn finish_command(
        &mut self,
        (host_id, channel): (HostId, Channel),
        id: CommandId,
        outcome: Outcome,
    ) -> Result<Command> {
        let stored = self.db.load::<Command>(id).await?;
        let own = stored.filter(|command| command.host_id == host_id && channel.carries(command));
        let mut command = own.ok_or_else(no_such_command)?;
        let was_fetched = command.started_at.is_some();
        let awaits_result = command.is_open() || (command.status == CommandStatus::Expired && was_fetched);
        let grace = if was_fetched { RESULT_GRACE } else { Duration::ZERO };
        if !awaits_result || command.expires_at + grace <= self.now {
            return Err(already_ended());
        }
        command.error_code = None;
        command.error_message = None;
        let mut outcome = outcome::sanitize(outcome, &command.payload);
        if command.kind == CommandKind::ContainerLogs {
            outcome.data = serde_json::json!({}).into();
        }
        let status = if outcome.success { CommandStatus::Succeeded } else { CommandStatus::Failed };
        if !outcome.success {
            let (code, message) = outcome::reason_for_failure(&outcome);
            command.error_code = Some(code);
            command.error_message = message;
        }
        Ok(self.end_command(Command { outcome: Some(outcome), ..command }, status))
    }
}

impl Commands {
    /// Whether it came true in time. Fails as soon as the caller's credential is revoked or expires.
    pub(super) async fn wait_until(&self, caller: &Caller, limit: Duration, done: impl Fn() -> bool) -> Result<bool> {
        let _permit = self.quotas.open_connection(caller)?;
        let mut changes = self.core.cache_changes();
        let watching = async { while !done() && changes.changed().await.is_ok() {} };
        tokio::select! {
            biased;
            () = self.core.rights_changed(caller) => self.core.recheck(caller).map(|_| false),
            () = self.core.stopping() => Ok(false),
            outcome = tokio::time::timeout(limit, watching) => Ok(outcome.is_ok()),
        }
    }

    fn requester_has_right(&self, command: &Command) -> bool {
        let cache = self.core.cache();
        let scope = scope_of(command.kind);
        let reaches =
            |selector: &Selector| cache.host(command.host_id).is_some_and(|host| selector.matches(&host.labels));
        match command.requester {
            Some(Grantor::User(id)) => cache
                .user(id)
                .is_some_and(|user| !user.disabled && user.role.scopes().contains(scope) && reaches(&user.selector)),
            Some(Grantor::Credential(id)) => cache
                .credential(id)
                .and_then(|token| cache.rights_of(token, self.core.now()))
                .is_some_and(|rights| rights.scopes.contains(scope) && reaches(&rights.selector)),
            None => true,
        }
    }

    /// Oldest first.
    pub(crate) fn open_commands(&self, host_id: HostId, channel: Channel, status: CommandStatus) -> Vec<Arc<Command>> {
        let cache = self.core.cache();
        let now = self.core.now();
        let wanted = |it: &&Arc<Command>| it.status == status && channel.carries(it) && now < it.expires_at;
        cache.open_commands.of(host_id).iter().filter(wanted).cloned().collect()
    }

    /// The caller must report for the host. Each command is handed out once.
    pub(crate) async fn dispatch(
        &self,
        caller: &Caller,
        (host_id, channel): (HostId, Channel),
        limit: usize,
    ) -> Result<Vec<Command>> {
        let pending = || self.open_commands(host_id, channel, CommandStatus::Pending);
        if pending().is_empty() {
            return Ok(Vec::new());
        }
        let mut change = Box::pin(self.core.begin(caller)).await?;
        let mut started: Vec<Command> = Vec::new();
        for command in pending().iter().take(limit) {
            // An agent runs the commands of one poll one after the other.
            let earlier = started.last().filter(|_| channel == Channel::Poll);
            let turn_at = earlier.map_or(change.now, |earlier| earlier.expires_at);
            started.extend(self.start_command(&mut change, command, turn_at));
        }
        Box::pin(change.commit()).await.map(|()| started)
    }

    /// For a host token. With nothing to hand out, it waits up to `wait` for a command.
    pub async fn poll_commands(&self, caller: &Caller, limit: usize, wait: Duration) -> Result<Vec<Command>> {
        let id = self.hosts.note_host_request(caller)?.id;
        let has_work = || !self.open_commands(id, Channel::Poll, CommandStatus::Pending).is_empty();
        if !wait.is_zero() && !self.wait_until(caller, wait.min(MAX_WAIT), has_work).await? {
            return Ok(Vec::new());
        }
        self.dispatch(caller, (id, Channel::Poll), limit).await
    }

    /// For a host token.
    pub async fn complete_command(&self, caller: &Caller, id: CommandId, outcome: Outcome) -> Result<Command> {
        let host = self.hosts.note_host_request(caller)?;
        outcome::check_size(&outcome)?;
        let _permit = host.pending_limit().admit(&outcome)?;
        self.finish_command(caller, (host.id, Channel::Poll), id, outcome).await
    }

    /// The caller must report for the host.
    pub(crate) async fn finish_command(
        &self,
        caller: &Caller,
        route: (HostId, Channel),
        id: CommandId,
        outcome: Outcome,
    ) -> Result<Command> {
        let mut change = Box::pin(self.core.begin(caller)).await?;
        let command = change.finish_command(route, id, outcome).await?;
        Box::pin(change.commit()).await.map(|()| command)
    }

    /// Returns the command with its whole payload, unless it had to be dropped. Its time limit counts from `turn_at`.
    fn start_command(&self, change: &mut Change<'_>, pending: &Command, turn_at: Timestamp) -> Option<Command> {
        if !self.requester_has_right(pending) {
            change.abandon(
                pending,
                CommandStatus::Cancelled,
                "REQUESTER_ENDED",
                "whoever asked for it no longer has the permission",
            );
            return None;
        }
        let mut command = pending.clone();
        let whole = match command.sealed_payload.take() {
            Some(sealed) => self.decrypt_payload(command.id, sealed),
            None => Some(command.payload.clone()),
        };
        let Some(payload) = whole else {
            change.abandon(pending, CommandStatus::Failed, "PAYLOAD_LOST", "the hub's secret key has changed");
            return None;
        };
        command.status = CommandStatus::Running;
        command.started_at = Some(change.now);
        command.expires_at = turn_at + Duration::from_secs(command.limit_seconds.into());
        change.record_step("command.dispatched", &command);
        Some(Command { payload, ..command })
    }
}

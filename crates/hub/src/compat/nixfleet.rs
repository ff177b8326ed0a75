//! NixFleet's agent: one connection carries its heartbeats, its commands and their output.
//!
//! Its messages have no ids. It runs one command at a time, so a message is about the one that is running.

use std::sync::Arc;

use fleetward_access::{CommandId, HostId};
use fleetward_store::{Command, CommandKind, CommandStatus, Outcome};
use fleetward_wire::Report;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::Compat;
use crate::cache::KnownHost;
use crate::caller::{Caller, IngestPermit};
use crate::commands::{Channel, NewCommand};
use crate::ingest::Source;
use crate::live::{NixosState, Part};
use crate::quotas::HostConnectionPermit;
use crate::{Error, Result};

const BUILD_LIMIT_SECONDS: u32 = 2 * 3600;
const REBOOT_LIMIT_SECONDS: u32 = 15 * 60;
const REBOOT: &str = "reboot";
/// The agent sends no status for a reboot, only these two lines of output.
const REBOOT_BEGINS: &str = "Reboot command received";
const REBOOT_FAILED: &str = "Reboot failed";
const MAX_UNSAVED_BYTES: usize = 64 * 1024;
/// The agent takes these while it is busy.
const INTERRUPTIONS: [&str; 3] = ["stop", "restart", "reboot"];
/// After these the agent exits, to be started again.
const RESTARTS: [&str; 7] = ["switch", "pull-switch", "force-update", "rollback", "stop", "restart", "reboot"];

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub struct NixCommand {
    pub name: &'static str,
    pub description: &'static str,
    /// Whether it changes or interrupts what the machine is running.
    pub disruptive: bool,
}

const fn command(name: &'static str, disruptive: bool, description: &'static str) -> NixCommand {
    NixCommand { name, description, disruptive }
}

pub const NIXFLEET_COMMANDS: &[NixCommand] = &[
    command("pull", false, "Fetch the configuration"),
    command("switch", true, "Rebuild the system and activate it"),
    command("pull-switch", true, "Fetch the configuration, then rebuild and activate"),
    command("test", false, "Run the host's tests"),
    command("rollback", true, "Go back one generation"),
    command("update", true, "Update the flake's inputs"),
    command("force-update", true, "Update the agent's flake input and rebuild"),
    command("refresh-all", false, "Repeat every status check"),
    command("refresh-git", false, "Repeat the repository check"),
    command("refresh-lock", false, "Repeat the lock file check"),
    command("refresh-system", false, "Repeat the system check"),
    command("check-version", false, "Compare the running agent with the installed one"),
    command("stop", true, "End the running command; on Linux this also stops the agent"),
    command("restart", true, "Restart the agent"),
    command("reboot", true, "Reboot the machine"),
];

fn failure(code: &str, why: &str) -> Outcome {
    Outcome { success: false, error: json!({ "code": code, "message": why }), ..Outcome::default() }
}

fn success(message: &str) -> Outcome {
    Outcome { success: true, message: Some(message.to_owned()), ..Outcome::default() }
}

/// One connection, once the hub knows which host it reports for.
pub struct NixFleetLink<'a> {
    compat: &'a Compat,
    caller: &'a Caller,
    permit: IngestPermit,
    /// The running commands that went out on this connection.
    sent_here: Vec<CommandId>,
    /// A line may trail the end of its command.
    last_ended: Option<CommandId>,
    unsaved: Option<(CommandId, String)>,
    /// The command after which the agent will exit, unless that command fails.
    restarts_after: Option<CommandId>,
    _permit: HostConnectionPermit,
}

impl Compat {
    pub async fn link_nixfleet<'a>(&'a self, caller: &'a Caller, hostname: &str) -> Result<NixFleetLink<'a>> {
        let permit = self.ingest.authorize_report(caller, Some(hostname), Part::Metrics).await?;
        Ok(NixFleetLink {
            compat: self,
            caller,
            _permit: self.quotas.open_host_connection(&permit.host)?,
            permit,
            sent_here: Vec::new(),
            last_ended: None,
            unsaved: None,
            restarts_after: None,
        })
    }

    /// With `force`, it is sent although another command is open.
    pub async fn run_nixfleet_command(&self, caller: &Caller, id: HostId, name: &str, force: bool) -> Result<Command> {
        let view = self.hosts.host(caller, id)?;
        if !NIXFLEET_COMMANDS.iter().any(|known| known.name == name) {
            let names: Vec<_> = NIXFLEET_COMMANDS.iter().map(|known| known.name).collect();
            return Err(Error::invalid(format!("command must be one of {}", names.join(", "))));
        }
        if view.nixos.is_none() {
            return Err(Error::conflict("AGENT_NOT_READY", "no NixFleet agent has connected for this host"));
        }
        let alone = !force && !INTERRUPTIONS.contains(&name);
        let limit_seconds = Some(if name == REBOOT { REBOOT_LIMIT_SECONDS } else { BUILD_LIMIT_SECONDS });
        let new_command = NewCommand { alone, limit_seconds, ..NewCommand::new(id, CommandKind::NixFleet, name) };
        Box::pin(self.commands.queue(caller, new_command)).await
    }
}

impl NixFleetLink<'_> {
    pub fn host(&self) -> &KnownHost {
        &self.permit.host
    }

    /// The shared token outlives a host that is deleted, disabled or given a token of its own.
    pub fn is_still_authorized(&self) -> bool {
        let cache = self.compat.core.cache();
        let is_shared = |host: &KnownHost| host.is_on_shared_token(self.compat.core.now());
        cache.host(self.host().id).is_some_and(|it| !it.disabled && (self.caller.host.is_some() || is_shared(it)))
    }

    /// A report with no readings shows the host, and adds nothing to history.
    pub async fn report(&self, report: Report, mut state: NixosState) -> Result<()> {
        state.sanitize();
        self.host().live().compat().nixos = Some(Arc::new(state));
        match report.cpu_pct.or(report.ram_pct).or(report.load1) {
            Some(_) => self.compat.ingest.accept(&self.permit, Source::NixFleet, vec![report]).await,
            None => self.compat.ingest.show_without_storing(&self.permit, report),
        }
    }

    fn route(&self) -> (HostId, Channel) {
        (self.host().id, Channel::NixFleetSocket)
    }

    fn open_commands(&self) -> Vec<Arc<Command>> {
        self.compat.commands.open_commands(self.host().id, Channel::NixFleetSocket, CommandStatus::Running)
    }

    /// Without a reboot, which the agent carries out beside whatever it runs.
    fn running(&self) -> Vec<Arc<Command>> {
        self.open_commands().into_iter().filter(|command| command.action != REBOOT).collect()
    }

    fn reboot(&self) -> Option<Arc<Command>> {
        self.open_commands().into_iter().find(|command| command.action == REBOOT)
    }

    /// Call [`Self::sent`] for each.
    pub async fn take_commands(&self) -> Result<Vec<Command>> {
        self.compat.commands.dispatch(self.caller, self.route(), usize::MAX).await
    }

    pub async fn sent(&mut self, command: &Command) -> Result<()> {
        let name = command.action.as_str();
        self.restarts_after = RESTARTS.contains(&name).then_some(command.id);
        let open = self.open_commands();
        self.sent_here.retain(|id| open.iter().any(|other| other.id == *id));
        self.sent_here.push(command.id);
        // The agent exits without a word about these, unless it has nothing to stop.
        if name == "restart" || (name == "stop" && self.running().len() > 1) {
            self.end(Some(&Arc::new(command.clone())), success("sent to the agent")).await?;
        }
        Ok(())
    }

    /// Kept back until [`Self::save_output`], because a build prints thousands of lines.
    pub async fn print(&mut self, line: &str) -> Result<()> {
        let reboot = self.reboot();
        let own_reboot = reboot.as_ref().filter(|_| line.contains(REBOOT_BEGINS) || line.contains(REBOOT_FAILED));
        let running = self.running();
        let command = own_reboot.or(running.first()).or(reboot.as_ref());
        let Some(id) = command.map(|command| command.id).or(self.last_ended) else { return Ok(()) };
        if self.unsaved.as_ref().is_some_and(|(other, text)| *other != id || text.len() > MAX_UNSAVED_BYTES) {
            self.save_output().await?;
        }
        self.unsaved.get_or_insert((id, String::new())).1.extend([line, "\n"]);
        // A shutdown that has begun may kill the agent's `sudo`, which is no failure.
        if own_reboot.is_some() && line.contains(REBOOT_FAILED) && !line.contains("signal:") {
            self.end(own_reboot, failure("COMMAND_FAILED", line)).await?;
        }
        Ok(())
    }

    pub fn has_unsaved_output(&self) -> bool {
        self.unsaved.is_some()
    }

    pub async fn save_output(&mut self) -> Result<()> {
        let Some((id, lines)) = self.unsaved.take() else { return Ok(()) };
        self.compat.commands.append_output(id, &lines).await
    }

    async fn end(&mut self, command: Option<&Arc<Command>>, outcome: Outcome) -> Result<()> {
        self.save_output().await?;
        let Some(command) = command else { return Ok(()) };
        self.last_ended = Some(command.id);
        self.restarts_after.take_if(|id| *id == command.id && !outcome.success);
        self.compat.commands.finish_command(self.caller, self.route(), command.id, outcome).await.map(drop)
    }

    pub async fn finished(&mut self, name: &str, outcome: Outcome) -> Result<()> {
        let running = self.running();
        // The response to `stop` may carry that name, and is about the command that it stopped.
        let named = running.iter().find(|command| command.action == name);
        self.end(named.or(running.first().filter(|_| name == "stop")), outcome).await
    }

    /// The agent does not say which command it refused: that is the last one sent.
    pub async fn rejected(&mut self, reason: &str) -> Result<()> {
        self.end(self.running().last(), failure("COMMAND_REJECTED", reason)).await
    }

    /// The agent says that it runs nothing. It keeps no result that it could not send.
    ///
    /// Its last connection may still look open here, and swallow a command that was queued after this one began.
    pub async fn idle(&mut self) -> Result<()> {
        if self.reboot().is_some_and(|reboot| !self.sent_here.contains(&reboot.id)) {
            self.end(self.reboot().as_ref(), success("the agent is back")).await?;
        }
        let running = self.running();
        let lost = running.iter().find(|command| !self.sent_here.contains(&command.id));
        let why = "the connection broke while it ran, and the agent keeps no results";
        if lost.is_some() { self.end(lost, failure("RESULT_LOST", why)).await } else { Ok(()) }
    }

    /// The connection has ended, which is the only sign that a reboot works.
    pub async fn closed(&mut self) -> Result<()> {
        let reboot = self.reboot().filter(|reboot| self.sent_here.contains(&reboot.id));
        self.end(reboot.as_ref(), success("the machine is going down")).await
    }

    /// The agent is shutting down. Unless it was told to restart, its host is offline from now on.
    pub fn left(&self) {
        if self.restarts_after.is_none() && self.is_still_authorized() {
            let mut live = self.host().live();
            live.compat().left_at = live.last_seen_at;
            live.mark_changed();
        }
    }
}

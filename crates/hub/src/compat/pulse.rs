//! Pulse's agents: one reports a host's metrics and one its containers, each with an API token.

use std::sync::Arc;

use fleetward_access::{CommandId, HostId, Need, Scope};
use fleetward_store::{AgentProfile, Command, CommandKind, CommandStatus, DockerMarks, Outcome};
use fleetward_wire::{Report, Timestamp};

use super::Compat;
use super::counters::Counters;
use crate::cache::KnownHost;
use crate::caller::Caller;
use crate::commands::{Channel, NewCommand, no_such_command};
use crate::hosts::{HostStatus, HostView, normalize_host_name};
use crate::ingest::Source;
use crate::live::{Part, PulseFacts};
use crate::text::{shorten, title};
use crate::{Error, Result};

const MAX_TEXT_BYTES: usize = 256;
const MAX_TAGS: usize = 32;

pub struct PulseReport {
    pub part: Part,
    pub hostname: String,
    pub report: Report,
    pub counters: Counters,
    pub facts: PulseFacts,
}

/// Not shared with other hubs, so a rate needs two reports to one hub.
#[derive(Default)]
struct LastCounters(Option<(Timestamp, Counters)>);

pub enum Removal {
    Removed,
    /// The host goes once its agent has acknowledged this command.
    Stopping(Box<Command>),
}

impl PulseFacts {
    fn trim(&mut self) {
        self.tags.truncate(MAX_TAGS);
        let names = [&mut self.agent_id, &mut self.display_name, &mut self.runtime, &mut self.runtime_version];
        let system = [&mut self.platform, &mut self.os_name, &mut self.os_version];
        names.into_iter().chain(system).chain(&mut self.tags).for_each(|text| shorten(text, MAX_TEXT_BYTES));
    }
}

impl KnownHost {
    pub fn pulse_facts(&self, part: Part) -> Option<Arc<PulseFacts>> {
        self.live().compat.as_ref()?.pulse[part as usize].clone()
    }
}

fn no_such_host(part: Part) -> Error {
    let code = if part == Part::Containers { "DOCKER_HOST_NOT_FOUND" } else { "HOST_NOT_FOUND" };
    Error::not_found(code, "no Pulse agent of that kind reports for such a host")
}

impl Compat {
    /// Returns the host, and the commands that ride on the response.
    pub async fn report_from_pulse(&self, caller: &Caller, sent: PulseReport) -> Result<(HostId, Vec<Command>)> {
        let PulseReport { part, hostname, mut report, mut counters, mut facts } = sent;
        let mut permit = self.ingest.authorize_report(caller, Some(&hostname), part).await?;
        let host = permit.host.clone();
        let now = self.core.now();
        // The Docker agent reads the machine too, which serves while no host agent does.
        permit.metrics |=
            self.core.cache().live_holder(&host, host.metrics_holder, Scope::HostAgentReport, now).is_none();
        counters.trim();
        facts.trim();
        let at = report.ts.unwrap_or(now);
        host.live().compat().pulse[part as usize] = Some(Arc::new(PulseFacts { heard_at: now, ..facts }));
        if permit.metrics {
            host.with_attachment(|LastCounters(last)| {
                // A replayed report is older than the totals that are held, and gets no rates.
                let earlier = last.as_ref().filter(|(then, _)| *then < at);
                counters.fill_rates(earlier.map(|(then, before)| (before, at.since(*then).as_secs_f64())), &mut report);
            });
        }
        let source = if part == Part::Metrics { Source::PulseHost } else { Source::PulseDocker };
        let kept_lists = self.ingest.store_reports(&permit, source, vec![report]).await?;
        if permit.metrics {
            host.with_attachment(|LastCounters(last)| *last = kept_lists.then_some((at, counters)));
        }
        if part == Part::Metrics {
            return Ok((host.id, Vec::new()));
        }
        Ok((host.id, Box::pin(self.after_docker_report(caller, &host)).await?))
    }

    async fn after_docker_report(&self, caller: &Caller, host: &KnownHost) -> Result<Vec<Command>> {
        let still_installed = |profile: &mut AgentProfile| {
            profile.docker_marks.pending_uninstall = false;
            Ok(())
        };
        self.services.edit_profile(caller.author(), host, "host.marked", still_installed).await?;
        if caller.authorize(Need::Scope(Scope::DockerManage)).is_err() {
            return Ok(Vec::new());
        }
        self.commands.dispatch(caller, (host.id, Channel::PulseReply), 1).await
    }

    /// By our id, by name, or by the id that the agent has for itself. An API token must report that part of it.
    pub fn pulse_host(&self, caller: &Caller, key: &str, part: Part) -> Result<HostView> {
        let fits = |host: &&Arc<KnownHost>| caller.sees(host) && part.holder(host).is_some();
        let id = {
            let cache = self.core.cache();
            let by_id = key.parse().ok().and_then(|id| cache.host(HostId(id))).filter(fits);
            let by_name = || cache.host_named(caller.account_id, &normalize_host_name(key).ok()?).filter(fits);
            let calls_itself = |host: &&Arc<KnownHost>| host.pulse_facts(part).is_some_and(|it| it.agent_id == key);
            let by_agent_id = || {
                // Clones share an agent id, and then it names neither.
                let mut matching = cache.hosts().filter(fits).filter(calls_itself);
                matching.next().filter(|_| matching.next().is_none())
            };
            by_id.or_else(by_name).or_else(by_agent_id).map(|host| host.id)
        };
        self.hosts.host(caller, id.ok_or_else(|| no_such_host(part))?)
    }

    /// The host whose metrics the caller reports.
    pub fn own_pulse_host(&self, caller: &Caller, key: &str) -> Result<HostView> {
        // An agent's own id may be another host's number here, or a clone's id too.
        let is_own = |host: &&Arc<KnownHost>| {
            let is_held = host.metrics_holder.is_some() && host.metrics_holder == caller.credential_id();
            is_held && caller.sees(host) && host.pulse_facts(Part::Metrics).is_some_and(|facts| facts.agent_id == key)
        };
        let named = self.pulse_host(caller, key, Part::Metrics);
        let own_id = match &named {
            Ok(view) if view.host.metrics_holder == caller.credential_id() => None,
            _ => self.core.cache().hosts().find(is_own).map(|host| host.id),
        };
        let view = own_id.map_or(named, |id| self.hosts.host(caller, id))?;
        if view.host.metrics_holder != caller.credential_id() {
            return Err(Error::forbidden("another token reports for this host").with_code("HOST_LOOKUP_FORBIDDEN"));
        }
        Ok(view)
    }

    pub fn managed_pulse_host(&self, caller: &Caller, key: &str, part: Part) -> Result<HostView> {
        let holds_part =
            |host: &KnownHost| caller.principal.rights.confined_to.iter().all(|id| part.holder(host) == Some(*id));
        Some(self.pulse_host(caller, key, part)?).filter(|it| holds_part(&it.host)).ok_or_else(|| no_such_host(part))
    }

    pub async fn mark_docker_host(
        &self,
        caller: &Caller,
        key: &str,
        mark: impl Fn(&mut DockerMarks),
    ) -> Result<HostId> {
        let host = self.managed_pulse_host(caller, key, Part::Containers)?.host;
        let edit = |profile: &mut AgentProfile| {
            let marks = &mut profile.docker_marks;
            mark(marks);
            marks.display_name = title("displayName", marks.display_name.as_deref())?;
            Ok(())
        };
        Box::pin(self.services.edit_profile(caller.author(), &host, "host.marked", edit)).await.map(|()| host.id)
    }

    /// An agent that is online and may take commands is asked to stop first.
    pub async fn remove_docker_host(&self, caller: &Caller, view: &HostView, force: bool) -> Result<Removal> {
        let host = &view.host;
        if force
            || !view.docker_agent_takes_commands
            || self.hosts.status_of_part(view, Part::Containers) != HostStatus::Online
        {
            return self.hosts.delete_host(caller, host.id).await.map(|()| Removal::Removed);
        }
        let new_command = NewCommand { alone: true, ..NewCommand::new(host.id, CommandKind::PulseStop, "stop") };
        Box::pin(self.commands.queue(caller, new_command)).await.map(|command| Removal::Stopping(command.into()))
    }

    /// For a host that the caller has been shown.
    pub fn open_docker_command(&self, host: &KnownHost) -> Option<Arc<Command>> {
        let open = |status| self.commands.open_commands(host.id, Channel::PulseReply, status).pop();
        open(CommandStatus::Pending).or_else(|| open(CommandStatus::Running))
    }

    /// Only the token that reports the host's containers may acknowledge it. With no outcome, the agent is still at it.
    pub async fn acknowledge_docker_command(
        &self,
        caller: &Caller,
        id: CommandId,
        agent_id: &str,
        outcome: Option<Outcome>,
    ) -> Result<Command> {
        let command = self.commands.command(caller, id).await?;
        let mut change = Box::pin(self.core.begin(caller)).await?;
        let host = self.hosts.visible_host(caller, command.host_id).map_err(|_| no_such_command())?;
        let is_holder = host.containers_holder.is_some() && host.containers_holder == caller.credential_id();
        let names_host = ["", &host.id.to_string(), &host.name].contains(&agent_id)
            || host.pulse_facts(Part::Containers).is_none_or(|facts| facts.agent_id == agent_id);
        if !(is_holder && names_host && Channel::PulseReply.carries(&command)) {
            return Err(no_such_command());
        }
        let Some(outcome) = outcome else { return Ok(command) };
        let ended = change.finish_command((host.id, Channel::PulseReply), id, outcome).await?;
        if ended.status == CommandStatus::Succeeded {
            Box::pin(change.commit_removal(caller, &host)).await?;
        } else {
            Box::pin(change.commit()).await?;
        }
        Ok(ended)
    }

    /// Deleted hosts whose Docker agent is refused, newest first.
    pub fn removed_docker_hosts(&self, caller: &Caller) -> Vec<Arc<KnownHost>> {
        self.hosts.blocked_hosts(caller).into_iter().filter(|host| host.containers_holder.is_some()).collect()
    }

    /// By our id or by name.
    pub async fn allow_docker_reenroll(&self, caller: &Caller, key: &str) -> Result<HostId> {
        let is_named = |host: &Arc<KnownHost>| host.id.to_string() == key || host.name.eq_ignore_ascii_case(key);
        let found = self.removed_docker_hosts(caller).into_iter().find(is_named);
        let id = found.ok_or_else(|| no_such_host(Part::Containers))?.id;
        self.hosts.allow_reenroll(caller, id).await.map(|()| id)
    }
}

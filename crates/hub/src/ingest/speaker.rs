//! Which host a report is about, and whether its sender may speak for that host.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, HostId, Labels, Need, Scope, Selector};
use fleetward_store::{Host, Reporter, SharedTokenMode};
use fleetward_wire::Report;
use serde_json::json;

use crate::change::{Author, Change};
use crate::credentials::refuse_if_disabled;
use crate::hosts::mend_host_name;
use crate::{Access, Caller, Error, Hub, KnownCredential, KnownHost, Quota, Result};

/// Two API tokens may each hold one part of a host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Metrics,
    Containers,
}

impl Part {
    pub fn scope(self) -> Scope {
        match self {
            Self::Metrics => Scope::HostAgentReport,
            Self::Containers => Scope::DockerReport,
        }
    }

    pub fn holder(self, host: &Host) -> Option<CredentialId> {
        match self {
            Self::Metrics => host.metrics_holder,
            Self::Containers => host.containers_holder,
        }
    }
}

/// The right to report for a host.
pub struct Speaker {
    pub host: Arc<KnownHost>,
    pub(crate) metrics: bool,
    pub(crate) containers: bool,
    /// Absent for the hub's own machine.
    pub(crate) quota_owner: Option<Arc<KnownCredential>>,
}

impl Speaker {
    fn of_whole(host: Arc<KnownHost>) -> Self {
        Self { host, metrics: true, containers: true, quota_owner: None }
    }

    pub(super) fn keep_own_parts(&self, report: &mut Report, warnings: &mut Vec<&'static str>) {
        if !self.containers && report.containers.take().is_some() {
            warnings.push("Containers are dropped: the token lacks docker:report, or another token reports them.");
        }
        if !self.metrics {
            *report = Report { containers: report.containers.take(), ..Report::default() };
        }
    }
}

fn not_yours(name: &str, why: &str) -> Error {
    Error::forbidden(format!("this token cannot report for the host {name:?}: {why}")).with_code("HOST_NOT_YOURS")
}

impl Hub {
    /// A host token speaks for its host, whatever the name. A shared or API token creates or claims the named one.
    pub async fn speak_for(&self, caller: &Caller, name: Option<&str>, part: Part) -> Result<Speaker> {
        if let Some(host) = &caller.host {
            return Ok(Speaker { quota_owner: caller.credential.clone(), ..Speaker::of_whole(host.clone()) });
        }
        if caller.kind() != CredentialKind::Shared {
            caller.authorize(Need::Scope(part.scope()))?;
        }
        let name =
            name.ok_or_else(|| Error::invalid("host required: this token takes the host's name from the report"))?;
        let name = mend_host_name(name)?;
        let mut speaker = self.standing(caller, &name, part)?;
        if speaker.is_none() {
            Box::pin(self.claim(caller, &name, part)).await?;
            speaker = self.standing(caller, &name, part)?;
        }
        let speaker = speaker.ok_or_else(|| not_yours(&name, "it has just changed hands"))?;
        if speaker.host.decommissioned {
            Box::pin(self.sound_decommissioned_alarm(&speaker.host, &caller.client)).await;
        }
        let quota_owner = caller.credential.as_ref().map(|token| self.directory().quota_owner(token));
        Ok(Speaker { quota_owner, ..speaker })
    }

    /// `None` if the caller does not hold the host yet, and may claim it.
    fn standing(&self, caller: &Caller, name: &str, part: Part) -> Result<Option<Speaker>> {
        let (directory, now) = (self.directory(), self.now());
        let is_shared = caller.kind() == CredentialKind::Shared;
        let may_claim = || match directory.account(caller.account_id).settings.shared_token_mode {
            SharedTokenMode::KnownHosts if is_shared => {
                Err(not_yours(name, "the shared token is limited to its known hosts"))
            }
            _ => Ok(None),
        };
        let Some(host) = directory.host_named(caller.account_id, name) else {
            directory.refuse_removed_name(caller.account_id, name)?;
            return may_claim();
        };
        if !caller.sees(host) {
            return Err(not_yours(name, "it is outside the token's selector"));
        }
        let speaker = match host.reporter {
            _ if is_shared && host.is_on_shared_token(now) => Some(Speaker::of_whole(host.clone())),
            Reporter::HostToken => return Err(not_yours(name, "it has a token of its own")),
            Reporter::Local => return Err(not_yours(name, "it is the hub's own machine")),
            Reporter::SharedToken => return Err(not_yours(name, "it is on the shared token")),
            Reporter::ApiToken if is_shared && directory.access_of(host, now) == Access::None => None,
            Reporter::ApiToken if is_shared => return Err(not_yours(name, "an API token holds it")),
            Reporter::ApiToken if part.holder(host) == caller.credential_id() => Some(Speaker {
                host: host.clone(),
                metrics: part == Part::Metrics,
                containers: part == Part::Containers,
                quota_owner: None,
            }),
            Reporter::ApiToken if directory.live_holder(host, part.holder(host), part.scope(), now).is_some() => {
                return Err(not_yours(name, "another token holds it"));
            }
            Reporter::ApiToken => None,
        };
        refuse_if_disabled(host)?;
        speaker.map_or_else(may_claim, |speaker| Ok(Some(speaker)))
    }

    async fn claim(&self, caller: &Caller, name: &str, part: Part) -> Result<()> {
        let mut change = self.begin(caller).await?;
        if self.standing(caller, name, part)?.is_none() {
            change.claim(caller, name, part)?;
        }
        change.commit().await
    }

    /// The hub's own machine. `None` once a person has deleted, disabled or revoked it, or given it a token.
    pub fn local_speaker(&self, id: HostId) -> Option<Speaker> {
        let host = self.directory().host(id).filter(|host| host.reporter == Reporter::Local && !host.disabled).cloned();
        host.map(Speaker::of_whole)
    }

    /// Adds a host for the hub's own machine, or finds the one of that name. It needs no token, so none can leak.
    pub async fn add_local_host(&self, hostname: &str) -> Result<HostId> {
        let account_id = self.first_account_id();
        let mut change = self.begin_as(Author::hub(account_id)).await?;
        let mut name = mend_host_name(hostname)?;
        for copy in 2.. {
            match self.directory().host_named(account_id, &name) {
                Some(host) if host.reporter == Reporter::Local => return Ok(host.id),
                Some(_) => name = mend_host_name(&format!("hub{copy}-{hostname}"))?,
                None => break,
            }
        }
        let host = change.new_host(name, Labels::default(), Reporter::Local, &Selector::default());
        let id = host.id;
        change.audit("host.created", &host, json!({}));
        change.save(host);
        change.commit().await.map(|()| id)
    }
}

impl Change<'_> {
    fn claim(&mut self, caller: &Caller, name: &str, part: Part) -> Result<()> {
        let existing = self.hub.directory().host_named(caller.account_id, name).map(|host| host.record.clone());
        let action = if existing.is_some() { "host.claimed" } else { "host.created" };
        if existing.is_none() {
            self.charge_new_host(Quota::ReportedHosts)?;
        }
        let selector = caller.selector();
        let mut host = existing
            .unwrap_or_else(|| self.new_host(name.to_owned(), selector.0.clone(), Reporter::ApiToken, selector));
        match (caller.kind(), part) {
            (CredentialKind::Shared, _) => {
                (host.reporter, host.metrics_holder, host.containers_holder) = (Reporter::SharedToken, None, None);
            }
            (_, Part::Metrics) => host.metrics_holder = caller.credential_id(),
            (_, Part::Containers) => host.containers_holder = caller.credential_id(),
        }
        self.audit(action, &host, json!({ "reporter": host.reporter }));
        self.save(Host { updated_at: self.now, ..host });
        Ok(())
    }
}

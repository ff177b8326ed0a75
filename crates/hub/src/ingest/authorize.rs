//! Which host a report is about, and whether its sender may report for that host.

use std::sync::Arc;

use fleetward_access::{CredentialKind, HostId, Labels, Need, Selector};
use fleetward_store::{Host, Reporter, SharedTokenMode};
use fleetward_wire::Report;
use serde_json::json;

use super::Ingest;
use crate::cache::KnownHost;
use crate::caller::{Author, Caller, IngestPermit, deny_if_disabled};
use crate::core::Change;
use crate::hosts::{Access, normalize_host_name};
use crate::live::Part;
use crate::options::Quota;
use crate::{Error, Result};

impl IngestPermit {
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

impl Ingest {
    /// A host token reports for its host, whatever the name. A shared or API token creates or claims the named one.
    pub async fn authorize_report(&self, caller: &Caller, name: Option<&str>, part: Part) -> Result<IngestPermit> {
        if let Some(host) = &caller.host {
            return Ok(IngestPermit { quota_owner: caller.credential.clone(), ..IngestPermit::of_whole(host.clone()) });
        }
        if caller.kind() != CredentialKind::Shared {
            caller.authorize(Need::Scope(part.scope()))?;
        }
        let name =
            name.ok_or_else(|| Error::invalid("host required: this token takes the host's name from the report"))?;
        let name = normalize_host_name(name)?;
        let mut permit = self.standing(caller, &name, part)?;
        if permit.is_none() {
            Box::pin(self.claim(caller, &name, part)).await?;
            permit = self.standing(caller, &name, part)?;
        }
        let permit = permit.ok_or_else(|| not_yours(&name, "it has just changed hands"))?;
        if permit.host.decommissioned {
            Box::pin(self.identities.raise_decommissioned_alarm(&permit.host, &caller.client)).await;
        }
        let quota_owner = caller.credential.as_ref().map(|token| self.core.cache().quota_owner(token));
        Ok(IngestPermit { quota_owner, ..permit })
    }

    /// `None` if the caller does not hold the host yet, and may claim it.
    fn standing(&self, caller: &Caller, name: &str, part: Part) -> Result<Option<IngestPermit>> {
        let cache = self.core.cache();
        let now = self.core.now();
        let is_shared = caller.kind() == CredentialKind::Shared;
        let may_claim = || match cache.account(caller.account_id).settings.shared_token_mode {
            SharedTokenMode::KnownHosts if is_shared => {
                Err(not_yours(name, "the shared token is limited to its known hosts"))
            }
            _ => Ok(None),
        };
        let Some(host) = cache.host_named(caller.account_id, name) else {
            cache.reject_removed_name(caller.account_id, name)?;
            return may_claim();
        };
        if !caller.sees(host) {
            return Err(not_yours(name, "it is outside the token's selector"));
        }
        let permit = match host.reporter {
            _ if is_shared && host.is_on_shared_token(now) => Some(IngestPermit::of_whole(host.clone())),
            Reporter::HostToken => return Err(not_yours(name, "it has a token of its own")),
            Reporter::Local => return Err(not_yours(name, "it is the hub's own machine")),
            Reporter::SharedToken => return Err(not_yours(name, "it is on the shared token")),
            Reporter::ApiToken if is_shared && cache.access_of(host, now) == Access::None => None,
            Reporter::ApiToken if is_shared => return Err(not_yours(name, "an API token holds it")),
            Reporter::ApiToken if part.holder(host) == caller.credential_id() => Some(IngestPermit {
                host: host.clone(),
                metrics: part == Part::Metrics,
                containers: part == Part::Containers,
                quota_owner: None,
            }),
            Reporter::ApiToken if cache.live_holder(host, part.holder(host), part.scope(), now).is_some() => {
                return Err(not_yours(name, "another token holds it"));
            }
            Reporter::ApiToken => None,
        };
        deny_if_disabled(host)?;
        permit.map_or_else(may_claim, |permit| Ok(Some(permit)))
    }

    async fn claim(&self, caller: &Caller, name: &str, part: Part) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        if self.standing(caller, name, part)?.is_none() {
            change.claim(caller, name, part)?;
        }
        change.commit().await
    }

    /// The hub's own machine. `None` once a person has deleted, disabled or revoked it, or given it a token.
    pub fn local_permit(&self, id: HostId) -> Option<IngestPermit> {
        let host =
            self.core.cache().host(id).filter(|host| host.reporter == Reporter::Local && !host.disabled).cloned();
        host.map(IngestPermit::of_whole)
    }

    /// Adds a host for the hub's own machine, or finds the one of that name. It needs no token, so none can leak.
    pub async fn add_local_host(&self, hostname: &str) -> Result<HostId> {
        let account_id = self.core.first_account_id();
        let mut change = self.core.begin_as(Author::hub(account_id)).await?;
        let mut name = normalize_host_name(hostname)?;
        for copy in 2.. {
            match self.core.cache().host_named(account_id, &name) {
                Some(host) if host.reporter == Reporter::Local => return Ok(host.id),
                Some(_) => name = normalize_host_name(&format!("hub{copy}-{hostname}"))?,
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
        let existing = self.core.cache().host_named(caller.account_id, name).map(|host| host.record.clone());
        let action = if existing.is_some() { "host.claimed" } else { "host.created" };
        if existing.is_none() {
            self.charge_new_host(Quota::ReportedHosts)?;
        }
        let selector = caller.selector();
        let mut host = existing
            .unwrap_or_else(|| self.new_host(name.to_owned(), selector.0.clone(), Reporter::ApiToken, selector));
        match (caller.kind(), part) {
            (CredentialKind::Shared, _) => {
                host.reporter = Reporter::SharedToken;
                host.metrics_holder = None;
                host.containers_holder = None;
            }
            (_, Part::Metrics) => host.metrics_holder = caller.credential_id(),
            (_, Part::Containers) => host.containers_holder = caller.credential_id(),
        }
        self.audit(action, &host, json!({ "reporter": host.reporter }));
        self.save(Host { updated_at: self.now, ..host });
        Ok(())
    }
}

//! Takes what an agent declares, without its secrets.

use std::sync::Arc;

use fleetward_access::HostId;
use fleetward_store::{AgentProfile, HealthStatus, Host, Service, ServiceFacts};
use fleetward_wire::{Timestamp, TokenDigest};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::Services;
use super::view::ServiceView;
use crate::caller::{Author, Caller, Client, host_actor};
use crate::json_size::JsonSize;
use crate::live::{Health, MAX_TEXT_BYTES, ReportedHealth};
use crate::redact::{clean, looks_secret, redact, redact_schema};
use crate::text::normalize_title;
use crate::{Error, Result};

const MAX_SERVICES: usize = 200;
const MAX_CODE_CHARS: usize = 80;
/// A host's services are held in memory.
const PROFILE_LIMIT: JsonSize = JsonSize { bytes: 512 * 1024, objects: 10_000 };

#[derive(Deserialize, JsonSchema)]
pub struct DeclaredService {
    #[serde(flatten)]
    facts: ServiceFacts,
    health: Option<Health>,
}

fn clean_all<'a>(texts: impl IntoIterator<Item = &'a mut Option<String>>) {
    texts.into_iter().flatten().for_each(|text| clean(text, MAX_TEXT_BYTES));
}

fn check_code(field: &str, code: &str) -> Result<()> {
    if code.is_empty() || code.chars().count() > MAX_CODE_CHARS || code.chars().any(char::is_control) {
        return Err(Error::invalid(format!("{field} must be 1 to {MAX_CODE_CHARS} characters, and no control ones")));
    }
    Ok(())
}

type Sanitized = (ServiceFacts, Option<Arc<ReportedHealth>>);

impl DeclaredService {
    pub fn new(facts: ServiceFacts, health: Option<Health>) -> Self {
        Self { facts, health }
    }

    fn sanitize(mut self, now: Timestamp) -> Result<Sanitized> {
        let facts = &mut self.facts;
        check_code("a service's code", &facts.code)?;
        clean_all([&mut facts.name, &mut facts.description, &mut facts.version, &mut facts.runtime]);
        redact(&mut facts.manifest);
        for config in &mut facts.configs {
            config.sensitive |= looks_secret(&config.key);
            if config.sensitive {
                config.value_preview = None;
                config.default_value = None;
            }
            clean_all([&mut config.label, &mut config.r#type, &mut config.source, &mut config.secret_ref]);
            clean_all([&mut config.value_preview, &mut config.default_value]);
        }
        for action in &mut facts.actions {
            check_code("an action's name", &action.name)?;
            clean_all([&mut action.label, &mut action.description, &mut action.category]);
            action.input_schema.edit(|schema| redact_schema(schema, false));
        }
        Ok((self.facts, self.health.map(|health| health.heard(now))))
    }
}

/// It names its host, so a look-up needs no index, and it is the same on every hub.
fn service_id(host_id: HostId, code: &str) -> String {
    let mark = hex::encode(&TokenDigest::of(code).0[..8]);
    format!("svc_{host_id}_{mark}")
}

pub(super) fn host_of_service(id: &str) -> Option<HostId> {
    id.strip_prefix("svc_")?.split_once('_')?.0.parse().ok().map(HostId)
}

/// Services that are not declared again stay as they are.
fn merge(profile: &mut AgentProfile, declared: &[Sanitized], now: Timestamp) -> Result<()> {
    for (facts, health) in declared {
        let health = health.as_ref().map_or(HealthStatus::Unknown, |health| health.status);
        let id = service_id(profile.host_id, &facts.code);
        let fresh = Service { id, declared: facts.clone(), health, created_at: now, updated_at: now };
        match profile.services.iter_mut().find(|known| known.id == fresh.id) {
            Some(known) if known.declared == *facts && known.health == health => {}
            Some(known) => *known = Service { created_at: known.created_at, ..fresh },
            None => profile.services.push(fresh),
        }
        if profile.services.len() > MAX_SERVICES {
            return Err(Error::too_large(format!("a host may have at most {MAX_SERVICES} services")));
        }
    }
    PROFILE_LIMIT.check("a host's services", &profile.services)
}

impl Services {
    /// Writes, and audits, only if the edit changes something.
    pub(crate) async fn edit_profile(
        &self,
        author: Author,
        host: &Host,
        action: &str,
        edit: impl Fn(&mut AgentProfile) -> Result<()>,
    ) -> Result<()> {
        let edited = || -> Result<Option<AgentProfile>> {
            let before = self.core.cache().profile(host.id);
            let mut after = before.clone();
            edit(&mut after)?;
            Ok((after != before).then_some(after))
        };
        if edited()?.is_none() {
            return Ok(());
        }
        let mut change = self.core.begin_as(author).await?;
        if let Some(profile) = edited()? {
            change.audit_aggregated(action, host, json!({})).await?;
            change.save(profile);
        }
        change.commit().await
    }

    pub async fn report_services(&self, caller: &Caller, declared: Vec<DeclaredService>) -> Result<Vec<ServiceView>> {
        let host = self.hosts.note_host_request(caller)?;
        let ids: Vec<_> = declared.iter().map(|service| service_id(host.id, &service.facts.code)).collect();
        self.declare(caller.author(), host.id, None, declared).await?;
        ids.iter().map(|id| self.service(caller, id)).collect()
    }

    /// Keeps the display name that an agent gave when it registered. That is done, so a failure is only logged.
    pub async fn name_agent(&self, host_id: HostId, client: Client, display_name: &str) {
        let Some(host) = self.core.cache().host(host_id).cloned() else { return };
        let author = Author { account_id: host.account_id, actor: host_actor(&host), client, credential_id: None };
        let edit = |profile: &mut AgentProfile| {
            profile.display_name = normalize_title(display_name);
            Ok(())
        };
        if let Err(error) = Box::pin(self.edit_profile(author, &host, "host.marked", edit)).await {
            tracing::warn!("{} registered, but its display name was not saved: {error:#}", host.name);
        }
    }

    /// Follows a registration. It cannot fail it: the token is spent, and the agent will report its service again.
    pub async fn introduce_agent(
        &self,
        host_id: HostId,
        client: Client,
        [mut mode, mut runtime]: [Option<String>; 2],
        service: Option<DeclaredService>,
    ) {
        let Some(host) = self.core.cache().host(host_id).cloned() else { return };
        if mode.is_none() && runtime.is_none() && service.is_none() {
            return;
        }
        host.live().mark_seen(self.core.now());
        clean_all([&mut mode, &mut runtime]);
        let author = Author { account_id: host.account_id, actor: host_actor(&host), client, credential_id: None };
        if let Err(error) = self.declare(author, host_id, Some((mode, runtime)), service.into_iter().collect()).await {
            tracing::warn!("{} registered, but its service was not saved: {error:#}", host.name);
        }
    }

    async fn declare(
        &self,
        author: Author,
        host_id: HostId,
        agent: Option<(Option<String>, Option<String>)>,
        declared: Vec<DeclaredService>,
    ) -> Result<()> {
        let Some(host) = self.core.cache().host(host_id).cloned() else { return Ok(()) };
        let now = self.core.now();
        let declared = declared.into_iter().map(|service| service.sanitize(now)).collect::<Result<Vec<_>>>()?;
        // Before anything copies them.
        PROFILE_LIMIT.check("a host's services", &declared.iter().map(|(facts, _)| facts).collect::<Vec<_>>())?;
        let _permit = host.pending_limit().admit(&declared)?;
        let edit = |profile: &mut AgentProfile| {
            if let Some(agent) = &agent {
                (profile.mode, profile.runtime) = agent.clone();
            }
            merge(profile, &declared, now)
        };
        Box::pin(self.edit_profile(author, &host, "service.reported", edit)).await?;
        let mut live = host.live();
        for (facts, health) in declared {
            let pulse = live.compat().services.entry(facts.code).or_default();
            pulse.reported_at = Some(now);
            pulse.health = health;
        }
        Ok(())
    }

    /// Health counts only with the id of one of the host's services.
    pub async fn heartbeat(&self, caller: &Caller, about: Option<(String, Health)>) -> Result<()> {
        let host = self.hosts.note_host_request(caller)?;
        let now = self.core.now();
        let Some((id, health)) = about else { return Ok(()) };
        let code = self.service(caller, &id)?.service().declared.code.clone();
        let health = health.heard(now);
        let edit = |profile: &mut AgentProfile| {
            for service in profile.services.iter_mut().filter(|it| it.id == id && it.health != health.status) {
                service.health = health.status;
                service.updated_at = now;
            }
            Ok(())
        };
        Box::pin(self.edit_profile(caller.author(), &host, "service.reported", edit)).await?;
        host.live().compat().services.entry(code).or_default().health = Some(health);
        Ok(())
    }

    /// It comes back if its agent declares it again.
    pub async fn forget_service(&self, caller: &Caller, id: &str) -> Result<()> {
        let view = self.service(caller, id)?;
        let host = self.hosts.managed_host(caller, view.host.id)?;
        let edit = |profile: &mut AgentProfile| {
            profile.services.retain(|service| service.id != id);
            Ok(())
        };
        self.edit_profile(caller.author(), &host, "service.forgotten", edit).await?;
        host.live().compat().services.remove(&view.service().declared.code);
        Ok(())
    }
}

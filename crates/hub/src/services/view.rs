//! A service as callers see it: what was declared, and the status that follows from its host's.

use std::sync::Arc;

use fleetward_access::{HostId, named_enum};
use fleetward_store::{AgentProfile, HealthStatus, Service, ServiceAction};
use fleetward_wire::Timestamp;

use super::Services;
use super::declare::host_of_service;
use crate::cache::{KnownHost, StateCache};
use crate::caller::Caller;
use crate::hosts::HostStatus;
use crate::live::ReportedHealth;
use crate::{Error, Result};

named_enum! {
    pub enum ServiceStatus {
        Healthy = "HEALTHY",
        Unhealthy = "UNHEALTHY",
        Unknown = "UNKNOWN",
        /// Its host has not reported since it got a new token.
        Stale = "STALE",
        Offline = "OFFLINE",
    }
}

impl From<HealthStatus> for ServiceStatus {
    fn from(health: HealthStatus) -> Self {
        match health {
            HealthStatus::Up => Self::Healthy,
            HealthStatus::Degraded | HealthStatus::Down => Self::Unhealthy,
            HealthStatus::Unknown => Self::Unknown,
        }
    }
}

pub struct ServiceView {
    pub host: Arc<KnownHost>,
    pub status: ServiceStatus,
    pub reported_at: Timestamp,
    /// The latest.
    pub health: Option<Arc<ReportedHealth>>,
    profile: Arc<AgentProfile>,
    index: usize,
}

impl ServiceView {
    pub fn service(&self) -> &Service {
        &self.profile.services[self.index]
    }

    pub fn name(&self) -> &str {
        let declared = &self.service().declared;
        declared.name.as_ref().unwrap_or(&declared.code)
    }

    pub fn action(&self, name: &str) -> Result<&ServiceAction> {
        let found = self.service().declared.actions.iter().find(|action| action.name == name);
        found.ok_or_else(|| Error::not_found("ACTION_NOT_FOUND", "this service declares no such action"))
    }
}

impl StateCache {
    fn service_views(&self, host: &Arc<KnownHost>, now: Timestamp) -> Vec<ServiceView> {
        let Some(profile) = self.profiles.get(&host.id) else { return Vec::new() };
        let live = host.live();
        let host_status = self.status_of(host, &live, now);
        let view = |(index, service): (usize, &Service)| {
            let pulse = live.compat.as_ref().and_then(|compat| compat.services.get(&service.declared.code));
            let pulse = pulse.cloned().unwrap_or_default();
            ServiceView {
                host: host.clone(),
                status: match host_status {
                    HostStatus::Online => service.health.into(),
                    HostStatus::Pending => ServiceStatus::Stale,
                    _ => ServiceStatus::Offline,
                },
                reported_at: pulse.reported_at.unwrap_or(service.updated_at),
                // Another hub may have received a newer status, which these details would not describe.
                health: pulse.health.filter(|health| health.status == service.health),
                profile: profile.clone(),
                index,
            }
        };
        self.services(host.id).iter().enumerate().map(view).collect()
    }
}

impl Services {
    /// Of one host or of all, by name.
    pub fn services(&self, caller: &Caller, host_id: Option<HostId>) -> Vec<ServiceView> {
        let cache = self.core.cache();
        let now = self.core.now();
        let ids: Vec<HostId> = host_id.map_or_else(|| cache.profiles.keys().copied().collect(), |id| vec![id]);
        let hosts = ids.into_iter().filter_map(|id| cache.host(id)).filter(|host| caller.sees(host));
        let mut views: Vec<_> = hosts.flat_map(|host| cache.service_views(host, now)).collect();
        views.sort_by_cached_key(|view| (view.name().to_lowercase(), view.host.id));
        views
    }

    pub fn service(&self, caller: &Caller, id: &str) -> Result<ServiceView> {
        let siblings = host_of_service(id).map(|host_id| self.services(caller, Some(host_id))).unwrap_or_default();
        let found = siblings.into_iter().find(|view| view.service().id == id);
        found.ok_or_else(|| Error::not_found("CAPSULE_SERVICE_NOT_FOUND", "service not found"))
    }

    /// For a host that the caller has been shown.
    pub fn agent_profile(&self, host: &KnownHost) -> Option<Arc<AgentProfile>> {
        self.core.cache().profiles.get(&host.id).cloned()
    }
}

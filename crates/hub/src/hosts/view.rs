//! A host as callers see it: its record, its live state and the status that follows from both.

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, HostId, Scope, named_enum};
use fleetward_store::{Host, Reporter};
use fleetward_wire::report::Container;
use fleetward_wire::{Report, Timestamp};

use super::Hosts;
use crate::cache::{KnownCredential, KnownHost, StateCache};
use crate::caller::Caller;
use crate::live::{LiveState, NixosState};
use crate::{Error, Result};

/// A host is not offline until it has missed this many reports, whatever the setting says.
pub(crate) const MISSED_REPORTS: u32 = 3;

named_enum! {
    pub enum HostStatus {
        /// It has not reported yet, or not with its new token.
        Pending = "pending",
        Online = "online",
        Offline = "offline",
        Disabled = "disabled",
        Revoked = "revoked",
    }
}

named_enum! {
    /// What can report for a host now.
    pub enum Access {
        HostToken = "host_token",
        SharedToken = "shared_token",
        ApiToken = "api_token",
        Local = "local",
        None = "none",
    }
}

pub struct HostView {
    pub host: Arc<KnownHost>,
    pub status: HostStatus,
    pub access: Access,
    /// Its newest host token, or else the API token that reports for it.
    pub token: Option<Arc<KnownCredential>>,
    pub last_seen_at: Option<Timestamp>,
    pub report: Option<Arc<Report>>,
    pub containers: Option<Arc<Vec<Container>>>,
    pub docker_agent_takes_commands: bool,
    pub nixos: Option<Arc<NixosState>>,
    /// Positive when the host's clock is ahead.
    pub clock_skew_seconds: Option<i64>,
    pub warnings: Vec<&'static str>,
    cpu_hundredths: Vec<u16>,
}

impl HostView {
    /// By its id or its name.
    pub fn container(&self, wanted: &str) -> Result<&Container> {
        let mut containers = self.containers.iter().flat_map(|containers| containers.iter());
        let found = containers.find(|known| known.id == wanted || known.name == wanted);
        found.ok_or_else(|| Error::not_found("CONTAINER_NOT_FOUND", "this host has no such container"))
    }

    /// The latest CPU percentages, oldest first.
    pub fn cpu_series(&self) -> impl ExactSizeIterator<Item = f64> {
        self.cpu_hundredths.iter().map(|hundredths| f64::from(*hundredths) / 100.0)
    }
}

impl StateCache {
    /// The API token that holds a part of a host, while it lives and may still report that part.
    pub(crate) fn live_holder(
        &self,
        host: &Host,
        holder: Option<CredentialId>,
        scope: Scope,
        now: Timestamp,
    ) -> Option<&Arc<KnownCredential>> {
        let token = self.credential(holder?)?;
        let rights = self.rights_of(token, now)?;
        (rights.scopes.contains(scope) && rights.selector.matches(&host.labels)).then_some(token)
    }

    fn reporting_token(&self, host: &Host, now: Timestamp) -> Option<&Arc<KnownCredential>> {
        match host.reporter {
            Reporter::HostToken => self.host_tokens(host.id).iter().rfind(|token| token.is_live(now)),
            Reporter::ApiToken => self
                .live_holder(host, host.metrics_holder, Scope::HostAgentReport, now)
                .or_else(|| self.live_holder(host, host.containers_holder, Scope::DockerReport, now)),
            Reporter::SharedToken | Reporter::Local => None,
        }
    }

    pub(crate) fn access_of(&self, host: &Host, now: Timestamp) -> Access {
        match host.reporter {
            Reporter::SharedToken => Access::SharedToken,
            Reporter::Local => Access::Local,
            _ if self.reporting_token(host, now).is_none() => Access::None,
            Reporter::HostToken => Access::HostToken,
            Reporter::ApiToken => Access::ApiToken,
        }
    }

    /// When the host counts as offline if nothing more comes.
    pub(crate) fn offline_at(&self, host: &Host, live: &LiveState) -> Option<Timestamp> {
        if live.compat.as_ref().is_some_and(|compat| compat.left_at == live.last_seen_at) {
            return live.last_seen_at;
        }
        let settings = &self.account(host.account_id).settings;
        let stated = live.report.as_ref().and_then(|newest| newest.value.interval_seconds);
        let reported = stated.map_or(live.pace.interval_seconds.into(), |seconds| seconds.ceil() as u32);
        let interval = reported.max(settings.agent_interval_seconds.unwrap_or(0));
        let silence = settings.offline_after_seconds.max(interval.saturating_mul(MISSED_REPORTS));
        Some(live.last_seen_at? + Duration::from_secs(silence.into()))
    }

    pub(crate) fn status_of(&self, host: &Host, live: &LiveState, now: Timestamp) -> HostStatus {
        let oldest_token = self.host_tokens(host.id).iter().find(|token| token.is_live(now));
        // A report on the old token may still land while the rotation commits, so time alone does not tell.
        let is_unheard =
            |token: &Arc<KnownCredential>| token.last_use().is_none() || live.last_seen_at < Some(token.created_at);
        match self.offline_at(host, live) {
            _ if host.reporter == Reporter::HostToken && oldest_token.is_none() => HostStatus::Revoked,
            _ if host.disabled => HostStatus::Disabled,
            None => HostStatus::Pending,
            Some(offline_at) if now >= offline_at => HostStatus::Offline,
            // An agent that has only a rotated token is being refused, however recently it reported.
            Some(_) if oldest_token.is_some_and(is_unheard) && !host.is_on_shared_token(now) => HostStatus::Pending,
            Some(_) => HostStatus::Online,
        }
    }

    pub(crate) fn view(&self, host: &Arc<KnownHost>, live: &LiveState, now: Timestamp) -> HostView {
        HostView {
            host: host.clone(),
            status: self.status_of(host, live, now),
            access: self.access_of(host, now),
            token: self.reporting_token(host, now).cloned(),
            last_seen_at: live.last_seen_at,
            report: live.report.as_ref().map(|newest| newest.value.clone()),
            containers: live.containers.as_ref().map(|newest| newest.value.clone()),
            docker_agent_takes_commands: self
                .live_holder(host, host.containers_holder, Scope::DockerManage, now)
                .is_some(),
            nixos: live.compat.as_ref().and_then(|compat| compat.nixos.clone()),
            clock_skew_seconds: live.clock.skew_seconds(),
            warnings: live.warnings.clone(),
            cpu_hundredths: live.cpu.iter().copied().collect(),
        }
    }
}

impl Hosts {
    pub fn host(&self, caller: &Caller, id: HostId) -> Result<HostView> {
        let host = self.visible_host(caller, id)?;
        Ok(self.core.cache().view(&host, &host.live(), self.core.now()))
    }

    /// By name.
    pub fn hosts(&self, caller: &Caller) -> Vec<HostView> {
        let mut hosts = self.fleet_update(caller, None).hosts;
        hosts.sort_by_cached_key(|view| view.host.name.to_ascii_lowercase());
        hosts
    }
}

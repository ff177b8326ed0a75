//! Adding, editing and deleting hosts.

use std::sync::Arc;

use fleetward_access::{AccountId, HostId, Labels, Selector};
use fleetward_store::{AgentProfile, EndReason, Host, HostState, Reporter};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::Hosts;
use super::names::check_host_name;
use super::view::{HostStatus, HostView};
use crate::cache::{KnownHost, StateCache};
use crate::caller::{Caller, labels_within};
use crate::core::Change;
use crate::credentials::Minted;
use crate::live::Part;
use crate::options::Quota;
use crate::{Error, Result};

/// A chart reads the history of each, so a name that is deleted again and again must not pile them up.
const MAX_PAST_IDS: usize = 64;

/// `None` leaves a field as it is.
#[derive(Default)]
pub struct HostEdit {
    pub name: Option<String>,
    pub labels: Option<Labels>,
    pub decommissioned: Option<bool>,
}

pub(crate) fn no_such_host() -> Error {
    Error::not_found("HOST_NOT_FOUND", "host not found")
}

impl StateCache {
    /// For a name that no host has now.
    pub(crate) fn reject_removed_name(&self, account_id: AccountId, name: &str) -> Result<()> {
        let latest = self.deleted_namesakes(account_id, name).max_by_key(|old| old.deleted_at);
        if latest.is_some_and(|old| !old.may_reenroll) {
            let why = format!("the host {name:?} was removed; an operator must allow it to enroll again");
            return Err(Error::forbidden(why).with_code("HOST_REMOVED"));
        }
        Ok(())
    }
}

impl StateCache {
    /// The one part of the host that an agent's token holds, if another token reports the other.
    fn own_part_of_shared_host(&self, caller: &Caller, host: &Host, now: Timestamp) -> Option<Part> {
        let own = &caller.principal.rights.confined_to;
        let is_anothers = |part: Part| {
            self.live_holder(host, part.holder(host), part.scope(), now).is_some_and(|token| !own.contains(&token.id))
        };
        match (is_anothers(Part::Metrics), is_anothers(Part::Containers)) {
            _ if own.is_empty() => None,
            (true, _) => Some(Part::Containers),
            (_, true) => Some(Part::Metrics),
            _ => None,
        }
    }
}

impl Change<'_> {
    /// A host that is not saved yet. It rejoins the history of deleted namesakes that `issuer` could see.
    pub fn new_host(&mut self, name: String, labels: Labels, reporter: Reporter, issuer: &Selector) -> Host {
        let mut host = Host {
            id: self.next_host_id(),
            account_id: self.author.account_id,
            name,
            alias: None,
            labels,
            reporter,
            shared_until: None,
            metrics_holder: None,
            containers_holder: None,
            registered_with: None,
            created_with: self.author.credential_id,
            past_ids: Vec::new(),
            hardening: None,
            disabled: false,
            decommissioned: false,
            may_reenroll: false,
            created_at: self.now,
            updated_at: self.now,
            deleted_at: None,
            imported_seen_at: None,
            is_ephemeral: false,
            awaits_approval: false,
        };
        self.rejoin_history(&mut host, issuer);
        host
    }

    fn rejoin_history(&self, host: &mut Host, issuer: &Selector) {
        let cache = self.core.cache();
        for old in cache
            .deleted_namesakes(host.account_id, &host.name)
            .filter(|old| !old.is_ephemeral && issuer.matches(&old.labels))
        {
            host.past_ids.extend(old.past_ids.iter().chain([&old.id]));
        }
        host.past_ids.sort();
        host.past_ids.dedup();
        host.past_ids.drain(..host.past_ids.len().saturating_sub(MAX_PAST_IDS));
    }

    /// An agent's own token must not undo the deletion of its host, by whichever route.
    pub fn reject_revival_by_agent(&self, caller: &Caller, name: &str) -> Result<()> {
        if caller.is_confined() { self.core.cache().reject_removed_name(caller.account_id, name) } else { Ok(()) }
    }

    fn free_name(&self, caller: &Caller, name: &str, own_id: Option<HostId>) -> Result<String> {
        let name = check_host_name(name)?;
        let holder = self.core.cache().host_named(caller.account_id, &name).map(|holder| holder.id);
        match holder {
            None => self.reject_revival_by_agent(caller, &name).map(|()| name),
            _ if holder == own_id => Ok(name),
            _ => Err(Error::invalid("host name already taken").with_code("HOST_NAME_TAKEN")),
        }
    }

    /// Deletes the host. An agent's token gives up only its own part of one that it shares with another token.
    pub async fn commit_removal(mut self, caller: &Caller, host: &KnownHost) -> Result<()> {
        let part = self.core.cache().own_part_of_shared_host(caller, host, self.now);
        let Some(part) = part else {
            self.delete_host(host).await?;
            return self.commit().await;
        };
        let mut rest = Host { updated_at: self.now, ..host.record.clone() };
        let (holder, name) = match part {
            Part::Metrics => (&mut rest.metrics_holder, "metrics"),
            Part::Containers => (&mut rest.containers_holder, "containers"),
        };
        *holder = None;
        self.audit("host.agent_removed", &rest, json!({ "part": name }));
        self.save(rest);
        self.commit_and_then(|| host.live().forget_part(part)).await
    }

    pub async fn delete_host(&mut self, host: &Host) -> Result<()> {
        self.revoke_host_tokens(host.id, EndReason::HostDeleted);
        self.db.delete::<HostState>(host.id).await?;
        self.forget_services(host.id);
        self.audit("host.deleted", host, if host.is_ephemeral { json!({ "ephemeral": true }) } else { json!({}) });
        self.save(Host { deleted_at: Some(self.now), updated_at: self.now, ..host.clone() });
        Ok(())
    }

    fn forget_services(&mut self, host_id: HostId) {
        let profile = self.core.cache().profile(host_id);
        if !profile.services.is_empty() {
            self.save(AgentProfile { services: Vec::new(), ..profile });
        }
    }
}

impl Hosts {
    /// Reads an id from a path: a number, or the id that an imported agent had.
    pub fn parse_host_id(&self, text: &str) -> Option<HostId> {
        text.parse().map(HostId).ok().or_else(|| self.core.cache().host_id_of_alias(text))
    }

    pub fn host_id_named(&self, caller: &Caller, name: &str) -> Result<HostId> {
        let cache = self.core.cache();
        let host = cache.host_named(caller.account_id, name).filter(|host| caller.sees(host));
        host.map(|host| host.id).ok_or_else(no_such_host)
    }

    pub(crate) fn visible_host(&self, caller: &Caller, id: HostId) -> Result<Arc<KnownHost>> {
        self.core.cache().host(id).filter(|host| caller.sees(host)).cloned().ok_or_else(no_such_host)
    }

    /// For a command about its containers, which the token that reports them may give by itself.
    pub(crate) fn host_with_managed_containers(&self, caller: &Caller, id: HostId) -> Result<Arc<KnownHost>> {
        let host = self.partly_managed_host(caller, id)?;
        let own_part = self.core.cache().own_part_of_shared_host(caller, &host, self.core.now());
        if own_part == Some(Part::Containers) { Ok(host) } else { self.managed_host(caller, id) }
    }

    fn partly_managed_host(&self, caller: &Caller, id: HostId) -> Result<Arc<KnownHost>> {
        self.core.cache().host(id).filter(|host| caller.manages(host)).cloned().ok_or_else(no_such_host)
    }

    /// For a change to the whole host.
    pub(crate) fn managed_host(&self, caller: &Caller, id: HostId) -> Result<Arc<KnownHost>> {
        let host = self.partly_managed_host(caller, id)?;
        if self.core.cache().own_part_of_shared_host(caller, &host, self.core.now()).is_some() {
            return Err(Error::forbidden(
                "another token reports for this host too, so this one may only remove its own part",
            ));
        }
        Ok(host)
    }

    pub async fn create_host(&self, caller: &Caller, name: &str, labels: &Labels) -> Result<Minted<HostView>> {
        let mut change = self.core.begin(caller).await?;
        let name = change.free_name(caller, name, None)?;
        let labels = labels_within(caller, labels)?;
        change.charge_new_host(Quota::NewHosts)?;
        let host = change.new_host(name, labels, Reporter::HostToken, caller.selector());
        let token = change.issue_host_token(&host, caller);
        change.audit("host.created", &host, json!({ "labels": host.labels }));
        change.commit().await?;
        Ok(Minted { token, record: self.host(caller, host.id)? })
    }

    pub async fn edit_host(&self, caller: &Caller, id: HostId, edit: HostEdit) -> Result<HostView> {
        let mut change = self.core.begin(caller).await?;
        let old = self.managed_host(caller, id)?;
        let mut host = Host { updated_at: change.now, ..old.record.clone() };
        if let Some(name) = edit.name {
            host.name = change.free_name(caller, &name, Some(id))?;
            change.rejoin_history(&mut host, caller.selector());
        }
        if let Some(labels) = edit.labels {
            caller.principal.may_reach(&Selector(labels.clone()))?;
            host.labels = labels;
        }
        host.decommissioned = edit.decommissioned.unwrap_or(host.decommissioned);
        let summary =
            |host: &Host| json!({ "name": host.name, "labels": host.labels, "decommissioned": host.decommissioned });
        change.audit("host.updated", &host, json!({ "before": summary(&old), "after": summary(&host) }));
        change.save(host);
        change.commit().await?;
        self.host(caller, id)
    }

    /// A disabled host keeps its token, and its reports are refused.
    pub async fn set_host_disabled(&self, caller: &Caller, id: HostId, disabled: bool) -> Result<HostView> {
        let mut change = self.core.begin(caller).await?;
        let host = self.managed_host(caller, id)?;
        if self.host(caller, id)?.status == HostStatus::Revoked {
            return Err(Error::conflict("AGENT_REVOKED", "this host is revoked: it must register or get a new token"));
        }
        let action = match disabled {
            true => "agent.disabled",
            false if host.awaits_approval => "agent.approved",
            false => "agent.enabled",
        };
        change.audit(action, &host.record, json!({}));
        change.save(Host { disabled, awaits_approval: false, updated_at: change.now, ..host.record.clone() });
        change.commit().await?;
        self.host(caller, id)
    }

    /// Its history stays until retention ends it.
    pub async fn delete_host(&self, caller: &Caller, id: HostId) -> Result<()> {
        let change = self.core.begin(caller).await?;
        change.commit_removal(caller, &*self.partly_managed_host(caller, id)?).await
    }

    /// Deleted hosts whose name no shared or API token may bring back, newest first.
    pub fn blocked_hosts(&self, caller: &Caller) -> Vec<Arc<KnownHost>> {
        let mut hosts: Vec<_> =
            self.core.cache().deleted_hosts().filter(|host| !host.may_reenroll && caller.sees(host)).cloned().collect();
        hosts.sort_by_key(|host| std::cmp::Reverse((host.deleted_at, host.id)));
        hosts
    }

    /// Lets a shared or API token bring a deleted host's name back.
    pub async fn allow_reenroll(&self, caller: &Caller, id: HostId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let may_allow = |host: &&Arc<KnownHost>| caller.sees(host) && !caller.is_confined();
        let found = self.core.cache().deleted_hosts().filter(may_allow).find(|host| host.id == id).cloned();
        let host = found.ok_or_else(no_such_host)?;
        change.audit("host.reenroll_allowed", &host.record, json!({}));
        change.save(Host { may_reenroll: true, updated_at: change.now, ..host.record.clone() });
        change.commit().await
    }

    /// Counts a host token's request as a sign of life, in memory only.
    pub(crate) fn note_host_request(&self, caller: &Caller) -> Result<Arc<KnownHost>> {
        let host = caller.host.clone().ok_or_else(|| Error::forbidden("this needs a host token"))?;
        let now = self.core.now();
        host.charge_reports(1, now)?;
        host.live().mark_seen(now);
        Ok(host)
    }
}

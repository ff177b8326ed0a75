//! A rollout offers one version to the hosts that its selector picks, including those that come later.

use fleetward_access::{RolloutId, Selector};
use fleetward_store::{Account, Reporter, Rollout};
use fleetward_wire::Update;
use semver::Version;
use serde_json::json;

use super::Updates;
use crate::caller::Caller;
use crate::{Error, Result};

/// They are looked through whenever an agent asks for its policy.
const MAX_ROLLOUTS: usize = 100;

pub struct RolloutProgress {
    pub rollout: Rollout,
    /// The hosts that it picks and that have reported an agent's version.
    pub hosts: usize,
    /// Those of them that run its version or a later one.
    pub updated_hosts: usize,
}

pub(crate) fn versions_rolled_out_to<'a>(caller: &'a Caller, account: &'a Account) -> impl Iterator<Item = &'a str> {
    // Only a host token says which host is asking.
    let picks = |selector: &Selector| {
        caller.host.as_ref().map_or(selector.matches_all(), |host| selector.matches(&host.labels))
    };
    account.settings.rollouts.iter().filter(move |rollout| picks(&rollout.selector)).map(|rollout| &*rollout.version)
}

/// Lowest first.
fn newer_versions(caller: &Caller, account: &Account, running: &str) -> Vec<Version> {
    let Ok(running) = Version::parse(running) else { return Vec::new() };
    let versions = versions_rolled_out_to(caller, account).filter_map(|version| Version::parse(version).ok());
    let mut newer: Vec<_> = versions.filter(|version| version.cmp_precedence(&running).is_gt()).collect();
    newer.sort();
    newer
}

impl Updates {
    /// Whether a newer version is rolled out to the caller, with or without a build for its target yet.
    pub fn awaits_update(&self, caller: &Caller, running: &str) -> bool {
        !newer_versions(caller, &self.core.account(caller), running).is_empty()
    }

    pub fn rollouts(&self, caller: &Caller) -> Vec<RolloutProgress> {
        let account = self.core.account(caller);
        let own = account.settings.rollouts.iter().filter(|rollout| caller.selector().covers(&rollout.selector));
        own.map(|rollout| self.progress_of(caller, rollout)).collect()
    }

    fn progress_of(&self, caller: &Caller, rollout: &Rollout) -> RolloutProgress {
        let wanted = Version::parse(&rollout.version).ok();
        let mut progress = RolloutProgress { rollout: rollout.clone(), hosts: 0, updated_hosts: 0 };
        let cache = self.core.cache();
        let picked = cache.hosts().filter(|host| caller.sees(host) && rollout.selector.matches(&host.labels));
        for host in picked.filter(|host| host.reporter != Reporter::Local) {
            let live = host.live();
            let system = live.report.as_ref().and_then(|newest| newest.value.system.as_ref());
            if let Some(running) = system.and_then(|system| system.agent_version.as_deref()) {
                progress.hosts += 1;
                progress.updated_hosts += usize::from(Version::parse(running).ok() >= wanted);
            }
        }
        progress
    }

    /// It replaces a rollout with the same selector.
    pub async fn start_rollout(&self, caller: &Caller, version: &str, selector: Selector) -> Result<RolloutProgress> {
        caller.principal.may_reach(&selector)?;
        let mut change = self.core.begin(caller).await?;
        if !change.db.releases(caller.account_id).await?.iter().any(|release| release.version == version) {
            return Err(Error::invalid("version: no build of that version has been uploaded"));
        }
        let mut account = Account::clone(&self.core.account(caller));
        let rollouts = &mut account.settings.rollouts;
        rollouts.retain(|rollout| rollout.selector != selector);
        if rollouts.len() >= MAX_ROLLOUTS {
            return Err(Error::invalid(format!("there may be at most {MAX_ROLLOUTS} rollouts; stop one first")));
        }
        let rollout =
            Rollout { id: RolloutId::random(), version: version.to_owned(), selector, created_at: change.now };
        rollouts.push(rollout.clone());
        change.audit("rollout.started", &rollout, json!({ "selector": rollout.selector }));
        change.save(account);
        change.commit().await?;
        Ok(self.progress_of(caller, &rollout))
    }

    /// Hosts that have updated stay as they are.
    pub async fn stop_rollout(&self, caller: &Caller, id: RolloutId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let mut account = Account::clone(&self.core.account(caller));
        let rollouts = &mut account.settings.rollouts;
        let index = rollouts.iter().position(|rollout| rollout.id == id && caller.selector().covers(&rollout.selector));
        let rollout = rollouts.remove(index.ok_or_else(|| Error::not_found("NOT_FOUND", "no such rollout"))?);
        change.audit("rollout.stopped", &rollout, json!({ "selector": rollout.selector }));
        change.save(account);
        change.commit().await
    }

    /// The highest version that is rolled out to this agent, is above its own, and has a build for its target.
    pub async fn update_for(&self, caller: &Caller, target: &str, running: &str) -> Result<Option<Update>> {
        let account = self.core.account(caller);
        for version in newer_versions(caller, &account, running).iter().rev() {
            if let Some(release) =
                self.core.store().read().await?.release(account.id, &version.to_string(), target).await?
            {
                let path = format!("/download/releases/{}", release.id);
                let version = release.version;
                let sha256 = release.sha256;
                let signature = release.signature;
                return Ok(Some(Update { version, path, sha256, signature }));
            }
        }
        Ok(None)
    }
}

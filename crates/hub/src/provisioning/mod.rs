//! Configuration as code: an account's rules, channels, checks, status pages and trust rules as one document.
//!
//! Applying one is a single change, so it is all or nothing, and undoing a leak takes it back like any other.

mod channels;
mod checks;
mod fields;
mod matching;
mod pages;
mod plan;
mod rules;
mod trust_rules;

use std::sync::Arc;

pub use fields::Fields;
use fleetward_access::{Need, Scope};
pub use matching::Desired;
pub use pages::{DesiredItem, DesiredPage, MonitorName};
pub use plan::{ConfigAction, ConfigChange, ConfigSection, FieldChange};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::alerts::{RuleEdit, RuleExtras};
use crate::caller::Caller;
use crate::checks::{CheckEdit, Checks};
use crate::core::{Change, Core};
use crate::credentials::Credentials;
use crate::federation::{Federation, NewTrustRule};
use crate::notifications::{ChannelEdit, ChannelExtras, Notifications};
use crate::status_pages::StatusPages;

/// A section that is `None` is left as it is. Within an item, what is absent gets its default, but secrets are kept.
#[derive(Default)]
#[non_exhaustive]
pub struct DesiredConfig {
    pub rules: Option<Vec<Desired<(RuleEdit, RuleExtras)>>>,
    pub channels: Option<Vec<Desired<(ChannelEdit, ChannelExtras)>>>,
    pub checks: Option<Vec<Desired<CheckEdit>>>,
    pub status_pages: Option<Vec<DesiredPage>>,
    pub trust_rules: Option<Vec<Desired<NewTrustRule>>>,
    /// Also delete what a given section leaves out.
    pub prunes: bool,
    pub is_dry_run: bool,
}

/// It holds no secret. A section that the caller may not read is absent.
#[derive(Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ExportedConfig {
    pub rules: Vec<Fields>,
    /// Each lists the fields that it has and that are left out, as `kept_secrets`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channels: Option<Vec<Fields>>,
    pub checks: Vec<Fields>,
    pub status_pages: Vec<Fields>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trust_rules: Option<Vec<Fields>>,
}

pub(crate) struct Provisioning {
    core: Arc<Core>,
    credentials: Arc<Credentials>,
    federation: Arc<Federation>,
    notifications: Arc<Notifications>,
    checks: Arc<Checks>,
    status_pages: Arc<StatusPages>,
}

/// One document on its way into the hub.
struct Applying<'a> {
    hub: &'a Provisioning,
    caller: &'a Caller,
    change: Change<'a>,
    prunes: bool,
    changes: Vec<ConfigChange>,
}

impl DesiredConfig {
    /// Each section needs what its own routes need, even for a dry run, which can confirm a guess at a secret.
    fn scopes(&self) -> impl Iterator<Item = (ConfigSection, Scope)> {
        let sections = [
            (self.rules.is_some(), ConfigSection::Rules, Scope::MonitoringWrite),
            (self.channels.is_some(), ConfigSection::Channels, Scope::SettingsWrite),
            (self.checks.is_some(), ConfigSection::Checks, Scope::ChecksManage),
            (self.status_pages.is_some(), ConfigSection::StatusPages, Scope::ChecksManage),
            (self.trust_rules.is_some(), ConfigSection::TrustRules, Scope::SettingsWrite),
        ];
        sections.into_iter().filter_map(|(is_given, section, scope)| is_given.then_some((section, scope)))
    }
}

impl Provisioning {
    pub fn new(
        core: &Arc<Core>,
        credentials: &Arc<Credentials>,
        federation: &Arc<Federation>,
        notifications: &Arc<Notifications>,
        checks: &Arc<Checks>,
        status_pages: &Arc<StatusPages>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            credentials: credentials.clone(),
            federation: federation.clone(),
            notifications: notifications.clone(),
            checks: checks.clone(),
            status_pages: status_pages.clone(),
        })
    }

    pub fn export_config(&self, caller: &Caller) -> Result<ExportedConfig> {
        caller.require_whole_account()?;
        let reads_settings = caller.authorize(Need::Scope(Scope::SettingsRead)).is_ok();
        Ok(ExportedConfig {
            rules: self.export_rules(caller),
            channels: reads_settings.then(|| self.export_channels(caller)).transpose()?,
            checks: self.export_checks(caller),
            status_pages: self.export_pages(caller),
            trust_rules: reads_settings.then(|| self.export_trust_rules(caller)),
        })
    }

    /// Returns what it changed, or would change. An error begins with its item, such as `checks[2]: `.
    pub async fn apply_config(&self, caller: &Caller, desired: DesiredConfig) -> Result<Vec<ConfigChange>> {
        caller.require_whole_account()?;
        for (section, scope) in desired.scopes() {
            caller.authorize(Need::Scope(scope)).map_err(|denial| matching::placed(denial.into(), section))?;
        }
        if desired.scopes().next().is_none() {
            return Ok(Vec::new());
        }
        let change = self.core.begin(caller).await?;
        let mut applying = Applying { hub: self, caller, change, prunes: desired.prunes, changes: Vec::new() };
        let policy = applying.apply_rules(desired.rules)?;
        Box::pin(applying.apply_channels(desired.channels, &policy)).await?;
        let checks = Box::pin(applying.apply_checks(desired.checks)).await?;
        applying.apply_pages(desired.status_pages, &checks)?;
        Box::pin(applying.apply_trust_rules(desired.trust_rules)).await?;

        let Applying { change, mut changes, .. } = applying;
        if desired.is_dry_run || changes.is_empty() {
            changes.iter_mut().for_each(|planned| planned.ping_token = None);
            return Ok(changes);
        }
        if changes.iter().any(|it| matches!(it.section, ConfigSection::Channels | ConfigSection::TrustRules)) {
            self.credentials.require_recent_login(caller)?;
        }
        change.commit().await.map(|()| changes)
    }
}

//! An account's general settings. None of them changes who can log in.

mod policies;

use std::sync::Arc;

use fleetward_store::{Account, AccountSettings};
use serde_json::json;

use crate::caller::Caller;
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::hosts::MISSED_REPORTS;
use crate::text::within;
use crate::trail::{settings_state, with_difference};
use crate::{Error, Result};

const MAX_RETENTION_DAYS: u32 = 3650;

/// What is absent stays as it is.
pub struct SettingsEdit {
    pub agent_interval_seconds: Option<Option<u32>>,
    pub offline_after_seconds: Option<u32>,
    pub raw_retention_days: Option<u32>,
    pub rollup_retention_days: Option<u32>,
}

impl SettingsEdit {
    fn applied_to(&self, old: &AccountSettings) -> Result<AccountSettings> {
        let mut new = old.clone();
        let interval = self.agent_interval_seconds.unwrap_or(old.agent_interval_seconds);
        new.agent_interval_seconds = interval.map(|it| within("agent_interval_seconds", it, 1..=3600)).transpose()?;
        let shortest = MISSED_REPORTS * interval.unwrap_or(1);
        // A longer interval takes the old limit along.
        new.offline_after_seconds = self.offline_after_seconds.unwrap_or(old.offline_after_seconds.max(shortest));
        within(
            "offline_after_seconds, which is at least three intervals,",
            new.offline_after_seconds,
            shortest..=604_800,
        )?;
        new.raw_retention_days = self.raw_retention_days.unwrap_or(old.raw_retention_days);
        new.rollup_retention_days = self.rollup_retention_days.unwrap_or(old.rollup_retention_days);
        within("raw_retention_days", new.raw_retention_days, 1..=MAX_RETENTION_DAYS)?;
        within("rollup_retention_days", new.rollup_retention_days, 1..=MAX_RETENTION_DAYS)?;
        if new.rollup_retention_days < new.raw_retention_days {
            return Err(Error::invalid("rollup_retention_days must not be less than raw_retention_days"));
        }
        Ok(new)
    }
}

pub(crate) fn with_agent_interval(old: &AccountSettings, seconds: u32) -> Result<AccountSettings> {
    let edit = SettingsEdit {
        agent_interval_seconds: Some(Some(seconds)),
        offline_after_seconds: None,
        raw_retention_days: None,
        rollup_retention_days: None,
    };
    edit.applied_to(old)
}

pub(crate) struct Settings {
    core: Arc<Core>,
    host_history: Arc<HostHistory>,
}

impl Settings {
    pub fn new(core: &Arc<Core>, host_history: &Arc<HostHistory>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), host_history: host_history.clone() })
    }

    /// With the retention that is in force, which is the first account's.
    pub fn general_settings(&self, caller: &Caller) -> AccountSettings {
        let cache = self.core.cache();
        let AccountSettings { raw_retention_days, rollup_retention_days, .. } = cache.first_account().settings;
        AccountSettings {
            raw_retention_days,
            rollup_retention_days,
            ..cache.account(caller.account_id).settings.clone()
        }
    }

    pub async fn edit_general_settings(&self, caller: &Caller, edit: SettingsEdit) -> Result<()> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let old = self.general_settings(caller);
        let account = self.core.account(caller);
        let settings = edit.applied_to(&old)?;
        let retention = |it: &AccountSettings| (it.raw_retention_days, it.rollup_retention_days);
        if !account.is_first && retention(&settings) != retention(&old) {
            return Err(Error::forbidden("retention is hub-wide, so only the hub's first account may change it"));
        }
        let details = json!({
            "agent_interval_seconds": settings.agent_interval_seconds,
            "offline_after_seconds": settings.offline_after_seconds,
            "raw_retention_days": settings.raw_retention_days,
            "rollup_retention_days": settings.rollup_retention_days,
        });
        change.audit(
            "settings.updated",
            &*account,
            with_difference(details, &settings_state(&old), &settings_state(&settings)),
        );
        change.save(Account { settings, ..Account::clone(&account) });
        change.commit().await?;
        self.host_history.apply_retention();
        Ok(())
    }
}

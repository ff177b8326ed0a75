//! Creating, editing and deleting checks, and replacing a heartbeat's token.

use std::sync::Arc;

use fleetward_access::{CheckId, Selector};
use fleetward_probe::Probe;
use fleetward_store::{Check, CheckMethod, CheckSettings, Credential, EndReason};
use fleetward_wire::{Token, TokenPrefix};
use serde_json::json;

use super::Checks;
use super::edit::{CheckEdit, default_check_name};
use crate::cache::{KnownCheck, Monitor};
use crate::caller::{Caller, labels_within};
use crate::core::Change;
use crate::outbound::addresses::check_host;
use crate::trail::with_difference;
use crate::{Error, Result};

#[non_exhaustive]
pub struct SavedCheck {
    pub id: CheckId,
    /// For a heartbeat. This is the only time that it exists in the clear.
    pub ping_token: Option<Token>,
}

pub(super) fn no_such_check() -> Error {
    Error::not_found("CHECK_NOT_FOUND", "check not found")
}

impl Change<'_> {
    /// Revokes the check's token, if it has one that works.
    fn revoke_ping_token(&mut self, check: &Check, reason: EndReason) {
        let token = check.ping_token_id.and_then(|id| self.core.cache().credential(id).cloned());
        if let Some(token) = token.filter(|token| token.ended_at.is_none()) {
            self.revoke(&token, reason);
        }
    }

    fn give_ping_token(&mut self, check: &mut Check) -> Token {
        self.revoke_ping_token(check, EndReason::Rotated);
        let (token, record) = self.mint(TokenPrefix::Ping);
        check.ping_token_id = Some(record.id);
        self.save(Credential { name: Some(check.settings.name.clone()), ..record });
        token
    }

    /// Returns a heartbeat's token.
    pub(crate) fn add_check(&mut self, id: CheckId, settings: CheckSettings) -> Option<Token> {
        let mut check = Check {
            id,
            account_id: self.author.account_id,
            settings,
            ping_token_id: None,
            scheduled_at: self.now,
            created_at: self.now,
            deleted_at: None,
        };
        let ping_token = check.settings.heartbeat().is_some().then(|| self.give_ping_token(&mut check));
        self.audit("check.created", &check, json!(check.settings));
        self.save(check);
        ping_token
    }

    pub(crate) fn update_check(&mut self, old: &Check, settings: CheckSettings) {
        let schedule_of =
            |settings: &CheckSettings| (settings.enabled, settings.heartbeat().map(|it| it.schedule.clone()));
        let scheduled_at =
            if schedule_of(&settings) == schedule_of(&old.settings) { old.scheduled_at } else { self.now };
        let details = with_difference(json!({}), &json!(old.settings), &json!(settings));
        let check = Check { settings, scheduled_at, ..old.clone() };
        self.audit("check.updated", &check, details);
        self.save(check);
    }

    pub(crate) fn delete_check(&mut self, check: &Check) {
        self.revoke_ping_token(check, EndReason::Revoked);
        self.audit("check.deleted", check, json!(check.settings));
        self.save(Check { deleted_at: Some(self.now), ..check.clone() });
    }
}

impl Checks {
    pub(crate) fn visible_check(&self, caller: &Caller, id: CheckId) -> Result<Arc<KnownCheck>> {
        let check = self.core.cache().checks.check(id).cloned();
        check.filter(|check| caller.sees_monitor(Monitor::Check(check))).ok_or_else(no_such_check)
    }

    pub async fn create_check(&self, caller: &Caller, edit: CheckEdit) -> Result<SavedCheck> {
        let settings = edit.applied_to(None, self.core.now())?;
        let mut change = self.core.begin(caller).await?;
        let id = change.db.next_check_id().await?;
        let settings = self.admitted(&change, caller, id, settings)?;
        let ping_token = change.add_check(id, settings);
        change.commit().await.map(|()| SavedCheck { id, ping_token })
    }

    pub async fn edit_check(&self, caller: &Caller, id: CheckId, edit: CheckEdit) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let old = self.visible_check(caller, id)?;
        let settings = edit.applied_to(Some(&old.settings), change.now)?;
        // Or a caller could aim the agents of hosts that it cannot see.
        if let Some(from) = settings.probe().and_then(|plan| plan.from.as_ref())
            && old.settings.probe().is_some_and(|plan| plan.from.as_ref() == Some(from))
        {
            caller.principal.may_reach(from)?;
        }
        let settings = self.admitted(&change, caller, id, settings)?;
        change.update_check(&old.record, settings);
        change.commit().await
    }

    /// Its history stays until retention removes it.
    pub async fn delete_check(&self, caller: &Caller, id: CheckId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        change.delete_check(&self.visible_check(caller, id)?.record);
        change.commit().await
    }

    /// The old one stops at once.
    pub async fn rotate_ping_token(&self, caller: &Caller, id: CheckId) -> Result<SavedCheck> {
        let mut change = self.core.begin(caller).await?;
        let mut check = self.visible_check(caller, id)?.record.clone();
        if check.settings.heartbeat().is_none() {
            return Err(Error::conflict("NOT_A_HEARTBEAT", "only a heartbeat has a ping token"));
        }
        let ping_token = Some(change.give_ping_token(&mut check));
        change.audit("ping_token.rotated", &check, json!({}));
        change.save(check);
        change.commit().await.map(|()| SavedCheck { id, ping_token })
    }

    /// The settings within the caller's reach and the quota, and under a name that is free.
    fn admitted(
        &self,
        change: &Change,
        caller: &Caller,
        id: CheckId,
        settings: CheckSettings,
    ) -> Result<CheckSettings> {
        let mut settings = self.within_reach(caller, settings)?;
        change.require_room_for_check(id, &settings)?;
        settings.name = self.free_name(caller, id, &settings)?;
        Ok(settings)
    }

    /// The settings within the caller's selector and the address rules.
    pub(crate) fn within_reach(&self, caller: &Caller, mut settings: CheckSettings) -> Result<CheckSettings> {
        settings.labels = labels_within(caller, &settings.labels)?;
        if let CheckMethod::Probe(plan) = &mut settings.method {
            if let Some(from) = &mut plan.from {
                *from = Selector(labels_within(caller, &from.0)?);
            }
            let probe = Probe::parse(&plan.spec).ok().filter(|_| plan.from.is_none());
            if let Some(host) = probe.as_ref().and_then(Probe::first_host) {
                let field = if plan.spec.options.dns_server.is_some() { "dns_server" } else { "target" };
                let allowed = check_host(host, self.may_reach_private(caller.account_id));
                allowed.map_err(|rule| Error::invalid(format!("{field}: {rule}")))?;
            }
        }
        Ok(settings)
    }

    /// Names are unique among the checks that the caller can see, so that they give away no others.
    fn free_name(&self, caller: &Caller, id: CheckId, settings: &CheckSettings) -> Result<String> {
        let cache = self.core.cache();
        if cache.checks.check(id).is_some_and(|old| old.settings.name == settings.name) {
            return Ok(settings.name.clone());
        }
        let is_free = |name: &String| {
            let has_it = |other: &Check| other.id != id && other.settings.name.eq_ignore_ascii_case(name);
            !cache.checks.all().any(|other| has_it(other) && caller.sees_monitor(Monitor::Check(other)))
        };
        if !settings.name.is_empty() {
            let taken = || Error::conflict("NAME_TAKEN", "name: another check has this name");
            return Some(settings.name.clone()).filter(is_free).ok_or_else(taken);
        }
        let name = default_check_name(settings)?;
        let numbered = format!("{name} ({id})");
        Ok(Some(name).filter(is_free).unwrap_or(numbered))
    }
}

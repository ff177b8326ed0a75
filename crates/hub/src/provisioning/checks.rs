//! The document's uptime checks.

use std::sync::Arc;

use fleetward_access::CheckId;
use fleetward_store::{CheckMethod, CheckSettings, PingSchedule};
use serde_json::json;

use super::fields::{Fields, fields_of};
use super::matching::{Desired, Key, Matcher, at, with_ids_where_needed};
use super::plan::ConfigSection::Checks;
use super::{Applying, Provisioning};
use crate::cache::KnownCheck;
use crate::caller::Caller;
use crate::checks::{CheckEdit, default_check_name};
use crate::{Error, Result};

/// Every check of the account, as it will be.
pub(super) type CheckList = Vec<(CheckId, CheckSettings)>;

fn key_of(check: &Arc<KnownCheck>) -> Key {
    (check.id.to_string(), check.settings.name.clone())
}

fn check_fields(settings: &CheckSettings) -> Fields {
    let common = json!({
        "name": settings.name,
        "enabled": (!settings.enabled).then_some(false),
        "labels": settings.labels,
        "type": settings.kind(),
    });
    match &settings.method {
        CheckMethod::Probe(plan) => {
            let own = json!({
                "target": plan.spec.target,
                "interval_seconds": plan.interval_seconds,
                "timeout_seconds": plan.spec.timeout_seconds,
                "failures": plan.failures,
            });
            let mut fields = fields_of([common, own, json!(plan.spec.options)]);
            // An empty selector is every host, which is not the same as none.
            fields.extend(plan.from.as_ref().map(|from| ("from".to_owned(), json!(from))));
            fields
        }
        CheckMethod::Heartbeat(heartbeat) => {
            let schedule = match &heartbeat.schedule {
                PingSchedule::PeriodSeconds(seconds) => json!({ "period_seconds": seconds }),
                PingSchedule::Cron(line) => json!(line),
            };
            fields_of([common, schedule, json!({ "grace_seconds": heartbeat.grace_seconds })])
        }
    }
}

impl Provisioning {
    /// Oldest first.
    fn own_checks(&self, caller: &Caller) -> Vec<Arc<KnownCheck>> {
        let cache = self.core.cache();
        let mut checks: Vec<_> = cache.checks.all().filter(|it| it.account_id == caller.account_id).cloned().collect();
        checks.sort_by_key(|check| check.id);
        checks
    }

    pub(super) fn export_checks(&self, caller: &Caller) -> Vec<Fields> {
        with_ids_where_needed(
            self.own_checks(caller).iter().map(|it| (key_of(it), check_fields(&it.settings))).collect(),
        )
    }

    pub(super) fn check_list(&self, caller: &Caller) -> CheckList {
        self.own_checks(caller).iter().map(|check| (check.id, check.settings.clone())).collect()
    }
}

impl Applying<'_> {
    pub(super) async fn apply_checks(&mut self, desired: Option<Vec<Desired<CheckEdit>>>) -> Result<CheckList> {
        let Some(desired) = desired else { return Ok(self.hub.check_list(self.caller)) };
        let mut matcher = Matcher::new(self.hub.own_checks(self.caller), key_of, &desired);
        let mut next_id = self.change.db.next_check_id().await?;
        let mut list = CheckList::new();
        for (index, item) in desired.into_iter().enumerate() {
            list.push(self.apply_check(&mut matcher, item, &mut next_id).map_err(at(Checks, index))?);
        }
        for check in matcher.rest() {
            if self.prunes {
                self.change.delete_check(&check.record);
                self.plan_change(Checks, &check.settings.name, None, None);
            } else {
                list.push((check.id, check.settings.clone()));
            }
        }
        self.change.require_room_for_checks(list.iter().map(|(_, settings)| settings))?;
        Ok(list)
    }

    fn apply_check(
        &mut self,
        matcher: &mut Matcher<Arc<KnownCheck>>,
        item: Desired<CheckEdit>,
        next_id: &mut CheckId,
    ) -> Result<(CheckId, CheckSettings)> {
        let mut settings = item.fields.applied_to(None, self.change.now)?;
        if settings.name.is_empty() {
            settings.name = default_check_name(&settings)?;
        }
        let stored = matcher.take_known(item.id.as_deref(), &settings.name)?;
        if let Some(old) = stored.as_ref().filter(|old| old.settings == settings) {
            return Ok((old.id, settings));
        }
        let settings = self.hub.checks.within_reach(self.caller, settings)?;
        let before = stored.as_ref().map(|old| check_fields(&old.settings));
        let (id, ping_token) = match stored {
            Some(old) if old.settings.kind() != settings.kind() => {
                return Err(Error::invalid("type cannot be changed: use another name"));
            }
            Some(old) => {
                self.change.update_check(&old.record, settings.clone());
                (old.id, None)
            }
            None => {
                let id = *next_id;
                next_id.0 += 1;
                (id, self.change.add_check(id, settings.clone()))
            }
        };
        self.plan_change(Checks, &settings.name, before, Some(check_fields(&settings))).ping_token = ping_token;
        Ok((id, settings))
    }
}

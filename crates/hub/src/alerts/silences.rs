//! Silences hold back notifications. The alerts still show. A state that outlasts the silence notifies then, and an
//! event inside it never does.

use std::time::Duration;

use fleetward_access::{CheckId, HostId, Selector};
use fleetward_store::{AlertPolicy, Silence};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::Alerts;
use crate::caller::{Caller, Target, labels_within};
use crate::text::{title, within};
use crate::{Error, Result};

const MAX_SILENCES: usize = 1000;
const KEPT_AFTER_END: Duration = Duration::from_hours(1);

pub struct NewSilence {
    pub host_id: Option<HostId>,
    pub selector: Selector,
    pub rule_id: Option<String>,
    pub starts_at: Option<Timestamp>,
    pub ends_at: Option<Timestamp>,
    pub duration_seconds: Option<u32>,
    pub comment: Option<String>,
}

/// A host may report an event only after the silence around it has ended.
pub(super) fn prune_silences(policy: &mut AlertPolicy, now: Timestamp) {
    let has_room = policy.silences.len() < MAX_SILENCES;
    let oldest_end = if has_room { now - KEPT_AFTER_END } else { now };
    policy.silences.retain(|silence| silence.ends_at > oldest_end);
}

fn audited(silence: Silence) -> (Silence, Target, serde_json::Value) {
    let target = Target::new("silence", &silence.id, silence.comment.as_deref().unwrap_or("silence"));
    let target = Target { host_id: silence.host_id, ..target };
    let details = json!(silence);
    (silence, target, details)
}

impl Alerts {
    fn silence_concerns(&self, silence: &Silence, caller: &Caller) -> bool {
        match (silence.host_id, silence.check_id) {
            (Some(id), _) => self.hosts.visible_host(caller, id).is_ok(),
            (None, Some(id)) => self.checks.visible_check(caller, id).is_ok(),
            (None, None) => caller.selector().covers(&silence.selector),
        }
    }

    /// Those in force and those to come.
    pub fn silences(&self, caller: &Caller) -> Vec<Silence> {
        let is_listed =
            |silence: &&Silence| silence.ends_at > self.core.now() && self.silence_concerns(silence, caller);
        self.alert_policy(caller).silences.iter().filter(is_listed).cloned().collect()
    }

    pub async fn create_silence(&self, caller: &Caller, new: NewSilence) -> Result<Silence> {
        self.create_silence_with_check(caller, new, None).await
    }

    /// Programs build [`NewSilence`] field by field, so the check is passed beside it.
    pub async fn create_silence_with_check(
        &self,
        caller: &Caller,
        new: NewSilence,
        check_id: Option<CheckId>,
    ) -> Result<Silence> {
        if new.host_id.is_some() && check_id.is_some() {
            return Err(Error::invalid("give host_id or check_id, not both"));
        }
        check_id.map(|id| self.checks.visible_check(caller, id)).transpose()?;
        new.host_id.map(|id| self.hosts.visible_host(caller, id)).transpose()?;
        let starts_at = new.starts_at.unwrap_or_else(|| self.core.now());
        let ends_at = match (new.ends_at, new.duration_seconds) {
            (Some(at), None) => at,
            (None, Some(seconds)) => {
                starts_at + Duration::from_secs(within("duration_seconds", seconds, 1..=u32::MAX)?.into())
            }
            _ => return Err(Error::invalid("give either ends_at or duration_seconds")),
        };
        if ends_at <= starts_at.max(self.core.now()) {
            return Err(Error::invalid("ends_at must be in the future, and after starts_at"));
        }
        let silence = Silence {
            id: uuid::Uuid::new_v4().to_string(),
            host_id: new.host_id,
            check_id,
            selector: Selector(labels_within(caller, &new.selector.0)?),
            rule_id: new.rule_id,
            starts_at,
            ends_at,
            comment: title("comment", new.comment.as_deref())?,
            created_by: caller.author().actor.name,
        };
        self.edit_alert_policy(caller, "silence.created", |policy| {
            if silence.rule_id.as_ref().is_some_and(|id| policy.rules.iter().all(|rule| rule.id != *id)) {
                return Err(Error::invalid("rule_id names no rule"));
            }
            within("the number of silences", policy.silences.len() + 1, 0..=MAX_SILENCES)?;
            policy.silences.push(silence.clone());
            Ok(audited(silence))
        })
        .await
    }

    pub async fn delete_silence(&self, caller: &Caller, id: &str) -> Result<()> {
        let delete = |policy: &mut AlertPolicy| {
            let is_listed = |it: &Silence| it.ends_at > self.core.now() && self.silence_concerns(it, caller);
            let place = policy.silences.iter().position(|it| it.id == id && is_listed(it));
            let silence =
                policy.silences.remove(place.ok_or_else(|| Error::not_found("NOT_FOUND", "no such silence"))?);
            Ok(audited(silence))
        };
        self.edit_alert_policy(caller, "silence.deleted", delete).await.map(drop)
    }
}

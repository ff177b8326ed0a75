//! Silences hold back notices. The alerts still show, and are announced if they outlast the silence.

use std::time::Duration;

use fleetward_access::{HostId, Selector};
use fleetward_store::{Activation, Alert, AlertPolicy, Silence};
use fleetward_wire::Timestamp;
use serde_json::json;

use crate::audit::Target;
use crate::directory::Directory;
use crate::hosts::labels_within;
use crate::text::{title, within};
use crate::{Caller, Error, Hub, Result};

const MAX_SILENCES: usize = 1000;

pub struct NewSilence {
    pub host_id: Option<HostId>,
    pub selector: Selector,
    pub rule_id: Option<String>,
    pub starts_at: Option<Timestamp>,
    pub ends_at: Option<Timestamp>,
    pub duration_seconds: Option<u32>,
    pub comment: Option<String>,
}

impl Directory {
    pub(super) fn is_silenced(&self, policy: &AlertPolicy, alert: &Alert, now: Timestamp) -> bool {
        let Some(host) = alert.host_id.and_then(|id| self.host(id)).filter(|_| alert.rule_id.is_some()) else {
            return false;
        };
        let covers = |silence: &Silence| {
            (silence.starts_at..silence.ends_at).contains(&now)
                && silence.host_id.is_none_or(|id| id == host.id)
                && silence.selector.matches(&host.labels)
                && (silence.rule_id.is_none() || silence.rule_id == alert.rule_id)
        };
        policy.activation != Activation::Active || policy.silences.iter().any(covers)
    }
}

fn audited(silence: Silence) -> (Silence, Target, serde_json::Value) {
    let target = Target::new("silence", &silence.id, silence.comment.as_deref().unwrap_or("silence"));
    let (target, details) = (Target { host_id: silence.host_id, ..target }, json!(silence));
    (silence, target, details)
}

impl Hub {
    fn silence_concerns(&self, silence: &Silence, caller: &Caller) -> bool {
        match silence.host_id {
            Some(id) => self.visible_host(caller, id).is_ok(),
            None => caller.selector().covers(&silence.selector),
        }
    }

    /// Those in force and those to come.
    pub fn silences(&self, caller: &Caller) -> Vec<Silence> {
        let is_listed = |silence: &&Silence| silence.ends_at > self.now() && self.silence_concerns(silence, caller);
        self.alert_policy(caller).silences.iter().filter(is_listed).cloned().collect()
    }

    pub async fn create_silence(&self, caller: &Caller, new: NewSilence) -> Result<Silence> {
        new.host_id.map(|id| self.visible_host(caller, id)).transpose()?;
        let starts_at = new.starts_at.unwrap_or_else(|| self.now());
        let ends_at = match (new.ends_at, new.duration_seconds) {
            (Some(at), None) => at,
            (None, Some(seconds)) => {
                starts_at + Duration::from_secs(within("duration_seconds", seconds, 1..=u32::MAX)?.into())
            }
            _ => return Err(Error::invalid("give either ends_at or duration_seconds")),
        };
        if ends_at <= starts_at.max(self.now()) {
            return Err(Error::invalid("ends_at must be in the future, and after starts_at"));
        }
        let silence = Silence {
            id: uuid::Uuid::new_v4().to_string(),
            host_id: new.host_id,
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
            let place = policy.silences.iter().position(|it| it.id == id && self.silence_concerns(it, caller));
            let silence =
                policy.silences.remove(place.ok_or_else(|| Error::not_found("NOT_FOUND", "no such silence"))?);
            Ok(audited(silence))
        };
        self.edit_alert_policy(caller, "silence.deleted", delete).await.map(drop)
    }
}

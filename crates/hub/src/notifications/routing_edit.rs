//! Validates what a user enters for a channel's routing.

use fleetward_store::{AlertPolicy, QuietHours, Routing};

use crate::calendar::QuietSchedule;
use crate::text::within;
use crate::{Error, Result};

const WEEK_SECONDS: u32 = 7 * 86_400;
const MAX_RULE_IDS: usize = 200;

/// What is absent stays as it is, and `Some(None)` turns a setting off.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct RoutingEdit {
    pub rule_ids: Option<Vec<String>>,
    pub remind_every_seconds: Option<Option<u32>>,
    pub escalate_after_seconds: Option<Option<u32>>,
    pub quiet_hours: Option<Option<QuietHours>>,
}

impl RoutingEdit {
    pub(super) fn applied_to(self, old: &Routing, policy: &AlertPolicy) -> Result<Routing> {
        let routing = Routing {
            rule_ids: self.rule_ids.unwrap_or_else(|| old.rule_ids.clone()),
            remind_every_seconds: self.remind_every_seconds.unwrap_or(old.remind_every_seconds),
            escalate_after_seconds: self.escalate_after_seconds.unwrap_or(old.escalate_after_seconds),
            quiet_hours: self.quiet_hours.unwrap_or_else(|| old.quiet_hours.clone()),
        };
        within("the number of rule_ids", routing.rule_ids.len(), 0..=MAX_RULE_IDS)?;
        // One whose rule was deleted stays, because an empty list would mean every rule.
        let is_known = |id: &String| {
            id == Routing::SECURITY || old.rule_ids.contains(id) || policy.rules.iter().any(|rule| rule.id == *id)
        };
        if let Some(index) = routing.rule_ids.iter().position(|id| !is_known(id)) {
            return Err(Error::invalid(format!("rule_ids[{index}] names no rule, or one that is being deleted")));
        }
        if let Some(seconds) = routing.remind_every_seconds {
            within("remind_every_seconds", seconds, 60..=WEEK_SECONDS)?;
        }
        if let Some(seconds) = routing.escalate_after_seconds {
            within("escalate_after_seconds", seconds, 1..=WEEK_SECONDS)?;
        }
        if routing.quiet_hours.as_ref().map(QuietSchedule::parse).transpose()?.is_some_and(|it| it.never_ends()) {
            return Err(Error::invalid(
                "quiet_hours cover the whole week; pause the channel, or limit it to security alerts",
            ));
        }
        Ok(routing)
    }
}

/// Whether the channel then gets fewer alerts, or gets them later.
pub(super) fn is_narrower(old: &Routing, new: &Routing) -> bool {
    let keeps_rules = new.rule_ids.is_empty()
        || (!old.rule_ids.is_empty() && old.rule_ids.iter().all(|id| new.rule_ids.contains(id)));
    let has_other_quiet_hours = new.quiet_hours.is_some() && new.quiet_hours != old.quiet_hours;
    !keeps_rules || new.escalate_after_seconds > old.escalate_after_seconds || has_other_quiet_hours
}

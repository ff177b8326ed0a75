//! What is sent while nobody acknowledges an alert: escalations, reminders, and what quiet hours have held back.

use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{Alert, Channel, FollowUp};
use fleetward_wire::Timestamp;

use super::naming::is_event;
use super::steps::Decision;
use crate::alert_log::{has_follow_ups, is_quiet, wants};
use crate::cache::StateCache;

/// `Some(None)` is the notification that the channel would have had at once, but for its quiet hours.
fn due_for(channel: &Channel, alert: &Alert, now: Timestamp) -> Option<Option<FollowUp>> {
    let announced_at = alert.announced_at?;
    let has_passed = |since: Timestamp, seconds: u32| now >= since + Duration::from_secs(seconds.into());
    let routing = &channel.routing;
    if !alert.announced_to.contains(&channel.id) {
        return match routing.escalate_after_seconds {
            Some(seconds) => has_passed(announced_at, seconds).then_some(Some(FollowUp::Escalation)),
            None => routing.quiet_hours.is_some().then_some(None),
        };
    }
    let sent_at = alert.sent_at.get(&channel.id).copied().unwrap_or(announced_at);
    if sent_at < announced_at {
        return Some(None);
    }
    let reminds = routing.remind_every_seconds.is_some_and(|seconds| has_passed(sent_at, seconds));
    (reminds && !is_event(alert)).then_some(Some(FollowUp::Reminder))
}

pub(super) fn follow_ups(cache: &StateCache, now: Timestamp) -> Vec<Decision> {
    let channels: Vec<_> = cache.alerts.channels.values().filter(|channel| has_follow_ups(channel)).collect();
    if channels.is_empty() {
        return Vec::new();
    }
    let decide = |alert: &Arc<Alert>| {
        let due = |channel: &&Arc<Channel>| {
            let follow_up = due_for(channel, alert, now)?;
            (wants(cache, channel, alert) && !is_quiet(channel, alert, now)).then_some((channel.id, follow_up))
        };
        let due: Vec<_> = channels.iter().filter_map(due).collect();
        let is_held = || {
            let policy = cache.alerts.policy(alert.account_id);
            cache.is_silenced(&policy, alert, now) || cache.down_parent_of(&policy, alert).is_some()
        };
        (!due.is_empty() && !is_held()).then(|| Decision::FollowUp(alert.clone(), due))
    };
    cache.alerts.active().filter(|alert| alert.acknowledged_at.is_none()).filter_map(decide).collect()
}

//! Which channels get an alert, and when. Quiet hours never hold back an alert that has no rule.

use fleetward_store::{Alert, AlertLevel, Channel, ChannelKind, Routing};
use fleetward_wire::Timestamp;

use crate::cache::StateCache;
use crate::calendar::QuietSchedule;

/// Whether the channel is for such an alert, now or later.
pub(crate) fn wants(cache: &StateCache, channel: &Channel, alert: &Alert) -> bool {
    let monitor = cache.monitor_of(alert);
    let is_selected = monitor.map_or(channel.selector.matches_all(), |it| channel.selector.matches(it.labels()));
    let rule_ids = &channel.routing.rule_ids;
    let rule_id = alert.rule_id.as_deref().unwrap_or(Routing::SECURITY);
    let is_routed = rule_ids.is_empty() || rule_ids.iter().any(|id| id == rule_id);
    let is_on = channel.enabled && channel.former_of.is_none();
    channel.account_id == alert.account_id && is_on && alert.level >= channel.min_level && is_selected && is_routed
}

/// The channel's quiet hours, if they apply to this alert.
fn quiet_schedule(channel: &Channel, alert: &Alert) -> Option<QuietSchedule> {
    let hours = channel.routing.quiet_hours.as_ref()?;
    let is_exempt = alert.rule_id.is_none() || (hours.except_critical && alert.level == AlertLevel::Critical);
    (!is_exempt).then(|| QuietSchedule::parse(hours).ok())?
}

pub(crate) fn is_quiet(channel: &Channel, alert: &Alert, now: Timestamp) -> bool {
    quiet_schedule(channel, alert).is_some_and(|schedule| schedule.is_quiet_at(now))
}

/// Whether the channel may get an alert the moment that it fires or gets worse.
pub(super) fn is_notified_at_once(channel: &Channel, alert: &Alert, now: Timestamp) -> bool {
    let awaits_escalation =
        channel.routing.escalate_after_seconds.is_some() && !alert.announced_to.contains(&channel.id);
    !awaits_escalation && !is_quiet(channel, alert, now)
}

/// When the channel is told of an alert's end. PagerDuty pages until it hears of that.
pub(super) fn time_to_tell_of_end(channel: &Channel, alert: &Alert, now: Timestamp) -> Timestamp {
    let schedule = quiet_schedule(channel, alert).filter(|_| channel.kind != ChannelKind::PagerDuty);
    schedule.map_or(now, |schedule| schedule.end_after(now))
}

/// Whether it may get an alert later than the others, or again.
pub(crate) fn has_follow_ups(channel: &Channel) -> bool {
    let Routing { remind_every_seconds, escalate_after_seconds, quiet_hours, .. } = &channel.routing;
    remind_every_seconds.is_some() || escalate_after_seconds.is_some() || quiet_hours.is_some()
}

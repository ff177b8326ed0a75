//! An alert's beginning and end. Each step and its notifications share one transaction, so none is lost or sent twice.

use std::sync::Arc;

use fleetward_access::ChannelId;
use fleetward_store::{Alert, AlertEnding, Channel, ChannelKind, FollowUp, Notification, NotificationContent};
use fleetward_wire::Timestamp;

use super::routing::{has_follow_ups, is_notified_at_once, time_to_tell_of_end, wants};
use crate::Result;
use crate::cache::{AlertUpdate, Update};
use crate::core::Change;

pub(crate) const REBOOT: &str = "reboot";
pub(crate) const GUEST_MIGRATED: &str = "guest-migrated";

pub(crate) fn notification_of(alert: &Alert, channel_id: ChannelId, now: Timestamp) -> Notification {
    Notification {
        id: uuid::Uuid::new_v4().to_string(),
        channel_id,
        queued_at: now,
        is_urgent: alert.rule_id.is_none(),
        content: NotificationContent {
            alert_id: alert.id,
            kind: alert.kind.clone(),
            title: alert.title.clone(),
            level: alert.level,
            host_id: alert.host_id,
            host: alert.host_name.clone(),
            credential_id: alert.credential_id,
            check_id: alert.check_id,
            check: alert.check_name.clone(),
            follow_up: None,
            subject: alert.subject.clone(),
            message: alert.message.clone(),
            value: alert.value,
            threshold: alert.threshold,
            started_at: alert.started_at,
            ended_at: alert.ended_at,
            ending: alert.ending,
        },
    }
}

impl Change<'_> {
    /// The alerts that this change has saved so far, latest first.
    pub fn saved_alerts(&self) -> impl Iterator<Item = &Alert> {
        self.updates().iter().rev().filter_map(|update| match update {
            Update::Alerts(AlertUpdate::Alert(alert)) => Some(&**alert),
            _ => None,
        })
    }

    /// The alert as this change would leave it, unless it has ended.
    pub fn current_alert(&self, alert: &Alert) -> Option<Alert> {
        let saved = self.saved_alerts().find(|saved| saved.id == alert.id).cloned();
        saved.or_else(|| self.core.cache().alerts.current(alert)).filter(|alert| alert.ended_at.is_none())
    }

    pub fn save_alert(&mut self, alert: Alert) {
        self.save(AlertUpdate::Alert(Box::new(alert)));
    }

    /// Saves the alert, and queues its notifications unless it is silenced.
    pub async fn announce(&mut self, mut alert: Alert) -> Result<()> {
        let audience = self.audience(&alert);
        alert.announced_at = audience.as_ref().map(|_| self.now).or(alert.announced_at);
        self.notify(alert, audience.into_iter().flatten().map(|id| (id, None)).collect()).await
    }

    /// Saves the alert, and queues a notification for each of these channels that still exists.
    pub async fn notify(&mut self, mut alert: Alert, channels: Vec<(ChannelId, Option<FollowUp>)>) -> Result<()> {
        let mut notifications = Vec::new();
        for (id, follow_up) in channels {
            let Some(channel) = self.core.cache().alerts.channels.get(&id).cloned() else { continue };
            let mut notification = notification_of(&alert, id, self.now);
            notification.content.follow_up = follow_up;
            notifications.push(notification);
            alert.announced_to.retain(|known| *known != id);
            alert.announced_to.push(id);
            alert.sent_at.remove(&id);
            alert.sent_at.extend(has_follow_ups(&channel).then_some((id, self.now)));
        }
        self.save_alert(alert);
        Ok(self.db.save_all(&notifications).await?)
    }

    fn audience(&self, alert: &Alert) -> Option<Vec<ChannelId>> {
        let cache = self.core.cache();
        let is_paused = |id: ChannelId| {
            let pauses = |update: &Update| matches!(update, Update::Alerts(AlertUpdate::Channel(it)) if it.id == id && !it.enabled);
            alert.rule_id.is_none() && self.updates().iter().any(pauses)
        };
        let wants = |channel: &&Arc<Channel>| {
            wants(&cache, channel, alert) && is_notified_at_once(channel, alert, self.now) && !is_paused(channel.id)
        };
        let is_silenced = cache.is_silenced(&cache.alerts.policy(alert.account_id), alert, self.now);
        (!is_silenced).then(|| cache.alerts.channels.values().filter(wants).map(|channel| channel.id).collect())
    }

    pub async fn end_alert(&mut self, alert: &Alert, ending: AlertEnding) -> Result<()> {
        let Some(alert) = self.current_alert(alert) else { return Ok(()) };
        let alert = Alert { ended_at: Some(self.now), ending: Some(ending), ..alert };
        // Nothing recovers from a reboot, a migration or a leak: they are events.
        let is_event = [REBOOT, GUEST_MIGRATED].contains(&alert.kind.as_str()) || alert.rule_id.is_none();
        // PagerDuty keeps an incident open until it hears of the end, even an event's.
        let wants_end =
            |channel: &Arc<Channel>| channel.enabled && (!is_event || channel.kind == ChannelKind::PagerDuty);
        let notification = |id: &ChannelId| {
            let channel = self.core.cache().alerts.channels.get(id).cloned().filter(wants_end)?;
            Some(notification_of(&alert, *id, time_to_tell_of_end(&channel, &alert, self.now)))
        };
        let notifications: Vec<_> = alert.announced_to.iter().filter_map(notification).collect();
        self.save_alert(alert);
        Ok(self.db.save_all(&notifications).await?)
    }
}

//! An alert's beginning and end. Each step and its notifications share one transaction, so none is lost or sent twice.

use std::sync::Arc;

use fleetward_access::ChannelId;
use fleetward_store::{Alert, AlertEnding, Channel, ChannelKind, Notification, NotificationContent};
use fleetward_wire::Timestamp;

use crate::Result;
use crate::cache::{AlertUpdate, StateCache, Update};
use crate::core::Change;

pub(crate) const REBOOT: &str = "reboot";

pub(crate) fn wants(cache: &StateCache, channel: &Channel, alert: &Alert) -> bool {
    let host = alert.host_id.and_then(|id| cache.host(id));
    let is_selected = host.map_or(channel.selector.matches_all(), |host| channel.selector.matches(&host.labels));
    let is_on = channel.enabled && channel.former_of.is_none();
    channel.account_id == alert.account_id && is_on && alert.level >= channel.min_level && is_selected
}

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
        if let Some(channels) = self.audience(&alert) {
            self.queue_notifications(&alert, &channels).await?;
            alert.announced_at = Some(self.now);
            alert.announced_to.retain(|id| !channels.contains(id));
            alert.announced_to.extend(channels);
        }
        self.save_alert(alert);
        Ok(())
    }

    fn audience(&self, alert: &Alert) -> Option<Vec<ChannelId>> {
        let cache = self.core.cache();
        let is_paused = |id: ChannelId| {
            let pauses = |update: &Update| matches!(update, Update::Alerts(AlertUpdate::Channel(it)) if it.id == id && !it.enabled);
            alert.rule_id.is_none() && self.updates().iter().any(pauses)
        };
        let wants = |channel: &&Arc<Channel>| wants(&cache, channel, alert) && !is_paused(channel.id);
        let is_silenced = cache.is_silenced(&cache.alerts.policy(alert.account_id), alert, self.now);
        (!is_silenced).then(|| cache.alerts.channels.values().filter(wants).map(|channel| channel.id).collect())
    }

    pub async fn end_alert(&mut self, alert: &Alert, ending: AlertEnding) -> Result<()> {
        let Some(alert) = self.current_alert(alert) else { return Ok(()) };
        let alert = Alert { ended_at: Some(self.now), ending: Some(ending), ..alert };
        // Nothing recovers from a reboot or a leak: they are events.
        let is_event = alert.kind == REBOOT || alert.rule_id.is_none();
        // PagerDuty keeps an incident open until it hears of the end, even an event's.
        let wants_end =
            |channel: &Arc<Channel>| channel.enabled && (!is_event || channel.kind == ChannelKind::PagerDuty);
        let is_notified = |id: &ChannelId| self.core.cache().alerts.channels.get(id).is_some_and(wants_end);
        let channels: Vec<_> = alert.announced_to.iter().copied().filter(is_notified).collect();
        if !channels.is_empty() {
            self.queue_notifications(&alert, &channels).await?;
        }
        self.save_alert(alert);
        Ok(())
    }

    async fn queue_notifications(&mut self, alert: &Alert, channels: &[ChannelId]) -> Result<()> {
        let notifications: Vec<_> = channels.iter().map(|id| notification_of(alert, *id, self.now)).collect();
        Ok(self.db.save_all(&notifications).await?)
    }
}

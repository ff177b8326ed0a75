//! A channel is notified when it is about to get fewer alerts, so that a leaked credential cannot mute it in secret.
//!
//! The notification waits for a hidden copy of the channel as it was. So it survives a restart, and no later edit
//! can stop it or send it elsewhere. Such a copy also serves the recipients of a mail whom the server has deferred.

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{AlertId, ChannelId};
use fleetward_store::{Addressing, Alert, Channel, Notification};

use super::Notifications;
use super::routing_edit::is_narrower;
use crate::alert_log::{notification_of, wants};
use crate::cache::AlertUpdate;
use crate::caller::{Author, Caller};
use crate::core::{Change, SecurityAlert};
use crate::quotas::FORMER_CHANNELS;
use crate::{Error, Result};

/// What an edit takes from the channel, if anything.
pub(super) fn loss(old: &Channel, new: &Channel, changes_only_template: bool) -> Option<&'static str> {
    if !new.enabled {
        Some("paused")
    } else if changes_only_template && new.addressing == old.addressing {
        Some("given another template")
    } else if new.sealed != old.sealed || new.addressing != old.addressing {
        Some("given another address or secret")
    } else if !new.selector.covers(&old.selector)
        || new.min_level > old.min_level
        || is_narrower(&old.routing, &new.routing)
    {
        Some("narrowed to fewer alerts")
    } else {
        None
    }
}

impl Notifications {
    /// Those of the channel's account.
    fn hidden_copies_beside(&self, channel: &Channel) -> Vec<Arc<Channel>> {
        let is_copy = |other: &&Arc<Channel>| other.former_of.is_some() && other.account_id == channel.account_id;
        self.core.cache().alerts.channels.values().filter(is_copy).cloned().collect()
    }

    /// Once it has been notified, or the hub has given up.
    pub(super) async fn delete_former_channel(&self, channel: &Channel) -> Result<()> {
        let mut change = self.core.begin_as(Author::hub(channel.account_id)).await?;
        if change.db.count_notifications(channel.id).await? == 0 {
            change.save(AlertUpdate::ChannelDeleted(channel.id));
        }
        change.commit().await
    }

    pub(super) async fn notify_before_change(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        old: &Channel,
        loss: &str,
    ) -> Result<()> {
        if !old.enabled {
            return Ok(());
        }
        let waiting = self.hidden_copies_beside(old).len();
        // Only tokens are refused, so that one cannot keep people from their channels.
        if waiting >= FORMER_CHANNELS && caller.principal.role.is_none() {
            let why = "too many channels have yet to be notified of earlier changes";
            return Err(Error::throttled(Duration::from_mins(1), why).with_code("QUOTA_EXCEEDED"));
        }
        if waiting >= 2 * FORMER_CHANNELS {
            return Ok(());
        }
        let message = format!("This channel, \"{}\", is being {loss} by {}.", old.name, change.author.describe());
        let alert =
            SecurityAlert { credential_id: caller.credential_id(), ..SecurityAlert::new("channel-changed", message) };
        self.send_to_former(change, old, &Alert { id: AlertId::random(), ..change.new_security_alert(alert) }).await
    }

    /// Sends the alert that this change has just raised to those of the channels that want it and do not get it.
    pub(crate) async fn repeat_alert_to(&self, change: &mut Change<'_>, former_channels: &[Channel]) -> Result<()> {
        let Some(alert) = change.saved_alerts().next().cloned() else { return Ok(()) };
        for channel in former_channels {
            if !alert.announced_to.contains(&channel.id) && wants(&self.core.cache(), channel, &alert) {
                self.send_to_former(change, channel, &alert).await?;
            }
        }
        Ok(())
    }

    async fn send_to_former(&self, change: &mut Change<'_>, channel: &Channel, alert: &Alert) -> Result<()> {
        let Some(id) = self.add_hidden_copy(change, channel) else { return Ok(()) };
        Ok(change.db.save(&notification_of(alert, id, change.now)).await?)
    }

    fn add_hidden_copy(&self, change: &mut Change<'_>, channel: &Channel) -> Option<ChannelId> {
        let destination = self.decrypt_destination(channel.id, &channel.sealed)?;
        let id = ChannelId::random();
        let sealed = self.encrypt_destination(id, &destination);
        let former_of = channel.former_of.or(Some(channel.id));
        change.save(AlertUpdate::Channel(Box::new(Channel { id, sealed, former_of, ..channel.clone() })));
        Some(id)
    }

    /// Queues the notifications again for these recipients alone, so that the others get none twice.
    pub(super) async fn defer_to(
        &self,
        change: &mut Change<'_>,
        channel: &Channel,
        to: &[String],
        notifications: &[Notification],
    ) -> Result<()> {
        let narrowed =
            Channel { addressing: Addressing { to: to.to_vec(), ..channel.addressing.clone() }, ..channel.clone() };
        let copies = self.hidden_copies_beside(channel);
        let is_same = |copy: &&Arc<Channel>| {
            copy.former_of == channel.former_of.or(Some(channel.id))
                && copy.addressing == narrowed.addressing
                && copy.updated_at == channel.updated_at
        };
        let known = copies.iter().find(is_same).map(|copy| copy.id);
        // Half of the quota stays free for notifying channels of changes.
        let has_room = copies.len() < FORMER_CHANNELS / 2;
        let Some(channel_id) = known.or_else(|| has_room.then(|| self.add_hidden_copy(change, &narrowed)).flatten())
        else {
            return Ok(());
        };
        let again = |notification: &Notification| Notification {
            id: uuid::Uuid::new_v4().to_string(),
            channel_id,
            ..notification.clone()
        };
        Ok(change.db.save_all(&notifications.iter().map(again).collect::<Vec<_>>()).await?)
    }
}

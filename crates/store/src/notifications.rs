//! Channels, and the outbox of notifications that wait for them.

use fleetward_access::{AccountId, AlertId, ChannelId, CheckId, CredentialId, HostId, Selector, named_enum};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

use crate::query::sql;
use crate::record::select;
use crate::{AlertEnding, AlertLevel, Db, Record, Routing, StoreError};

/// Registers the channel kinds: each one's variant, its `type`, and its file in the hub's `kinds` folder.
///
/// It passes the list to another macro, so that [`ChannelKind`] and the hub's senders are made from the same lines.
#[macro_export]
macro_rules! with_channel_kinds {
    ($declare:ident) => {
        $declare! {
            Webhook = "webhook" in webhook,
            Smtp = "smtp" in smtp,
            Ntfy = "ntfy" in ntfy,
            Slack = "slack" in slack,
            Discord = "discord" in discord,
            Telegram = "telegram" in telegram,
            Gotify = "gotify" in gotify,
            Pushover = "pushover" in pushover,
            Matrix = "matrix" in matrix,
            Teams = "teams" in teams,
            Mattermost = "mattermost" in mattermost,
            PagerDuty = "pagerduty" in pagerduty,
            Apprise = "apprise" in apprise,
        }
    };
}

macro_rules! declare_enum {
    ($($kind:ident = $name:literal in $module:ident,)+) => {
        named_enum! { pub enum ChannelKind { $($kind = $name,)+ } }
    };
}

with_channel_kinds!(declare_enum);

/// Who a message is from and to, where the address does not say.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Addressing {
    pub from: Option<String>,
    pub to: Vec<String>,
    pub username: Option<String>,
    pub chat_id: Option<String>,
}

text_column!(ChannelKind);
json_column!(Addressing, NotificationContent);

record! {
    pub struct Channel in "channels" {
        pub id: ChannelId,
        pub account_id: AccountId,
        pub kind: ChannelKind,
        pub name: String,
        pub enabled: bool,
        pub selector: Selector,
        pub min_level: AlertLevel,
        /// The address without its path, which is often the secret.
        pub shown_url: String,
        pub has_secret: bool,
        /// The whole address and the secret, encrypted.
        pub sealed: Vec<u8>,
        pub addressing: Addressing,
        /// Where its last editor reached the hub. Links use it if the hub has no public URL.
        pub hub_url: String,
        /// Whether its address may be a loopback or private one, whatever the hub's options say.
        pub may_reach_private: bool,
        /// Set on a hidden copy of a channel as it was, which lasts until it has been notified of the change.
        pub former_of: Option<ChannelId>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub routing: Routing,
    }
}

record! {
    /// Present while a channel's deliveries fail.
    pub struct ChannelFailure in "channel_faults" {
        pub channel_id: ChannelId,
        pub since: Timestamp,
        pub message: String,
    }
}

named_enum! {
    /// Why an alert that nobody has acknowledged is sent later on.
    pub enum FollowUp {
        Reminder = "reminder",
        Escalation = "escalation",
    }
}

/// An alert as it was when it fired, escalated or ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NotificationContent {
    pub alert_id: AlertId,
    #[serde(rename = "type")]
    pub kind: String,
    pub title: String,
    pub level: AlertLevel,
    pub host_id: Option<HostId>,
    pub host: Option<String>,
    /// The credential that a security alert is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub credential_id: Option<CredentialId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check_id: Option<CheckId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follow_up: Option<FollowUp>,
    pub subject: String,
    pub message: String,
    pub value: f64,
    pub threshold: f64,
    pub started_at: Timestamp,
    pub ended_at: Option<Timestamp>,
    pub ending: Option<AlertEnding>,
}

record! {
    pub struct Notification in "notices" {
        pub id: String,
        pub channel_id: ChannelId,
        /// In the future for one that waits for the end of quiet hours.
        pub queued_at: Timestamp,
        pub content: NotificationContent,
        /// Urgent notifications are sent first.
        pub is_urgent: bool,
    }
}

impl Db {
    /// The urgent ones, or if there are none the others. Oldest first.
    pub async fn waiting_notifications(
        &mut self,
        channel_id: ChannelId,
        limit: usize,
    ) -> Result<Vec<Notification>, StoreError> {
        self.notifications_queued_by(Timestamp::MAX, channel_id, limit).await
    }

    /// As [`Db::waiting_notifications`], without those that are held back until after `now`.
    pub async fn notifications_queued_by(
        &mut self,
        now: Timestamp,
        channel_id: ChannelId,
        limit: usize,
    ) -> Result<Vec<Notification>, StoreError> {
        let oldest = select::<Notification>(&format!(
            "WHERE channel_id = $1 AND is_urgent = (SELECT MAX(is_urgent) FROM notices WHERE channel_id = $1) \
             AND (is_urgent = 1 OR queued_at <= $2) ORDER BY queued_at LIMIT {limit}"
        ));
        oldest.bind(channel_id).bind(now).all(self, Notification::from_row).await
    }

    pub async fn release_notifications(&mut self, channel_id: ChannelId, now: Timestamp) -> Result<(), StoreError> {
        let update = sql("UPDATE notices SET queued_at = $2 WHERE channel_id = $1 AND queued_at > $2");
        update.bind(channel_id).bind(now).run(self).await.map(drop)
    }

    pub async fn count_notifications(&mut self, channel_id: ChannelId) -> Result<i64, StoreError> {
        sql("SELECT COUNT(*) FROM notices WHERE channel_id = $1").bind(channel_id).scalar(self).await
    }

    pub async fn delete_channel(&mut self, id: ChannelId) -> Result<(), StoreError> {
        sql("DELETE FROM notices WHERE channel_id = $1").bind(id).run(self).await?;
        self.delete::<ChannelFailure>(id).await?;
        self.delete::<Channel>(id).await
    }

    pub async fn prune_notifications(&mut self, queued_before: Timestamp) -> Result<u64, StoreError> {
        sql("DELETE FROM notices WHERE queued_at < $1").bind(queued_before).run(self).await
    }
}

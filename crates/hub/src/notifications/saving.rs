//! Works out what an edit makes of a channel, and saves or removes one within a change.

use fleetward_access::{AccountId, ChannelId, Selector};
use fleetward_store::{Addressing, AlertLevel, AlertPolicy, Channel, ChannelFailure, Routing};
use fleetward_wire::Timestamp;
use serde_json::json;
use url::{Position, Url};

use super::Notifications;
use super::channel_edit::{ChannelEdit, ChannelExtras};
use super::destination::Destination;
use super::former::loss;
use crate::cache::AlertUpdate;
use crate::caller::Caller;
use crate::core::Change;
use crate::outbound::addresses::{PRIVATE_REFUSED, names_private_address};
use crate::text::title;
use crate::trail::{shown_channel_state, with_difference};
use crate::{Error, Result};

fn shown(url: &Url) -> String {
    let rest = if url[Position::BeforePath..].len() > 1 { "/…" } else { "" };
    format!("{}://{}{rest}", url.scheme(), &url[Position::BeforeHost..Position::AfterPort])
}

impl ChannelEdit {
    /// What a new channel is before this edit.
    pub(crate) fn blank_channel(&self, account_id: AccountId, now: Timestamp) -> Result<Channel> {
        let kind = self.kind.ok_or_else(|| Error::invalid("type is required, such as webhook"))?;
        Ok(Channel {
            id: ChannelId::random(),
            account_id,
            kind,
            name: kind.to_string(),
            enabled: true,
            selector: Selector::default(),
            min_level: AlertLevel::Warning,
            shown_url: String::new(),
            has_secret: false,
            sealed: Vec::new(),
            addressing: Addressing::default(),
            hub_url: String::new(),
            may_reach_private: false,
            former_of: None,
            created_at: now,
            updated_at: now,
            routing: Routing::default(),
        })
    }
}

impl Notifications {
    pub(crate) fn edited_channel(
        &self,
        caller: &Caller,
        old: &Channel,
        (edit, extras): (ChannelEdit, ChannelExtras),
        policy: &AlertPolicy,
    ) -> Result<Channel> {
        if edit.kind.is_some_and(|kind| kind != old.kind) {
            return Err(Error::invalid("type cannot be changed: add another channel"));
        }
        let saved = self.decrypt_destination(old.id, &old.sealed);
        let (url, secret) = edit.destination(old, saved.clone())?;
        let keeps_url = saved.as_ref().is_some_and(|saved| saved.url == url.as_str());
        let may_reach_private = self.core.account(caller).is_first || (keeps_url && old.may_reach_private);
        if !keeps_url
            && !may_reach_private
            && !self.core.security_options().allow_private_channels
            && names_private_address(&url)
        {
            return Err(Error::invalid(format!("url: {PRIVATE_REFUSED}")));
        }
        let addressing = edit.addressing(old)?;
        let shown_url = shown(&url);
        let kept = saved.as_ref().filter(|_| keeps_url);
        let user_key = extras.user_key(old.kind, kept)?;
        let template = extras.template(old.kind, kept)?;
        let destination = Destination { url: url.into(), secret, user_key, template };
        let keeps_destination = saved.as_ref() == Some(&destination);
        Ok(Channel {
            routing: extras.routing.applied_to(&old.routing, policy)?,
            name: title("name", edit.name.as_deref())?.unwrap_or_else(|| old.name.clone()),
            enabled: edit.enabled.unwrap_or(old.enabled),
            selector: edit.selector.unwrap_or_else(|| old.selector.clone()),
            min_level: edit.min_level.unwrap_or(old.min_level),
            shown_url,
            has_secret: destination.secret.is_some(),
            sealed: if keeps_destination { old.sealed.clone() } else { self.encrypt_destination(old.id, &destination) },
            may_reach_private,
            addressing,
            hub_url: edit.hub_url,
            ..old.clone()
        })
    }

    /// A new channel's `old` is blank.
    pub(crate) async fn save_channel(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        old: &Channel,
        channel: Channel,
    ) -> Result<()> {
        let channel = Channel { updated_at: change.now, ..channel };
        let mut details = shown_channel_state(&channel);
        if old.sealed.is_empty() {
            change.audit("channel.created", &channel, details);
        } else {
            let keeps_destination = channel.sealed == old.sealed;
            if !keeps_destination || channel.addressing != old.addressing {
                change.db.delete::<ChannelFailure>(old.id).await?;
            }
            if channel.routing.quiet_hours != old.routing.quiet_hours {
                change.db.release_notifications(old.id, change.now).await?;
            }
            details["destination_changed"] = json!(!keeps_destination);
            let secrets = self.differing_secrets(Some(old), &channel);
            let changes_template = secrets.contains(&"template");
            if changes_template {
                details["template_changed"] = json!(true);
            }
            let details = with_difference(details, &shown_channel_state(old), &shown_channel_state(&channel));
            change.audit("channel.updated", &channel, details);
            let changes_only_template = changes_template && !secrets.contains(&"url") && !secrets.contains(&"secret");
            if let Some(loss) = loss(old, &channel, changes_only_template) {
                self.notify_before_change(change, caller, old, loss).await?;
            }
        }
        change.save(AlertUpdate::Channel(Box::new(channel)));
        Ok(())
    }

    pub(crate) async fn remove_channel(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        channel: &Channel,
    ) -> Result<()> {
        self.notify_before_change(change, caller, channel, "deleted").await?;
        change.audit("channel.deleted", channel, shown_channel_state(channel));
        change.save(AlertUpdate::ChannelDeleted(channel.id));
        Ok(())
    }
}

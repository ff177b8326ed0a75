//! Creating, editing and testing channels.

use std::sync::Arc;

use fleetward_access::{ChannelId, Selector};
use fleetward_store::{Addressing, AlertLevel, Channel, ChannelFailure, Routing};
use serde_json::json;
use url::{Position, Url};

use super::Notifications;
use super::channel_edit::{ChannelEdit, ChannelExtras};
use super::destination::Destination;
use super::former::loss;
use super::template::ContentType;
use crate::cache::AlertUpdate;
use crate::caller::{Author, Caller};
use crate::core::Change;
use crate::outbound::addresses::{PRIVATE_REFUSED, names_private_address};
use crate::text::{title, within};
use crate::trail::{shown_channel_state, with_difference};
use crate::{Error, Result};

const MAX_CHANNELS: usize = 50;

pub struct ChannelView {
    pub channel: Arc<Channel>,
    pub waiting: i64,
    pub fault: Option<ChannelFailure>,
}

#[non_exhaustive]
pub struct TemplateView {
    pub content_type: ContentType,
    /// `None` if the caller may not read it.
    pub source: Option<String>,
}

fn shown(url: &Url) -> String {
    let rest = if url[Position::BeforePath..].len() > 1 { "/…" } else { "" };
    format!("{}://{}{rest}", url.scheme(), &url[Position::BeforeHost..Position::AfterPort])
}

impl Notifications {
    fn own_channels(&self, caller: &Caller) -> Result<Vec<Arc<Channel>>> {
        caller.require_whole_account()?;
        let mut channels: Vec<_> = self.core.cache().alerts.channels.values().cloned().collect();
        channels.retain(|channel| channel.account_id == caller.account_id && channel.former_of.is_none());
        channels.sort_by_key(|channel| (channel.created_at, channel.id));
        Ok(channels)
    }

    fn own_channel(&self, caller: &Caller, id: ChannelId) -> Result<Arc<Channel>> {
        let found = self.own_channels(caller)?.into_iter().find(|channel| channel.id == id);
        found.ok_or_else(|| Error::not_found("NOT_FOUND", "no such channel"))
    }

    async fn channel_view(&self, channel: Arc<Channel>) -> Result<ChannelView> {
        let mut db = self.core.store().read().await?;
        let waiting = db.count_notifications(channel.id).await?;
        Ok(ChannelView { waiting, fault: db.load(channel.id).await?, channel })
    }

    /// Oldest first.
    pub async fn channels(&self, caller: &Caller) -> Result<Vec<ChannelView>> {
        let mut views = Vec::new();
        for channel in self.own_channels(caller)? {
            views.push(self.channel_view(channel).await?);
        }
        Ok(views)
    }

    /// People paste keys into templates, so only an owner who has logged in reads the source, and no token does.
    pub fn channel_template(&self, caller: &Caller, channel: &Channel) -> Option<TemplateView> {
        let template = self.decrypt_destination(channel.id, &channel.sealed)?.template?;
        let may_read = caller.owns_account() && caller.account_id == channel.account_id;
        Some(TemplateView { content_type: template.content_type, source: may_read.then_some(template.source) })
    }

    pub async fn create_channel(&self, caller: &Caller, edit: ChannelEdit) -> Result<ChannelView> {
        self.create_channel_with(caller, edit, ChannelExtras::default()).await
    }

    pub async fn create_channel_with(
        &self,
        caller: &Caller,
        edit: ChannelEdit,
        extras: ChannelExtras,
    ) -> Result<ChannelView> {
        let mut change = self.core.begin(caller).await?;
        within("the number of channels", self.own_channels(caller)?.len() + 1, 0..=MAX_CHANNELS)?;
        let kind = edit.kind.ok_or_else(|| Error::invalid("type is required, such as webhook"))?;
        let blank = Channel {
            id: ChannelId::random(),
            account_id: caller.account_id,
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
            created_at: change.now,
            updated_at: change.now,
            routing: Routing::default(),
        };
        self.save_channel(&mut change, caller, &blank, edit, extras).await?;
        change.commit().await?;
        self.channel_view(self.own_channel(caller, blank.id)?).await
    }

    pub async fn edit_channel(&self, caller: &Caller, id: ChannelId, edit: ChannelEdit) -> Result<ChannelView> {
        self.edit_channel_with(caller, id, edit, ChannelExtras::default()).await
    }

    pub async fn edit_channel_with(
        &self,
        caller: &Caller,
        id: ChannelId,
        edit: ChannelEdit,
        extras: ChannelExtras,
    ) -> Result<ChannelView> {
        let mut change = self.core.begin(caller).await?;
        self.save_channel(&mut change, caller, &*self.own_channel(caller, id)?, edit, extras).await?;
        change.commit().await?;
        self.channel_view(self.own_channel(caller, id)?).await
    }

    /// Its unsent notifications go with it.
    pub async fn delete_channel(&self, caller: &Caller, id: ChannelId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let channel = self.own_channel(caller, id)?;
        self.notify_before_change(&mut change, caller, &channel, "deleted").await?;
        change.audit("channel.deleted", &*channel, shown_channel_state(&channel));
        change.save(AlertUpdate::ChannelDeleted(id));
        change.commit().await
    }

    /// Sends a message now, and returns the reason if it does not arrive.
    pub async fn test_channel(&self, caller: &Caller, id: ChannelId) -> Result<Option<String>> {
        let mut change = self.core.begin(caller).await?;
        let channel = self.own_channel(caller, id)?;
        change.audit("channel.tested", &*channel, json!({}));
        change.commit().await?;
        let delivered = match self.send_notifications(channel.clone(), Vec::new()).await {
            Ok(delivered) => delivered,
            Err(undelivered) => return Ok(Some(undelivered.reason)),
        };
        self.follow_moved_chat(&channel, delivered.new_chat_id).await?;
        self.set_failure(&channel, delivered.partial_failure.clone()).await?;
        Ok(delivered.partial_failure)
    }

    /// It is the same chat under a new id, so the channel need not be notified of a change.
    pub(super) async fn follow_moved_chat(&self, sent_to: &Channel, chat_id: Option<String>) -> Result<()> {
        if chat_id.is_none() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(sent_to.account_id)).await?;
        let channel = self.core.cache().alerts.channels.get(&sent_to.id).cloned();
        if let Some(old) = channel.filter(|channel| channel.addressing == sent_to.addressing) {
            change.audit("channel.moved", &*old, json!({ "before": old.addressing.chat_id, "after": chat_id }));
            let addressing = Addressing { chat_id, ..old.addressing.clone() };
            change.save(AlertUpdate::Channel(Box::new(Channel { addressing, ..Channel::clone(&old) })));
        }
        change.commit().await
    }

    /// A new channel's `old` is blank.
    async fn save_channel(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        old: &Channel,
        edit: ChannelEdit,
        extras: ChannelExtras,
    ) -> Result<()> {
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
        let changes_template = saved.as_ref().and_then(|saved| saved.template.as_ref()) != template.as_ref();
        let changes_only_template = changes_template && kept.is_some_and(|kept| kept.secret == secret);
        let destination = Destination { url: url.into(), secret, user_key, template };
        let keeps_destination = saved.as_ref() == Some(&destination);
        let policy = self.core.cache().alerts.policy(caller.account_id);
        let channel = Channel {
            routing: extras.routing.applied_to(&old.routing, &policy)?,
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
            updated_at: change.now,
            ..old.clone()
        };
        let mut details = shown_channel_state(&channel);
        if old.sealed.is_empty() {
            change.audit("channel.created", &channel, details);
        } else {
            if !keeps_destination || channel.addressing != old.addressing {
                change.db.delete::<ChannelFailure>(old.id).await?;
            }
            if channel.routing.quiet_hours != old.routing.quiet_hours {
                change.db.release_notifications(old.id, change.now).await?;
            }
            details["destination_changed"] = json!(!keeps_destination);
            if changes_template {
                details["template_changed"] = json!(true);
            }
            let details = with_difference(details, &shown_channel_state(old), &shown_channel_state(&channel));
            change.audit("channel.updated", &channel, details);
            if let Some(loss) = loss(old, &channel, changes_only_template) {
                self.notify_before_change(change, caller, old, loss).await?;
            }
        }
        change.save(AlertUpdate::Channel(Box::new(channel)));
        Ok(())
    }
}

//! Creating, editing and testing channels.

use std::sync::Arc;

use fleetward_access::ChannelId;
use fleetward_store::{Addressing, Channel, ChannelFailure};
use serde_json::json;

use super::Notifications;
use super::channel_edit::{ChannelEdit, ChannelExtras};
use super::template::ContentType;
use crate::cache::AlertUpdate;
use crate::caller::{Author, Caller};
use crate::core::Change;
use crate::text::within;
use crate::{Error, Result};

pub(crate) const MAX_CHANNELS: usize = 50;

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

impl Notifications {
    pub(crate) fn own_channels(&self, caller: &Caller) -> Result<Vec<Arc<Channel>>> {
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
        let blank = edit.blank_channel(caller.account_id, change.now)?;
        self.save_edit(&mut change, caller, &blank, (edit, extras)).await?;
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
        self.save_edit(&mut change, caller, &*self.own_channel(caller, id)?, (edit, extras)).await?;
        change.commit().await?;
        self.channel_view(self.own_channel(caller, id)?).await
    }

    /// Its unsent notifications go with it.
    pub async fn delete_channel(&self, caller: &Caller, id: ChannelId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        self.remove_channel(&mut change, caller, &*self.own_channel(caller, id)?).await?;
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

    async fn save_edit(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        old: &Channel,
        edit: (ChannelEdit, ChannelExtras),
    ) -> Result<()> {
        let policy = self.core.cache().alerts.policy(caller.account_id);
        let channel = self.edited_channel(caller, old, edit, &policy)?;
        self.save_channel(change, caller, old, channel).await
    }
}

//! The document's notification channels.

use std::sync::Arc;

use fleetward_store::{AlertLevel, AlertPolicy, Channel};
use serde_json::json;

use super::fields::{Fields, fields_of};
use super::matching::{Desired, Key, Matcher, at, required_name, with_ids_where_needed};
use super::plan::ConfigSection::Channels;
use super::{Applying, Provisioning};
use crate::caller::Caller;
use crate::notifications::{ChannelEdit, ChannelExtras, MAX_CHANNELS};
use crate::text::within;
use crate::{Error, Result};

type DesiredChannel = Desired<(ChannelEdit, ChannelExtras)>;

fn key_of(channel: &Arc<Channel>) -> Key {
    (channel.id.to_string(), channel.name.clone())
}

/// In an edit, what is absent stays. In a document, it gets its default.
fn fill_in_defaults(edit: &mut ChannelEdit, extras: &mut ChannelExtras) {
    edit.enabled.get_or_insert(true);
    edit.selector.get_or_insert_default();
    edit.min_level.get_or_insert(AlertLevel::Warning);
    edit.from.get_or_insert_default();
    edit.to.get_or_insert_default();
    edit.username.get_or_insert_default();
    edit.chat_id.get_or_insert_default();
    extras.routing.rule_ids.get_or_insert_default();
    extras.routing.remind_every_seconds.get_or_insert_default();
    extras.routing.escalate_after_seconds.get_or_insert_default();
    extras.routing.quiet_hours.get_or_insert_default();
}

impl Provisioning {
    fn channel_fields(&self, channel: &Channel) -> Fields {
        let own = json!({
            "name": channel.name,
            "type": channel.kind,
            "enabled": (!channel.enabled).then_some(false),
            "selector": channel.selector,
            "min_level": channel.min_level,
            "content_type": self.notifications.content_type_of(channel),
        });
        fields_of([own, json!(channel.addressing), json!(channel.routing)])
    }

    pub(super) fn export_channels(&self, caller: &Caller) -> Result<Vec<Fields>> {
        let exported = |channel: &Arc<Channel>| {
            let mut fields = self.channel_fields(channel);
            fields.insert("kept_secrets".to_owned(), json!(self.notifications.differing_secrets(None, channel)));
            (key_of(channel), fields)
        };
        Ok(with_ids_where_needed(self.notifications.own_channels(caller)?.iter().map(exported).collect()))
    }
}

impl Applying<'_> {
    pub(super) async fn apply_channels(
        &mut self,
        desired: Option<Vec<DesiredChannel>>,
        policy: &AlertPolicy,
    ) -> Result<()> {
        let Some(desired) = desired else { return Ok(()) };
        let count = within("the number of channels", desired.len(), 0..=MAX_CHANNELS)?;
        let mut matcher = Matcher::new(self.hub.notifications.own_channels(self.caller)?, key_of, &desired);
        for (index, item) in desired.into_iter().enumerate() {
            self.apply_channel(&mut matcher, item, policy).await.map_err(at(Channels, index))?;
        }
        let rest: Vec<_> = matcher.rest().collect();
        if !self.prunes {
            return within("the number of channels", count + rest.len(), 0..=MAX_CHANNELS).map(drop);
        }
        for channel in rest {
            self.hub.notifications.remove_channel(&mut self.change, self.caller, &channel).await?;
            self.plan_change(Channels, &channel.name, None, None);
        }
        Ok(())
    }

    async fn apply_channel(
        &mut self,
        matcher: &mut Matcher<Arc<Channel>>,
        item: DesiredChannel,
        policy: &AlertPolicy,
    ) -> Result<()> {
        let hub = self.hub;
        let Desired { id, fields: (mut edit, mut extras) } = item;
        let stored = matcher.take_known(id.as_deref(), required_name(edit.name.as_deref())?)?;
        let old = match &stored {
            Some(stored) => Channel::clone(stored),
            None => edit.blank_channel(self.caller.account_id, self.change.now)?,
        };
        fill_in_defaults(&mut edit, &mut extras);
        // The command line does not know where people reach the hub.
        if !old.hub_url.is_empty() {
            edit.hub_url = old.hub_url.clone();
        }
        let given = [("secret", edit.secret.is_some()), ("template", extras.template.is_some())];
        let channel = hub.notifications.edited_channel(self.caller, &old, (edit, extras), policy)?;
        let before = stored.as_deref().map(|stored| hub.channel_fields(stored));
        let after = hub.channel_fields(&channel);
        let secrets = hub.notifications.differing_secrets(stored.as_deref(), &channel);
        // The old one must not follow to another address, and nobody has asked to remove it.
        if let Some((name, _)) = given.iter().find(|(name, is_given)| !is_given && secrets.contains(name)) {
            let why =
                format!("url: a new address needs its {name} again; to remove that, write `{name}:` with no value");
            return Err(Error::invalid(why));
        }
        if before.as_ref() == Some(&after) && secrets.is_empty() {
            return Ok(());
        }
        let planned = self.plan_change(Channels, &channel.name, before, Some(after));
        secrets.into_iter().for_each(|name| planned.add_secret(name));
        hub.notifications.save_channel(&mut self.change, self.caller, &old, channel).await
    }
}

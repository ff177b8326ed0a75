//! A channel's address, secrets and template are stored encrypted.

use fleetward_access::ChannelId;
use fleetward_store::Channel;
use serde::{Deserialize, Serialize};
use serde_json::json;
use url::Url;

use super::Notifications;
use super::template::{ContentType, Template};
use crate::Result;

const PURPOSE: &str = "channel";
pub(super) const UNREADABLE: &str =
    "its address and secret were saved under another FLEETWARD_SECRET_KEY: enter them again";

/// Has no `Debug`, so that it cannot slip into a log.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Destination {
    pub url: String,
    pub secret: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user_key: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub template: Option<Template>,
}

fn revert<T: PartialEq>(current: &mut T, before: T, after: &T) {
    if current == after {
        *current = before;
    }
}

impl Destination {
    /// What must not come back in an error.
    pub fn secrets(&self) -> Vec<String> {
        let keys = self.secret.iter().chain(&self.user_key).map(String::as_str);
        // A secret may be a list of URLs, of which a service quotes only one, or only its password.
        let urls = self.secret.iter().filter(|secret| secret.contains("://"));
        let url_parts = urls.flat_map(|urls| urls.split([',', ' ', '/', ':', '@', '?', '&', '=']));
        let in_template = self.template.iter().flat_map(Template::possible_secrets);
        keys.chain(url_parts).chain(in_template).map(str::to_owned).collect()
    }

    pub fn parsed_url(&self) -> Result<Url, &'static str> {
        Url::parse(&self.url).map_err(|_| "its URL is invalid")
    }
}

impl Notifications {
    /// Whether two states of one channel send to the same URL, whatever their secrets.
    pub(crate) fn have_same_url(&self, one: &Channel, other: &Channel) -> bool {
        let url_of = |channel: &Channel| self.decrypt_destination(channel.id, &channel.sealed).map(|it| it.url);
        url_of(one) == url_of(other)
    }

    /// The names of the encrypted fields in which two states differ. With no `old`, those that it has.
    pub(crate) fn differing_secrets(&self, old: Option<&Channel>, new: &Channel) -> Vec<&'static str> {
        let parts_of = |channel: Option<&Channel>| {
            let destination = channel.and_then(|channel| self.decrypt_destination(channel.id, &channel.sealed));
            destination.map_or_else(Default::default, |it| {
                [json!(it.url), json!(it.secret), json!(it.user_key), json!(it.template)]
            })
        };
        let pairs = parts_of(old).into_iter().zip(parts_of(Some(new)));
        let named = ["url", "secret", "user_key", "template"].into_iter().zip(pairs);
        named.filter_map(|(name, (before, after))| (before != after).then_some(name)).collect()
    }

    pub(crate) fn content_type_of(&self, channel: &Channel) -> Option<ContentType> {
        Some(self.decrypt_destination(channel.id, &channel.sealed)?.template?.content_type)
    }

    /// Undoes an edit that kept the URL, part by part. So a new secret does not preserve a thief's template.
    pub(crate) fn revert_destination(&self, channel: &mut Channel, before: &Channel, after: &Channel) {
        let states = [&*channel, before, after].map(|state| self.decrypt_destination(state.id, &state.sealed));
        let [Some(current), Some(before), Some(after)] = states else { return };
        if current.url != before.url || current.url != after.url {
            return;
        }
        let mut reverted = current.clone();
        revert(&mut reverted.secret, before.secret, &after.secret);
        revert(&mut reverted.user_key, before.user_key, &after.user_key);
        revert(&mut reverted.template, before.template, &after.template);
        if reverted != current {
            channel.has_secret = reverted.secret.is_some();
            channel.sealed = self.encrypt_destination(channel.id, &reverted);
        }
    }

    pub(super) fn encrypt_destination(&self, id: ChannelId, destination: &Destination) -> Vec<u8> {
        self.secret_key.encrypt(PURPOSE, &id.to_string(), destination)
    }

    pub(super) fn decrypt_destination(&self, id: ChannelId, sealed: &[u8]) -> Option<Destination> {
        self.secret_key.decrypt(PURPOSE, &id.to_string(), sealed)
    }
}

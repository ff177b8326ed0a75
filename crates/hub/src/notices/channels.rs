//! Making, changing and testing channels. A secret goes only to the address that it was entered with.

use std::sync::Arc;

use fleetward_access::{ChannelId, Selector};
use fleetward_store::{Addressing, AlertLevel, Channel, ChannelFault, ChannelKind};
use fleetward_wire::Token;
use lettre::message::Mailbox;
use serde_json::json;
use url::{Position, Url};

use super::mail;
use super::network::{REFUSED, is_refused};
use super::sealing::{Destination, UNREADABLE};
use crate::alerts::AlertUpdate;
use crate::audit::Target;
use crate::change::Change;
use crate::text::{title, within};
use crate::{Caller, Error, Hub, Result};

const MAX_CHANNELS: usize = 50;
const MAX_RECIPIENTS: usize = 50;
const MAX_SECRET_BYTES: usize = 2048;
const TELEGRAM_URL: &str = "https://api.telegram.org";

/// What is absent stays as it is. An empty secret or username removes it.
pub struct ChannelEdit {
    pub kind: Option<ChannelKind>,
    pub name: Option<String>,
    pub enabled: Option<bool>,
    pub selector: Option<Selector>,
    pub min_level: Option<AlertLevel>,
    pub url: Option<Token>,
    pub secret: Option<Token>,
    pub from: Option<String>,
    pub to: Option<Vec<String>>,
    pub username: Option<String>,
    pub chat_id: Option<String>,
    /// Where the caller reached the hub.
    pub hub_url: String,
}

pub struct ChannelView {
    pub channel: Arc<Channel>,
    pub waiting: i64,
    pub fault: Option<ChannelFault>,
}

fn parse_url(kind: ChannelKind, text: &str) -> Result<Url> {
    let (schemes, example) = match kind {
        ChannelKind::Smtp => (mail::SCHEMES.as_slice(), "smtp://mail.example.com:587"),
        ChannelKind::Ntfy => (["http", "https"].as_slice(), "https://ntfy.example.com/topic"),
        _ => (["http", "https"].as_slice(), "https://example.com/hook"),
    };
    let is_whole = |url: &Url| {
        let has_topic = kind != ChannelKind::Ntfy || url.path() != "/";
        schemes.contains(&url.scheme()) && url.host_str().is_some_and(|host| !host.is_empty()) && has_topic
    };
    let url = Url::parse(text).ok().filter(|url| text.len() <= MAX_SECRET_BYTES && is_whole(url));
    let mut url = url.ok_or_else(|| Error::invalid(format!("url must be an address such as {example}")))?;
    if url.host_str().unwrap_or_default().trim_matches(['[', ']']).parse().is_ok_and(is_refused) {
        return Err(Error::invalid(format!("url: {REFUSED}")));
    }
    if kind == ChannelKind::Smtp && (!url.username().is_empty() || url.password().is_some()) {
        return Err(Error::invalid("url must hold no login: give it as username and secret"));
    }
    url.set_fragment(None);
    Ok(url)
}

fn shown(url: &Url) -> String {
    let rest = if url[Position::BeforePath..].len() > 1 { "/…" } else { "" };
    format!("{}://{}{rest}", url.scheme(), &url[Position::BeforeHost..Position::AfterPort])
}

fn check_secret(kind: ChannelKind, secret: Option<&str>) -> Result<()> {
    let is_bot_token = |token: &str| token.chars().all(|c| c.is_ascii_alphanumeric() || ":_-".contains(c));
    let fault = match (kind, secret) {
        (_, Some(secret)) if secret.len() > MAX_SECRET_BYTES || secret.contains(char::is_control) => {
            "secret is too long or has a control character"
        }
        (ChannelKind::Slack | ChannelKind::Discord, Some(_)) => "secret is not used here: the url is the secret",
        (ChannelKind::Ntfy, Some(token)) if !token.is_ascii() => "secret must be an access token",
        (ChannelKind::Telegram, token) if !token.is_some_and(is_bot_token) => {
            "secret must be the bot's token, and is needed again with a new url"
        }
        _ => return Ok(()),
    };
    Err(Error::invalid(fault))
}

fn check_addressing(kind: ChannelKind, addressing: &Addressing) -> Result<()> {
    let Addressing { from, to, username, chat_id } = addressing;
    for (field, is_set, owner, is_required) in [
        ("from", from.is_some(), ChannelKind::Smtp, true),
        ("to", !to.is_empty(), ChannelKind::Smtp, true),
        ("username", username.is_some(), ChannelKind::Smtp, false),
        ("chat_id", chat_id.is_some(), ChannelKind::Telegram, true),
    ] {
        if is_set && kind != owner {
            return Err(Error::invalid(format!("{field} is only for channels of type {owner}")));
        }
        if !is_set && kind == owner && is_required {
            return Err(Error::invalid(format!("{field} is required")));
        }
    }
    within("the number of addresses in to", to.len(), 0..=MAX_RECIPIENTS)?;
    let mut mailboxes = from.iter().map(|it| ("from", it)).chain(to.iter().map(|it| ("to", it)));
    match mailboxes.find(|(_, text)| text.contains(char::is_control) || text.parse::<Mailbox>().is_err()) {
        Some((field, text)) => Err(Error::invalid(format!("{field}: {text:?} is not a mail address"))),
        None => Ok(()),
    }
}

impl ChannelEdit {
    fn addressing(&self, old: &Addressing) -> Result<Addressing> {
        let text = |field, new: &Option<String>, old: &Option<String>| title(field, new.as_deref().or(old.as_deref()));
        let to = self.to.as_ref().unwrap_or(&old.to).iter().map(|address| address.trim());
        Ok(Addressing {
            from: text("from", &self.from, &old.from)?,
            to: to.filter(|address| !address.is_empty()).map(str::to_owned).collect(),
            username: text("username", &self.username, &old.username)?,
            chat_id: text("chat_id", &self.chat_id, &old.chat_id)?,
        })
    }

    fn destination(&self, old: &Channel, saved: Option<Destination>) -> Result<(Url, Option<String>)> {
        let given = self.url.as_ref().map(|url| url.expose_secret().trim());
        // The shortened address that a list shows stands for the whole one.
        let is_shortened = |url: &str| url == old.shown_url && url.ends_with('…');
        let given = given.filter(|url| !url.is_empty() && !is_shortened(url));
        let is_new = old.sealed.is_empty();
        let usual = (is_new && old.kind == ChannelKind::Telegram).then_some(TELEGRAM_URL);
        let missing =
            || Error::invalid(if is_new { "url is required".to_owned() } else { format!("url: {UNREADABLE}") });
        let url =
            parse_url(old.kind, given.or(saved.as_ref().map(|saved| &*saved.url)).or(usual).ok_or_else(missing)?)?;
        let secret = match &self.secret {
            Some(secret) => Some(secret.expose_secret().trim().to_owned()).filter(|secret| !secret.is_empty()),
            None => saved.filter(|saved| saved.url == url.as_str()).and_then(|saved| saved.secret),
        };
        check_secret(old.kind, secret.as_deref())?;
        Ok((url, secret))
    }
}

impl Change<'_> {
    fn save_channel(&mut self, event: &str, old: &Channel, edit: ChannelEdit) -> Result<()> {
        if edit.kind.is_some_and(|kind| kind != old.kind) {
            return Err(Error::invalid("type cannot be changed: add another channel"));
        }
        let (url, secret) = edit.destination(old, self.hub.unseal_destination(old.id, &old.sealed))?;
        let addressing = edit.addressing(&old.addressing)?;
        check_addressing(old.kind, &addressing)?;
        let channel = Channel {
            name: title("name", edit.name.as_deref())?.unwrap_or_else(|| old.name.clone()),
            enabled: edit.enabled.unwrap_or(old.enabled),
            selector: edit.selector.unwrap_or_else(|| old.selector.clone()),
            min_level: edit.min_level.unwrap_or(old.min_level),
            shown_url: shown(&url),
            has_secret: secret.is_some(),
            sealed: self.hub.seal_destination(old.id, &Destination { url: url.into(), secret }),
            addressing,
            hub_url: edit.hub_url,
            updated_at: self.now,
            ..old.clone()
        };
        let details = json!({ "type": channel.kind, "url": channel.shown_url, "enabled": channel.enabled });
        self.audit(event, &channel, details);
        self.save(AlertUpdate::Channel(Box::new(channel)));
        Ok(())
    }
}

impl From<&Channel> for Target {
    fn from(channel: &Channel) -> Self {
        Self::new("channel", channel.id, &channel.name)
    }
}

impl Hub {
    fn own_channels(&self, caller: &Caller) -> Result<Vec<Arc<Channel>>> {
        caller.require_whole_account()?;
        let mut channels: Vec<_> = self.directory().alerts.channels.values().cloned().collect();
        channels.retain(|channel| channel.account_id == caller.account_id);
        channels.sort_by_key(|channel| (channel.created_at, channel.id));
        Ok(channels)
    }

    fn own_channel(&self, caller: &Caller, id: ChannelId) -> Result<Arc<Channel>> {
        let found = self.own_channels(caller)?.into_iter().find(|channel| channel.id == id);
        found.ok_or_else(|| Error::not_found("NOT_FOUND", "no such channel"))
    }

    async fn channel_view(&self, channel: Arc<Channel>) -> Result<ChannelView> {
        let mut db = self.store.read().await?;
        let waiting = db.count_notices(channel.id).await?;
        Ok(ChannelView { waiting, fault: db.load(channel.id).await?.filter(|_| waiting > 0), channel })
    }

    /// Oldest first.
    pub async fn channels(&self, caller: &Caller) -> Result<Vec<ChannelView>> {
        let mut views = Vec::new();
        for channel in self.own_channels(caller)? {
            views.push(self.channel_view(channel).await?);
        }
        Ok(views)
    }

    pub async fn create_channel(&self, caller: &Caller, edit: ChannelEdit) -> Result<ChannelView> {
        let mut change = self.begin(caller).await?;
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
            created_at: change.now,
            updated_at: change.now,
        };
        change.save_channel("channel.created", &blank, edit)?;
        change.commit().await?;
        self.channel_view(self.own_channel(caller, blank.id)?).await
    }

    pub async fn edit_channel(&self, caller: &Caller, id: ChannelId, edit: ChannelEdit) -> Result<ChannelView> {
        let mut change = self.begin(caller).await?;
        change.save_channel("channel.updated", &*self.own_channel(caller, id)?, edit)?;
        change.commit().await?;
        self.channel_view(self.own_channel(caller, id)?).await
    }

    /// Its unsent notices go with it.
    pub async fn delete_channel(&self, caller: &Caller, id: ChannelId) -> Result<()> {
        let mut change = self.begin(caller).await?;
        change.audit("channel.deleted", &*self.own_channel(caller, id)?, json!({}));
        change.save(AlertUpdate::ChannelDeleted(id));
        change.commit().await
    }

    /// Sends a message now, and gives the reason if it does not arrive.
    pub async fn test_channel(&self, caller: &Caller, id: ChannelId) -> Result<Option<String>> {
        let mut change = self.begin(caller).await?;
        let channel = self.own_channel(caller, id)?;
        change.audit("channel.tested", &*channel, json!({}));
        change.commit().await?;
        Ok(self.send_notices(channel, Vec::new()).await.err().map(|undelivered| undelivered.reason))
    }
}

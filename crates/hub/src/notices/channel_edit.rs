//! Checks what a person enters for a channel. A secret goes only to the address that it was entered with.

use fleetward_access::Selector;
use fleetward_store::{Addressing, AlertLevel, Channel, ChannelKind};
use fleetward_wire::Token;
use lettre::message::Mailbox;
use url::Url;

use super::http::split_chat_id;
use super::mail;
use super::mail_login::OAuthClient;
use super::sealing::{Destination, UNREADABLE};
use crate::outbound::addresses::{REFUSED, is_refused};
use crate::text::{title, within};
use crate::{Error, Result};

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
    let hint = if text.contains('@') { "; in a password, write # as %23, / as %2F and ? as %3F" } else { "" };
    let mut url = url.ok_or_else(|| Error::invalid(format!("url must be an address such as {example}{hint}")))?;
    if url.host_str().unwrap_or_default().trim_matches(['[', ']']).parse().is_ok_and(is_refused) {
        return Err(Error::invalid(format!("url: {REFUSED}")));
    }
    if kind == ChannelKind::Smtp && (!url.username().is_empty() || url.password().is_some()) {
        return Err(Error::invalid("url must hold no login: give it as username and secret"));
    }
    if kind == ChannelKind::Smtp {
        OAuthClient::of(&url).map_err(Error::invalid)?;
    }
    // A password with a bare `#` ends the address there, and would be sent to whatever host is left.
    if url.fragment().is_some_and(|rest| rest.contains('@')) {
        return Err(Error::invalid("url: write # in a password as %23, and @ as %40"));
    }
    url.set_fragment(None);
    Ok(url)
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
    if chat_id.as_deref().is_some_and(|id| split_chat_id(id).is_none()) {
        return Err(Error::invalid("chat_id must be a chat, or a chat and a topic such as -1001234567890:42"));
    }
    within("the number of addresses in to", to.len(), 0..=MAX_RECIPIENTS)?;
    let mut mailboxes = from.iter().map(|it| ("from", it)).chain(to.iter().map(|it| ("to", it)));
    match mailboxes.find(|(_, text)| text.contains(char::is_control) || text.parse::<Mailbox>().is_err()) {
        Some((field, text)) => Err(Error::invalid(format!("{field}: {text:?} is not a mail address"))),
        None => Ok(()),
    }
}

impl ChannelEdit {
    pub(super) fn addressing(&self, channel: &Channel) -> Result<Addressing> {
        let old = &channel.addressing;
        let text = |field, new: &Option<String>, old: &Option<String>| title(field, new.as_deref().or(old.as_deref()));
        let to = self.to.as_ref().unwrap_or(&old.to).iter().map(|address| address.trim());
        let addressing = Addressing {
            from: text("from", &self.from, &old.from)?,
            to: to.filter(|address| !address.is_empty()).map(str::to_owned).collect(),
            username: text("username", &self.username, &old.username)?,
            chat_id: text("chat_id", &self.chat_id, &old.chat_id)?,
        };
        check_addressing(channel.kind, &addressing).map(|()| addressing)
    }

    pub(super) fn destination(&self, old: &Channel, saved: Option<Destination>) -> Result<(Url, Option<String>)> {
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

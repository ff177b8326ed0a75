//! Validates what a user enters for a channel. A secret goes only to the address that it was entered with.

use fleetward_access::Selector;
use fleetward_probe::addresses::is_link_local;
use fleetward_store::{Addressing, AlertLevel, Channel, ChannelKind};
use fleetward_wire::Token;
use url::Url;

use super::destination::{Destination, UNREADABLE};
use super::form::{ChannelFieldName, ChannelForm, check_key};
use super::kinds::Definition;
use super::routing_edit::RoutingEdit;
use super::template::{ContentType, Template};
use crate::outbound::addresses::REFUSED;
use crate::text::{title, within};
use crate::{Error, Result};

const MAX_RECIPIENTS: usize = 50;
const MAX_SECRET_BYTES: usize = 2048;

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

/// The fields that [`ChannelEdit`] lacks. What is absent stays as it is, but a new URL clears the key and the template.
#[derive(Default)]
#[non_exhaustive]
pub struct ChannelExtras {
    /// Pushover's user or group key.
    pub user_key: Option<Token>,
    /// A webhook's body template. An empty one removes it.
    pub template: Option<Token>,
    pub content_type: Option<ContentType>,
    pub routing: RoutingEdit,
}

fn only_for(field: &str, takes_it: impl Fn(ChannelForm) -> bool) -> Error {
    let owners = ChannelKind::ALL.iter().filter(|kind| takes_it(ChannelForm::of(**kind)));
    let owners = owners.map(|kind| kind.as_str()).collect::<Vec<_>>().join(" or ");
    Error::invalid(format!("{field} is only for channels of type {owners}"))
}

impl ChannelExtras {
    /// `kept` is the saved destination, if its URL stays.
    pub(super) fn user_key(&self, kind: ChannelKind, kept: Option<&Destination>) -> Result<Option<String>> {
        let given = self.user_key.as_ref().map(|key| key.expose_secret().trim());
        let key = given.or_else(|| kept?.user_key.as_deref()).filter(|key| !key.is_empty());
        match (ChannelForm::of(kind).user_key, key) {
            (None, Some(_)) => Err(only_for("user_key", |form| form.user_key.is_some())),
            (Some(wanted), None) if wanted.required => {
                Err(Error::invalid("user_key is required, and again with a new url"))
            }
            (_, Some(key)) if key.len() > MAX_SECRET_BYTES => Err(Error::invalid("user_key is too long")),
            _ => check_key("user_key", key, "a user or group key").map(|()| key.map(str::to_owned)),
        }
    }

    /// Like a secret, a template does not follow a new URL, because it may hold a key.
    pub(super) fn template(&self, kind: ChannelKind, kept: Option<&Destination>) -> Result<Option<Template>> {
        let saved = kept.and_then(|kept| kept.template.as_ref());
        let given = self.template.as_ref().map(Token::expose_secret);
        let source = given.or(saved.map(|saved| saved.source.as_str())).filter(|source| !source.trim().is_empty());
        let Some(source) = source else {
            return match self.content_type {
                Some(_) => Err(Error::invalid("content_type needs a template")),
                None => Ok(None),
            };
        };
        if ChannelForm::of(kind).content_types.is_empty() {
            return Err(only_for("template", |form| !form.content_types.is_empty()));
        }
        let content_type = self.content_type.or(saved.map(|saved| saved.content_type)).unwrap_or(ContentType::Json);
        match saved {
            Some(saved) if saved.source == source && saved.content_type == content_type => Ok(Some(saved.clone())),
            _ => Template::new(source.to_owned(), content_type).map(Some),
        }
    }
}

fn parse_url(kind: &Definition, text: &str) -> Result<Url> {
    let example = kind.form.url_example;
    let is_whole = |url: &Url| kind.schemes.contains(&url.scheme()) && url.host_str().is_some_and(|it| !it.is_empty());
    let url = Url::parse(text).ok().filter(|url| text.len() <= MAX_SECRET_BYTES && is_whole(url));
    let hint = if text.contains('@') { "; in a password, write # as %23, / as %2F and ? as %3F" } else { "" };
    let mut url = url.ok_or_else(|| Error::invalid(format!("url must be an address such as {example}{hint}")))?;
    if url.host_str().unwrap_or_default().trim_matches(['[', ']']).parse().is_ok_and(is_link_local) {
        return Err(Error::invalid(format!("url: {REFUSED}")));
    }
    (kind.check_url)(&url)?;
    // A password with a bare `#` ends the address there, and would be sent to whatever host is left.
    if url.fragment().is_some_and(|rest| rest.contains('@')) {
        return Err(Error::invalid("url: write # in a password as %23, and @ as %40"));
    }
    url.set_fragment(None);
    Ok(url)
}

fn check_secret(kind: &Definition, secret: Option<&str>) -> Result<()> {
    if secret.is_some_and(|secret| secret.len() > MAX_SECRET_BYTES || secret.contains(char::is_control)) {
        return Err(Error::invalid("secret is too long or has a control character"));
    }
    (kind.check_secret)(secret)?;
    match (kind.form.secret, secret) {
        (None, Some(_)) => Err(Error::invalid("secret is not used here: the url is the secret")),
        (Some(wanted), None) if wanted.required => Err(Error::invalid("secret is required, and again with a new url")),
        _ => Ok(()),
    }
}

fn check_addressing(kind: &Definition, addressing: &Addressing) -> Result<()> {
    for &name in ChannelFieldName::ALL {
        match (kind.form.field(name), name.is_set_in(addressing)) {
            (None, true) => return Err(only_for(name.as_str(), |form| form.field(name).is_some())),
            (Some(field), false) if field.required => return Err(Error::invalid(format!("{name} is required"))),
            _ => {}
        }
    }
    within("the number of addresses in to", addressing.to.len(), 0..=MAX_RECIPIENTS)?;
    (kind.check_addressing)(addressing)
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
        check_addressing(&Definition::of(channel.kind), &addressing).map(|()| addressing)
    }

    pub(super) fn destination(&self, old: &Channel, saved: Option<Destination>) -> Result<(Url, Option<String>)> {
        let given = self.url.as_ref().map(|url| url.expose_secret().trim());
        // The shortened address that a list shows stands for the whole one.
        let is_shortened = |url: &str| url == old.shown_url && url.ends_with('…');
        let given = given.filter(|url| !url.is_empty() && !is_shortened(url));
        let is_new = old.sealed.is_empty();
        let kind = Definition::of(old.kind);
        let default = kind.form.default_url.filter(|_| is_new);
        let missing =
            || Error::invalid(if is_new { "url is required".to_owned() } else { format!("url: {UNREADABLE}") });
        let url = parse_url(&kind, given.or(saved.as_ref().map(|saved| &*saved.url)).or(default).ok_or_else(missing)?)?;
        let secret = match &self.secret {
            Some(secret) => Some(secret.expose_secret().trim().to_owned()).filter(|secret| !secret.is_empty()),
            None => saved.filter(|saved| saved.url == url.as_str()).and_then(|saved| saved.secret),
        };
        check_secret(&kind, secret.as_deref())?;
        Ok((url, secret))
    }
}

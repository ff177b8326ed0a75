//! A message to an Apprise API server, for a configuration that it has stored or for the channel's own Apprise URLs.

use fleetward_store::AlertLevel;
use url::Url;

use super::prelude::*;

/// The services behind it are unknown, so this is as little as the strictest common ones take.
const MAX_TEXT_BYTES: usize = 1000;
const MAX_TAG_BYTES: usize = 120;

pub(crate) struct Apprise {
    url: String,
    service_urls: Option<String>,
    tags: Vec<String>,
}

impl Kind for Apprise {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Apprise URLs", required: false }),
        fields: &[ChannelField {
            name: ChannelFieldName::To,
            label: "Tags",
            hint: Some("Optional. Notifies the stored services that have any of these tags."),
            required: false,
        }],
        ..ChannelForm::new(
            "Apprise",
            "https://apprise.example.com/notify/your-key",
            "End it with /notify/KEY for a stored configuration, or with /notify and enter Apprise URLs below.",
        )
    };

    fn check_url(url: &Url) -> Result<()> {
        if !url.path().split('/').any(|segment| segment == "notify") {
            return Err(Error::invalid("url must end in /notify, or in /notify/ and a configuration's key"));
        }
        Ok(())
    }

    fn check_addressing(addressing: &Addressing) -> Result<()> {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_- ".contains(c);
        if !addressing.to.iter().all(|tag| tag.len() <= MAX_TAG_BYTES && tag.chars().all(is_allowed)) {
            return Err(Error::invalid("to must be Apprise tags, made of letters, digits, _ and -"));
        }
        Ok(())
    }

    fn parse(Destination { url, secret, .. }: Destination, addressing: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url, service_urls: secret, tags: addressing.to.clone() })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let kind = match message.level() {
            Some(AlertLevel::Critical) => "failure",
            Some(AlertLevel::Warning) => "warning",
            None if !message.notifications.is_empty() && message.has_only_recoveries() => "success",
            None => "info",
        };
        let text = message.text(MAX_TEXT_BYTES, str::to_owned);
        let mut body = json!({ "title": message.title(), "body": text, "type": kind, "format": "text" });
        if let Some(urls) = &self.service_urls {
            body["urls"] = json!(urls);
        }
        if !self.tags.is_empty() {
            body["tag"] = json!(self.tags.join(","));
        }
        let mut post = Post::json(&self.url, &body);
        // In other formats, an error comes with Apprise's log, which names the services' addresses.
        post.headers.push(("accept", "application/json".to_owned()));
        let response = post.send(client)?;
        match response.status.as_u16() {
            204 => Err("it has no services to notify: check the key in the URL, or the Apprise URLs".into()),
            200..300 => Ok(Delivered::default()),
            _ => Err(rejection(&response, None)),
        }
    }
}

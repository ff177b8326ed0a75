//! A message from a Gotify application.

use fleetward_store::AlertLevel;

use super::prelude::*;

/// Gotify has no limit. This much is still readable on a phone.
const MAX_TEXT_BYTES: usize = 4000;

pub(crate) struct Gotify {
    message_url: String,
    app_token: String,
}

impl Kind for Gotify {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Application token", required: true }),
        ..ChannelForm::new("Gotify", "https://gotify.example.com", "The URL of your Gotify server.")
    };

    fn check_secret(secret: Option<&str>) -> Result<()> {
        check_key("secret", secret, "an application token")
    }

    fn parse(destination: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        let url = destination.parsed_url()?;
        let message_url = if url.path().ends_with("/message") { url.into() } else { below(&url, "message") };
        Ok(Self { message_url, app_token: destination.secret.unwrap_or_default() })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let priority = match message.level() {
            Some(AlertLevel::Critical) => 8,
            Some(AlertLevel::Warning) => 5,
            None => 4,
        };
        let body = json!({
            "title": message.title(),
            "message": message.text(MAX_TEXT_BYTES, str::to_owned),
            "priority": priority,
            "extras": {
                "client::display": { "contentType": "text/plain" },
                "client::notification": { "click": { "url": message.link() } },
            },
        });
        let mut post = Post::json(&self.message_url, &body);
        // This leaves `Authorization` free for a proxy's login.
        post.headers.push(("x-gotify-key", self.app_token.clone()));
        post.deliver(client)
    }
}

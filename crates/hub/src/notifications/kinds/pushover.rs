//! A message from a Pushover application to a user or a group.

use std::time::Duration;

use fleetward_store::AlertLevel;

use super::prelude::*;
use crate::outbound::encode_form;

const API_URL: &str = "https://api.pushover.net/1/messages.json";
const MAX_TEXT_BYTES: usize = 1024;
const MAX_LINK_BYTES: usize = 512;
/// Pushover blocks an IP address that gets many 4xx responses in a few minutes.
const RETRY_DELAY_AFTER_REJECTION: Duration = Duration::from_mins(5);

pub(crate) struct Pushover {
    url: String,
    app_token: String,
    user_key: String,
}

impl Kind for Pushover {
    const FORM: ChannelForm = ChannelForm {
        default_url: Some(API_URL),
        secret: Some(ChannelSecret { label: "Application token", required: true }),
        user_key: Some(ChannelSecret { label: "User or group key", required: true }),
        ..ChannelForm::new("Pushover", API_URL, "Leave empty unless you use a relay.")
    };

    fn check_secret(secret: Option<&str>) -> Result<()> {
        check_key("secret", secret, "an application token")
    }

    fn parse(Destination { url, secret, user_key, .. }: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url, app_token: secret.unwrap_or_default(), user_key: user_key.unwrap_or_default() })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let title = message.title();
        let text = message.text(MAX_TEXT_BYTES, str::to_owned);
        let link = message.link();
        let priority = if message.level() == Some(AlertLevel::Critical) { "1" } else { "0" };
        let mut fields = vec![
            ("token", self.app_token.as_str()),
            ("user", self.user_key.as_str()),
            ("title", title.as_str()),
            ("message", text.as_str()),
            ("priority", priority),
        ];
        if link.len() <= MAX_LINK_BYTES {
            fields.push(("url", &link));
        }
        let response = Post::new(&self.url, "application/x-www-form-urlencoded", encode_form(fields)).send(client)?;
        if response.status.is_success() && response.json()["status"] == 1 {
            return Ok(Delivered::default());
        }
        let delay = response.status.is_client_error().then_some(RETRY_DELAY_AFTER_REJECTION.as_secs_f64());
        Err(rejection(&response, delay))
    }
}

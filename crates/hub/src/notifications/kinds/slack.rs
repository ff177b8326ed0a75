//! A Slack incoming webhook. Its URL is the secret.

use super::prelude::*;

const MAX_TEXT_BYTES: usize = 4000;

pub(crate) struct Slack {
    url: String,
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Kind for Slack {
    const FORM: ChannelForm =
        ChannelForm::new("Slack", "https://hooks.slack.com/services/…", "The URL of a Slack incoming webhook.");

    fn parse(destination: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url: destination.url })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let text = message.titled_text(MAX_TEXT_BYTES, escape);
        let body = json!({ "text": text, "mrkdwn": false, "unfurl_links": false });
        let response = Post::json(&self.url, &body).send(client)?;
        // Slack's Web API, unlike its webhooks, reports errors with status 200.
        if !response.status.is_success() || response.json()["ok"] == false {
            return Err(rejection(&response, None));
        }
        Ok(Delivered::default())
    }
}

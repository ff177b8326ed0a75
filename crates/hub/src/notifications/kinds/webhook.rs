//! A POST of JSON or of the channel's template, signed if the channel has a key.

use std::time::Duration;

use super::super::template::{ContentType, Template};
use super::prelude::*;
use crate::outbound::SigningKey;

pub(crate) struct Webhook {
    url: String,
    signing_key: Option<SigningKey>,
    template: Option<Template>,
}

/// Halves a message until it renders, so that a large batch cannot block the outbox. Also returns how many
/// notifications the body holds.
fn render_what_fits(template: &Template, message: &Message) -> Result<(String, usize), String> {
    let mut part = message.clone();
    loop {
        let count = part.notifications.len();
        match template.render(&part) {
            Err(_) if count > 1 => part.notifications.truncate(count / 2),
            outcome => return outcome.map(|body| (body, count)),
        }
    }
}

impl Webhook {
    fn deliver(&self, client: &Client, message: &Message, mut post: Post) -> Result<Delivered, Undelivered> {
        if let Some(key) = &self.signing_key {
            post.headers.extend(key.headers_for(&post.body, message.now));
        }
        post.deliver(client)
    }
}

impl Kind for Webhook {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Signing key", required: false }),
        content_types: ContentType::ALL,
        ..ChannelForm::new(
            "Webhook",
            "https://example.com/hook",
            "Receives a POST request, signed if you set a signing key.",
        )
    };

    fn parse(Destination { url, secret, template, .. }: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        let signing_key = secret.map(|key| SigningKey::new(&key));
        Ok(Self { url, signing_key, template })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let Some(template) = &self.template else {
            return self.deliver(client, message, Post::json(&self.url, &message.to_json()));
        };
        let (body, count) = render_what_fits(template, message)?;
        let delivered = self.deliver(client, message, Post::new(&self.url, &template.content_type.header(), body))?;
        Ok(if count < message.notifications.len() { Delivered::only_first(count, Duration::ZERO) } else { delivered })
    }
}

//! A POST of JSON, signed if the channel has a key.

use fleetward_store::Notification;
use ring::hmac;
use serde_json::Value;

use super::prelude::*;

const MAX_TEXT_BYTES: usize = 16_000;

pub(crate) struct Webhook {
    url: String,
    signing_key: Option<hmac::Key>,
}

fn body(message: &Message) -> Value {
    let entry = |notification: &Notification| {
        let mut entry = json!(notification.content);
        entry["notice_id"] = json!(notification.id);
        entry["status"] = json!(if notification.content.ending.is_some() { "resolved" } else { "firing" });
        entry["url"] = json!(message.link_to(&notification.content));
        entry
    };
    let status = match message.level() {
        Some(_) => "firing",
        None if message.notifications.is_empty() => "test",
        None => "resolved",
    };
    json!({
        "id": message.id(),
        "status": status,
        "title": message.title(),
        "text": message.text(MAX_TEXT_BYTES, str::to_owned),
        "alerts": message.notifications.iter().map(entry).collect::<Value>(),
    })
}

impl Kind for Webhook {
    const FORM: ChannelForm = ChannelForm {
        secret: Some(ChannelSecret { label: "Signing key", required: false }),
        ..ChannelForm::new(
            "Webhook",
            "https://example.com/hook",
            "Receives a JSON POST request, signed if you set a signing key.",
        )
    };

    fn parse(Destination { url, secret }: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url, signing_key: secret.map(|key| hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes())) })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let mut post = Post::json(&self.url, &body(message));
        if let Some(key) = &self.signing_key {
            let time = message.now.seconds();
            let tag = hmac::sign(key, format!("{time}.{}", post.body).as_bytes());
            post.headers.push(("x-fleetward-timestamp", time.to_string()));
            post.headers.push(("x-fleetward-signature", format!("sha256={}", hex::encode(tag))));
        }
        post.deliver(client)
    }
}

//! A message from a Telegram bot to a chat, or to a topic in one.

use super::prelude::*;
use crate::outbound::Response;

const MAX_TEXT_BYTES: usize = 4096;
const API_URL: &str = "https://api.telegram.org";

pub(crate) struct Telegram {
    /// It holds the bot's token.
    send_url: String,
    chat: String,
    topic: Option<u32>,
}

/// A chat, and the topic in it if `:` and a number follow.
fn split_chat_id(text: &str) -> Option<(&str, Option<u32>)> {
    match text.split_once(':') {
        Some((chat, topic)) => Some((chat.trim(), Some(topic.trim().parse().ok()?))),
        None => Some((text, None)),
    }
}

impl Telegram {
    fn post(&self, client: &Client, chat: &str, topic: Option<u32>, text: &str) -> Result<Response, Undelivered> {
        let mut body = json!({ "chat_id": chat, "text": text, "link_preview_options": { "is_disabled": true } });
        if let Some(topic) = topic {
            body["message_thread_id"] = topic.into();
        }
        Post::json(&self.send_url, &body).send(client)
    }
}

impl Kind for Telegram {
    const FORM: ChannelForm = ChannelForm {
        default_url: Some(API_URL),
        secret: Some(ChannelSecret { label: "Bot token", required: true }),
        fields: &[ChannelField {
            name: ChannelFieldName::ChatId,
            label: "Chat ID",
            hint: Some("For a topic, add a colon and its number: -1001234567890:42"),
            required: true,
        }],
        ..ChannelForm::new("Telegram", API_URL, "Leave empty unless you run your own Bot API server.")
    };

    fn check_secret(secret: Option<&str>) -> Result<()> {
        let is_bot_token = |token: &str| token.chars().all(|c| c.is_ascii_alphanumeric() || ":_-".contains(c));
        if !secret.is_some_and(is_bot_token) {
            return Err(Error::invalid("secret must be the bot's token, and is needed again with a new url"));
        }
        Ok(())
    }

    fn check_addressing(addressing: &Addressing) -> Result<()> {
        if addressing.chat_id.as_deref().and_then(split_chat_id).is_none() {
            return Err(Error::invalid("chat_id must be a chat, or a chat and a topic such as -1001234567890:42"));
        }
        Ok(())
    }

    fn parse(Destination { url, secret, .. }: Destination, addressing: &Addressing) -> Result<Self, Undelivered> {
        let chat_id = addressing.chat_id.as_deref().unwrap_or_default();
        let (chat, topic) = split_chat_id(chat_id).unwrap_or((chat_id, None));
        let send_url = format!("{}/bot{}/sendMessage", url.trim_end_matches('/'), secret.unwrap_or_default());
        Ok(Self { send_url, chat: chat.to_owned(), topic })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let text = message.titled_text(MAX_TEXT_BYTES, str::to_owned);
        let mut response = self.post(client, &self.chat, self.topic, &text)?;
        // A group gets a new id when it becomes a supergroup.
        let new_chat_id = response.json()["parameters"]["migrate_to_chat_id"].as_i64().map(|id| id.to_string());
        if let Some(chat) = &new_chat_id {
            response = self.post(client, chat, None, &text)?;
        }
        let body = response.json();
        if !response.status.is_success() || body["ok"] == false {
            return Err(rejection(&response, body["parameters"]["retry_after"].as_f64()));
        }
        Ok(Delivered { new_chat_id, ..Delivered::default() })
    }
}

//! The five channels that are one HTTP request.

use std::time::Duration;

use fleetward_store::{AlertLevel, Channel, ChannelKind, Notice};
use ring::hmac;
use serde_json::{Value, json};

use super::sealing::Destination;
use super::wording::Message;
use super::{Delivered, Undelivered, limits_of};
use crate::Outbound;
use crate::outbound::{Request, Response};

/// The longest text that each service takes as one message.
const DISCORD_LIMIT: usize = 2000;
const SLACK_LIMIT: usize = 4000;
const NTFY_LIMIT: usize = 4095;
const TELEGRAM_LIMIT: usize = 4096;
const WEBHOOK_TEXT_LIMIT: usize = 16_000;
const DISCORD_SUPPRESS_EMBEDS: u32 = 1 << 2;
const LONGEST_WAIT_SECONDS: f64 = 86_400.0;

struct Post {
    url: String,
    headers: Vec<(&'static str, String)>,
    body: String,
}

impl Post {
    fn json(url: String, body: &Value) -> Self {
        Self { url, headers: vec![("content-type", "application/json".to_owned())], body: body.to_string() }
    }
}

fn webhook(Destination { url, secret }: Destination, message: &Message) -> Post {
    let entry = |notice: &Notice| {
        let mut entry = json!(notice.content);
        entry["notice_id"] = json!(notice.id);
        entry["status"] = json!(if notice.content.ending.is_some() { "resolved" } else { "firing" });
        entry["url"] = json!(message.link_to(&notice.content));
        entry
    };
    let status = match message.level() {
        Some(_) => "firing",
        None if message.notices.is_empty() => "test",
        None => "resolved",
    };
    let (text, alerts) = (message.text(WEBHOOK_TEXT_LIMIT, str::to_owned), message.notices.iter().map(entry));
    let body = json!({ "id": message.id(), "status": status, "title": message.title(), "text": text, "alerts": alerts.collect::<Value>() });
    let mut post = Post::json(url, &body);
    if let Some(secret) = secret {
        let (key, time) = (hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()), message.now.seconds());
        let tag = hmac::sign(&key, format!("{time}.{}", post.body).as_bytes());
        post.headers.push(("x-fleetward-timestamp", time.to_string()));
        post.headers.push(("x-fleetward-signature", format!("sha256={}", hex::encode(tag))));
    }
    post
}

fn ntfy(Destination { url, secret }: Destination, message: &Message) -> Post {
    let (priority, tags) = match message.level() {
        Some(AlertLevel::Critical) => ("high", "rotating_light"),
        Some(AlertLevel::Warning) => ("default", "warning"),
        None if message.has_only_recoveries() => ("default", "white_check_mark"),
        None => ("default", "grey_question"),
    };
    // As parameters, because a header cannot carry every character of a title.
    let (title, link) = (message.title(), message.link());
    let options = [("title", title.as_str()), ("priority", priority), ("tags", tags), ("click", link.as_str())];
    let url = url::Url::parse_with_params(&url, options).map_or(url, String::from);
    let headers = secret.map(|token| ("authorization", format!("Bearer {token}"))).into_iter().collect();
    Post { url, headers, body: message.text(NTFY_LIMIT, str::to_owned) }
}

fn slack(url: String, message: &Message) -> Post {
    let escape = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    Post::json(
        url,
        &json!({ "text": message.titled_text(SLACK_LIMIT, escape), "mrkdwn": false, "unfurl_links": false }),
    )
}

fn discord(url: String, message: &Message) -> Post {
    let escape_line = |line: &str| {
        let is_markup = |c: char| "\\*_~`|[]<>#".contains(c) && !line.starts_with(&message.hub_url);
        line.chars().flat_map(|c| is_markup(c).then_some('\\').into_iter().chain([c])).collect::<String>()
    };
    let content = message.titled_text(DISCORD_LIMIT, |text| text.split_inclusive('\n').map(escape_line).collect());
    Post::json(
        url,
        &json!({ "content": content, "allowed_mentions": { "parse": [] }, "flags": DISCORD_SUPPRESS_EMBEDS }),
    )
}

/// A chat, and the topic in it if `:` and a number follow.
pub(super) fn split_chat_id(text: &str) -> Option<(&str, Option<u32>)> {
    match text.split_once(':') {
        Some((chat, topic)) => Some((chat.trim(), Some(topic.trim().parse().ok()?))),
        None => Some((text, None)),
    }
}

fn telegram(Destination { url, secret }: Destination, chat_id: &str, message: &Message) -> Post {
    let (chat, topic) = split_chat_id(chat_id).unwrap_or((chat_id, None));
    let mut body = json!({
        "chat_id": chat,
        "text": message.titled_text(TELEGRAM_LIMIT, str::to_owned),
        "link_preview_options": { "is_disabled": true },
    });
    if let Some(topic) = topic {
        body["message_thread_id"] = topic.into();
    }
    Post::json(format!("{}/bot{}/sendMessage", url.trim_end_matches('/'), secret.unwrap_or_default()), &body)
}

pub(super) fn send(
    outbound: &Outbound,
    channel: &Channel,
    destination: &Destination,
    message: &Message,
) -> Result<Delivered, Undelivered> {
    let attempt = |chat_id: &str| {
        let target = destination.clone();
        let Post { url, headers, body } = match channel.kind {
            ChannelKind::Ntfy => ntfy(target, message),
            ChannelKind::Slack => slack(target.url, message),
            ChannelKind::Discord => discord(target.url, message),
            ChannelKind::Telegram => telegram(target, chat_id, message),
            ChannelKind::Webhook | ChannelKind::Smtp => webhook(target, message),
        };
        let request = Request::post(&url, body.as_bytes()).hiding(destination.secret.as_deref());
        let request = headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        outbound.send(request, limits_of(channel))
    };
    let mut response = attempt(channel.addressing.chat_id.as_deref().unwrap_or_default())?;
    // A group gets a new id when it becomes a supergroup.
    let moved_to = response.json()["parameters"]["migrate_to_chat_id"].as_i64();
    let new_chat_id = moved_to.filter(|_| channel.kind == ChannelKind::Telegram).map(|id| id.to_string());
    if let Some(chat_id) = &new_chat_id {
        response = attempt(chat_id)?;
    }
    // Slack's Web API, unlike its webhooks, refuses with 200.
    let says_no = matches!(channel.kind, ChannelKind::Slack | ChannelKind::Telegram) && response.json()["ok"] == false;
    if response.status.is_success() && !says_no {
        return Ok(Delivered { new_chat_id, ..Delivered::default() });
    }
    Err(Undelivered { reason: response.refusal(), retry_after: asked_wait(&response) })
}

/// Slack says it in a header, Discord and Telegram in the body.
fn asked_wait(response: &Response) -> Option<Duration> {
    let in_header = response.header("retry-after").and_then(|value| value.trim().parse().ok());
    let body = response.json();
    let asked = [in_header, body["retry_after"].as_f64(), body["parameters"]["retry_after"].as_f64()];
    Duration::try_from_secs_f64(asked.into_iter().flatten().reduce(f64::max)?.min(LONGEST_WAIT_SECONDS)).ok()
}

//! The five channels that are one HTTP request. It follows no redirect and uses no proxy.

use std::sync::LazyLock;
use std::time::Duration;

use fleetward_store::{AlertLevel, Channel, ChannelKind, Notice};
use ring::hmac;
use serde_json::{Value, json};
use ureq::config::Config;
use ureq::http::{Response, Uri};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

use super::Undelivered;
use super::network::{TIME_LIMIT, allowed};
use super::sealing::Destination;
use super::wording::Message;
use crate::outbound::tls_config;

/// The longest text that each service takes as one message.
const DISCORD_LIMIT: usize = 2000;
const SLACK_LIMIT: usize = 4000;
const NTFY_LIMIT: usize = 4095;
const TELEGRAM_LIMIT: usize = 4096;
const WEBHOOK_TEXT_LIMIT: usize = 16_000;
const DISCORD_SUPPRESS_EMBEDS: u32 = 1 << 2;
const MAX_ANSWER_BYTES: u64 = 16 << 10;
const LONGEST_WAIT_SECONDS: f64 = 86_400.0;

#[derive(Debug)]
struct GuardedResolver {
    may_reach_private: bool,
}

impl Resolver for GuardedResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let mut addresses = self.empty();
        let resolved = DefaultResolver::default().resolve(uri, config, timeout)?;
        allowed(resolved.iter().copied(), self.may_reach_private)?.into_iter().for_each(|it| addresses.push(it));
        Ok(addresses)
    }
}

static CLIENT: LazyLock<ureq::Agent> = LazyLock::new(|| client(true));
static INTERNET_CLIENT: LazyLock<ureq::Agent> = LazyLock::new(|| client(false));

fn client(may_reach_private: bool) -> ureq::Agent {
    let config = ureq::Agent::config_builder()
        .tls_config(tls_config())
        .timeout_global(Some(TIME_LIMIT))
        .max_idle_connections(0)
        .max_redirects(0)
        .proxy(None)
        .http_status_as_error(false)
        .user_agent(concat!("fleetward/", env!("CARGO_PKG_VERSION")));
    ureq::Agent::with_parts(config.build(), DefaultConnector::default(), GuardedResolver { may_reach_private })
}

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
        None => ("default", "white_check_mark"),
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

fn telegram(Destination { url, secret }: Destination, channel: &Channel, message: &Message) -> Post {
    let body = json!({
        "chat_id": channel.addressing.chat_id,
        "text": message.titled_text(TELEGRAM_LIMIT, str::to_owned),
        "link_preview_options": { "is_disabled": true },
    });
    Post::json(format!("{}/bot{}/sendMessage", url.trim_end_matches('/'), secret.unwrap_or_default()), &body)
}

/// Blocks for up to [`TIME_LIMIT`].
pub(super) fn send(channel: &Channel, destination: Destination, message: &Message) -> Result<(), Undelivered> {
    let Post { url, headers, body } = match channel.kind {
        ChannelKind::Ntfy => ntfy(destination, message),
        ChannelKind::Slack => slack(destination.url, message),
        ChannelKind::Discord => discord(destination.url, message),
        ChannelKind::Telegram => telegram(destination, channel, message),
        ChannelKind::Webhook | ChannelKind::Smtp => webhook(destination, message),
    };
    let client = if channel.may_reach_private { &CLIENT } else { &INTERNET_CLIENT };
    let request = headers.into_iter().fold(client.post(url), |request, (name, value)| request.header(name, value));
    let answer = request.send(body).map_err(explain)?;
    let status = answer.status();
    if status.is_success() {
        return Ok(());
    }
    let hint = if status.is_redirection() { ", and redirects are not followed" } else { "" };
    Err(Undelivered { reason: format!("it answered {status}{hint}"), retry_after: asked_wait(answer) })
}

/// Slack says it in a header, Discord and Telegram in the body.
fn asked_wait(mut answer: Response<ureq::Body>) -> Option<Duration> {
    let in_header = answer.headers().get("retry-after").and_then(|value| value.to_str().ok()?.trim().parse().ok());
    let body = answer.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec().unwrap_or_default();
    let body: Value = serde_json::from_slice(&body).unwrap_or_default();
    let asked = [in_header, body["retry_after"].as_f64(), body["parameters"]["retry_after"].as_f64()];
    Duration::try_from_secs_f64(asked.into_iter().flatten().reduce(f64::max)?.min(LONGEST_WAIT_SECONDS)).ok()
}

fn explain(error: ureq::Error) -> String {
    match error {
        ureq::Error::Io(cause) => format!("cannot reach it: {cause}"),
        ureq::Error::Rustls(cause) => format!("TLS failed: {cause}"),
        ureq::Error::Timeout(_) => format!("it did not answer within {} seconds", TIME_LIMIT.as_secs()),
        ureq::Error::HostNotFound => "its name does not resolve".to_owned(),
        _ => "it did not answer in HTTP".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_resolver_gives_no_link_local_address() {
        let resolve = |url: &str| {
            let timeout = NextTimeout::default();
            GuardedResolver { may_reach_private: true }
                .resolve(&url.parse().unwrap(), &Config::default(), timeout)
                .map_err(explain)
        };
        assert!(resolve("http://169.254.0.1/").unwrap_err().contains("link-local"));
        assert_eq!(resolve("http://127.0.0.1:9/").unwrap().len(), 1);
    }
}

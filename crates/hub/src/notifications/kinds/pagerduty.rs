//! PagerDuty's Events API v2. Each notification is one event, and the alert's id ties its trigger to its resolve.

use std::time::Duration;

use fleetward_store::NotificationContent;
use serde_json::Value;

use super::prelude::*;
use crate::notifications::wording::place;
use crate::text::shorten;

const API_URL: &str = "https://events.pagerduty.com/v2/enqueue";
const MAX_SUMMARY_BYTES: usize = 1024;
/// With the pause, at most 100 events a minute. An integration key may send about 120.
const EVENTS_PER_ROUND: usize = 50;
const PAUSE_BETWEEN_ROUNDS: Duration = Duration::from_secs(30);
/// The same for every test, so that the next one resolves whatever a failed one has left.
const TEST_DEDUP_KEY: &str = "fleetward-test";
const TEST_RETRY_DELAY: Duration = Duration::from_secs(1);

pub(crate) struct PagerDuty {
    url: String,
    routing_key: String,
}

fn resolve(dedup_key: &str) -> Value {
    json!({ "event_action": "resolve", "dedup_key": dedup_key })
}

fn trigger(dedup_key: &str, payload: Value, link: &str) -> Value {
    json!({
        "event_action": "trigger",
        "dedup_key": dedup_key,
        "payload": payload,
        "client": "Fleetward",
        "client_url": link,
    })
}

fn event(message: &Message, alert: &NotificationContent) -> Value {
    let dedup_key = alert.alert_id.to_string();
    if alert.ending.is_some() {
        return resolve(&dedup_key);
    }
    let source = place(alert);
    let mut summary = format!("{} on {source}: {}", alert.title, alert.message).replace(char::is_control, " ");
    shorten(&mut summary, MAX_SUMMARY_BYTES);
    let mut payload = json!({
        "summary": summary,
        "source": source,
        "severity": alert.level,
        "timestamp": alert.started_at,
        "class": alert.kind,
        "custom_details": { "message": alert.message, "value": alert.value, "threshold": alert.threshold },
    });
    if !alert.subject.is_empty() {
        payload["component"] = json!(alert.subject);
    }
    trigger(&dedup_key, payload, &message.link_to(alert))
}

impl PagerDuty {
    fn enqueue(&self, client: &Client, mut event: Value) -> Result<Delivered, Undelivered> {
        event["routing_key"] = json!(self.routing_key);
        Post::json(&self.url, &event).deliver(client)
    }

    fn send_test(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        let payload = json!({ "summary": message.title(), "source": "the hub", "severity": "info" });
        let triggered = self.enqueue(client, trigger(TEST_DEDUP_KEY, payload, &message.link()));
        // Also after a failure, because it may be only the response that was lost.
        let mut resolved = self.enqueue(client, resolve(TEST_DEDUP_KEY));
        triggered?;
        if resolved.is_err() {
            std::thread::sleep(TEST_RETRY_DELAY);
            resolved = self.enqueue(client, resolve(TEST_DEDUP_KEY));
        }
        let advice = "its incident is still open, so test again or resolve it in PagerDuty";
        resolved.map_err(|failure| format!("{advice}: {}", failure.reason).into())
    }
}

impl Kind for PagerDuty {
    const FORM: ChannelForm = ChannelForm {
        default_url: Some(API_URL),
        secret: Some(ChannelSecret { label: "Integration key", required: true }),
        ..ChannelForm::new(
            "PagerDuty",
            API_URL,
            "Leave empty, or use https://events.eu.pagerduty.com/v2/enqueue for the EU region.",
        )
    };

    fn check_secret(secret: Option<&str>) -> Result<()> {
        check_key("secret", secret, "the integration key of an Events API v2 integration")
    }

    fn parse(Destination { url, secret, .. }: Destination, _: &Addressing) -> Result<Self, Undelivered> {
        Ok(Self { url, routing_key: secret.unwrap_or_default() })
    }

    fn send(&self, client: &Client, message: &Message) -> Result<Delivered, Undelivered> {
        if message.notifications.is_empty() {
            return self.send_test(client, message);
        }
        for (sent, notification) in message.notifications.iter().enumerate() {
            if sent == EVENTS_PER_ROUND {
                return Ok(Delivered::only_first(sent, PAUSE_BETWEEN_ROUNDS));
            }
            match self.enqueue(client, event(message, &notification.content)) {
                Ok(_) => {}
                Err(failure) if sent == 0 => return Err(failure),
                // What was accepted must leave the outbox: a trigger that is repeated after its resolve pages again.
                Err(Undelivered { reason, retry_after }) => {
                    let pause = PAUSE_BETWEEN_ROUNDS.max(retry_after.unwrap_or_default());
                    return Ok(Delivered { partial_failure: Some(reason), ..Delivered::only_first(sent, pause) });
                }
            }
        }
        Ok(Delivered::default())
    }
}

//! A local stand-in for a webhook or a chat service. It rejects what that service's documentation says it rejects.

use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};

use crate::support::*;

#[derive(Clone, Debug)]
pub struct Received {
    pub method: Method,
    pub uri: String,
    pub headers: HeaderMap,
    pub text: String,
    pub body: Value,
}

#[derive(Clone, Default)]
pub enum Mood {
    #[default]
    Working,
    Down,
    Hanging,
    /// Responds with 429 in its service's way, asking for this many seconds.
    Throttling(u64),
    /// Responds with 429 once it has accepted this many requests in all.
    ThrottlingAfter(usize),
    Redirecting(String),
    /// With this status and body.
    Responding(u16, String),
    /// A Telegram group that has become the supergroup with this id.
    Moved(i64),
}

#[derive(Default)]
struct State {
    mood: Mood,
    attempts: usize,
    accepted: Vec<Received>,
}

pub struct Receiver {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Received {
    /// What a person reads.
    pub fn words(&self) -> String {
        if let Some(blocks) = self.body["attachments"][0]["content"]["body"].as_array() {
            return blocks.iter().map(|block| text(&block["inlines"][0]["text"])).collect::<Vec<_>>().join("\n");
        }
        if !self.form_field("token").is_empty() {
            return self.form_field("message");
        }
        let fields = ["content", "text", "message", "body"];
        fields.into_iter().find_map(|field| self.body[field].as_str()).unwrap_or(&self.text).to_owned()
    }

    /// Empty if it is absent.
    pub fn form_field(&self, name: &str) -> String {
        let mut fields = url::form_urlencoded::parse(self.text.as_bytes());
        fields.find(|(key, _)| key == name).map(|(_, value)| value.into_owned()).unwrap_or_default()
    }
}

fn is_pagerduty_event(event: &Value) -> bool {
    let has = |text: &Value, length: std::ops::RangeInclusive<usize>| {
        text.as_str().is_some_and(|text| length.contains(&text.chars().count()))
    };
    let payload = &event["payload"];
    let is_trigger = event["event_action"] == "trigger"
        && has(&payload["summary"], 1..=1024)
        && has(&payload["source"], 1..=usize::MAX)
        && ["critical", "error", "warning", "info"].contains(&&*text(&payload["severity"]));
    has(&event["routing_key"], 32..=32)
        && has(&event["dedup_key"], 1..=255)
        && (is_trigger || event["event_action"] == "resolve")
}

/// Whether it has the method, route, login and fields that its service asks for.
fn is_well_formed(service: &str, request: &Received) -> bool {
    let Received { method, uri, headers, body, .. } = request;
    let has_form_field = |name, most| (1..=most).contains(&request.form_field(name).chars().count());
    let has_its_fields = match service {
        "gotify" => uri.ends_with("/message") && headers.contains_key("x-gotify-key") && body["message"].is_string(),
        "pushover" => {
            let limits = [("token", 64), ("user", 64), ("message", 1024), ("title", 250), ("url", 512)];
            limits.into_iter().all(|(name, most)| has_form_field(name, most))
        }
        "matrix" => {
            let route = uri.split_once("/_matrix/client/v3/rooms/").unwrap_or_default().1;
            matches!(route.split('/').collect::<Vec<_>>()[..], [_, "send", "m.room.message", _])
                && headers.get("authorization").is_some_and(|it| it.as_bytes().starts_with(b"Bearer "))
                && body["msgtype"].is_string()
                && body["body"].is_string()
        }
        "teams" => {
            body["type"] == "message"
                && body["attachments"][0]["contentType"] == "application/vnd.microsoft.card.adaptive"
                && body["attachments"][0]["content"]["type"] == "AdaptiveCard"
        }
        "mattermost" => body["text"].is_string(),
        "pagerduty" => is_pagerduty_event(body),
        "apprise" => {
            body["body"].is_string() && ["info", "success", "warning", "failure"].contains(&&*text(&body["type"]))
        }
        _ => true,
    };
    has_its_fields && *method == if service == "matrix" { Method::PUT } else { Method::POST }
}

fn respond(service: &str, mood: Mood, request: &Received) -> Response {
    let words = request.words();
    let is_too_long = match service {
        "discord" => words.chars().count() > 2000,
        "slack" => words.chars().count() > 4000,
        "telegram" => words.encode_utf16().count() > 4096,
        "ntfy" => words.len() > 4096,
        "matrix" => request.text.len() > 65_536,
        "teams" => request.text.len() > 28_000,
        "mattermost" => words.chars().count() > 16_383,
        _ => false,
    };
    let throttled = |body: Value| (StatusCode::TOO_MANY_REQUESTS, body.to_string()).into_response();
    match (mood, service) {
        (Mood::Down | Mood::Hanging, _) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
        (Mood::Redirecting(to), _) => (StatusCode::FOUND, [("location", to)]).into_response(),
        (Mood::Responding(status, body), _) => (StatusCode::from_u16(status).unwrap(), body).into_response(),
        (Mood::Moved(id), _) if text(&request.body["chat_id"]) != id.to_string() => {
            let description = "Bad Request: group chat was upgraded to a supergroup chat";
            let body = json!({ "ok": false, "description": description, "parameters": { "migrate_to_chat_id": id } });
            (StatusCode::BAD_REQUEST, body.to_string()).into_response()
        }
        (Mood::Throttling(seconds), "discord") => {
            throttled(json!({ "retry_after": seconds as f64 - 0.5, "global": false }))
        }
        (Mood::Throttling(seconds), "telegram") => {
            throttled(json!({ "ok": false, "error_code": 429, "parameters": { "retry_after": seconds } }))
        }
        (Mood::Throttling(seconds), "matrix") => {
            throttled(json!({ "errcode": "M_LIMIT_EXCEEDED", "retry_after_ms": seconds * 1000 }))
        }
        (Mood::Throttling(_), "ntfy") => throttled(json!({ "code": 42901, "http": 429 })),
        (Mood::Throttling(seconds), _) => {
            (StatusCode::TOO_MANY_REQUESTS, [("retry-after", seconds.to_string())]).into_response()
        }
        _ if is_too_long || words.is_empty() || !is_well_formed(service, request) => {
            StatusCode::BAD_REQUEST.into_response()
        }
        (_, "telegram") if request.body["chat_id"].is_null() => StatusCode::BAD_REQUEST.into_response(),
        (_, "pushover") => json!({ "status": 1 }).to_string().into_response(),
        (_, "matrix") => json!({ "event_id": "$event" }).to_string().into_response(),
        (_, "teams" | "pagerduty") => StatusCode::ACCEPTED.into_response(),
        (_, "apprise") if request.uri.ends_with("/notify") && request.body["urls"].is_null() => {
            StatusCode::NO_CONTENT.into_response()
        }
        _ => StatusCode::OK.into_response(),
    }
}

impl Receiver {
    pub async fn start() -> Self {
        Self::like("webhook").await
    }

    pub async fn like(service: &'static str) -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let handler = move |method: Method, uri: Uri, headers: HeaderMap, bytes: axum::body::Bytes| async move {
            let text = String::from_utf8_lossy(&bytes).into_owned();
            let request = Received {
                method,
                uri: uri.to_string(),
                headers,
                body: serde_json::from_str(&text).unwrap_or_default(),
                text,
            };
            shared.lock().unwrap().attempts += 1;
            let mood = shared.lock().unwrap().mood.clone();
            if matches!(mood, Mood::Hanging) {
                std::future::pending::<()>().await;
            }
            if matches!(mood, Mood::ThrottlingAfter(most) if shared.lock().unwrap().accepted.len() >= most) {
                return StatusCode::TOO_MANY_REQUESTS.into_response();
            }
            let response = respond(service, mood, &request);
            shared.lock().unwrap().accepted.extend(response.status().is_success().then_some(request));
            response
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/secret-path", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        Self { url, state }
    }

    pub fn set(&self, mood: Mood) {
        self.state.lock().unwrap().mood = mood;
    }

    pub fn attempts(&self) -> usize {
        self.state.lock().unwrap().attempts
    }

    pub fn accepted(&self) -> Vec<Received> {
        self.state.lock().unwrap().accepted.clone()
    }

    /// A webhook's messages, each as its status and how many alerts it holds.
    pub fn summary(&self) -> Vec<String> {
        let line =
            |it: &Received| format!("{} {}", text(&it.body["status"]), it.body["alerts"].as_array().unwrap().len());
        self.accepted().iter().map(line).collect()
    }
}

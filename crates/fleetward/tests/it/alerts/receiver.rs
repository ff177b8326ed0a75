//! A local stand-in for a webhook or a chat service. It rejects what that service's documentation says it rejects.

use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};

use crate::support::*;

#[derive(Clone, Debug)]
pub struct Received {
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
        [&self.body["content"], &self.body["text"]].into_iter().find_map(Value::as_str).unwrap_or(&self.text).to_owned()
    }
}

fn respond(service: &str, mood: Mood, request: &Received) -> Response {
    let words = request.words();
    let is_too_long = match service {
        "discord" => words.chars().count() > 2000,
        "slack" => words.chars().count() > 4000,
        "telegram" => words.encode_utf16().count() > 4096,
        "ntfy" => words.len() > 4096,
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
        (Mood::Throttling(_), "ntfy") => throttled(json!({ "code": 42901, "http": 429 })),
        (Mood::Throttling(seconds), _) => {
            (StatusCode::TOO_MANY_REQUESTS, [("retry-after", seconds.to_string())]).into_response()
        }
        _ if is_too_long || words.is_empty() => StatusCode::BAD_REQUEST.into_response(),
        (_, "telegram") if request.body["chat_id"].is_null() => StatusCode::BAD_REQUEST.into_response(),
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
        let handler = move |uri: Uri, headers: HeaderMap, bytes: axum::body::Bytes| async move {
            let text = String::from_utf8_lossy(&bytes).into_owned();
            let request =
                Received { uri: uri.to_string(), headers, body: serde_json::from_str(&text).unwrap_or_default(), text };
            shared.lock().unwrap().attempts += 1;
            let mood = shared.lock().unwrap().mood.clone();
            if matches!(mood, Mood::Hanging) {
                std::future::pending::<()>().await;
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

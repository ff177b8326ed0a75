//! WebSockets that last only as long as the rights that opened them.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, Utf8Bytes, WebSocket, close_code};
use axum::extract::{FromRequestParts, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use fleetward_hub::{Caller, Hub};
use futures_util::future::BoxFuture;
use serde::Serialize;
use tokio::time::{Instant, sleep_until, timeout};

use super::App;
use super::error::ApiError;
use super::extract::argument;
use super::openapi::{Described, Operation};
use super::server::PATIENCE;

const MAX_MESSAGE_BYTES: usize = 512 * 1024;
const READ_BUFFER_BYTES: usize = 4096;
const PING_EVERY: Duration = Duration::from_secs(30);
const MAX_SILENCE: Duration = Duration::from_secs(60);
const TIME_TO_SAY_GOODBYE: Duration = Duration::from_millis(250);
const RIGHTS_CHANGED: u16 = 4401;

pub struct Upgrade(WebSocketUpgrade);

argument!(Upgrade, ApiError, |parts, app| match WebSocketUpgrade::from_request_parts(parts, app).await {
    Ok(upgrade) => Ok(Self(upgrade)),
    Err(cause) => Err(ApiError::invalid(format!("this route is a WebSocket: {}", cause.body_text()))),
});

pub struct Upgraded(Response);

impl IntoResponse for Upgraded {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Described for Upgraded {
    fn describe(operation: &mut Operation) {
        operation.answers_nothing(StatusCode::SWITCHING_PROTOCOLS);
    }
}

pub struct Link {
    socket: WebSocket,
    heard_at: Instant,
    pinged_at: Instant,
    close_code: Option<u16>,
}

/// Ends, with `None`, when the other side has gone.
pub type Conversation = for<'a> fn(&'a Hub, &'a Caller, &'a mut Link) -> BoxFuture<'a, Option<()>>;

impl Upgrade {
    pub fn serve(self, hub: Arc<Hub>, caller: Caller, conversation: Conversation) -> Upgraded {
        let limited = self.0.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
        Upgraded(limited.read_buffer_size(READ_BUFFER_BYTES).on_upgrade(move |socket| async move {
            let mut link = Link { socket, heard_at: Instant::now(), pinged_at: Instant::now(), close_code: None };
            let (code, reason) = tokio::select! {
                biased;
                () = hub.rights_changed(&caller) => (RIGHTS_CHANGED, "the credential ended or changed"),
                () = hub.stopping() => (close_code::RESTART, "the hub is stopping"),
                _ = conversation(&hub, &caller, &mut link) => (close_code::NORMAL, ""),
            };
            let goodbye = Message::Close(Some(CloseFrame { code, reason: reason.into() }));
            let _ = timeout(TIME_TO_SAY_GOODBYE, link.socket.send(goodbye)).await;
        }))
    }
}

impl Link {
    /// Whether the other side said that it was done, rather than lose the connection.
    pub fn was_closed_normally(&self) -> bool {
        self.close_code == Some(close_code::NORMAL)
    }

    /// `None` if the other side has gone, or reads too slowly.
    pub async fn send(&mut self, body: &(impl Serialize + Sync)) -> Option<()> {
        self.send_message(Message::text(serde_json::to_string(body).ok()?)).await
    }

    async fn send_message(&mut self, message: Message) -> Option<()> {
        timeout(PATIENCE, self.socket.send(message)).await.ok()?.ok()
    }

    /// The next text message, or `None` if the other side has gone. Pings go both ways only while this waits.
    /// Safe to cancel.
    pub async fn receive(&mut self) -> Option<Utf8Bytes> {
        loop {
            tokio::select! {
                biased;
                message = self.socket.recv() => {
                    self.heard_at = Instant::now();
                    match message?.ok()? {
                        Message::Text(text) => return Some(text),
                        Message::Close(frame) => {
                            self.close_code = frame.map(|frame| frame.code);
                            return None;
                        }
                        _ => {}
                    }
                }
                () = sleep_until(self.heard_at + MAX_SILENCE) => return None,
                () = sleep_until(self.pinged_at + PING_EVERY) => {
                    self.pinged_at = Instant::now();
                    self.send_message(Message::Ping(Default::default())).await?;
                }
            }
        }
    }
}

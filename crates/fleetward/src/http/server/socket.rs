//! WebSockets that last only as long as the permissions that opened them.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{Request, StatusCode};
use axum::response::{IntoResponse, Response};
use fleetward_hub::{Caller, Hub};
use futures_util::future::BoxFuture;
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use serde::Serialize;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Message, Utf8Bytes};

use super::App;
use super::CLIENT_TIMEOUT;
use super::error::{ApiError, ApiResult};
use super::extract::argument;
use super::metered::Metered;
use super::openapi::{Described, Operation};

const MAX_MESSAGE_BYTES: usize = 512 * 1024;
const READ_BUFFER_BYTES: usize = 4096;
const PING_INTERVAL: Duration = Duration::from_secs(30);
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
const CLOSE_TIMEOUT: Duration = Duration::from_millis(250);
const PERMISSIONS_CHANGED: CloseCode = CloseCode::Library(4401);

pub struct Upgrade {
    connection: OnUpgrade,
    response: Response,
}

argument!(Upgrade, ApiError, |parts, _| {
    let not_websocket = |why: &dyn std::fmt::Display| ApiError::invalid(format!("this route is a WebSocket: {why}"));
    let mut handshake = Request::new(());
    *handshake.method_mut() = parts.method.clone();
    *handshake.version_mut() = parts.version;
    *handshake.headers_mut() = parts.headers.clone();
    let response = create_response_with_body(&handshake, Body::empty).map_err(|cause| not_websocket(&cause))?;
    let connection = parts.extensions.remove().ok_or_else(|| not_websocket(&"this connection cannot be upgraded"))?;
    Ok(Self { connection, response })
});

pub struct Upgraded(Response);

impl IntoResponse for Upgraded {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Described for Upgraded {
    fn describe(operation: &mut Operation) {
        operation.returns_nothing(StatusCode::SWITCHING_PROTOCOLS);
    }
}

pub struct WebSocket {
    socket: WebSocketStream<Metered<TokioIo<hyper::upgrade::Upgraded>>>,
    received_at: Instant,
    pinged_at: Instant,
    close_code: Option<CloseCode>,
}

/// Ends, with `None`, when the other side has gone.
pub type Conversation = for<'a> fn(&'a Hub, &'a Caller, &'a mut WebSocket) -> BoxFuture<'a, Option<()>>;

impl Upgrade {
    pub fn serve(self, hub: Arc<Hub>, caller: Caller, conversation: Conversation) -> ApiResult<Upgraded> {
        let permit = hub.open_connection(&caller)?;
        let limits = WebSocketConfig::default()
            .max_message_size(Some(MAX_MESSAGE_BYTES))
            .max_frame_size(Some(MAX_MESSAGE_BYTES))
            .read_buffer_size(READ_BUFFER_BYTES);
        tokio::spawn(async move {
            let Ok(connection) = self.connection.await else { return };
            let stream = Metered::new(TokioIo::new(connection), permit);
            let socket = WebSocketStream::from_raw_socket(stream, Role::Server, Some(limits)).await;
            let mut websocket =
                WebSocket { socket, received_at: Instant::now(), pinged_at: Instant::now(), close_code: None };
            let (code, reason) = tokio::select! {
                biased;
                () = hub.rights_changed(&caller) => (PERMISSIONS_CHANGED, "the credential was revoked or changed"),
                () = hub.stopping() => (CloseCode::Restart, "the hub is stopping"),
                _ = conversation(&hub, &caller, &mut websocket) => (CloseCode::Normal, ""),
            };
            let close = Message::Close(Some(CloseFrame { code, reason: reason.into() }));
            let _ = timeout(CLOSE_TIMEOUT, websocket.socket.send(close)).await;
        });
        Ok(Upgraded(self.response))
    }
}

impl WebSocket {
    /// Whether the other side said that it was done, rather than lose the connection.
    pub fn was_closed_normally(&self) -> bool {
        self.close_code == Some(CloseCode::Normal)
    }

    /// `None` if the other side has gone or reads too slowly, or the message is over the quota of buffers.
    pub async fn send(&mut self, body: &(impl Serialize + Sync)) -> Option<()> {
        self.send_message(Message::text(serde_json::to_string(body).ok()?)).await
    }

    async fn send_message(&mut self, message: Message) -> Option<()> {
        self.socket.get_mut().may_send(message.len()).then_some(())?;
        timeout(CLIENT_TIMEOUT, self.socket.send(message)).await.ok()?.ok()
    }

    /// The next text message, or `None` if the other side has gone. Pings go both ways only while this waits.
    /// Safe to cancel.
    pub async fn receive(&mut self) -> Option<Utf8Bytes> {
        loop {
            tokio::select! {
                biased;
                message = self.socket.next() => {
                    self.received_at = Instant::now();
                    let message = message?.ok()?;
                    match &message {
                        Message::Ping(payload) | Message::Pong(payload) => self.socket.get_mut().note_control_frame(payload.len()),
                        _ => self.socket.get_mut().note_message(),
                    }
                    match message {
                        Message::Text(text) => return Some(text),
                        Message::Close(frame) => {
                            self.close_code = frame.map(|frame| frame.code);
                            return None;
                        }
                        // Sends the pong before reading on, or a client that pings and never reads would pile them up.
                        Message::Ping(_) => timeout(CLIENT_TIMEOUT, self.socket.flush()).await.ok()?.ok()?,
                        _ => {}
                    }
                }
                () = sleep_until(self.received_at + IDLE_TIMEOUT) => return None,
                () = sleep_until(self.pinged_at + PING_INTERVAL) => {
                    self.pinged_at = Instant::now();
                    self.send_message(Message::Ping(Default::default())).await?;
                }
            }
        }
    }
}

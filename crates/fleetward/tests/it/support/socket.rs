//! A WebSocket client.

use futures_util::{SinkExt, StreamExt};
use serde_json::Value;
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::http::HeaderName;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

use super::{Api, WAIT_LIMIT};

#[derive(Debug)]
pub struct Socket(pub WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Api {
    /// An error is the status of the denial.
    pub async fn socket(&self, path: &str) -> Result<Socket, u16> {
        let mut request = format!("{}{path}", self.url.replacen("http", "ws", 1)).into_client_request().unwrap();
        for (name, value) in &self.headers {
            request.headers_mut().insert(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
        }
        match Box::pin(tokio_tungstenite::connect_async(request)).await {
            Ok((stream, _)) => Ok(Socket(stream)),
            Err(Error::Http(denial)) => Err(denial.status().as_u16()),
            Err(other) => panic!("{other}"),
        }
    }
}

impl Socket {
    pub async fn send(&mut self, body: Value) {
        self.0.send(Message::text(body.to_string())).await.unwrap();
    }

    /// The next text message. An error is the close code, or 0 if there was none.
    pub async fn next(&mut self) -> Result<Value, u16> {
        loop {
            match tokio::time::timeout(WAIT_LIMIT, self.0.next()).await.expect("a message or a close") {
                Some(Ok(Message::Text(text))) => return Ok(serde_json::from_str(&text).unwrap()),
                Some(Ok(Message::Close(frame))) => return Err(frame.map_or(0, |frame| frame.code.into())),
                Some(Ok(_)) => {}
                Some(Err(_)) | None => return Err(0),
            }
        }
    }

    /// Skips messages until the hub closes the socket, and gives the close code.
    pub async fn closed(&mut self) -> u16 {
        let began = std::time::Instant::now();
        loop {
            assert!(began.elapsed() < WAIT_LIMIT, "the socket stayed open");
            if let Err(code) = self.next().await {
                return code;
            }
        }
    }
}

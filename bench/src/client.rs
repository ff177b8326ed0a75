//! One HTTP connection to a port on loopback.

use anyhow::{Context, Result, ensure};
use fleetward_wire::signature::{Claims, Message, content_digest};
use fleetward_wire::{HostKey, Timestamp};
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper::header::{AUTHORIZATION, CONTENT_ENCODING, CONTENT_TYPE, COOKIE, HOST, SET_COOKIE};
use hyper::{Method, Request, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

pub struct Client {
    sender: SendRequest<Full<Bytes>>,
    pub cookie: Option<String>,
    /// Signs the requests that have a token.
    pub key: Option<HostKey>,
}

impl Client {
    pub async fn connect(port: u16) -> Result<Self> {
        Self::connect_with(None, port).await
    }

    pub async fn connect_with(tls: Option<&TlsConnector>, port: u16) -> Result<Self> {
        let stream = TcpStream::connect(("127.0.0.1", port)).await?;
        stream.set_nodelay(true)?;
        match tls {
            Some(tls) => Self::over(tls.connect("localhost".try_into()?, stream).await?).await,
            None => Self::over(stream).await,
        }
    }

    async fn over(stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) -> Result<Self> {
        let (sender, connection) = handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        Ok(Self { sender, cookie: None, key: None })
    }

    pub fn is_closed(&self) -> bool {
        self.sender.is_closed()
    }

    /// Any response but a 2xx is an error.
    pub async fn send(&mut self, method: Method, path: &str, token: Option<&str>, body: String) -> Result<Bytes> {
        let mut request = Request::builder().method(&method).uri(path).header(HOST, "127.0.0.1");
        if let Some((key, token)) = self.key.as_ref().zip(token) {
            let content_digest = &content_digest(body.as_bytes());
            let message = Message { method: method.as_str(), target: path, token, content_digest };
            for (name, value) in message.sign(key, &Claims { created: Timestamp::now(), rotation: 0, nonce: None }) {
                request = request.header(name, value);
            }
        }
        if body.starts_with('{') {
            request = request.header(CONTENT_TYPE, "application/json");
        }
        if let Some(token) = token {
            request = request.header(AUTHORIZATION, format!("Bearer {token}"));
        } else if let Some(cookie) = &self.cookie {
            request = request.header(COOKIE, cookie);
        }
        self.sender.ready().await?;
        let sent = self.sender.send_request(request.body(body.into())?).await;
        let (head, body) = sent.with_context(|| format!("no response to {path}"))?.into_parts();
        if let Some(cookie) = head.headers.get(SET_COOKIE) {
            self.cookie = cookie.to_str()?.split(';').next().map(str::to_owned);
        }
        let body = body.collect().await?.to_bytes();
        ensure!(head.status.is_success(), "{path} returned {}: {}", head.status, String::from_utf8_lossy(&body));
        Ok(body)
    }

    /// For a request that may well be refused.
    pub async fn try_gzipped(&mut self, path: &str, token: &str, body: Bytes) -> Result<StatusCode> {
        let request = Request::post(path).header(HOST, "127.0.0.1").header(CONTENT_ENCODING, "gzip");
        let request = request.header(AUTHORIZATION, format!("Bearer {token}")).body(Full::new(body))?;
        self.sender.ready().await?;
        let (head, body) = self.sender.send_request(request).await?.into_parts();
        body.collect().await?;
        Ok(head.status)
    }

    pub async fn get(&mut self, path: &str) -> Result<Bytes> {
        self.send(Method::GET, path, None, String::new()).await
    }

    pub async fn post(&mut self, path: &str, body: String) -> Result<Bytes> {
        self.send(Method::POST, path, None, body).await
    }
}

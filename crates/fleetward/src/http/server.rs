//! Accepts connections and serves them, with time limits, until the hub stops.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::body::Body;
use axum::http::Request;
use fleetward_hub::Hub;
use futures_util::FutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::JoinSet;

use super::router::Router;
use super::site::{Peer, Site};
use super::{App, Shared};

/// How long a client may take to send its headers or its body, or to read from a stream.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);
const MAX_HEAD_BYTES: usize = 64 * 1024;
const TIME_TO_FINISH: Duration = Duration::from_secs(5);
/// A whole fleet reconnects at once after a restart.
const BACKLOG: u32 = 4096;
/// An idle connection holds a file descriptor and its buffers, so a large fleet cannot keep one for each agent.
const KEPT_CONNECTIONS: usize = 512;

pub fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    #[cfg(unix)]
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Returns when the hub begins to stop and the open requests are answered.
pub async fn serve(listener: TcpListener, hub: Arc<Hub>, site: Site) {
    site.public_url.iter().for_each(|url| hub.set_public_url(url.as_str()));
    let app = App(Arc::new(Shared { hub, site: Arc::new(site), crowded: false.into() }));
    let router = Arc::new(Router::new(app.clone()));
    let mut connections = JoinSet::new();
    loop {
        app.crowded.store(connections.len() > KEPT_CONNECTIONS, Ordering::Relaxed);
        tokio::select! {
            () = app.hub.stopping() => break,
            Some(_) = connections.join_next() => {}
            accepted = listener.accept() => match accepted {
                Ok((stream, peer)) => drop(connections.spawn(serve_connection(stream, peer, router.clone()))),
                Err(error) => {
                    // Most likely out of file descriptors, which only time can mend.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(250)).await;
                }
            },
        }
    }
    drop(listener);
    let _ = tokio::time::timeout(TIME_TO_FINISH, async { while connections.join_next().await.is_some() {} }).await;
}

async fn serve_connection(stream: TcpStream, peer: SocketAddr, router: Arc<Router>) {
    let _ = stream.set_nodelay(true);
    let Some(tls) = router.app.site.tls.clone() else { return serve_requests(stream, peer, &router).await };
    // Boxed, so that a connection without TLS does not pay for its buffers.
    Box::pin(async move {
        if let Ok(Some(stream)) = tokio::time::timeout(PATIENCE, tls.accept(stream)).await {
            serve_requests(stream, peer, &router).await;
        }
    })
    .await;
}

async fn serve_requests(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    peer: SocketAddr,
    router: &Router,
) {
    let peer = Peer(peer.ip().to_canonical());
    let service =
        service_fn(|request: Request<Incoming>| router.answer(peer, request.map(Body::new)).map(Ok::<_, Infallible>));
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MAX_HEAD_BYTES);
    let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(stream), service).with_upgrades());
    tokio::select! {
        biased;
        _ = connection.as_mut() => {}
        () = router.app.hub.stopping() => {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    }
}

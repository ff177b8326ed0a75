//! Accepts connections until the hub stops, and never so many that the database could not open a file.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use fleetward_hub::Hub;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;

use super::app::{App, Shared};
use super::connection::Connections;
use super::route::RouteTable;
use super::router::Router;
use super::site::Site;
use super::tls::Acceptor;

const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);
/// A whole fleet reconnects at once after a restart.
const BACKLOG: u32 = 4096;
/// For the database, notifications and the hub's own readings.
const RESERVED_FILES: usize = 128;
/// One connection in this many is never kept for an agent, so that people and the other agents still get in.
const SPARE_SHARE: usize = 10;
const MAX_FILES: usize = 1 << 20;

pub fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    #[cfg(unix)]
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

fn file_limit() -> usize {
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let limit = None::<u64>;
    limit.and_then(|limit| limit.try_into().ok()).unwrap_or(MAX_FILES).min(MAX_FILES)
}

pub async fn serve(listener: TcpListener, hub: Arc<Hub>, site: Site, table: RouteTable) {
    site.public_url.iter().for_each(|url| hub.set_public_url(url.as_str()));
    if site.tls.is_none()
        && let Err(error) = hub.ensure_tls_key().await
    {
        tracing::error!("cannot load the TLS key, so the hub serves plain HTTP only: {error:#}");
    }
    let files = file_limit();
    let max_open = files - RESERVED_FILES.min(files / 2);
    let port = listener.local_addr().ok().map(|address| address.port());
    let connections = Arc::new(Connections {
        acceptor: Acceptor::new(hub.clone(), site.tls.clone()),
        router: Router::new(App(Arc::new(Shared { hub: hub.clone(), site: Arc::new(site), port, table }))),
        kept: Semaphore::new(max_open - max_open.div_ceil(SPARE_SHARE)),
    });
    let mut open = JoinSet::new();
    let mut stopping = std::pin::pin!(hub.stopping());
    loop {
        tokio::select! {
            () = &mut stopping => break,
            Some(_) = open.join_next() => {}
            accepted = listener.accept(), if open.len() < max_open => match accepted {
                Ok((stream, peer)) => drop(open.spawn(connections.clone().serve(stream, peer.ip()))),
                Err(error) => {
                    // Most likely out of file descriptors, so wait for some to close.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(250)).await;
                }
            },
        }
    }
    drop(listener);
    let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, async { while open.join_next().await.is_some() {} }).await;
}

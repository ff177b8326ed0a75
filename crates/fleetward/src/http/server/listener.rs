//! Accepts connections until the hub stops, and never so many that the database could not open a file.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use fleetward_hub::Hub;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use url::Url;

use super::app::{App, Shared};
use super::connection::Connections;
use super::gather::Gatherer;
use super::route::RouteTable;
use super::router::{Audience, Router};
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

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    #[cfg(unix)]
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

pub struct Ports {
    /// The first for everyone is the hub's main port.
    pub listeners: Vec<(TcpListener, Audience)>,
    pub agent_url: Option<Url>,
}

impl Ports {
    pub fn address_for(&self, wanted: Audience) -> Option<SocketAddr> {
        self.listeners.iter().find(|(_, audience)| *audience == wanted)?.0.local_addr().ok()
    }

    async fn accept(&mut self) -> io::Result<(TcpStream, SocketAddr, Audience)> {
        // In turns, so that a flood on one port does not shut out the others.
        self.listeners.rotate_left(1);
        poll_fn(|context| {
            for (listener, audience) in &self.listeners {
                if let Poll::Ready(accepted) = listener.poll_accept(context) {
                    return Poll::Ready(accepted.map(|(stream, peer)| (stream, peer, *audience)));
                }
            }
            Poll::Pending
        })
        .await
    }
}

fn file_limit() -> usize {
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let limit = None::<u64>;
    limit.and_then(|limit| limit.try_into().ok()).unwrap_or(MAX_FILES).min(MAX_FILES)
}

pub async fn serve(mut ports: Ports, hub: Arc<Hub>, site: Site, table: RouteTable) {
    site.public_url.iter().for_each(|url| hub.set_public_url(url.as_str()));
    if site.tls.is_none()
        && let Err(error) = hub.ensure_tls_key().await
    {
        tracing::error!("cannot load the TLS key, so the hub serves plain HTTP only: {error:#}");
    }
    let files = file_limit();
    let max_open = files - RESERVED_FILES.min(files / 2);
    let shared = Shared {
        hub: hub.clone(),
        site: Arc::new(site),
        address: ports.address_for(Audience::Everyone),
        agent_address: ports.address_for(Audience::Agents),
        agent_url: ports.agent_url.take(),
        table,
    };
    let connections = Arc::new(Connections {
        acceptor: Acceptor::new(hub.clone(), shared.site.tls.clone()),
        router: Router::new(App(Arc::new(shared))),
        gatherer: Gatherer::new(),
        kept: Semaphore::new(max_open - max_open.div_ceil(SPARE_SHARE)),
    });
    let mut open = JoinSet::new();
    let mut stopping = std::pin::pin!(hub.stopping());
    loop {
        tokio::select! {
            () = &mut stopping => break,
            Some(_) = open.join_next() => {}
            accepted = ports.accept(), if open.len() < max_open => match accepted {
                Ok((stream, peer, audience)) => drop(open.spawn(connections.clone().serve(stream, peer.ip(), audience))),
                Err(error) => {
                    // Most likely out of file descriptors, so wait for some to close.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(250)).await;
                }
            },
        }
    }
    drop(ports);
    let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, async { while open.join_next().await.is_some() {} }).await;
}

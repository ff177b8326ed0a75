//! How the hub's own probes reach the network. Each shared resource is bounded, and a probe that gets none has no vote.

use std::io;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Instant;

use fleetward_access::AccountId;
use fleetward_probe::{Probe, Rules, Runtime, Socket, Trust};
use fleetward_wire::check::{ProbeOutcome, ProbeResult};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout_at;

use super::Checks;
use crate::outbound::Outbound;
use crate::outbound::addresses::{PRIVATE_REFUSED, check_address, is_private_name};

/// Each holds a file.
const PROBES_AT_ONCE: usize = 4000;
/// Each holds a thread, until the system's resolver gives up.
const LOOKUPS_AT_ONCE: usize = 128;
/// Each holds up to 1 MiB.
const LARGE_BODIES_AT_ONCE: usize = 32;

pub(super) struct HubNetwork {
    trust: Trust,
    probes: Semaphore,
    lookups: Arc<Semaphore>,
    large_bodies: Arc<Semaphore>,
    /// One, so that patterns take at most one core.
    patterns: Arc<Semaphore>,
}

pub(super) enum HubSocket {
    Stream(TcpStream),
    Datagram(UdpSocket),
}

/// The address rules of channels.
struct HubRules {
    may_reach_private: bool,
}

impl Checks {
    pub(super) fn may_reach_private(&self, account_id: AccountId) -> bool {
        self.core.security_options().allow_private_channels || self.core.cache().account(account_id).is_first
    }
}

impl HubNetwork {
    pub fn new(outbound: &Outbound) -> Self {
        Self {
            trust: Trust::new(outbound.roots().cloned(), concat!("fleetward/", env!("CARGO_PKG_VERSION"))),
            probes: Semaphore::new(PROBES_AT_ONCE),
            lookups: Arc::new(Semaphore::new(LOOKUPS_AT_ONCE)),
            large_bodies: Arc::new(Semaphore::new(LARGE_BODIES_AT_ONCE)),
            patterns: Arc::new(Semaphore::new(1)),
        }
    }

    pub async fn probe(&self, probe: &Probe, may_reach_private: bool) -> ProbeResult {
        let Ok(_permit) = self.probes.try_acquire() else {
            return ProbeResult::without_a_vote(
                ProbeOutcome::NotRun,
                "The hub has too many probes waiting for a response",
            );
        };
        probe.run(self, &HubRules { may_reach_private }, &self.trust).await
    }
}

async fn until<T>(deadline: Instant, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout_at(deadline.into(), work).await.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))
}

async fn permit_of(limit: &Arc<Semaphore>, deadline: Instant) -> io::Result<OwnedSemaphorePermit> {
    let permit = timeout_at(deadline.into(), limit.clone().acquire_owned()).await;
    permit.ok().and_then(Result::ok).ok_or_else(|| io::ErrorKind::ResourceBusy.into())
}

/// The permit goes with the work, which cannot be stopped at the deadline.
async fn off_thread<T: Send + 'static>(
    limit: &Arc<Semaphore>,
    deadline: Instant,
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let permit = permit_of(limit, deadline).await?;
    let running = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        work()
    });
    until(deadline, async { running.await? }).await
}

impl Runtime for HubNetwork {
    type Socket = HubSocket;

    async fn resolve(&self, name: &str, deadline: Instant) -> io::Result<Vec<IpAddr>> {
        let name = name.to_owned();
        let look_up = move || Ok((name.as_str(), 0).to_socket_addrs()?.map(|address| address.ip()).collect());
        off_thread(&self.lookups, deadline, look_up).await
    }

    async fn connect(&self, address: SocketAddr, deadline: Instant) -> io::Result<HubSocket> {
        until(deadline, TcpStream::connect(address)).await.map(HubSocket::Stream)
    }

    fn adopt(&self, connected: std::net::UdpSocket) -> io::Result<HubSocket> {
        connected.set_nonblocking(true)?;
        UdpSocket::from_std(connected).map(HubSocket::Datagram)
    }

    async fn reserve_memory(&self, deadline: Instant) -> io::Result<impl Send> {
        permit_of(&self.large_bodies, deadline).await
    }

    async fn compute(&self, work: impl FnOnce() -> bool + Send + 'static, deadline: Instant) -> io::Result<bool> {
        off_thread(&self.patterns, deadline, || Ok(work())).await
    }
}

impl Socket for HubSocket {
    async fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize> {
        match self {
            Self::Stream(stream) => until(deadline, stream.read(buffer)).await,
            Self::Datagram(socket) => until(deadline, socket.recv(buffer)).await,
        }
    }

    async fn write_all(&mut self, bytes: &[u8], deadline: Instant) -> io::Result<()> {
        match self {
            Self::Stream(stream) => until(deadline, stream.write_all(bytes)).await,
            Self::Datagram(socket) => until(deadline, socket.send(bytes)).await.map(drop),
        }
    }
}

fn not_allowed(rule: &str) -> String {
    format!("The hub may not probe this address: {rule}")
}

impl Rules for HubRules {
    fn may_resolve(&self, name: &str, _: Option<u16>) -> Result<(), String> {
        if is_private_name(name) && !self.may_reach_private { Err(not_allowed(PRIVATE_REFUSED)) } else { Ok(()) }
    }

    fn may_contact(&self, _: Option<&str>, address: IpAddr, _: Option<u16>) -> Result<(), String> {
        check_address(address, self.may_reach_private).map_err(not_allowed)
    }

    /// The system's resolver is the operator's choice, and is often private or link-local.
    fn may_ask_system_dns(&self, name: &str, _: SocketAddr) -> Result<(), String> {
        self.may_resolve(name, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hubs_probes_follow_the_address_rules_of_channels() {
        let may_contact = |address: &str, may_reach_private| {
            HubRules { may_reach_private }.may_contact(Some("example.com"), address.parse().unwrap(), Some(80)).is_ok()
        };
        for link_local in ["169.254.0.1", "fe80::1", "::ffff:169.254.0.1", "64:ff9b::a9fe:1"] {
            assert!(!may_contact(link_local, true), "{link_local}");
        }
        for private in ["127.0.0.1", "0.0.0.0", "10.1.2.3", "100.64.0.1", "::1", "fd00::1"] {
            assert!(may_contact(private, true) && !may_contact(private, false), "{private}");
        }
        assert!(may_contact("192.0.2.7", false));

        let other_account = HubRules { may_reach_private: false };
        let resolver = "127.0.0.53:53".parse().unwrap();
        assert!(other_account.may_ask_system_dns("example.com", resolver).is_ok());
        assert!(other_account.may_ask_system_dns("db.Internal.", resolver).is_err());
    }
}

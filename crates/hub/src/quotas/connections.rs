//! How many sockets and long polls may be open, and how much they may buffer.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fleetward_access::CredentialKind;

use super::{
    CONNECTIONS_PER_HELD_HOST, CONNECTIONS_PER_HOST, FREE_SOCKET_BYTES, QuotaEnforcer, SOCKET_BYTES_PER_CREDENTIAL,
    SOCKET_BYTES_PER_HUB, over_quota,
};
use crate::cache::{KnownCredential, KnownHost};
use crate::caller::Caller;
use crate::options::Quota;
use crate::{Error, Result};

/// The code of the error for one host's connection too many.
pub const TOO_MANY_CONNECTIONS: &str = "TOO_MANY_CONNECTIONS";
const RETRY_AFTER: Duration = Duration::from_secs(5);

/// The bytes that all of the hub's sockets hold.
#[derive(Clone, Default)]
pub(super) struct SocketBuffers(Arc<AtomicUsize>);

/// One of a credential's open connections. Dropping it frees the connection's quota and its buffers.
pub struct ConnectionPermit {
    owner: Option<Arc<KnownCredential>>,
    all_buffers: SocketBuffers,
    held_bytes: usize,
}

/// One of a host's open connections on the shared token.
pub(crate) struct HostConnectionPermit(Arc<KnownHost>);

impl ConnectionPermit {
    /// Whether the socket's buffers may grow to this size. They never shrink, so the most that they held counts.
    pub fn allow_buffers(&mut self, bytes: usize) -> bool {
        self.grow(bytes, false)
    }

    /// The same for a message of the hub's own. A large fleet's can pass any limit, so a lone socket always gets it.
    pub fn allow_buffers_to_send(&mut self, bytes: usize) -> bool {
        self.grow(bytes, true)
    }

    fn grow(&mut self, bytes: usize, spares_lone_socket: bool) -> bool {
        let growth = bytes.saturating_sub(FREE_SOCKET_BYTES + self.held_bytes);
        let Some(owner) = self.owner.as_ref().filter(|_| growth > 0) else { return true };
        let all = &self.all_buffers.0;
        let is_allowed = owner.with_quota_use(|used| {
            let fits = used.socket_bytes + growth <= SOCKET_BYTES_PER_CREDENTIAL
                && all.load(Ordering::Relaxed) + growth <= SOCKET_BYTES_PER_HUB;
            let is_allowed = fits || (spares_lone_socket && used.socket_bytes == self.held_bytes);
            if is_allowed {
                used.socket_bytes += growth;
            }
            is_allowed
        });
        if is_allowed {
            all.fetch_add(growth, Ordering::Relaxed);
            self.held_bytes += growth;
        }
        is_allowed
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        self.all_buffers.0.fetch_sub(self.held_bytes, Ordering::Relaxed);
        if let Some(owner) = &self.owner {
            owner.with_quota_use(|used| {
                used.connections -= 1;
                used.socket_bytes -= self.held_bytes;
            });
        }
    }
}

impl Drop for HostConnectionPermit {
    fn drop(&mut self) {
        // Deleting the host has reset the count.
        self.0.with_host_quota_use(|used| used.connections = used.connections.saturating_sub(1));
    }
}

fn too_many_for_host() -> Error {
    let message = format!("a host may have {CONNECTIONS_PER_HOST} sockets and long polls open at once");
    Error::throttled(RETRY_AFTER, message).with_code(TOO_MANY_CONNECTIONS)
}

impl QuotaEnforcer {
    /// Every socket and long poll holds one while it is open.
    pub fn open_connection(&self, caller: &Caller) -> Result<ConnectionPermit> {
        let owner = caller.credential.as_ref().map(|credential| self.core.cache().quota_owner(credential));
        if let Some(owner) = &owner {
            let usual = self.core.security_options().quotas.get(Quota::Connections) as usize;
            let has_room = owner.with_quota_use(|used| {
                let limit = match owner.kind {
                    CredentialKind::Host => CONNECTIONS_PER_HOST,
                    CredentialKind::Shared => usual + used.hosts.count() * CONNECTIONS_PER_HELD_HOST,
                    _ => usual,
                };
                let has_room = used.connections < limit;
                used.connections += usize::from(has_room);
                has_room
            });
            match owner.kind {
                _ if has_room => {}
                CredentialKind::Host => return Err(too_many_for_host()),
                _ => return Err(over_quota(&self.core, owner, Quota::Connections, RETRY_AFTER)),
            }
        }
        Ok(ConnectionPermit { owner, all_buffers: self.socket_buffers.clone(), held_bytes: 0 })
    }

    /// For a socket that has named its host.
    pub(crate) fn open_host_connection(&self, host: &Arc<KnownHost>) -> Result<HostConnectionPermit> {
        host.with_host_quota_use(|used| {
            if used.connections >= CONNECTIONS_PER_HOST {
                return Err(too_many_for_host());
            }
            used.connections += 1;
            Ok(HostConnectionPermit(host.clone()))
        })
    }
}

//! What a probe needs from the program that runs it.
//!
//! A passed deadline is `ErrorKind::TimedOut`. `ErrorKind::ResourceBusy` means that the probe could not be run here.

use std::io;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::Instant;

pub trait Runtime: Sync {
    type Socket: Socket;

    /// Never called for an IP address.
    fn resolve(&self, name: &str, deadline: Instant) -> impl Future<Output = io::Result<Vec<IpAddr>>> + Send;

    fn connect(&self, address: SocketAddr, deadline: Instant) -> impl Future<Output = io::Result<Self::Socket>> + Send;

    /// Takes over a UDP or ICMP socket, which is in blocking mode.
    fn adopt(&self, connected: UdpSocket) -> io::Result<Self::Socket>;

    /// Held while a response body of over 32 KiB is in memory.
    fn reserve_memory(&self, deadline: Instant) -> impl Future<Output = io::Result<impl Send>> + Send;

    /// For the regular expression, which can take long.
    fn compute(
        &self,
        work: impl FnOnce() -> bool + Send + 'static,
        deadline: Instant,
    ) -> impl Future<Output = io::Result<bool>> + Send;
}

/// On an adopted socket, each call carries one datagram.
pub trait Socket: Send {
    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> impl Future<Output = io::Result<usize>> + Send;

    fn write_all(&mut self, bytes: &[u8], deadline: Instant) -> impl Future<Output = io::Result<()>> + Send;
}

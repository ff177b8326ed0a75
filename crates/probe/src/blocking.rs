//! A [`Runtime`] for a program with no async runtime: each probe blocks its own thread.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::pin::pin;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use crate::{Runtime, Socket};

/// A lookup cannot be cancelled, so its thread may outlive its probe.
const MAX_LOOKUPS: usize = 128;
const LOOKUP_STACK_BYTES: usize = 256 << 10;
const MAX_LARGE_BODIES: usize = 8;

/// Runs a future that waits only by blocking, as a probe on [`Blocking`] does.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

#[derive(Default)]
pub struct Blocking {
    lookups: Arc<Semaphore>,
    large_bodies: Arc<Semaphore>,
}

impl Runtime for Blocking {
    type Socket = BlockingSocket;

    async fn resolve(&self, name: &str, deadline: Instant) -> io::Result<Vec<IpAddr>> {
        let permit = self.lookups.acquire(MAX_LOOKUPS, Duration::ZERO)?;
        let name = name.to_owned();
        let shared = Arc::new((Mutex::new(None), Condvar::new()));
        let (found, is_done) = &*Arc::clone(&shared);
        let look_up = move || {
            let addresses = (name.as_str(), 0).to_socket_addrs();
            *shared.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(addresses);
            shared.1.notify_one();
            drop(permit);
        };
        thread::Builder::new().stack_size(LOOKUP_STACK_BYTES).spawn(look_up).map_err(|_| ErrorKind::ResourceBusy)?;
        let found = found.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = is_done.wait_timeout_while(found, time_left(deadline)?, |found| found.is_none());
        let addresses = waited.unwrap_or_else(PoisonError::into_inner).0.take().ok_or(ErrorKind::TimedOut)??;
        Ok(addresses.map(|address| address.ip()).collect())
    }

    async fn connect(&self, address: SocketAddr, deadline: Instant) -> io::Result<Self::Socket> {
        TcpStream::connect_timeout(&address, time_left(deadline)?).map(BlockingSocket::Stream)
    }

    fn adopt(&self, connected: UdpSocket) -> io::Result<Self::Socket> {
        Ok(BlockingSocket::Datagram(connected))
    }

    async fn reserve_memory(&self, deadline: Instant) -> io::Result<impl Send> {
        self.large_bodies.acquire(MAX_LARGE_BODIES, time_left(deadline)?)
    }

    async fn compute(&self, work: impl FnOnce() -> bool + Send + 'static, _: Instant) -> io::Result<bool> {
        Ok(work())
    }
}

pub enum BlockingSocket {
    Stream(TcpStream),
    Datagram(UdpSocket),
}

impl Socket for BlockingSocket {
    async fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize> {
        retry_until(deadline, |timeout| match self {
            Self::Stream(socket) => socket.set_read_timeout(timeout).and_then(|()| socket.read(buffer)),
            Self::Datagram(socket) => socket.set_read_timeout(timeout).and_then(|()| socket.recv(buffer)),
        })
    }

    async fn write_all(&mut self, mut bytes: &[u8], deadline: Instant) -> io::Result<()> {
        while !bytes.is_empty() {
            let written = retry_until(deadline, |timeout| match self {
                Self::Stream(socket) => socket.set_write_timeout(timeout).and_then(|()| socket.write(bytes)),
                Self::Datagram(socket) => socket.set_write_timeout(timeout).and_then(|()| socket.send(bytes)),
            })?;
            bytes = &bytes[written..];
        }
        Ok(())
    }
}

fn time_left(deadline: Instant) -> io::Result<Duration> {
    let left = deadline.saturating_duration_since(Instant::now());
    if left.is_zero() { Err(ErrorKind::TimedOut.into()) } else { Ok(left) }
}

/// Unix reports a socket's timeout as `WouldBlock`.
fn retry_until(deadline: Instant, mut call: impl FnMut(Option<Duration>) -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call(Some(time_left(deadline)?)) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            other => return other,
        }
    }
}

#[derive(Default)]
struct Semaphore {
    taken: Mutex<usize>,
    released: Condvar,
}

struct Permit(Arc<Semaphore>);

impl Semaphore {
    fn acquire(self: &Arc<Self>, limit: usize, timeout: Duration) -> io::Result<Permit> {
        let taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.released.wait_timeout_while(taken, timeout, |taken| *taken >= limit);
        let (mut taken, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if *taken >= limit {
            return Err(ErrorKind::ResourceBusy.into());
        }
        *taken += 1;
        Ok(Permit(Arc::clone(self)))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        *self.0.taken.lock().unwrap_or_else(PoisonError::into_inner) -= 1;
        self.0.released.notify_one();
    }
}

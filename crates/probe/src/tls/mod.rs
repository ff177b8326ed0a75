//! TLS over a [`Socket`]. The certificate is verified after the handshake and before any data, so that even a bad
//! one's expiry is known.

mod client;
mod expiry;
mod reasons;

use std::io::{ErrorKind, Read, Write};
use std::time::Instant;

pub(crate) use client::TlsClient;
use rustls::ClientConnection;
use rustls::pki_types::ServerName;

use crate::attempt::{Attempt, add_elapsed};
use crate::stop::Stop;
use crate::stream::read_before;
use crate::{Host, Runtime, Socket};

const BUFFER_BYTES: usize = 8 << 10;

pub(crate) struct TlsStream<S> {
    socket: S,
    connection: ClientConnection,
    incoming: Vec<u8>,
    /// The part of `incoming` that the connection has not taken.
    pending: std::ops::Range<usize>,
}

impl<S: Socket> TlsStream<S> {
    pub async fn open<R: Runtime>(
        socket: S,
        name: &Host,
        verifies: bool,
        attempt: &mut Attempt<'_, R>,
    ) -> Result<Box<Self>, Stop> {
        let client: &TlsClient = &attempt.trust.tls;
        let started = Instant::now();
        let name = ServerName::try_from(name.as_str().to_owned());
        let name = name.map_err(|_| Stop::unreachable("The host name is not valid for TLS"))?;
        let connection = client.connection(name.clone()).map_err(reasons::explain)?;
        let mut stream = Box::new(Self { socket, connection, incoming: vec![0; BUFFER_BYTES], pending: 0..0 });
        while stream.connection.is_handshaking() {
            stream.flush(attempt.deadline).await?;
            if !stream.receive(attempt.deadline).await? {
                return Err(Stop::unreachable("The connection was closed during the TLS handshake"));
            }
        }
        let chain = stream.connection.peer_certificates().unwrap_or_default();
        let expiry = &mut attempt.result.certificate_expires_at;
        *expiry = chain.iter().filter_map(|certificate| expiry::not_after(certificate)).chain(*expiry).min();
        let verdict = if verifies { client.verify(chain, &name) } else { Ok(()) };
        add_elapsed(&mut attempt.result.tls_ms, started);
        verdict.map_err(reasons::explain)?;
        Ok(stream)
    }

    pub async fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, Stop> {
        loop {
            match self.connection.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                other => return Ok(other?),
            }
            // Many servers close with no alert. HTTP's own framing shows what was cut short.
            if !self.receive(deadline).await? {
                return Ok(0);
            }
        }
    }

    pub async fn write_all(&mut self, bytes: &[u8], deadline: Instant) -> Result<(), Stop> {
        self.connection.writer().write_all(bytes)?;
        self.flush(deadline).await
    }

    pub async fn close(&mut self, deadline: Instant) {
        self.connection.send_close_notify();
        let _ = self.flush(deadline).await;
    }

    async fn flush(&mut self, deadline: Instant) -> Result<(), Stop> {
        let mut outgoing = Vec::new();
        while self.connection.wants_write() {
            self.connection.write_tls(&mut outgoing)?;
        }
        if !outgoing.is_empty() {
            self.socket.write_all(&outgoing, deadline).await?;
        }
        Ok(())
    }

    /// Says whether the connection is still open.
    async fn receive(&mut self, deadline: Instant) -> Result<bool, Stop> {
        if self.pending.is_empty() {
            self.pending = 0..read_before(&mut self.socket, &mut self.incoming, deadline).await?;
        }
        let taken = self.connection.read_tls(&mut &self.incoming[self.pending.clone()]);
        let taken = taken.map_err(|_| Stop::unexpected("The server sent a TLS message that is too large"))?;
        self.pending.start += taken;
        self.connection.process_new_packets().map_err(reasons::explain)?;
        Ok(taken > 0)
    }
}

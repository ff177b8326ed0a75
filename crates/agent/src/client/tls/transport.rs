//! A TLS connection that sends only when it is about to wait. So a request's head and body share a record and a packet.

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection};
use ureq::unversioned::transport::{Buffers, ConnectionDetails, LazyBuffers, NextTimeout, Transport, TransportAdapter};

/// A longer request is sent in parts.
const HELD_BYTES: usize = 16 << 10;

pub struct TlsTransport {
    socket: TransportAdapter,
    tls: ClientConnection,
    buffers: LazyBuffers,
    unsent: Vec<u8>,
    has_just_received: bool,
}

impl TlsTransport {
    /// The handshake's last message goes with the first request.
    pub fn open(
        socket: Box<dyn Transport>,
        config: Arc<ClientConfig>,
        name: ServerName<'static>,
        details: &ConnectionDetails,
    ) -> io::Result<Self> {
        let mut transport = Self {
            socket: TransportAdapter::new(socket, details.current_time.clone()),
            tls: ClientConnection::new(config, name).map_err(io::Error::other)?,
            buffers: LazyBuffers::new(details.config.input_buffer_size(), details.config.output_buffer_size()),
            unsent: Vec::new(),
            has_just_received: false,
        };
        transport.socket.set_timeout(details.timeout);
        while transport.tls.is_handshaking() {
            transport.send()?;
            if transport.receive()? == 0 {
                return Err(io::Error::new(
                    ErrorKind::UnexpectedEof,
                    "it closed the connection during the TLS handshake",
                ));
            }
        }
        Ok(transport)
    }

    fn send(&mut self) -> io::Result<()> {
        self.tls.writer().write_all(&std::mem::take(&mut self.unsent))?;
        let mut records = Vec::new();
        while self.tls.wants_write() {
            self.tls.write_tls(&mut records)?;
        }
        self.socket.write_all(&records)
    }

    fn receive(&mut self) -> io::Result<usize> {
        let count = self.tls.read_tls(&mut self.socket)?;
        if let Err(error) = self.tls.process_new_packets() {
            // The alert that tells the server why.
            let _ = self.tls.write_tls(&mut self.socket);
            return Err(io::Error::new(ErrorKind::InvalidData, error));
        }
        Ok(count)
    }
}

impl Transport for TlsTransport {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        self.unsent.extend_from_slice(&self.buffers.output()[..amount]);
        if self.unsent.len() >= HELD_BYTES {
            self.socket.set_timeout(timeout);
            self.send()?;
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.socket.set_timeout(timeout);
        self.send()?;
        loop {
            match self.tls.reader().read(self.buffers.input_append_buf()) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.receive()?,
                outcome => {
                    let count = outcome?;
                    self.buffers.input_appended(count);
                    self.has_just_received = count > 0;
                    return Ok(count > 0);
                }
            };
        }
    }

    fn is_open(&mut self) -> bool {
        // The server's close_notify may have come with its last response.
        let is_open = self.tls.process_new_packets().is_ok_and(|state| !state.peer_has_closed());
        // The pool asks when it takes a connection back, and again before it is used. Once is enough for the socket.
        is_open && (std::mem::take(&mut self.has_just_received) || self.socket.get_mut().is_open())
    }

    fn is_tls(&self) -> bool {
        true
    }
}

impl fmt::Debug for TlsTransport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TlsTransport")
    }
}

//! Moves bytes between a socket and rustls, with buffers that exist only while they hold something.
//!
//! tokio-rustls keeps 4 KiB for each idle connection, which is more than all the rest of it.

use std::future::poll_fn;
use std::io::{self, ErrorKind, IoSlice};
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use rustls::server::{ServerConnectionData, UnbufferedServerConnection};
use rustls::unbuffered::{ConnectionState, EncodeError, EncodeTlsData, UnbufferedStatus};
use rustls::{ProtocolVersion, ServerConfig};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

const RECORD_BYTES: usize = 16 << 10;
/// A record's header and tag, and a key update or an alert that may go with it.
const RECORD_OVERHEAD_BYTES: usize = 256;
const WRITE_BYTES: usize = 4 * RECORD_BYTES;
/// The longest handshake message, and a read after it. No peer needs more to make progress.
const MAX_INCOMING_BYTES: usize = (64 << 10) + 2 * RECORD_BYTES;

pub struct TlsStream {
    socket: TcpStream,
    tls: UnbufferedServerConnection,
    incoming: Vec<u8>,
    plaintext: Vec<u8>,
    outgoing: Vec<u8>,
    /// Until then `outgoing` holds only the ticket, which can share the first response's packet.
    has_written: bool,
    peer_has_closed: bool,
    is_closing: bool,
}

#[derive(Clone, Copy)]
enum ToSend<'a> {
    Nothing,
    Data(&'a [u8]),
    Close,
}

fn consume(buffer: &mut Vec<u8>, count: usize) {
    if count == buffer.len() {
        *buffer = Vec::new();
    } else {
        buffer.drain(..count);
    }
}

/// Lets `write` fill up to `room` bytes at the end.
fn append<E>(buffer: &mut Vec<u8>, room: usize, write: impl FnOnce(&mut [u8]) -> Result<usize, E>) -> Result<(), E> {
    let start = buffer.len();
    buffer.resize(start + room, 0);
    let written = write(&mut buffer[start..]);
    buffer.truncate(start + *written.as_ref().unwrap_or(&0));
    written.map(drop)
}

fn encode(mut record: EncodeTlsData<'_, ServerConnectionData>, outgoing: &mut Vec<u8>) -> io::Result<()> {
    match record.encode(&mut []) {
        Err(EncodeError::InsufficientSize(size)) => append(outgoing, size.required_size, |room| record.encode(room)),
        outcome => outcome.map(drop),
    }
    .map_err(io::Error::other)
}

impl TlsStream {
    pub async fn accept(socket: TcpStream, config: Arc<ServerConfig>) -> io::Result<Box<Self>> {
        let mut stream = Box::new(Self {
            socket,
            tls: UnbufferedServerConnection::new(config).map_err(io::Error::other)?,
            incoming: Vec::new(),
            plaintext: Vec::new(),
            outgoing: Vec::new(),
            has_written: false,
            peer_has_closed: false,
            is_closing: false,
        });
        while stream.tls.is_handshaking() {
            poll_fn(|cx| stream.poll_send(cx)).await?;
            poll_fn(|cx| stream.poll_receive(cx)).await?;
            if stream.peer_has_closed && stream.tls.is_handshaking() {
                return Err(ErrorKind::UnexpectedEof.into());
            }
        }
        // In TLS 1.3 only the ticket is left, which nobody waits for.
        if stream.tls.protocol_version() != Some(ProtocolVersion::TLSv1_3) {
            poll_fn(|cx| stream.poll_send(cx)).await?;
        }
        Ok(stream)
    }

    pub fn poll_has_input(&self, cx: &mut Context<'_>) -> Poll<()> {
        if self.peer_has_closed || !self.plaintext.is_empty() {
            return Poll::Ready(());
        }
        self.socket.poll_read_ready(cx).map(drop)
    }

    /// Takes in every whole record that has come, and then queues `to_send`.
    fn process(&mut self, to_send: ToSend<'_>) -> io::Result<()> {
        loop {
            let UnbufferedStatus { mut discard, state } = self.tls.process_tls_records(&mut self.incoming);
            let outcome = match state {
                Err(error) => Some(Err(io::Error::new(ErrorKind::InvalidData, error))),
                Ok(ConnectionState::ReadTraffic(mut traffic)) => {
                    while let Some(record) = traffic.next_record() {
                        let record = record.map_err(io::Error::other)?;
                        self.plaintext.extend_from_slice(record.payload);
                        discard += record.discard;
                    }
                    None
                }
                Ok(ConnectionState::EncodeTlsData(record)) => encode(record, &mut self.outgoing).err().map(Err),
                // `outgoing` keeps the order, so queued is as good as sent.
                Ok(ConnectionState::TransmitTlsData(queued)) => {
                    queued.done();
                    None
                }
                Ok(ConnectionState::PeerClosed) => {
                    self.peer_has_closed = true;
                    None
                }
                Ok(ConnectionState::WriteTraffic(mut traffic)) => Some(match to_send {
                    ToSend::Nothing => Ok(()),
                    ToSend::Data(data) => {
                        let room = data.len() + data.len().div_ceil(RECORD_BYTES) * RECORD_OVERHEAD_BYTES;
                        append(&mut self.outgoing, room, |room| traffic.encrypt(data, room)).map_err(io::Error::other)
                    }
                    ToSend::Close => {
                        append(&mut self.outgoing, RECORD_OVERHEAD_BYTES, |room| traffic.queue_close_notify(room))
                            .map_err(io::Error::other)
                    }
                }),
                Ok(_) if matches!(to_send, ToSend::Data(_)) => Some(Err(ErrorKind::BrokenPipe.into())),
                Ok(_) => Some(Ok(())),
            };
            consume(&mut self.incoming, discard);
            if let Some(outcome) = outcome {
                return outcome;
            }
        }
    }

    fn poll_receive(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut space = [MaybeUninit::uninit(); RECORD_BYTES];
        let mut received = ReadBuf::uninit(&mut space);
        ready!(Pin::new(&mut self.socket).poll_read(cx, &mut received))?;
        // HTTP says how long each message is, so a missing close_notify cannot hide a truncation.
        self.peer_has_closed |= received.filled().is_empty();
        self.incoming.extend_from_slice(received.filled());
        if self.incoming.len() > MAX_INCOMING_BYTES {
            return Poll::Ready(Err(io::Error::new(ErrorKind::InvalidData, "a TLS message is too long")));
        }
        Poll::Ready(self.process(ToSend::Nothing).inspect_err(|_| self.try_to_send_alert()))
    }

    /// After an error, so that the client can say why.
    fn try_to_send_alert(&mut self) {
        if let Ok(ConnectionState::EncodeTlsData(alert)) = self.tls.process_tls_records(&mut self.incoming).state
            && encode(alert, &mut self.outgoing).is_ok()
        {
            let _ = self.socket.try_write(&self.outgoing);
        }
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.outgoing.is_empty() {
            match ready!(Pin::new(&mut self.socket).poll_write(cx, &self.outgoing))? {
                0 => return Poll::Ready(Err(ErrorKind::WriteZero.into())),
                count => consume(&mut self.outgoing, count),
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncRead for TlsStream {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        while self.plaintext.is_empty() && !self.peer_has_closed {
            ready!(self.poll_receive(cx))?;
        }
        let count = self.plaintext.len().min(buffer.remaining());
        buffer.put_slice(&self.plaintext[..count]);
        consume(&mut self.plaintext, count);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for TlsStream {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    /// A head and its body share a record.
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.outgoing.len() >= RECORD_BYTES {
            ready!(self.poll_send(cx))?;
        }
        self.has_written = true;
        let mut data = Vec::new();
        for slice in slices {
            data.extend_from_slice(&slice[..slice.len().min(WRITE_BYTES - data.len())]);
        }
        self.process(if data.is_empty() { ToSend::Nothing } else { ToSend::Data(&data) })?;
        Poll::Ready(Ok(data.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.has_written { self.poll_send(cx) } else { Poll::Ready(Ok(())) }
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if !std::mem::replace(&mut self.is_closing, true) {
            self.process(ToSend::Close)?;
        }
        ready!(self.poll_send(cx))?;
        Pin::new(&mut self.socket).poll_shutdown(cx)
    }
}

//! Counts the bytes of a WebSocket's unfinished message, which the library buffers out of our sight.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use fleetward_hub::ConnectionPermit;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// Of a client's frame that is short enough to be a control frame.
const FRAME_HEADER_BYTES: usize = 6;

pub struct Metered<S> {
    stream: S,
    permit: ConnectionPermit,
    unfinished_bytes: usize,
    most_received_bytes: usize,
    most_sent_bytes: usize,
}

impl<S> Metered<S> {
    pub fn new(stream: S, permit: ConnectionPermit) -> Self {
        Self { stream, permit, unfinished_bytes: 0, most_received_bytes: 0, most_sent_bytes: 0 }
    }

    pub fn note_message(&mut self) {
        self.unfinished_bytes = 0;
    }

    /// It may come between the fragments of a message, so it finishes nothing.
    pub fn note_control_frame(&mut self, payload_bytes: usize) {
        self.unfinished_bytes = self.unfinished_bytes.saturating_sub(FRAME_HEADER_BYTES + payload_bytes);
    }

    pub fn may_send(&mut self, bytes: usize) -> bool {
        let grows = bytes > self.most_sent_bytes;
        self.most_sent_bytes = self.most_sent_bytes.max(bytes);
        !grows || self.permit.allow_buffers_to_send(self.most_received_bytes + bytes)
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Metered<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        self.unfinished_bytes += buffer.filled().len() - before;
        self.most_received_bytes = self.most_received_bytes.max(self.unfinished_bytes);
        let held_bytes = self.most_received_bytes + self.most_sent_bytes;
        if self.permit.allow_buffers(held_bytes) {
            return Poll::Ready(Ok(()));
        }
        Poll::Ready(Err(io::Error::other("the sockets' buffers are over their quota")))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Metered<S> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

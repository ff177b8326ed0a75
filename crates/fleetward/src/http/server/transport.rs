//! A connection's bytes, plain or through TLS, and whether a request and its response have wholly passed.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes};
use hyper::body::{Body as HttpBody, Frame, Incoming, SizeHint};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::tls::TlsStream;

const REQUEST_BODY: u8 = 1;
const RESPONSE_BODY: u8 = 2;
const FLUSH: u8 = 4;
const ALL_STEPS: u8 = REQUEST_BODY | RESPONSE_BODY | FLUSH;

/// The steps that are left of the present request and response. Only with none left may the HTTP state be dropped.
#[derive(Clone)]
pub(super) struct Exchange(Arc<AtomicU8>);

impl Exchange {
    fn has_left(&self, steps: u8) -> bool {
        self.0.load(Ordering::Acquire) & steps != 0
    }

    fn finish(&self, step: u8) {
        self.0.fetch_and(!step, Ordering::AcqRel);
    }

    pub fn is_over(&self) -> bool {
        !self.has_left(ALL_STEPS)
    }

    pub fn begin(&self, body: Incoming) -> Body {
        self.0.store(ALL_STEPS, Ordering::Release);
        if body.is_end_stream() {
            self.finish(REQUEST_BODY);
            return Body::empty();
        }
        Body::new(Watched { body, exchange: self.clone(), step: REQUEST_BODY })
    }

    pub fn end_with(&self, body: Body) -> Body {
        Body::new(Watched { body, exchange: self.clone(), step: RESPONSE_BODY })
    }
}

struct Watched<B: HttpBody> {
    body: B,
    exchange: Exchange,
    step: u8,
}

impl<B: HttpBody<Data = Bytes> + Unpin> HttpBody for Watched<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx));
        if frame.is_none() && self.step == REQUEST_BODY {
            self.exchange.finish(REQUEST_BODY);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl<B: HttpBody> Drop for Watched<B> {
    /// The server lets go of a response's body once the last of it is in its buffer. A request's may be dropped unread.
    fn drop(&mut self) {
        if self.step == RESPONSE_BODY {
            self.exchange.finish(RESPONSE_BODY);
        }
    }
}

pub(super) enum Stream {
    Plain(TcpStream),
    Tls(Box<TlsStream>),
}

pub(super) struct Transport {
    stream: Stream,
    /// The beginning of a request that was read before the connection fell idle.
    unread: Bytes,
    exchange: Exchange,
}

macro_rules! on_stream {
    ($transport:ident.$method:ident($($argument:expr),*)) => {
        match &mut $transport.stream {
            Stream::Plain(stream) => Pin::new(stream).$method($($argument),*),
            Stream::Tls(stream) => Pin::new(&mut **stream).$method($($argument),*),
        }
    };
}

impl Transport {
    pub fn new(stream: Stream) -> Self {
        Self { stream, unread: Bytes::new(), exchange: Exchange(Arc::default()) }
    }

    pub fn is_tls(&self) -> bool {
        matches!(self.stream, Stream::Tls(_))
    }

    /// The first exchange counts as under way.
    pub fn watch_exchanges(&mut self) -> Exchange {
        self.exchange.0.store(ALL_STEPS, Ordering::Release);
        self.exchange.clone()
    }

    pub fn with_unread(self, read_ahead: &[u8]) -> Self {
        Self { unread: [read_ahead, &self.unread].concat().into(), ..self }
    }

    /// Returns once a read would give bytes, an end or an error.
    pub fn has_input(&self) -> impl Future<Output = ()> {
        std::future::poll_fn(|cx| match &self.stream {
            _ if !self.unread.is_empty() => Poll::Ready(()),
            Stream::Plain(stream) => stream.poll_read_ready(cx).map(drop),
            Stream::Tls(stream) => stream.poll_has_input(cx),
        })
    }
}

impl AsyncRead for Transport {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        if self.unread.is_empty() {
            return on_stream!(self.poll_read(cx, buffer));
        }
        let count = self.unread.len().min(buffer.remaining());
        buffer.put_slice(&self.unread.split_to(count));
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Transport {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        on_stream!(self.poll_write(cx, bytes))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        match slices {
            // Most responses have no body, and the plain system call is cheaper.
            [only] => on_stream!(self.poll_write(cx, only)),
            _ => on_stream!(self.poll_write_vectored(cx, slices)),
        }
    }

    /// Otherwise the server would copy each body, however large, into a buffer of its own.
    fn is_write_vectored(&self) -> bool {
        true
    }

    /// The server flushes only once its own buffer is empty.
    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(on_stream!(self.poll_flush(cx)))?;
        if !self.exchange.has_left(RESPONSE_BODY) {
            self.exchange.finish(FLUSH);
        }
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.exchange.0.store(ALL_STEPS, Ordering::Release);
        on_stream!(self.poll_shutdown(cx))
    }
}

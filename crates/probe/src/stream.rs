//! A connection, with or without TLS.

use std::time::Instant;

use crate::attempt::Attempt;
use crate::stop::Stop;
use crate::{Host, Runtime, Socket};

pub(crate) enum Stream<S> {
    Plain(S),
    #[cfg(feature = "tls")]
    Tls(Box<crate::tls::TlsStream<S>>),
}

impl<S: Socket> Stream<S> {
    #[cfg(feature = "tls")]
    pub async fn secure<R: Runtime>(
        socket: S,
        name: &Host,
        verifies: bool,
        attempt: &mut Attempt<'_, R>,
    ) -> Result<Self, Stop> {
        // Boxed, so that probes with no TLS do not carry its state.
        Box::pin(crate::tls::TlsStream::open(socket, name, verifies, attempt)).await.map(Self::Tls)
    }

    #[cfg(not(feature = "tls"))]
    pub async fn secure<R: Runtime>(_: S, _: &Host, _: bool, _: &mut Attempt<'_, R>) -> Result<Self, Stop> {
        Err(Stop::NotRun("This build has no TLS".to_owned()))
    }

    /// Gives 0 at the end.
    pub async fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, Stop> {
        match self {
            Self::Plain(socket) => read_before(socket, buffer, deadline).await,
            #[cfg(feature = "tls")]
            Self::Tls(stream) => stream.read(buffer, deadline).await,
        }
    }

    pub async fn write_all(&mut self, bytes: &[u8], deadline: Instant) -> Result<(), Stop> {
        match self {
            Self::Plain(socket) => Ok(socket.write_all(bytes, deadline).await?),
            #[cfg(feature = "tls")]
            Self::Tls(stream) => stream.write_all(bytes, deadline).await,
        }
    }

    /// Ends TLS properly, so that the server logs no broken handshake.
    #[cfg_attr(not(feature = "tls"), allow(unused_variables))]
    pub async fn close(self, deadline: Instant) {
        #[cfg(feature = "tls")]
        if let Self::Tls(mut stream) = self {
            stream.close(deadline).await;
        }
    }
}

/// A runtime may look at the deadline only when it has to wait, which an endless response never makes it do.
pub(crate) async fn read_before(socket: &mut impl Socket, buffer: &mut [u8], deadline: Instant) -> Result<usize, Stop> {
    if Instant::now() >= deadline {
        return Err(Stop::TimedOut);
    }
    Ok(socket.read(buffer, deadline).await?)
}

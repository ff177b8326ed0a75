//! TLS on the hub's ports: with a CA's certificate, or else with the hub's own key beside plain HTTP.

mod acme;
mod files;
mod stream;

use std::fmt;
use std::sync::Arc;

pub use acme::AcmeCertificates;
use acme::CHALLENGE_PROTOCOL;
pub(crate) use files::DER_START;
use files::Renewing;
pub use files::TlsFiles;
use fleetward_hub::Hub;
use fleetward_wire::HTTPS_ONLY;
use rustls::ServerConfig;
use rustls::crypto::CryptoProvider;
use rustls::crypto::ring::kx_group;
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
pub(super) use stream::TlsStream;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::transport::{Stream, Transport};

const HANDSHAKE_RECORD: u8 = 22;
const BAD_REQUEST: &str = "HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n";

fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but the other provider is megabytes larger")]
    let mut provider = rustls::crypto::ring::default_provider();
    // If P-384 is listed, rustls takes it over the client's choice, for a round trip more and many times the work.
    provider.kx_groups = vec![kx_group::X25519, kx_group::SECP256R1];
    Arc::new(provider)
}

/// A certificate from a CA.
#[derive(Clone)]
pub struct Tls(Origin);

#[derive(Clone)]
enum Origin {
    Files(Arc<Renewing>),
    Acme(Arc<AcmeCertificates>),
}

impl Tls {
    pub fn load(files: TlsFiles) -> anyhow::Result<Self> {
        Ok(Self(Origin::Files(Arc::new(Renewing::load(files)?))))
    }

    pub(crate) fn from_acme(certificates: Arc<AcmeCertificates>) -> Self {
        Self(Origin::Acme(certificates))
    }

    /// Absent until ACME has issued the first.
    pub(crate) fn certificate(&self) -> Option<Arc<CertifiedKey>> {
        match &self.0 {
            Origin::Files(files) => Some(files.certificate()),
            Origin::Acme(acme) => acme.issued(),
        }
    }

    fn acme(&self) -> Option<&AcmeCertificates> {
        match &self.0 {
            Origin::Files(_) => None,
            Origin::Acme(acme) => Some(acme),
        }
    }
}

struct Certificates {
    hub: Arc<Hub>,
    configured: Option<Tls>,
}

impl fmt::Debug for Certificates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Certificates")
    }
}

impl ResolvesServerCert for Certificates {
    /// An agent gets the key that it pins, so neither a new key nor a CA's certificate locks it out.
    /// curl cannot ask for one, and gets the oldest, which every install command since has named.
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let offered = || hello.alpn().into_iter().flatten();
        if offered().eq([CHALLENGE_PROTOCOL]) {
            return self.configured.as_ref()?.acme()?.proof();
        }
        let own_keys = self.hub.tls_keys();
        let pinned = offered().find_map(|name| own_keys.iter().find(|key| key.pin.protocol_name() == name));
        let from_ca = self.configured.as_ref().filter(|_| pinned.is_none()).and_then(Tls::certificate);
        from_ca.or_else(|| pinned.or(own_keys.last()).map(|key| key.certified.clone()))
    }
}

pub(super) struct Acceptor {
    config: Arc<ServerConfig>,
    takes_plain_http: bool,
}

impl Acceptor {
    pub fn new(hub: Arc<Hub>, configured: Option<Tls>) -> Self {
        let takes_plain_http = configured.is_none();
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect("the provider has both versions of TLS")
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(Certificates { hub, configured }));
        config.alpn_protocols = vec![b"http/1.1".to_vec(), CHALLENGE_PROTOCOL.to_vec()];
        // Clients keep their own sessions, so any number of them can resume. One ticket is all that an agent uses.
        config.ticketer = rustls::crypto::ring::Ticketer::new().expect("the system gives random bytes");
        config.session_storage = Arc::new(rustls::server::NoServerSessionStorage {});
        config.send_tls13_tickets = 1;
        Self { config: Arc::new(config), takes_plain_http }
    }

    /// `None` if the client is rejected, or does not finish the handshake.
    pub async fn accept(&self, mut stream: TcpStream) -> Option<Transport> {
        let mut first = [0];
        stream.peek(&mut first).await.ok().filter(|count| *count > 0)?;
        if first == [HANDSHAKE_RECORD] {
            let accepted = TlsStream::accept(stream, self.config.clone()).await;
            let accepted = accepted.inspect_err(|error| tracing::debug!("a TLS handshake failed: {error}"));
            return Some(Transport::new(Stream::Tls(accepted.ok()?)));
        }
        if self.takes_plain_http {
            return Some(Transport::new(Stream::Plain(stream)));
        }
        stream.write_all(format!("{BAD_REQUEST}{HTTPS_ONLY}\n").as_bytes()).await.ok()?;
        stream.shutdown().await.ok()?;
        // Closing with the request unread would reset the connection, and lose the response.
        let _ = tokio::io::copy(&mut stream.take(1 << 16), &mut tokio::io::sink()).await;
        None
    }
}

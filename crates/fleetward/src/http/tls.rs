//! Built-in TLS. Renewed files are taken up without a restart, and a broken renewal never replaces a good one.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{Error, InconsistentKeys, ServerConfig};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

const LOOK_EVERY: Duration = Duration::from_secs(1);
const HANDSHAKE_RECORD: u8 = 22;
const USE_HTTPS: &[u8] = b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n\
                           This hub speaks HTTPS: begin its address with https://\n";

#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

#[derive(Clone)]
pub struct Tls(TlsAcceptor);

impl Tls {
    pub fn load(files: TlsFiles) -> Result<Self> {
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but the other provider is megabytes larger"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let current =
            Current { stamps: files.stamps(), looked_at: Instant::now(), pair: files.read(&provider)?, fault: None };
        let renewing = Renewing { files, provider: provider.clone(), current: Mutex::new(current) };
        let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
        let mut config = builder.with_no_client_auth().with_cert_resolver(Arc::new(renewing));
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Self(Arc::new(config).into()))
    }

    /// `None` if the client does not finish the handshake.
    pub(super) async fn accept(&self, mut stream: TcpStream) -> Option<TlsStream<TcpStream>> {
        let mut first = [0];
        if stream.peek(&mut first).await.ok()? == 1 && first != [HANDSHAKE_RECORD] {
            stream.write_all(USE_HTTPS).await.ok()?;
            stream.shutdown().await.ok()?;
            // Closing with the request unread would reset the connection, and lose the answer.
            let _ = tokio::io::copy(&mut stream.take(1 << 16), &mut tokio::io::sink()).await;
            return None;
        }
        self.0.accept(stream).await.inspect_err(|error| tracing::debug!("a TLS handshake failed: {error}")).ok()
    }
}

type Stamps = [Option<(SystemTime, u64)>; 2];

impl TlsFiles {
    fn stamps(&self) -> Stamps {
        let stamp = |path| fs::metadata(path).ok().and_then(|found| Some((found.modified().ok()?, found.len())));
        [&self.certificate, &self.key].map(stamp)
    }

    fn read(&self, provider: &CryptoProvider) -> Result<Arc<CertifiedKey>> {
        let (certificate, key) = (self.certificate.display(), self.key.display());
        let chain =
            read_chain(&self.certificate).with_context(|| format!("cannot use the TLS certificate {certificate}"))?;
        let secret = read_key(&self.key).with_context(|| format!("cannot use the TLS key {key}"))?;
        CertifiedKey::from_der(chain, secret, provider).map(Arc::new).map_err(|error| match error {
            Error::InconsistentKeys(InconsistentKeys::KeyMismatch) => {
                anyhow!("the TLS key {key} does not belong to the first certificate in {certificate}")
            }
            other => anyhow!("cannot use the TLS certificate {certificate} with the key {key}: {other}"),
        })
    }
}

/// Pasting into YAML or mail leaves blanks around the lines.
fn read_pem(path: &Path) -> Result<String> {
    let bytes = fs::read(path)?;
    ensure!(!bytes.starts_with(&[0x30, 0x82]), "it is binary (DER or PKCS #12); convert it to PEM");
    Ok(fleetward_config::decode(&bytes)?.lines().flat_map(|line| [line.trim(), "\n"]).collect())
}

fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let text = read_pem(path)?;
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
    // The parser's error may quote a line, and the file may hold the key too.
    let chain = chain.ok().context("its PEM is damaged or cut short")?;
    ensure!(!chain.is_empty(), "it holds no certificate in PEM");
    Ok(chain)
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    let text = read_pem(path)?;
    ensure!(
        !text.contains("ENCRYPTED PRIVATE KEY") && !text.contains("4,ENCRYPTED"),
        "it has a passphrase; remove that with `openssl pkey`"
    );
    PrivateKeyDer::from_pem_slice(text.as_bytes()).ok().context("it holds no whole private key in PEM")
}

#[derive(Debug)]
struct Renewing {
    files: TlsFiles,
    provider: Arc<CryptoProvider>,
    current: Mutex<Current>,
}

#[derive(Debug)]
struct Current {
    pair: Arc<CertifiedKey>,
    /// Of the files that `pair` came from.
    stamps: Stamps,
    looked_at: Instant,
    /// The last one that was logged.
    fault: Option<String>,
}

impl ResolvesServerCert for Renewing {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if current.looked_at.elapsed() >= LOOK_EVERY {
            current.looked_at = Instant::now();
            self.renew(&mut current);
        }
        Some(current.pair.clone())
    }
}

impl Renewing {
    fn renew(&self, current: &mut Current) {
        let stamps = self.files.stamps();
        if stamps == current.stamps {
            return;
        }
        match self.files.read(&self.provider) {
            Ok(pair) => {
                (current.pair, current.stamps, current.fault) = (pair, stamps, None);
                tracing::info!("took up the renewed TLS certificate");
            }
            Err(error) => {
                let fault = format!("{error:#}");
                if current.fault.replace(fault.clone()).as_ref() != Some(&fault) {
                    tracing::warn!("the old TLS certificate stays in use: {fault}");
                }
            }
        }
    }
}

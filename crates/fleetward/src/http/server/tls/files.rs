//! The operator's certificate. Renewed files are reloaded without a restart, and a broken renewal never replaces a good one.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use rustls::{Error, InconsistentKeys};

const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// A certificate or a key in binary form begins so.
pub(crate) const DER_START: [u8; 2] = [0x30, 0x82];

#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

type Stamps = [Option<(SystemTime, u64)>; 2];

impl TlsFiles {
    fn stamps(&self) -> Stamps {
        let stamp = |path| fs::metadata(path).ok().and_then(|found| Some((found.modified().ok()?, found.len())));
        [&self.certificate, &self.key].map(stamp)
    }

    fn read(&self, provider: &CryptoProvider) -> Result<Arc<CertifiedKey>> {
        let certificate = self.certificate.display();
        let key = self.key.display();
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
    ensure!(!bytes.starts_with(&DER_START), "it is binary (DER or PKCS #12); convert it to PEM");
    Ok(fleetward_config::decode(&bytes)?.lines().flat_map(|line| [line.trim(), "\n"]).collect())
}

fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let text = read_pem(path)?;
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
    // The parser's error may quote a line, and the file may hold the key too.
    let chain = chain.ok().context("its PEM is damaged or truncated")?;
    ensure!(!chain.is_empty(), "it holds no certificate in PEM");
    Ok(chain)
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    let text = read_pem(path)?;
    ensure!(
        !text.contains("ENCRYPTED PRIVATE KEY") && !text.contains("4,ENCRYPTED"),
        "it has a passphrase; remove that with `openssl pkey`"
    );
    PrivateKeyDer::from_pem_slice(text.as_bytes()).ok().context("it holds no complete private key in PEM")
}

pub(super) struct Renewing {
    files: TlsFiles,
    provider: Arc<CryptoProvider>,
    current: Mutex<Current>,
}

struct Current {
    pair: Arc<CertifiedKey>,
    /// Of the files that `pair` came from.
    stamps: Stamps,
    looked_at: Instant,
    /// The last one that was logged.
    error_message: Option<String>,
}

impl Renewing {
    pub fn load(files: TlsFiles) -> Result<Self> {
        let provider = super::provider();
        let current = Current {
            stamps: files.stamps(),
            looked_at: Instant::now(),
            pair: files.read(&provider)?,
            error_message: None,
        };
        Ok(Self { files, provider, current: Mutex::new(current) })
    }

    pub fn certificate(&self) -> Arc<CertifiedKey> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if current.looked_at.elapsed() >= CHECK_INTERVAL {
            current.looked_at = Instant::now();
            self.renew(&mut current);
        }
        current.pair.clone()
    }

    fn renew(&self, current: &mut Current) {
        let stamps = self.files.stamps();
        if stamps == current.stamps {
            return;
        }
        match self.files.read(&self.provider) {
            Ok(pair) => {
                current.pair = pair;
                current.stamps = stamps;
                current.error_message = None;
                tracing::info!("reloaded the renewed TLS certificate");
            }
            Err(error) => {
                let error_message = format!("{error:#}");
                if current.error_message.replace(error_message.clone()).as_ref() != Some(&error_message) {
                    tracing::warn!("the old TLS certificate stays in use: {error_message}");
                }
            }
        }
    }
}

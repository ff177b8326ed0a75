//! The CAs that may sign the hub's certificate.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, ensure};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

/// By default the public ones, which are read at their first use: a pinned agent never needs their memory.
#[derive(Debug, Default)]
pub struct Roots(OnceLock<RootCertStore>);

fn store_of(certificates: Vec<CertificateDer<'static>>) -> RootCertStore {
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(certificates);
    store
}

impl Roots {
    /// Takes PEM, or the DER that Windows exports as `.cer`.
    pub fn private(file: &Path) -> Result<Self> {
        let bytes = std::fs::read(file).with_context(|| format!("cannot read the CA file {}", file.display()))?;
        let store = store_of(match fleetward_config::decode(&bytes) {
            Ok(text) => CertificateDer::pem_slice_iter(text.as_bytes()).flatten().collect(),
            Err(_) => vec![bytes.into()],
        });
        ensure!(!store.is_empty(), "the CA file {} holds no certificate", file.display());
        Ok(Self(store.into()))
    }

    pub fn store(&self) -> &RootCertStore {
        self.0.get_or_init(|| {
            let mut roots = rustls_native_certs::load_native_certs().certs;
            // A bare container has no store, and Windows fills its own only as its own programs need roots.
            if roots.is_empty() || cfg!(windows) {
                roots.extend_from_slice(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
            }
            store_of(roots)
        })
    }
}

//! CA certificates: the system's, and those in a file.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

/// Takes PEM, or the DER that Windows exports as `.cer`.
pub fn read_ca_file(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read the CA file {}", file.display()))?;
    let certificates: Vec<CertificateDer<'static>> = match fleetward_config::decode(&bytes) {
        Ok(text) => CertificateDer::pem_slice_iter(text.as_bytes()).flatten().collect(),
        Err(_) => vec![bytes.into()],
    };
    let (usable, _) = RootCertStore::empty().add_parsable_certificates(certificates.clone());
    ensure!(usable > 0, "the CA file {} holds no certificate", file.display());
    Ok(certificates)
}

pub fn public_roots() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    // A bare container has no store, and Windows fills its own only as its own programs need roots.
    if roots.is_empty() || cfg!(windows) {
        roots.roots.extend_from_slice(webpki_roots::TLS_SERVER_ROOTS);
    }
    roots
}

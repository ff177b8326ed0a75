//! Whom the agent trusts to vouch for the hub. There is no way to turn the checks off.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{CertificateError, Error, RootCertStore};
use ureq::tls::{Certificate, TlsConfig};

pub fn config(ca_file: Option<&Path>) -> Result<TlsConfig> {
    let roots = match ca_file {
        Some(file) => private_roots(file)?,
        None => public_roots(),
    };
    let roots = roots.iter().map(|root| Certificate::from_der(root).to_owned());
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but the other provider is megabytes larger")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    Ok(TlsConfig::builder().root_certs(roots.into()).unversioned_rustls_crypto_provider(provider).build())
}

/// Takes PEM, or the DER that Windows exports as `.cer`.
fn private_roots(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read the CA file {}", file.display()))?;
    let roots: Vec<_> = match fleetward_config::decode(&bytes) {
        Ok(text) => CertificateDer::pem_slice_iter(text.as_bytes()).flatten().collect(),
        Err(_) => vec![bytes.into()],
    };
    let (usable, _) = RootCertStore::empty().add_parsable_certificates(roots.iter().cloned());
    ensure!(usable > 0, "the CA file {} holds no certificate", file.display());
    Ok(roots)
}

fn public_roots() -> Vec<CertificateDer<'static>> {
    let mut roots = rustls_native_certs::load_native_certs().certs;
    // A bare container has no store, and Windows fills its own only as its own programs need roots.
    if roots.is_empty() || cfg!(windows) {
        roots.extend_from_slice(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    }
    roots
}

pub fn explain(error: &ureq::Error) -> Option<String> {
    let error: &Error = match error {
        ureq::Error::Rustls(error) => error,
        ureq::Error::Io(error) => error.get_ref()?.downcast_ref()?,
        _ => return None,
    };
    Some(match error {
        Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
            "its certificate comes from an unknown issuer. For a private CA, set FLEETWARD_CA_FILE to the CA's certificate"
                .to_owned()
        }
        Error::InvalidCertificate(problem) if format!("{problem:?}").contains("CaUsedAsEndEntity") => {
            "its certificate is marked as a CA. Give the hub one with CA:FALSE, and set FLEETWARD_CA_FILE to its issuer"
                .to_owned()
        }
        Error::InvalidMessage(_) => "it does not speak TLS; should the address start with http://?".to_owned(),
        other => other.to_string(),
    })
}

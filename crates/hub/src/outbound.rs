//! TLS for the calls that the hub makes. It trusts what the machine trusts.

use std::sync::{Arc, LazyLock};

use rustls::pki_types::CertificateDer;
use ureq::tls::{Certificate, TlsConfig};

pub(crate) static ROOTS: LazyLock<Vec<CertificateDer<'static>>> =
    LazyLock::new(|| rustls_native_certs::load_native_certs().certs);

pub(crate) fn tls_config() -> TlsConfig {
    #[allow(deprecated, reason = "the other provider would be a second cryptography library in the program")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let roots = ROOTS.iter().map(|root| Certificate::from_der(root));
    TlsConfig::builder().unversioned_rustls_crypto_provider(provider).root_certs(roots.into()).build()
}

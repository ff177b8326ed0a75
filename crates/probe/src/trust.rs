//! What all of a program's probes share: its CAs and its name.

use http::HeaderValue;
#[cfg(feature = "tls")]
use rustls::{RootCertStore, pki_types::CertificateDer};

#[cfg(feature = "tls")]
use crate::tls::TlsClient;

pub struct Trust {
    pub(crate) user_agent: HeaderValue,
    #[cfg(feature = "tls")]
    pub(crate) tls: std::sync::LazyLock<TlsClient, Box<dyn FnOnce() -> TlsClient + Send>>,
}

impl Trust {
    /// With no roots, every certificate comes from an unknown authority.
    #[cfg(feature = "tls")]
    pub fn new(roots: impl IntoIterator<Item = CertificateDer<'static>>, user_agent: &str) -> Self {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(roots);
        let client = TlsClient::new(store);
        Self { user_agent: header_of(user_agent), tls: std::sync::LazyLock::new(Box::new(|| client)) }
    }

    /// Loads the roots at the first handshake, so that a program that makes none never needs their memory.
    #[cfg(feature = "tls")]
    pub fn lazy(roots: impl FnOnce() -> RootCertStore + Send + 'static, user_agent: &str) -> Self {
        Self { user_agent: header_of(user_agent), tls: std::sync::LazyLock::new(Box::new(|| TlsClient::new(roots()))) }
    }

    /// It trusts no CA, even if another crate of the build has turned TLS on.
    pub fn without_tls(user_agent: &str) -> Self {
        Self {
            user_agent: header_of(user_agent),
            #[cfg(feature = "tls")]
            tls: std::sync::LazyLock::new(Box::new(|| TlsClient::new(RootCertStore::empty()))),
        }
    }
}

fn header_of(user_agent: &str) -> HeaderValue {
    HeaderValue::from_str(user_agent).unwrap_or(HeaderValue::from_static("fleetward"))
}

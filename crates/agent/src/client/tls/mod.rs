//! TLS to the hub, and to a proxy that speaks it. There is no way to turn the checks off.

mod roots;
mod transport;
mod verifier;

use std::fmt;
use std::sync::Arc;

use anyhow::Result;
use fleetward_wire::{HubPin, HubTrust};
use parking_lot::Mutex;
use roots::Roots;
use rustls::client::Resumption;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::ServerName;
use rustls::{CertificateError, CipherSuite, ClientConfig, Error, NamedGroup, OtherError};
use transport::TlsTransport;
use ureq::http::Uri;
use ureq::unversioned::transport::{ConnectionDetails, Connector, Either, Transport};
use verifier::{Verifier, WrongKey};

use super::pins::Pins;
use crate::config::Network;
use crate::sorted::put_first;

/// The library counts eight to a server, and needs room for one more server than it keeps.
const SESSIONS: usize = 24;

fn provider() -> CryptoProvider {
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but the other provider is megabytes larger")]
    let mut provider = rustls::crypto::ring::default_provider();
    // Processors have instructions for SHA-256 and not for SHA-384, and a handshake is mostly hashing.
    put_first(&mut provider.cipher_suites, |suite| suite.suite() == CipherSuite::TLS13_AES_128_GCM_SHA256);
    // The library offers P-384 first, which costs both sides many times as much.
    put_first(&mut provider.kx_groups, |group| group.name() == NamedGroup::X25519);
    provider
}

/// With no `trust`, only a CA will do.
fn config(roots: &Arc<Roots>, trust: Option<HubTrust>) -> Result<Arc<ClientConfig>, Error> {
    let provider = Arc::new(provider());
    let pinned = trust.iter().flat_map(|trust| &trust.pins).map(HubPin::protocol_name);
    let protocols = trust.as_ref().map(|_| pinned.chain([b"http/1.1".to_vec()]).collect());
    let verifier = Verifier { trust, roots: roots.clone(), algorithms: provider.signature_verification_algorithms };
    let mut config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    config.alpn_protocols = protocols.unwrap_or_default();
    config.resumption = Resumption::in_memory_sessions(SESSIONS);
    Ok(Arc::new(config))
}

/// A config, and the trust that it was made with.
type MadeConfig = Mutex<Option<(Option<HubTrust>, Arc<ClientConfig>)>>;

pub struct TlsConnector {
    hub: Uri,
    roots: Arc<Roots>,
    pins: Option<Arc<Pins>>,
    for_hub: MadeConfig,
    for_proxy: MadeConfig,
}

impl TlsConnector {
    pub fn new(network: &Network, pins: Option<Arc<Pins>>) -> Result<Self> {
        let ca_file = network.ca_file.as_deref().filter(|_| network.uses_tls());
        Ok(Self {
            hub: network.hub_url.parse()?,
            roots: Arc::new(ca_file.map(Roots::private).transpose()?.unwrap_or_default()),
            pins,
            for_hub: Mutex::default(),
            for_proxy: Mutex::default(),
        })
    }

    /// New pins get a new config, so that no session of a retired key is resumed.
    fn config_for(&self, server: &Uri) -> Result<Arc<ClientConfig>, Error> {
        let is_hub = server.authority() == self.hub.authority();
        let trust = self.pins.as_ref().filter(|_| is_hub).map(|pins| pins.trust());
        let mut made = if is_hub { &self.for_hub } else { &self.for_proxy }.lock();
        match &*made {
            Some((made_with, config)) if *made_with == trust => Ok(config.clone()),
            _ => Ok(made.insert((trust.clone(), config(&self.roots, trust)?)).1.clone()),
        }
    }
}

impl fmt::Debug for TlsConnector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TlsConnector")
    }
}

impl<In: Transport> Connector<In> for TlsConnector {
    type Out = Either<In, TlsTransport>;

    fn connect(&self, details: &ConnectionDetails, chained: Option<In>) -> Result<Option<Self::Out>, ureq::Error> {
        let Some(socket) = chained else { return Ok(None) };
        if !details.needs_tls() {
            return Ok(Some(Either::A(socket)));
        }
        let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']);
        let name = ServerName::try_from(host.to_owned()).map_err(std::io::Error::other)?;
        let config = self.config_for(details.uri).map_err(std::io::Error::other)?;
        Ok(Some(Either::B(TlsTransport::open(Box::new(socket), config, name, details)?)))
    }
}

pub fn explain(error: &ureq::Error) -> Option<String> {
    let ureq::Error::Io(error) = error else { return None };
    Some(match error.get_ref()?.downcast_ref()? {
        Error::InvalidCertificate(CertificateError::Other(OtherError(problem))) if problem.is::<WrongKey>() => {
            problem.to_string()
        }
        Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
            "its certificate comes from an unknown issuer. For a hub with no certificate, set FLEETWARD_HUB_PIN as \
             Add host shows it. For a private CA, set FLEETWARD_CA_FILE to the CA's certificate"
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

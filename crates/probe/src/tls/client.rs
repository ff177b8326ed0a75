//! The TLS settings of probes, and the verification of a chain.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{Resumption, verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CipherSuite, ClientConfig, ClientConnection, DigitallySignedStruct, Error, NamedGroup, RootCertStore,
    SignatureScheme,
};

use super::reasons::is_marked_as_ca;

pub(crate) struct TlsClient {
    config: Result<Arc<ClientConfig>, Error>,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl TlsClient {
    pub fn new(roots: RootCertStore) -> Self {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but the other provider is much larger")]
        let mut provider = rustls::crypto::ring::default_provider();
        // The cheapest of each, for both sides.
        move_to_front(&mut provider.cipher_suites, |suite| suite.suite() == CipherSuite::TLS13_AES_128_GCM_SHA256);
        move_to_front(&mut provider.kx_groups, |group| group.name() == NamedGroup::X25519);
        let algorithms = provider.signature_verification_algorithms;
        let builder = ClientConfig::builder_with_provider(Arc::new(provider)).with_safe_default_protocol_versions();
        let config = builder.map(|builder| {
            let verifier = Arc::new(SignaturesOnly(algorithms));
            let mut config = builder.dangerous().with_custom_certificate_verifier(verifier).with_no_client_auth();
            // A resumed session would not show the server's current certificate.
            config.resumption = Resumption::disabled();
            Arc::new(config)
        });
        Self { config, roots, algorithms }
    }

    /// Its handshake accepts any chain. Call [`Self::verify`] before sending anything.
    pub(super) fn connection(&self, name: ServerName<'static>) -> Result<ClientConnection, Error> {
        ClientConnection::new(self.config.clone()?, name)
    }

    pub(super) fn verify(&self, chain: &[CertificateDer<'_>], name: &ServerName<'_>) -> Result<(), Error> {
        let (certificate, intermediates) = chain.split_first().ok_or(Error::NoCertificatesPresented)?;
        let leaf = ParsedCertificate::try_from(certificate)?;
        let now = UnixTime::now();
        match verify_server_cert_signed_by_trust_anchor(&leaf, &self.roots, intermediates, now, self.algorithms.all) {
            // `openssl req -x509` marks a self-signed certificate as a CA. Its dates are checked before that mark.
            Err(Error::InvalidCertificate(problem)) if is_marked_as_ca(&problem) && self.is_root(certificate) => {}
            other => other?,
        }
        verify_server_name(&leaf, name)
    }

    fn is_root(&self, certificate: &CertificateDer<'_>) -> bool {
        let mut own = RootCertStore::empty();
        own.add(certificate.clone()).is_ok() && own.roots.iter().all(|root| self.roots.roots.contains(root))
    }
}

fn move_to_front<T>(items: &mut [T], is_wanted: impl Fn(&T) -> bool) {
    if let Some(index) = items.iter().position(is_wanted) {
        items.swap(0, index);
    }
}

/// Proves that the server holds its certificate's key, and leaves the chain for later.
#[derive(Debug)]
struct SignaturesOnly(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for SignaturesOnly {
    fn verify_server_cert(
        &self,
        _leaf: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}

//! Whether a server is the hub: it has a pinned key, or a CA's certificate for its address. rustls does the checks.

use std::fmt::{self, Display};
use std::sync::Arc;

use fleetward_wire::{HubPin, HubTrust};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, OtherError, SignatureScheme};

use super::roots::Roots;

#[derive(Debug)]
pub struct WrongKey {
    shown: HubPin,
    pinned: HubPin,
}

impl Display for WrongKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "its key {} is not the pinned key {}, so nothing was sent to it. It may be another server. \
             If the hub was set up anew, or has retired that key, run its install command here",
            self.shown, self.pinned
        )
    }
}

impl std::error::Error for WrongKey {}

#[derive(Debug)]
pub struct Verifier {
    pub trust: Option<HubTrust>,
    pub roots: Arc<Roots>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let certificate = ParsedCertificate::try_from(end_entity)?;
        let check_with_ca = || {
            let roots = self.roots.store();
            verify_server_cert_signed_by_trust_anchor(&certificate, roots, intermediates, now, self.algorithms.all)?;
            verify_server_name(&certificate, name)
        };
        let shown = HubPin::of_public_key_info(&certificate.subject_public_key_info());
        match &self.trust {
            None => check_with_ca()?,
            Some(trust) if trust.pins.contains(&shown) || (trust.accepts_ca && check_with_ca().is_ok()) => {}
            Some(trust) => {
                let problem = WrongKey { shown, pinned: trust.pins[0] };
                return Err(CertificateError::Other(OtherError(Arc::new(problem))).into());
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

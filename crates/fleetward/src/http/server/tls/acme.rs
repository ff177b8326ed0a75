//! What the TLS port shows for ACME: the certificate that was issued, and the proof that the CA is waiting for.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use rcgen::{CertificateParams, CustomExtension, KeyPair};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer};
use rustls::sign::CertifiedKey;

/// The protocol that a CA asks for in a TLS-ALPN-01 challenge (RFC 8737).
pub(super) const CHALLENGE_PROTOCOL: &[u8] = b"acme-tls/1";

#[derive(Default)]
struct Slot(Mutex<Option<Arc<CertifiedKey>>>);

impl Slot {
    fn get(&self) -> Option<Arc<CertifiedKey>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set(&self, key: Option<CertifiedKey>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = key.map(Arc::new);
    }
}

#[derive(Default)]
pub struct AcmeCertificates {
    issued: Slot,
    proof: Slot,
}

impl AcmeCertificates {
    pub fn issued(&self) -> Option<Arc<CertifiedKey>> {
        self.issued.get()
    }

    pub(super) fn proof(&self) -> Option<Arc<CertifiedKey>> {
        self.proof.get()
    }

    pub fn install(&self, chain_pem: &str, key_pem: &str) -> Result<()> {
        let chain = CertificateDer::pem_slice_iter(chain_pem.as_bytes()).collect::<Result<_, _>>()?;
        // The parser's error may quote a line.
        let key = PrivateKeyDer::from_pem_slice(key_pem.as_bytes()).ok().context("its key is damaged")?;
        self.issued.set(Some(CertifiedKey::from_der(chain, key, &super::provider())?));
        Ok(())
    }

    /// `digest` is the SHA-256 of the challenge's key authorization.
    pub fn offer_proof(&self, domain: &str, digest: &[u8]) -> Result<()> {
        let key = KeyPair::generate()?;
        let mut contents = CertificateParams::new([domain.to_owned()])?;
        contents.custom_extensions.push(CustomExtension::new_acme_identifier(digest));
        let certificate = contents.self_signed(&key)?;
        let key =
            super::provider().key_provider.load_private_key(PrivatePkcs8KeyDer::from(key.serialize_der()).into())?;
        // Not `from_der`, which refuses the critical extension.
        self.proof.set(Some(CertifiedKey::new(vec![certificate.der().clone()], key)));
        Ok(())
    }

    pub fn withdraw_proof(&self) {
        self.proof.set(None);
    }
}

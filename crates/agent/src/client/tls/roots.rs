//! The CAs that may sign the hub's certificate.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::Result;
use rustls::RootCertStore;

use crate::certificates;

/// By default the public ones, which are read at their first use: a pinned agent never needs their memory.
#[derive(Debug, Default)]
pub struct Roots(OnceLock<RootCertStore>);

impl Roots {
    pub fn private(file: &Path) -> Result<Self> {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(certificates::read_ca_file(file)?);
        Ok(Self(store.into()))
    }

    pub fn store(&self) -> &RootCertStore {
        self.0.get_or_init(certificates::public_roots)
    }
}

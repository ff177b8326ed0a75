//! Federation: a workload shows a token from its own OpenID Connect issuer, so it holds no secret of ours.
//!
//! A trust rule is a credential with no secret. What it gives descends from it, and stops with it.

mod exchange;
mod keys;
mod presets;
mod rules;
mod validate;
mod verify;

use std::sync::Arc;

pub use exchange::Exchanged;
pub use presets::{TRUST_PRESETS, TrustPreset};
pub(crate) use rules::MAX_TRUST_RULES;
pub use rules::{Grant, NewTrustRule};
pub(crate) use verify::Verified;

use crate::audit::AuditLog;
use crate::core::Core;
use crate::credentials::Credentials;

pub(crate) struct Federation {
    core: Arc<Core>,
    audit: Arc<AuditLog>,
    credentials: Arc<Credentials>,
    issuer_keys: keys::IssuerKeys,
}

impl Federation {
    pub fn new(core: &Arc<Core>, audit: &Arc<AuditLog>, credentials: &Arc<Credentials>) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            audit: audit.clone(),
            credentials: credentials.clone(),
            issuer_keys: keys::IssuerKeys::default(),
        })
    }
}

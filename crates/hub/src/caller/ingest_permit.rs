//! The right to report for a host.

use std::sync::Arc;

use crate::cache::{KnownCredential, KnownHost};

/// The right to report for a host.
pub struct IngestPermit {
    pub host: Arc<KnownHost>,
    pub(crate) metrics: bool,
    pub(crate) containers: bool,
    /// Absent for the hub's own machine.
    pub(crate) quota_owner: Option<Arc<KnownCredential>>,
}

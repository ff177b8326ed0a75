//! Responding to a leak: seeing what a credential did, and revoking it with all that it made.

mod page;
mod report;
mod revoke;
mod undo;
mod undo_checks;
mod undo_step;

use std::sync::Arc;

pub use page::{CredentialEffect, CredentialFilter, CredentialPage, CredentialView, Effect};
pub use revoke::Revocation;

use crate::audit::AuditLog;
use crate::core::Core;
use crate::credentials::Credentials;
use crate::keys::Key;
use crate::notifications::Notifications;

pub(crate) struct Leaks {
    core: Arc<Core>,
    audit: Arc<AuditLog>,
    credentials: Arc<Credentials>,
    notifications: Arc<Notifications>,
    session_key: Key,
}

impl Leaks {
    pub fn new(
        core: &Arc<Core>,
        audit: &Arc<AuditLog>,
        credentials: &Arc<Credentials>,
        notifications: &Arc<Notifications>,
        session_key: Key,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            audit: audit.clone(),
            credentials: credentials.clone(),
            notifications: notifications.clone(),
            session_key,
        })
    }
}

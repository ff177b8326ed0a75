//! An alert about a credential, before it is raised.

use std::sync::Arc;

use fleetward_access::{CredentialId, HostId};
use fleetward_store::Alert;

use crate::cache::{KnownCredential, StateCache};

#[derive(Clone)]
pub(crate) struct SecurityAlert {
    /// Such as `token-leaked`.
    pub kind: &'static str,
    pub host_id: Option<HostId>,
    pub credential_id: Option<CredentialId>,
    /// Tells alerts of one kind and credential apart, as by the user that they concern. It must be safe in a path.
    pub subject: String,
    /// It goes to every channel, so it must hold no secret.
    pub message: String,
}

impl SecurityAlert {
    pub fn new(kind: &'static str, message: String) -> Self {
        Self { kind, host_id: None, credential_id: None, subject: String::new(), message }
    }

    pub fn about(kind: &'static str, credential: &KnownCredential, message: String) -> Self {
        let host_id = credential.details().own_host();
        Self { host_id, credential_id: Some(credential.id), ..Self::new(kind, message) }
    }

    /// A host has one alert of a kind, however many of its tokens are involved.
    pub fn resource_id(&self) -> String {
        match (self.host_id, self.credential_id) {
            (Some(id), _) => format!("host:{id}"),
            (None, Some(id)) => format!("token:{id}"),
            (None, None) => String::new(),
        }
    }

    pub fn public_id(&self) -> String {
        let parts = [self.kind, &self.resource_id(), &self.subject];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("-")
    }
}

impl StateCache {
    pub fn active_security_alert(&self, alert: &SecurityAlert) -> Option<&Arc<Alert>> {
        let public_id = alert.public_id();
        self.alerts.active_on(alert.host_id).iter().find(|known| known.public_id == public_id)
    }

    pub fn has_active_security_alert(&self, alert: &SecurityAlert) -> bool {
        self.active_security_alert(alert).is_some()
    }
}

//! Tells whether a database was written with a secret key, and goes on with another once that one is lost.

use fleetward_store::{AuditHead, SchemaState, Store};
use fleetward_wire::Token;
use serde_json::json;

use super::AuditLog;
use crate::Result;
use crate::caller::{Author, Target};
use crate::core::SecurityAlert;
use crate::keys::Key;

/// The audit log is verified from the last entry with this action.
pub(super) const KEY_REPLACED: &str = "hub.secret_key_replaced";

/// It only reads. Any key, and none, fits a database that has no audit entry yet.
pub async fn fits_secret_key(store: &Store, key: Option<&Token>) -> Result<bool> {
    if store.schema_state().await? == SchemaState::Empty {
        return Ok(true);
    }
    let head = store.read().await?.load::<AuditHead>(AuditHead::KEY).await?;
    Ok(head.is_none_or(|head| key.is_some_and(|key| Key::new(key).fingerprint() == head.key_fingerprint)))
}

impl AuditLog {
    /// Call it before the hub writes anything else under its new key.
    pub async fn accept_lost_secret_key(&self) -> Result<()> {
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        change.db.delete::<AuditHead>(AuditHead::KEY).await?;
        self.core.audit_chain().anchor().forget();
        change.audit(KEY_REPLACED, Target::default(), json!({}));
        let message = "The hub was started with a new secret key. Enter each channel's address again, reset each \
                       user's 2FA, and run a new install command on each host that pins the hub's own TLS key.";
        change.raise_security_event(SecurityAlert::new("secret-key-replaced", message.to_owned())).await?;
        change.commit().await
    }
}

//! The audit log, and what goes into an entry.

mod anchor;
mod chain;
mod folding;
mod key_check;
mod reading;
mod refusals;
mod retention;
mod verify;

pub(crate) use anchor::Anchor;
use fleetward_access::{CredentialKind, HostId};
use fleetward_store::{Account, AuditEntry, AuditResult, Credential, Host, User};
use fleetward_wire::Timestamp;
pub use key_check::fits_secret_key;
pub use reading::AuditExport;
pub(crate) use refusals::Refusals;
use serde_json::Value;
pub use verify::{ChainFault, ChainReport};

use crate::change::Author;

/// What an entry is about.
#[derive(Default)]
pub(crate) struct Target {
    pub kind: Option<&'static str>,
    pub id: Option<String>,
    pub name: Option<String>,
    pub host_id: Option<HostId>,
}

impl Target {
    pub fn new(kind: &'static str, id: impl ToString, name: &str) -> Self {
        Self { kind: Some(kind), id: Some(id.to_string()), name: Some(name.to_owned()), host_id: None }
    }
}

impl From<&Account> for Target {
    fn from(account: &Account) -> Self {
        Self::new("account", account.id, &account.name)
    }
}

impl From<&User> for Target {
    fn from(user: &User) -> Self {
        Self::new("user", user.id, &user.username)
    }
}

impl From<&Host> for Target {
    fn from(host: &Host) -> Self {
        Self { host_id: Some(host.id), ..Self::new("host", host.id, &host.name) }
    }
}

impl From<&Credential> for Target {
    fn from(credential: &Credential) -> Self {
        let kind = match credential.kind {
            CredentialKind::Session => "session",
            CredentialKind::Api => "api_token",
            CredentialKind::Popout => "popout_token",
            CredentialKind::Host => "host_token",
            CredentialKind::Registration => "registration_token",
            CredentialKind::Shared => "shared_token",
        };
        // A session's name is only its browser's.
        let name = credential.name.as_ref().filter(|_| kind != "session").unwrap_or(&credential.prefix);
        Self { host_id: credential.host_id, ..Self::new(kind, credential.id, name) }
    }
}

impl Author {
    pub fn entry(&self, at: Timestamp, action: &str, target: Target, metadata: Value) -> AuditEntry {
        AuditEntry {
            id: 0,
            account_id: self.account_id,
            at,
            actor_type: self.actor.kind,
            actor_id: self.actor.id.clone(),
            actor_name: self.actor.name.clone(),
            action: action.to_owned(),
            target_type: target.kind.map(str::to_owned),
            target_id: target.id,
            target_name: target.name,
            host_id: target.host_id,
            result: AuditResult::Success,
            message: None,
            address: self.client.address,
            user_agent: self.client.user_agent.clone(),
            metadata,
            credential_id: self.credential_id,
            count: 1,
            link: String::new(),
            count_seal: String::new(),
        }
    }
}

//! Whom an audit entry names.

use fleetward_access::{AccountId, CredentialId};
use fleetward_store::{Actor, ActorType, AuditEntry, AuditResult, Host, User};
use fleetward_wire::Timestamp;
use serde_json::Value;

use super::Client;
use super::target::Target;
use crate::cache::{KnownCredential, StateCache};

const ANONYMOUS: &str = "unknown";

/// Whom the audit log names.
#[derive(Clone)]
pub(crate) struct Author {
    pub account_id: AccountId,
    pub actor: Actor,
    pub client: Client,
    pub credential_id: Option<CredentialId>,
}

impl Author {
    pub fn hub(account_id: AccountId) -> Self {
        Self { account_id, actor: system_actor("hub"), client: Client::default(), credential_id: None }
    }

    /// Somebody who showed no credential that the hub knows.
    pub fn anonymous(account_id: AccountId, client: Client) -> Self {
        Self { account_id, actor: system_actor(ANONYMOUS), client, credential_id: None }
    }

    /// Whoever showed this credential, although it may be revoked.
    pub fn holder(cache: &StateCache, credential: &KnownCredential, client: Client) -> Self {
        let user = credential.details().own_user().and_then(|id| cache.user(id));
        let actor = match (user, credential.host_id.and_then(|id| cache.host(id))) {
            (Some(user), _) => user_actor(user),
            (_, Some(host)) => host_actor(host),
            _ => token_actor(credential),
        };
        Self { account_id: credential.account_id, actor, client, credential_id: Some(credential.id) }
    }

    /// Who and from where, for a message.
    pub fn describe(&self) -> String {
        let name = self.actor.name.as_deref().unwrap_or_default();
        let who = match self.actor.kind {
            ActorType::Token => format!("the token \"{name}\""),
            ActorType::System if name == ANONYMOUS => "a login".to_owned(),
            ActorType::System => format!("the {name}"),
            ActorType::User | ActorType::Agent => name.to_owned(),
        };
        self.client.address.map_or_else(|| who.clone(), |address| format!("{who} from {address}"))
    }

    pub fn user(user: &User, client: Client) -> Self {
        Self { account_id: user.account_id, actor: user_actor(user), client, credential_id: None }
    }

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

pub(super) fn user_actor(user: &User) -> Actor {
    Actor { kind: ActorType::User, id: Some(user.id.to_string()), name: Some(user.username.clone()) }
}

pub(crate) fn host_actor(host: &Host) -> Actor {
    Actor { kind: ActorType::Agent, id: Some(host.id.to_string()), name: Some(host.name.clone()) }
}

pub(super) fn token_actor(token: &KnownCredential) -> Actor {
    let name = token.name.clone().unwrap_or_else(|| token.prefix.clone());
    Actor { kind: ActorType::Token, id: Some(token.id.to_string()), name: Some(name) }
}

pub(super) fn system_actor(name: &str) -> Actor {
    Actor { kind: ActorType::System, id: None, name: Some(name.to_owned()) }
}

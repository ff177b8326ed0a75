//! Who is asking, as far as the hub has proved it.

use std::net::IpAddr;
use std::sync::Arc;

use fleetward_access::{
    AccountId, CredentialId, CredentialKind, Denial, Need, Principal, Rights, Role, Scope, Selector, UserId, decide,
};
use fleetward_store::{Actor, ActorType, Grantor, Host, User};

use crate::change::Author;
use crate::directory::Directory;
use crate::{Error, KnownCredential, KnownHost, Result};

const ANONYMOUS: &str = "unknown";

/// Where a request came from.
#[derive(Clone, Debug, Default)]
pub struct Client {
    pub address: Option<IpAddr>,
    pub user_agent: Option<String>,
}

#[derive(Clone)]
pub struct Caller {
    pub account_id: AccountId,
    pub principal: Principal,
    pub client: Client,
    /// Absent for the command line.
    pub credential: Option<Arc<KnownCredential>>,
    /// The user of a session.
    pub user: Option<Arc<User>>,
    /// The host of a host token.
    pub host: Option<Arc<KnownHost>>,
}

impl Caller {
    /// Whoever can open the data folder is as good as an owner.
    pub fn command_line(account_id: AccountId) -> Self {
        let rights = Rights::new(Role::Owner.scopes(), Selector::default());
        let principal = Principal { kind: CredentialKind::Session, role: Some(Role::Owner), rights };
        Self { account_id, principal, client: Client::default(), credential: None, user: None, host: None }
    }

    pub fn kind(&self) -> CredentialKind {
        self.principal.kind
    }

    pub fn selector(&self) -> &Selector {
        &self.principal.rights.selector
    }

    pub fn credential_id(&self) -> Option<CredentialId> {
        self.credential.as_ref().map(|credential| credential.id)
    }

    pub fn is_key_bound(&self) -> bool {
        self.credential.as_ref().is_some_and(|credential| credential.binding.is_some())
    }

    /// The user of a session, or the one that a token is bound to.
    pub fn user_id(&self) -> Option<UserId> {
        self.credential.as_ref().and_then(|credential| credential.user_id)
    }

    /// Asks [`decide`], and notes which scope a token relied on.
    pub fn authorize(&self, need: Need) -> Result<(), Denial> {
        decide(need, &self.principal)?;
        match (need, self.kind(), &self.credential) {
            (Need::Scope(scope), CredentialKind::Api | CredentialKind::Popout, Some(token)) => token.note_use_of(scope),
            (Need::Reporter, CredentialKind::Api, Some(token)) => token.note_use_of(Scope::HostAgentReport),
            _ => {}
        }
        Ok(())
    }

    pub fn sees(&self, host: &Host) -> bool {
        let own = self.host.as_ref().is_none_or(|own| own.id == host.id);
        own && host.account_id == self.account_id && self.selector().matches(&host.labels)
    }

    /// An agent's token manages only the hosts that it reports for, and so does whatever it made.
    pub fn manages(&self, host: &Host) -> bool {
        let holds = |id: &CredentialId| [host.metrics_holder, host.containers_holder].contains(&Some(*id));
        self.sees(host) && self.principal.rights.confined_to.iter().all(holds)
    }

    /// Whether it is an agent's token, or was made by one.
    pub(crate) fn is_confined(&self) -> bool {
        !self.principal.rights.confined_to.is_empty()
    }

    pub(crate) fn require_whole_account(&self) -> Result<()> {
        if self.selector().matches_all() {
            return Ok(());
        }
        Err(Error::forbidden("this concerns the whole account, and you are limited to some of its hosts"))
    }

    /// An owner with no selector, whom nothing in the account is kept from.
    pub(crate) fn owns_account(&self) -> bool {
        self.principal.role == Some(Role::Owner) && self.selector().matches_all()
    }

    /// The limit that this caller leaves on a token that it makes or edits.
    pub(crate) fn as_grantor(&self) -> Option<Grantor> {
        match self.principal.role {
            _ if self.owns_account() => None,
            Some(_) => self.user_id().map(Grantor::User),
            None => self.credential_id().map(Grantor::Credential),
        }
    }

    pub(crate) fn author(&self) -> Author {
        let actor = match (&self.user, &self.host, &self.credential) {
            (Some(user), _, _) => user_actor(user),
            (_, Some(host), _) => host_actor(host),
            (_, _, Some(token)) => token_actor(token),
            _ => system_actor("command line"),
        };
        Author { account_id: self.account_id, actor, client: self.client.clone(), credential_id: self.credential_id() }
    }
}

impl Author {
    pub fn hub(account_id: AccountId) -> Self {
        Self { account_id, actor: system_actor("hub"), client: Client::default(), credential_id: None }
    }

    /// Somebody who showed no credential that the hub knows.
    pub fn stranger(account_id: AccountId, client: Client) -> Self {
        Self { account_id, actor: system_actor(ANONYMOUS), client, credential_id: None }
    }

    /// Whoever showed this credential, although it may have ended.
    pub fn holder(directory: &Directory, credential: &KnownCredential, client: Client) -> Self {
        let user =
            credential.user_id.filter(|_| credential.kind == CredentialKind::Session).and_then(|id| directory.user(id));
        let actor = match (user, credential.host_id.and_then(|id| directory.host(id))) {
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
}

fn user_actor(user: &User) -> Actor {
    Actor { kind: ActorType::User, id: Some(user.id.to_string()), name: Some(user.username.clone()) }
}

pub(crate) fn host_actor(host: &Host) -> Actor {
    Actor { kind: ActorType::Agent, id: Some(host.id.to_string()), name: Some(host.name.clone()) }
}

fn token_actor(token: &KnownCredential) -> Actor {
    let name = token.name.clone().unwrap_or_else(|| token.prefix.clone());
    Actor { kind: ActorType::Token, id: Some(token.id.to_string()), name: Some(name) }
}

fn system_actor(name: &str) -> Actor {
    Actor { kind: ActorType::System, id: None, name: Some(name.to_owned()) }
}

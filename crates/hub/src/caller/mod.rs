//! Who is asking, as far as the hub has proved it.

mod author;
mod denials;
mod ingest_permit;
mod rights;
mod target;

use std::net::IpAddr;
use std::sync::Arc;

pub(crate) use author::{Author, host_actor};
use author::{system_actor, token_actor, user_actor};
pub(crate) use denials::{dead_token, deny_if_disabled, invalid_session, invalid_token};
use fleetward_access::{
    AccountId, CredentialId, CredentialKind, Denial, Labels, Need, Principal, Rights, Role, Scope, Selector, UserId,
    decide,
};
use fleetward_store::{Grantor, Host, User};
pub use ingest_permit::IngestPermit;
pub use rights::has_second_factor;
pub(crate) use rights::is_allowed_from;
pub(crate) use target::Target;

use crate::cache::{KnownCredential, KnownHost, Monitor};
use crate::{Error, Result};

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
    /// Whoever can open the data directory is as good as an owner.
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

    pub(crate) fn sees_monitor(&self, monitor: Monitor) -> bool {
        match monitor {
            Monitor::Host(host) => self.sees(host),
            Monitor::Check(check) => {
                self.host.is_none()
                    && check.account_id == self.account_id
                    && self.selector().matches(&check.settings.labels)
            }
        }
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

/// The labels for something that the caller makes: they carry its selector, and may not contradict it.
pub(crate) fn labels_within(caller: &Caller, labels: &Labels) -> Result<Labels> {
    let within = Selector(labels.or(&caller.selector().0)?);
    caller.principal.may_reach(&within)?;
    Ok(within.0)
}

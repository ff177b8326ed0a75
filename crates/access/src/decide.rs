//! The one function that decides whether a caller may use a route.

use std::fmt;

use crate::{Rights, Role, Scope, Scopes, Selector, named_enum};

named_enum! {
    pub enum CredentialKind {
        Session = "session",
        Api = "api",
        Popout = "popout",
        Host = "host",
        Registration = "registration",
        Shared = "shared",
        Ping = "ping",
        TrustRule = "trust_rule",
        Decoy = "decoy",
        Passkey = "passkey",
    }
}

/// A caller, as far as deciding needs to know it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Principal {
    pub kind: CredentialKind,
    /// Only sessions have one.
    pub role: Option<Role>,
    pub rights: Rights,
}

/// What a route requires of its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Public,
    /// Any session, API token or popout token.
    AnyCaller,
    Scope(Scope),
    /// A session of this role or a higher one. No token is accepted.
    Session(Role),
    HostToken,
    HostOrSharedToken,
    /// A host token, the shared token, or an API token with `host-agent:report`.
    Reporter,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denial {
    #[error("this needs the {0} scope")]
    MissingScope(Scope),
    #[error("this needs {0}")]
    WrongKind(Need),
    #[error("you cannot grant or change a token with the {0} scope, which you do not hold")]
    UngrantableScope(Scope),
    #[error("you are limited to hosts labelled {}, and this would reach beyond them", .0.0)]
    BeyondSelector(Selector),
}

pub fn decide(need: Need, principal: &Principal) -> Result<(), Denial> {
    use CredentialKind::{Api, Host, Popout, Session, Shared};

    let holds = |scope| principal.rights.scopes.contains(scope).then_some(()).ok_or(Denial::MissingScope(scope));
    match (need, principal.kind) {
        (Need::Public, _)
        | (Need::AnyCaller, Session | Api | Popout)
        | (Need::HostToken, Host)
        | (Need::HostOrSharedToken | Need::Reporter, Host | Shared) => Ok(()),
        (Need::Reporter, Api) => holds(Scope::HostAgentReport),
        (Need::Scope(scope), Api) => holds(scope),
        (Need::Scope(scope), Session | Popout) if !scope.is_for_reports() => holds(scope),
        (Need::Scope(scope), _) => Err(Denial::MissingScope(scope)),
        (Need::Session(lowest), Session) if principal.role >= Some(lowest) => Ok(()),
        _ => Err(Denial::WrongKind(need)),
    }
}

impl Principal {
    /// Nobody grants what they do not hold.
    pub fn may_grant(&self, scopes: Scopes, selector: &Selector) -> Result<(), Denial> {
        let held = self.role.map_or(self.rights.scopes, Role::grantable_scopes);
        match scopes.iter().find(|scope| !held.contains(*scope)) {
            Some(scope) => Err(Denial::UngrantableScope(scope)),
            None => self.may_reach(selector),
        }
    }

    pub fn may_reach(&self, selector: &Selector) -> Result<(), Denial> {
        let own = &self.rights.selector;
        own.covers(selector).then_some(()).ok_or_else(|| Denial::BeyondSelector(own.clone()))
    }
}

impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Public => f.write_str("no credential"),
            Self::AnyCaller => f.write_str("a session, an API token or a popout token"),
            Self::Scope(scope) => write!(f, "the {scope} scope"),
            Self::Session(Role::Viewer) => f.write_str("a session"),
            Self::Session(role) => write!(f, "an {role}'s session"),
            Self::HostToken => f.write_str("a host token"),
            Self::HostOrSharedToken => f.write_str("a host token or the shared token"),
            Self::Reporter => {
                write!(f, "a host token, the shared token or an API token with {}", Scope::HostAgentReport)
            }
        }
    }
}

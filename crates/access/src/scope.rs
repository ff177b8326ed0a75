//! Scopes match by equality: writing does not imply reading.

use serde::{Deserialize, Serialize};

use crate::{Role, named_enum};

named_enum! {
    pub enum Scope {
        AuditRead = "audit:read",
        ChecksManage = "checks:manage",
        CommandsRun = "commands:run",
        DockerLogs = "docker:logs",
        DockerManage = "docker:manage",
        DockerReport = "docker:report",
        HostAgentManage = "host-agent:manage",
        HostAgentReport = "host-agent:report",
        HostsManage = "hosts:manage",
        MonitoringRead = "monitoring:read",
        MonitoringWrite = "monitoring:write",
        SettingsRead = "settings:read",
        SettingsWrite = "settings:write",
        StatusRead = "status:read",
        TokensCreate = "tokens:create",
        TokensDelete = "tokens:delete",
        TokensEdit = "tokens:edit",
        TokensRead = "tokens:read",
    }
}

impl Scope {
    /// `None` for the report scopes, which only API tokens can use.
    pub fn lowest_role(self) -> Option<Role> {
        match self {
            Self::DockerReport | Self::HostAgentReport => None,
            Self::MonitoringRead | Self::StatusRead => Some(Role::Viewer),
            Self::SettingsWrite => Some(Role::Owner),
            Self::AuditRead
            | Self::ChecksManage
            | Self::CommandsRun
            | Self::DockerLogs
            | Self::DockerManage
            | Self::HostAgentManage
            | Self::HostsManage
            | Self::MonitoringWrite
            | Self::SettingsRead
            | Self::TokensCreate
            | Self::TokensDelete
            | Self::TokensEdit
            | Self::TokensRead => Some(Role::Operator),
        }
    }

    pub fn is_for_reports(self) -> bool {
        self.lowest_role().is_none()
    }

    pub fn is_read_only(self) -> bool {
        matches!(
            self,
            Self::AuditRead | Self::MonitoringRead | Self::SettingsRead | Self::StatusRead | Self::TokensRead
        )
    }

    fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// Either opens a private status page. Its route is public, because the page may be.
pub const STATUS_SCOPES: [Scope; 2] = [Scope::StatusRead, Scope::MonitoringRead];

const WILDCARD: &str = "*";

/// A set of scopes. `*` is the set of all scopes, those of later versions too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(try_from = "Vec<String>", into = "Vec<String>")]
pub struct Scopes(u32);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidScopes {
    #[error("unknown scope {0:?}")]
    Unknown(String),
    #[error("a token needs at least one scope: choose a scope or delete the token")]
    Empty,
    #[error("\"*\" cannot be mixed with other scopes: choose scopes or full access")]
    MixedWildcard,
}

impl Scopes {
    pub const NONE: Self = Self(0);
    pub const FULL_ACCESS: Self = Self(u32::MAX);

    /// Reads a list as a person gave it.
    pub fn parse<S: AsRef<str>>(names: &[S]) -> Result<Self, InvalidScopes> {
        let names: Vec<&str> = names.iter().map(|name| name.as_ref().trim()).collect();
        let listed = names.iter().filter(|name| **name != WILDCARD);
        let listed: Self = listed
            .map(|name| name.parse().map_err(|_| InvalidScopes::Unknown((*name).to_owned())))
            .collect::<Result<_, _>>()?;
        match (names.contains(&WILDCARD), listed == Self::NONE) {
            (true, true) => Ok(Self::FULL_ACCESS),
            (true, false) => Err(InvalidScopes::MixedWildcard),
            (false, true) => Err(InvalidScopes::Empty),
            (false, false) => Ok(listed),
        }
    }

    pub fn is_full_access(self) -> bool {
        self == Self::FULL_ACCESS
    }

    pub fn contains(self, scope: Scope) -> bool {
        self.0 & scope.bit() != 0
    }

    pub fn intersect(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Full access yields every scope.
    pub fn iter(self) -> impl Iterator<Item = Scope> {
        Scope::ALL.iter().copied().filter(move |scope| self.contains(*scope))
    }

    /// Sorted. Full access is `["*"]`.
    pub fn names(self) -> Vec<&'static str> {
        if self.is_full_access() { vec![WILDCARD] } else { self.iter().map(Scope::as_str).collect() }
    }
}

impl From<Scope> for Scopes {
    fn from(scope: Scope) -> Self {
        Self(scope.bit())
    }
}

impl FromIterator<Scope> for Scopes {
    fn from_iter<I: IntoIterator<Item = Scope>>(scopes: I) -> Self {
        Self(scopes.into_iter().fold(0, |bits, scope| bits | scope.bit()))
    }
}

impl TryFrom<Vec<String>> for Scopes {
    type Error = InvalidScopes;

    fn try_from(names: Vec<String>) -> Result<Self, InvalidScopes> {
        Self::parse(&names)
    }
}

impl From<Scopes> for Vec<String> {
    fn from(scopes: Scopes) -> Self {
        scopes.names().into_iter().map(str::to_owned).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_trimmed_sorted_and_deduplicated() {
        let scopes = Scopes::parse(&["tokens:read", " audit:read ", "tokens:read"]).unwrap();
        assert_eq!(scopes.names(), ["audit:read", "tokens:read"]);
    }

    #[test]
    fn listing_every_scope_is_not_full_access() {
        let every: Scopes = Scope::ALL.iter().copied().collect();
        assert!(!every.is_full_access());
        assert_eq!(Scopes::FULL_ACCESS.intersect(every), every);
    }

    #[test]
    fn bad_lists_are_refused() {
        assert_eq!(Scopes::parse::<&str>(&[]), Err(InvalidScopes::Empty));
        assert_eq!(Scopes::parse(&["*", "audit:read"]), Err(InvalidScopes::MixedWildcard));
        assert_eq!(Scopes::parse(&["Audit:Read"]), Err(InvalidScopes::Unknown("Audit:Read".into())));
    }
}

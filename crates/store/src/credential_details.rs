//! What a credential's record means for its kind. The kinds share one table, so some columns have several meanings.

use fleetward_access::{CredentialId, CredentialKind, HostId, Labels, UserId};
use fleetward_wire::Timestamp;

use crate::{Binding, Credential};

/// It borrows from the record, so a large fleet's tokens take no more memory for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CredentialDetails<'a> {
    Session {
        user_id: UserId,
        user_agent: Option<&'a str>,
        /// Of the session secret that keyed its digest.
        secret_fingerprint: &'a str,
        from_browser: bool,
        /// The login, or the last re-authentication.
        authenticated_at: Timestamp,
    },
    Api {
        /// Set on the record that keeps the old secret of a renewed token.
        renewed_as: Option<CredentialId>,
    },
    Popout {
        renewed_as: Option<CredentialId>,
    },
    Host {
        host_id: HostId,
        binding: Option<&'a Binding>,
        /// The token that is revoked when this one is first used.
        replaces: Option<CredentialId>,
    },
    Registration {
        /// Those that it gives to hosts.
        labels: &'a Labels,
        /// The one host that it is for, if it is for no new host.
        reenrolls: Option<HostId>,
        is_used_up: bool,
    },
    Shared,
    /// Its check names it.
    Ping,
    /// It has no secret. With `enrolls`, it gives hosts those labels, and otherwise it gives API tokens.
    TrustRule {
        enrolls: Option<&'a Labels>,
    },
    Decoy,
    /// It has no secret. It opens sessions of its user.
    Passkey {
        user_id: UserId,
    },
    /// A session with no user, or a host token with no host. It opens nothing.
    Malformed,
}

impl Credential {
    pub fn details(&self) -> CredentialDetails<'_> {
        match (self.kind, self.user_id, self.host_id) {
            (CredentialKind::Session, Some(user_id), _) => CredentialDetails::Session {
                user_id,
                user_agent: self.name.as_deref(),
                secret_fingerprint: &self.prefix,
                from_browser: self.from_browser,
                authenticated_at: self.reauthenticated_at.unwrap_or(self.created_at),
            },
            (CredentialKind::Host, _, Some(host_id)) => {
                CredentialDetails::Host { host_id, binding: self.binding.as_deref(), replaces: self.replaces }
            }
            (CredentialKind::Session | CredentialKind::Host, ..) => CredentialDetails::Malformed,
            (CredentialKind::Api, ..) => CredentialDetails::Api { renewed_as: self.replaces },
            (CredentialKind::Popout, ..) => CredentialDetails::Popout { renewed_as: self.replaces },
            (CredentialKind::Registration, _, reenrolls) => CredentialDetails::Registration {
                labels: &self.selector.0,
                reenrolls,
                is_used_up: self.max_uses.is_some_and(|max| self.uses >= max),
            },
            (CredentialKind::Shared, ..) => CredentialDetails::Shared,
            (CredentialKind::Ping, ..) => CredentialDetails::Ping,
            (CredentialKind::TrustRule, ..) => {
                CredentialDetails::TrustRule { enrolls: self.enrollment().map(|_| &self.selector.0) }
            }
            (CredentialKind::Decoy, ..) => CredentialDetails::Decoy,
            (CredentialKind::Passkey, ..) => {
                self.user_id.map_or(CredentialDetails::Malformed, |user_id| CredentialDetails::Passkey { user_id })
            }
        }
    }
}

impl CredentialDetails<'_> {
    /// The host of a host token.
    pub fn own_host(self) -> Option<HostId> {
        if let Self::Host { host_id, .. } = self { Some(host_id) } else { None }
    }

    /// The user of a session.
    pub fn own_user(self) -> Option<UserId> {
        if let Self::Session { user_id, .. } = self { Some(user_id) } else { None }
    }

    pub fn renewed_as(self) -> Option<CredentialId> {
        if let Self::Api { renewed_as } | Self::Popout { renewed_as } = self { renewed_as } else { None }
    }

    /// Whether it adds hosts. Its labels then say what it gives, and not what it may reach.
    pub fn enrolls(self) -> bool {
        matches!(self, Self::Registration { .. } | Self::TrustRule { enrolls: Some(_) })
    }

    pub fn is_used_up(self) -> bool {
        matches!(self, Self::Registration { is_used_up: true, .. })
    }
}

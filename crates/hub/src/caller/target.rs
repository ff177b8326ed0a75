//! What an audit entry is about.

use fleetward_access::{CredentialKind, HostId};
use fleetward_store::{
    Account, Channel, Check, Command, Credential, Host, Release, Rollout, StatusNote, StatusPage, User,
};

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
            CredentialKind::Ping => "ping_token",
            CredentialKind::TrustRule => "trust_rule",
            CredentialKind::Decoy => "decoy",
            CredentialKind::Passkey => "passkey",
        };
        // A session's name is only its browser's.
        let name = credential.name.as_ref().filter(|_| kind != "session").unwrap_or(&credential.prefix);
        Self { host_id: credential.host_id, ..Self::new(kind, credential.id, name) }
    }
}

impl From<&Command> for Target {
    fn from(command: &Command) -> Self {
        let name = format!("{} on {}", command.action, command.host_name);
        Self { host_id: Some(command.host_id), ..Self::new("command", command.id, &name) }
    }
}

impl From<&Channel> for Target {
    fn from(channel: &Channel) -> Self {
        Self::new("channel", channel.id, &channel.name)
    }
}

impl From<&Release> for Target {
    fn from(release: &Release) -> Self {
        Self::new("release", release.id, &format!("{} {}", release.version, release.target))
    }
}

impl From<&Rollout> for Target {
    fn from(rollout: &Rollout) -> Self {
        Self::new("rollout", rollout.id, &rollout.version)
    }
}

impl From<&Check> for Target {
    fn from(check: &Check) -> Self {
        Self::new("check", check.id, &check.settings.name)
    }
}

impl From<&StatusPage> for Target {
    fn from(page: &StatusPage) -> Self {
        Self::new("status_page", page.id, &page.title)
    }
}

impl From<&StatusNote> for Target {
    fn from(note: &StatusNote) -> Self {
        Self::new("status_note", note.id, &note.title)
    }
}

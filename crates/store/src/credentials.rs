//! The one table for every kind of credential. It holds digests, never a token.

use std::net::IpAddr;

use fleetward_access::{AccountId, CredentialId, CredentialKind, HostId, Scopes, Selector, UserId, named_enum};
use fleetward_wire::{Timestamp, TokenDigest};
use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::Actor;

/// Someone whose present rights cap a credential, and whose removal revokes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Grantor {
    User(UserId),
    Credential(CredentialId),
}

named_enum! {
    pub enum EndReason {
        Revoked = "revoked",
        Rotated = "rotated",
        HostDeleted = "host_deleted",
        /// A registration token that was taken off its list.
        Deleted = "deleted",
    }
}

json_column!(Grantor);
text_column!(EndReason);

record! {
    #[derive(Debug)]
    pub struct Credential in "credentials" {
        pub id: CredentialId,
        pub account_id: AccountId,
        pub kind: CredentialKind,
        pub digest: TokenDigest,
        /// True for a token from Pulse, until its first use.
        pub digest_is_sha3: bool,
        /// The first few characters. For a session, a fingerprint of the secret that keyed its digest.
        pub prefix: String,
        /// The last few characters, which in our tokens are part of the checksum.
        pub suffix: String,
        /// For a session, the browser's user agent.
        pub name: Option<String>,
        pub scopes: Scopes,
        /// For a registration token, the labels that it gives to hosts.
        pub selector: Selector,
        /// Empty allows every address.
        pub allowed_ranges: Vec<IpNet>,
        pub user_id: Option<UserId>,
        /// For a registration token, the host that it re-enrolls.
        pub host_id: Option<HostId>,
        /// The host token that is revoked when this one is first used. For the old secret of a renewed token, that token.
        pub replaces: Option<CredentialId>,
        /// The key that must sign each request with this host token.
        pub binding: Option<Box<crate::Binding>>,
        pub max_uses: Option<u32>,
        pub uses: u32,
        pub created_by: Actor,
        /// The credential whose holder may know this one's secret. For a session, the one that set the password.
        pub issued_by: Option<CredentialId>,
        pub issued_from: Option<IpAddr>,
        /// Whether a browser opened this session.
        pub from_browser: bool,
        /// When this session's user last proved who they are, if that was after the login.
        pub reauthenticated_at: Option<Timestamp>,
        /// Who made it, unless that was an owner with no selector.
        pub maker: Option<Grantor>,
        /// Who last edited it, unless that was an owner with no selector.
        pub editor: Option<Grantor>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub expires_at: Option<Timestamp>,
        pub ended_at: Option<Timestamp>,
        pub end_reason: Option<EndReason>,
        pub options: Option<Box<crate::CredentialOptions>>,
    }
}

record! {
    /// A credential's last use. It has its own table, so that saving it can never undo a revocation.
    #[derive(Debug, Copy)]
    pub struct CredentialUse in "credential_uses" {
        pub credential_id: CredentialId,
        pub at: Timestamp,
        pub address: Option<IpAddr>,
        /// Every scope that it has ever used.
        pub scopes: Scopes,
    }
}

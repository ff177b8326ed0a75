//! The hub's side of the link. It stores no link: a link's key is derived from its id and the token that it is for.
//!
//! So each report still looks its token up, and a revocation or a rotation ends the link with it.

use std::time::Duration;

use fleetward_wire::link::{
    BASE_UNKNOWN, LINK_EXPIRED, LinkGrant, LinkId, LinkKey, LinkMessage, LinkRequest, LinkedReport, PackedReport,
    SplitReport,
};
use fleetward_wire::{Timestamp, Token, TokenDigest};

use super::authenticate::Proof;
use super::{HostIdentities, WINDOW};
use crate::cache::KnownHost;
use crate::caller::{Caller, Client};
use crate::keys::Key;
use crate::{Error, Result};

const LIFETIME: Duration = Duration::from_hours(1);
/// Links end up to this much sooner, so that a fleet that linked at once does not renew at once.
const SPREAD: Duration = Duration::from_mins(15);

pub(crate) struct LinkIssuer {
    secret: Key,
    id: [u8; 4],
}

/// The report that a host's later ones are packed against.
pub(crate) struct Base {
    id: u32,
    report: PackedReport,
}

impl LinkIssuer {
    /// A hub that is alone needs no shared secret, and draws one that is never on a disk.
    pub fn new(shared_secret: Option<&Token>) -> Self {
        let secret = Key::new(&shared_secret.cloned().unwrap_or_else(Token::random));
        let [a, b, c, d, ..] = secret.derive("link issuer", "").0;
        Self { secret, id: [a, b, c, d] }
    }

    /// The token goes in, and not its digest, so that the database and the secret key together give no link's key.
    pub(super) fn key_of(&self, id: LinkId, token: &str) -> LinkKey {
        LinkKey::new(self.secret.derive("link", &format!("{} {token}", id.expires_at_seconds)).0)
    }

    fn is_current(&self, id: LinkId, now: Timestamp) -> bool {
        let expires_at = Timestamp::from_millis(i64::from(id.expires_at_seconds) * 1000);
        id.issuer == self.id && now < expires_at && expires_at <= now + LIFETIME + WINDOW
    }
}

fn bound_host(caller: &Caller) -> Result<&KnownHost> {
    let host = caller.host.as_deref().filter(|_| caller.is_key_bound());
    host.ok_or_else(|| Error::conflict("TOKEN_NOT_BOUND", "only a key-bound token has a link"))
}

impl HostIdentities {
    /// `token` is the one that the caller's signed request came with.
    pub fn open_link(&self, caller: &Caller, token: &str, request: &LinkRequest) -> Result<LinkGrant> {
        bound_host(caller)?;
        let lifetime = LIFETIME - SPREAD * u32::from(TokenDigest::of(token).0[0]) / u32::from(u8::MAX);
        let id =
            LinkId { issuer: self.link_issuer.id, expires_at_seconds: (self.core.now() + lifetime).seconds() as u32 };
        let grant = request.grant(id, &self.link_issuer.key_of(id, token));
        grant.ok_or_else(|| Error::invalid("public_key: expected the 32 bytes of an X25519 key, in base64"))
    }

    /// Takes the message's MAC in place of a signature, and is otherwise `Hub::authenticate_signed`.
    pub async fn authenticate_linked(&self, token: &str, message: &LinkMessage, client: Client) -> Result<Caller> {
        // Before the token is looked at: this raises no alarm, so it must not tell a thief whether a token is good.
        if !self.link_issuer.is_current(message.link_id, self.core.now()) {
            return Err(Error::conflict(LINK_EXPIRED, "this link has expired; open a new one"));
        }
        self.authenticate_with_proof(token, Proof::Link(message), client).await
    }

    /// Returns the report's JSON.
    pub fn unpack_linked_report(&self, caller: &Caller, report: LinkedReport) -> Result<Vec<u8>> {
        bound_host(caller)?.with_identity(|identity| {
            if let Some(base) = report.base {
                identity.base = Some(Box::new(Base { id: report.base_id, report: base }));
            }
            let base = identity.base.as_ref().filter(|base| base.id == report.base_id);
            let base =
                base.ok_or_else(|| Error::conflict(BASE_UNKNOWN, "this hub lacks the report's base; send that too"))?;
            let json = base.report.unpack(&SplitReport::default()).and_then(|base| report.packed.unpack(&base)?.join());
            json.ok_or_else(|| Error::invalid("the report cannot be unpacked"))
        })
    }
}

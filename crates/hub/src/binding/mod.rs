//! Host tokens that are bound to a key and rotate themselves, and the alarms that show a copied token.
//!
//! The token alone opens nothing, and a second holder of token and key cannot stay hidden beside the first.

mod address_turns;
mod alarms;
mod enrol;
mod leaks;
mod link;
mod nonces;
mod retired;
mod rotation;
mod signed;
mod turns;

use std::time::Duration;

pub(crate) use address_turns::AddressTurns;
pub use alarms::AlarmKind;
use fleetward_access::CredentialId;
use fleetward_wire::{PublicKey, Timestamp};
pub(crate) use link::{Base, LinkIssuer};
use parking_lot::Mutex;
pub use signed::SignedRequest;
pub(crate) use turns::{Sighting, Turns};

/// How far a signature's time may be from the hub's, and how long a retired token may linger without an alarm.
/// One value for both, so that no request signed before a rotation can raise an alarm after it.
const WINDOW: Duration = Duration::from_secs(60);

/// What this process remembers beside the database.
pub(crate) struct Vigil {
    nonces: Mutex<nonces::Nonces>,
    /// Held while an unknown token is looked up, so that a flood of them takes one connection at most.
    searching: tokio::sync::Mutex<()>,
}

impl Vigil {
    pub fn new(now: Timestamp) -> Self {
        let nonces = Mutex::new(nonces::Nonces::since(now));
        Self { nonces, searching: Default::default() }
    }
}

/// A bound credential takes its id from its key, so the key finds it with no index, and no key serves twice.
fn credential_id_of(key: &PublicKey) -> CredentialId {
    CredentialId(uuid::Builder::from_custom_bytes(key.hash()).into_uuid())
}

//! Host tokens that are bound to a key and rotate themselves, and the alarms that show a copied token.
//!
//! The token alone opens nothing, and a second holder of token and key cannot stay hidden beside the first.

mod address_detector;
mod alarms;
mod authenticate;
mod clone_detector;
mod link;
mod nonces;
mod retired;
mod rotation;

use std::sync::Arc;
use std::time::Duration;

use address_detector::AddressDetector;
pub use alarms::AlarmKind;
pub(crate) use alarms::{Alarm, Evidence};
pub use authenticate::SignedRequest;
pub(crate) use clone_detector::{CloneDetector, Observation};
use fleetward_access::CredentialId;
use fleetward_wire::{PublicKey, Timestamp};
use link::Base;
pub(crate) use link::LinkIssuer;
use parking_lot::Mutex;
pub(crate) use rotation::{COST_OF_A_WRITE, taken};

use crate::cache::KnownHost;
use crate::core::Core;
use crate::credentials::Credentials;
use crate::hosts::Hosts;
use crate::quotas::QuotaEnforcer;

/// How far a signature's time may be from the hub's, and how long a retired token may linger without an alarm.
/// One value for both, so that no request signed before a rotation can raise an alarm after it.
const WINDOW: Duration = Duration::from_secs(60);

/// What this process remembers beside the database.
pub(crate) struct ReplayGuard {
    nonces: Mutex<nonces::Nonces>,
    /// Held while an unknown token is looked up, so that a flood of them takes one connection at most.
    searching: tokio::sync::Mutex<()>,
}

impl ReplayGuard {
    pub fn new(now: Timestamp) -> Self {
        let nonces = Mutex::new(nonces::Nonces::since(now));
        Self { nonces, searching: Default::default() }
    }
}

/// A bound credential takes its id from its key, so the key finds it with no index, and no key serves twice.
pub(crate) fn credential_id_of(key: &PublicKey) -> CredentialId {
    CredentialId(uuid::Builder::from_custom_bytes(key.hash()).into_uuid())
}

/// What is remembered of one host's requests.
#[derive(Default)]
struct HostIdentity {
    base: Option<Box<Base>>,
    clone_detector: CloneDetector,
    address_detector: Option<Box<AddressDetector>>,
}

impl KnownHost {
    fn with_identity<T>(&self, work: impl FnOnce(&mut HostIdentity) -> T) -> T {
        self.with_attachment(work)
    }

    pub(crate) fn latest_observation(&self) -> Option<Observation> {
        self.with_identity(|it| it.clone_detector.latest())
    }

    /// For one that another hub made.
    pub(crate) fn learn_observation(&self, observation: Observation) {
        self.with_identity(|it| it.clone_detector.learn(observation));
    }
}

pub(crate) struct HostIdentities {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    credentials: Arc<Credentials>,
    hosts: Arc<Hosts>,
    replay_guard: ReplayGuard,
    link_issuer: LinkIssuer,
}

impl HostIdentities {
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        credentials: &Arc<Credentials>,
        hosts: &Arc<Hosts>,
        link_issuer: LinkIssuer,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            credentials: credentials.clone(),
            hosts: hosts.clone(),
            replay_guard: ReplayGuard::new(core.now()),
            link_issuer,
        })
    }
}

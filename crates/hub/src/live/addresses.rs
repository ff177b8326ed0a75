//! The addresses that a credential has been used from, and denied at.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_store::{AddressUse, CredentialAddresses};
use fleetward_wire::Timestamp;

const MAX_ACCEPTED: usize = 32;
const MAX_DENIED: usize = 8;

/// No address gives way sooner, so a thief cannot wash the list out, and a fleet on one token does not churn it.
const KEPT_FOR: Duration = Duration::from_hours(24);

/// An IPv6 machine picks new addresses in its /64 by itself.
pub(crate) fn is_same_network(one: IpAddr, other: IpAddr) -> bool {
    match (one, other) {
        (IpAddr::V6(one), IpAddr::V6(other)) => one.segments()[..4] == other.segments()[..4],
        _ => one == other,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Novelty {
    First,
    New,
    /// The list is full. Given once a day.
    Unlisted,
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Unsaved {
    #[default]
    Nothing,
    Reordered,
    Address,
}

#[derive(Default)]
pub(crate) struct Addresses {
    /// The latest first.
    list: Vec<AddressUse>,
    unsaved: Unsaved,
    unlisted_at: Timestamp,
}

impl From<CredentialAddresses> for Addresses {
    fn from(row: CredentialAddresses) -> Self {
        Self { list: row.addresses, ..Self::default() }
    }
}

impl Addresses {
    pub fn note_use(&mut self, address: IpAddr, at: Timestamp) -> Option<Novelty> {
        if self.touch(address, false, at) {
            return None;
        }
        let count = self.count(false);
        if count >= MAX_ACCEPTED && !self.drop_oldest(false, at - KEPT_FOR) {
            let is_new = at >= self.unlisted_at + KEPT_FOR;
            return is_new.then(|| self.unlisted_at = at).map(|()| Novelty::Unlisted);
        }
        self.add(address, false, at);
        Some(if count == 0 { Novelty::First } else { Novelty::New })
    }

    /// Whether it is the first from there.
    pub fn note_denial(&mut self, address: IpAddr, at: Timestamp) -> bool {
        if self.touch(address, true, at) {
            return false;
        }
        if self.count(true) >= MAX_DENIED {
            self.drop_oldest(true, at);
        }
        self.add(address, true, at);
        true
    }

    /// Whether it is certain that the credential never got in from there.
    pub fn was_never_used_from(&self, address: IpAddr) -> bool {
        self.count(false) < MAX_ACCEPTED && self.place_of(address, false).is_none()
    }

    fn count(&self, denied: bool) -> usize {
        self.list.iter().filter(|known| known.denied == denied).count()
    }

    fn place_of(&self, address: IpAddr, denied: bool) -> Option<usize> {
        self.list.iter().position(|known| known.denied == denied && is_same_network(known.address, address))
    }

    fn touch(&mut self, address: IpAddr, denied: bool, at: Timestamp) -> bool {
        let Some(place) = self.place_of(address, denied) else { return false };
        self.list[..=place].rotate_right(1);
        self.list[0].address = address;
        self.list[0].last_at = self.list[0].last_at.max(at);
        if place > 0 && self.unsaved < Unsaved::Reordered {
            self.unsaved = Unsaved::Reordered;
        }
        true
    }

    fn drop_oldest(&mut self, denied: bool, unused_since: Timestamp) -> bool {
        let oldest = self.list.iter().rposition(|known| known.denied == denied);
        let stale = oldest.filter(|place| denied || self.list[*place].last_at <= unused_since);
        stale.map(|place| self.list.remove(place)).is_some()
    }

    fn add(&mut self, address: IpAddr, denied: bool, at: Timestamp) {
        self.list.reserve_exact(1);
        self.list.insert(0, AddressUse { address, first_at: at, last_at: at, denied });
        self.unsaved = Unsaved::Address;
    }

    /// The latest first.
    pub fn list(&self) -> &[AddressUse] {
        &self.list
    }

    pub fn is_unsaved(&self) -> bool {
        self.unsaved != Unsaved::Nothing
    }

    pub fn has_unsaved_address(&self) -> bool {
        self.unsaved == Unsaved::Address
    }

    pub fn mark_saved(&mut self, row: &CredentialAddresses) {
        let has_all = self.list.iter().all(|own| row.addresses.iter().any(|saved| saved.first_at == own.first_at));
        if has_all {
            self.unsaved = Unsaved::Nothing;
        }
    }
}

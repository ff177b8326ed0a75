//! Where a credential has been used from, and the alerts for a use that was denied.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{AddressUse, CredentialAddresses};
use fleetward_wire::Timestamp;
use serde_json::json;

use crate::change::Change;
use crate::credentials::is_allowed_from;
use crate::{Caller, Client, Hub, KnownCredential, Result, SecurityAlert};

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
    Order,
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
            let is_news = at >= self.unlisted_at + KEPT_FOR;
            return is_news.then(|| self.unlisted_at = at).map(|()| Novelty::Unlisted);
        }
        self.add(address, false, at);
        Some(if count == 0 { Novelty::First } else { Novelty::New })
    }

    /// Whether it is the first from there.
    fn note_denial(&mut self, address: IpAddr, at: Timestamp) -> bool {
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
    fn was_never_used_from(&self, address: IpAddr) -> bool {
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
        if place > 0 && self.unsaved < Unsaved::Order {
            self.unsaved = Unsaved::Order;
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

impl KnownCredential {
    /// The latest first.
    pub fn addresses(&self) -> Vec<AddressUse> {
        self.usage.lock().addresses.list.clone()
    }

    pub(crate) fn address_row(&self) -> CredentialAddresses {
        CredentialAddresses { credential_id: self.id, addresses: self.addresses() }
    }

    fn was_issued_from(&self, address: Option<IpAddr>) -> bool {
        self.issued_from.zip(address).is_some_and(|(issued_from, address)| is_same_network(issued_from, address))
    }
}

impl Change<'_> {
    pub async fn save_addresses_of(&mut self, id: CredentialId) -> Result<()> {
        let row = self.hub.credential_by_id(&self.hub.directory(), id).map(|credential| credential.address_row());
        Ok(self.db.save_all(row.as_slice()).await?)
    }
}

impl Hub {
    pub(crate) fn audit_new_address(&self, caller: &Caller, credential: &KnownCredential, novelty: Novelty) {
        let is_for_people = matches!(credential.kind, CredentialKind::Api | CredentialKind::Popout);
        let action = match novelty {
            // Each registration has an entry with its address already.
            _ if credential.kind == CredentialKind::Registration => return,
            // So has a login, and an agent is expected somewhere else than whoever issued its token.
            Novelty::First if !is_for_people || credential.was_issued_from(caller.client.address) => return,
            Novelty::First | Novelty::New => "credential.new_address",
            Novelty::Unlisted => "credential.many_addresses",
        };
        let entry = caller.author().entry(self.now(), action, (&credential.record).into(), json!({}));
        self.defer_address_entry(credential.id, entry);
    }

    /// Alerts once for each address, if the denial shows that somebody else has the token.
    pub(crate) fn watch_denied_use(&self, id: CredentialId, client: &Client) {
        let Some(address) = client.address else { return };
        let now = self.now();
        let (token, is_revoked, is_outside) = {
            let directory = self.directory();
            let is_for_people =
                |it: &&std::sync::Arc<KnownCredential>| matches!(it.kind, CredentialKind::Api | CredentialKind::Popout);
            let Some(shown) = directory.credential(id).filter(is_for_people) else { return };
            // The addresses of a renewed token's old secret stay with the token.
            let token = shown.replaces.and_then(|id| directory.credential(id)).unwrap_or(shown);
            (token.clone(), directory.is_revoked(shown), !is_allowed_from(&directory, shown, client))
        };
        if !is_revoked && !is_outside {
            return;
        }
        let mut usage = token.usage.lock();
        let is_only_tried_by_issuer = usage.last.is_none() && token.was_issued_from(client.address);
        let is_elsewhere = usage.addresses.was_never_used_from(address) && !is_only_tried_by_issuer;
        let is_first = usage.addresses.note_denial(address, now);
        drop(usage);
        let (kind, what) = match (is_revoked, is_elsewhere) {
            _ if !is_first => return,
            (true, true) => ("revoked-token-used", "has been revoked or renewed, and was tried from a new address,"),
            (true, false) => return,
            (false, _) => ("token-outside-ranges", "was tried from outside its address ranges,"),
        };
        let message = format!("{} {what} {address}. It was denied.", token.title());
        self.defer_alert(token.account_id, SecurityAlert::about(kind, &token, message));
    }
}

//! The newest result of each place, and the newest pings. Among hubs, the newer one wins.

use std::collections::HashMap;
use std::time::Duration;

use fleetward_access::{CheckId, HostId};
use fleetward_store::Pings;
use fleetward_wire::Timestamp;
use fleetward_wire::check::{ProbeOutcome, ProbeResult};
use serde::{Deserialize, Serialize};

use super::Checks;
use super::heartbeat::last_ping_at;
use crate::cache::KnownCheck;

/// A place whose results come this late is still on time.
const LEEWAY: Duration = Duration::from_secs(15);

pub(super) struct LiveCheck {
    revision: u32,
    /// Since when this hub has collected results of this revision.
    pub since: Timestamp,
    pub places: Vec<Place>,
    pub pings: Pings,
    /// The last ping that a due time was worked out for, and that time.
    pub due: Option<(Timestamp, Option<Timestamp>)>,
    /// The other hubs have not been told of the pings.
    pub has_new_pings: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Place {
    /// `None` is the hub.
    pub host_id: Option<HostId>,
    pub joined_at: Timestamp,
    pub latest: Option<Latest>,
    /// The other hubs have not been told.
    #[serde(skip)]
    pub is_new: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Latest {
    pub at: Timestamp,
    pub result: ProbeResult,
    /// How many have failed in a row.
    pub failures: u32,
    /// When the first of those ended.
    pub failing_since: Option<Timestamp>,
}

/// What one hub tells the others about a check.
#[derive(Serialize, Deserialize)]
pub(crate) struct SharedCheck {
    id: CheckId,
    revision: u32,
    places: Vec<Place>,
    pings: Pings,
}

impl Place {
    pub fn joining(host_id: Option<HostId>, now: Timestamp) -> Self {
        Self { host_id, joined_at: now, latest: None, is_new: true }
    }

    /// When it loses its vote if nothing more comes.
    pub fn stale_at(&self, check: &KnownCheck) -> Timestamp {
        let Some(plan) = check.settings.probe() else { return self.joined_at };
        let seconds = |count: u32| Duration::from_secs(count.into());
        let due_at = match &self.latest {
            Some(latest) => latest.at + 2 * seconds(plan.interval_seconds),
            None => self.joined_at + 2 * LEEWAY,
        };
        due_at + seconds(plan.spec.timeout_seconds) + LEEWAY
    }

    pub fn note(&mut self, check: &KnownCheck, at: Timestamp, result: ProbeResult) {
        let is_in_a_row = at < self.stale_at(check);
        let before = self.latest.take().filter(|before| before.failures > 0 && is_in_a_row);
        let (failures, failing_since) = match (result.outcome, before) {
            (ProbeOutcome::Failed, Some(before)) => (before.failures.saturating_add(1), before.failing_since),
            (ProbeOutcome::Failed, None) => (1, Some(at)),
            _ => (0, None),
        };
        self.latest = Some(Latest { at, result, failures, failing_since });
        self.is_new = true;
    }

    fn age_key(&self) -> (Option<Timestamp>, Timestamp) {
        (self.latest.as_ref().map(|latest| latest.at), self.joined_at)
    }
}

impl LiveCheck {
    /// Results of an earlier revision are dropped.
    pub fn of<'a>(all: &'a mut HashMap<CheckId, Self>, check: &KnownCheck, now: Timestamp) -> &'a mut Self {
        let fresh = |pings| Self {
            revision: check.revision,
            since: now,
            places: Vec::new(),
            pings,
            due: None,
            has_new_pings: false,
        };
        let live = all.entry(check.id).or_insert_with(|| fresh(Pings::default()));
        if live.revision != check.revision {
            *live = fresh(live.pings);
        }
        live
    }

    pub fn place(&mut self, host_id: Option<HostId>) -> Option<&mut Place> {
        self.places.iter_mut().find(|place| place.host_id == host_id)
    }

    /// Takes the place of the one with its host.
    pub fn put(&mut self, place: Place) -> &mut Place {
        self.places.retain(|known| known.host_id != place.host_id);
        self.places.reserve_exact(1);
        self.places.push(place);
        self.places.last_mut().expect("it has just been added")
    }

    pub fn offer_pings(&mut self, pings: Pings) {
        if last_ping_at(&pings) >= last_ping_at(&self.pings) {
            self.pings = pings;
        }
    }
}

impl Checks {
    pub(super) fn forget_deleted_checks(&self) {
        let cache = self.core.cache();
        let mut live = self.live.lock();
        if live.len() > cache.checks.all().len() {
            live.retain(|id, _| cache.checks.check(*id).is_some());
        }
    }

    /// What the other hubs have not been told, or else everything.
    pub(crate) fn checks_to_share(&self, everything: bool) -> Vec<SharedCheck> {
        let shared = |(id, live): (&CheckId, &mut LiveCheck)| {
            let is_due = |place: &mut Place| (std::mem::take(&mut place.is_new) || everything).then(|| place.clone());
            let places: Vec<_> = live.places.iter_mut().filter_map(is_due).collect();
            let has_news = std::mem::take(&mut live.has_new_pings) || !places.is_empty();
            has_news.then_some(SharedCheck { id: *id, revision: live.revision, places, pings: live.pings })
        };
        self.live.lock().iter_mut().filter_map(shared).collect()
    }

    pub(crate) fn learn_check(&self, shared: SharedCheck) {
        let cache = self.core.cache();
        let Some(check) = cache.checks.check(shared.id).filter(|check| check.revision == shared.revision) else {
            return;
        };
        let mut all = self.live.lock();
        let live = LiveCheck::of(&mut all, check, self.core.now());
        live.offer_pings(shared.pings);
        for place in shared.places {
            if live.place(place.host_id).is_none_or(|known| known.age_key() < place.age_key()) {
                live.put(place);
            }
        }
    }
}

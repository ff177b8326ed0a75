//! What the hub keeps in memory of one host: its newest report and a short tail of CPU samples.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fleetward_access::HostId;
use fleetward_store::HostState;
use fleetward_wire::report::Container;
use fleetward_wire::{HubPin, Report, Timestamp};
use serde::{Deserialize, Serialize};

use super::SeenRunning;
use super::pace::Pace;
use crate::binding::Sighting;
use crate::ingest::{Budget, HostClock, Placed};
use crate::stock::Stock;

const CPU_SAMPLES: usize = 120;

static VERSIONS: AtomicU64 = AtomicU64::new(0);

/// A number above every one given before, by which streams tell what has changed.
pub(crate) fn next_version() -> u64 {
    VERSIONS.fetch_add(1, Ordering::AcqRel) + 1
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Live {
    /// By the hub's clock. A host whose own clock runs ahead would look online after it died.
    #[serde(skip)]
    pub last_seen_at: Option<Timestamp>,
    /// It holds no containers, because those may come from another agent.
    pub report: Option<Newest<Report>>,
    pub containers: Option<Newest<Vec<Container>>>,
    /// The agent could not read its containers, so their list is empty and says nothing.
    pub containers_are_unread: bool,
    #[serde(skip_serializing_if = "SeenRunning::is_empty")]
    pub seen_running: SeenRunning,
    #[serde(skip_serializing_if = "Pace::is_unknown")]
    pub pace: Pace,
    /// In hundredths of a percent, oldest first.
    pub cpu: VecDeque<u16>,
    pub clock: HostClock,
    pub stock: Option<Box<Stock>>,
    /// The newest of the hub's keys that the agent has saved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hub_pin: Option<HubPin>,
    #[serde(skip)]
    pub base: Option<crate::binding::Base>,
    #[serde(skip)]
    pub budget: Budget,
    #[serde(skip)]
    pub quotas: crate::quotas::HostQuotaUse,
    #[serde(skip)]
    pub address_turns: Option<Box<crate::binding::AddressTurns>>,
    #[serde(skip)]
    pub turns: crate::binding::Turns,
    #[serde(skip)]
    pub warnings: Vec<&'static str>,
    #[serde(skip)]
    pub version: u64,
    /// It has changed since the other hubs were told.
    #[serde(skip)]
    pub is_news: bool,
    #[serde(skip)]
    pub saved_seen_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Newest<T> {
    pub placed: Placed,
    pub value: Arc<T>,
}

/// Whether the value took the slot. A late or repeated one does not.
fn offer<T>(slot: &mut Option<Newest<T>>, placed: Placed, value: T) -> bool {
    let is_newest = slot.as_ref().is_none_or(|held| placed.is_after(held.placed));
    if is_newest {
        *slot = Some(Newest { placed, value: Arc::new(value) });
    }
    is_newest
}

impl Live {
    pub fn mark_changed(&mut self) {
        (self.version, self.is_news) = (next_version(), true);
    }

    /// Takes what is newer in another hub's state of this host.
    pub fn learn(&mut self, theirs: Self, seen_at: Timestamp, sighting: Option<Sighting>) {
        if let Some(Newest { placed, value }) = theirs.report {
            self.offer_report(placed, Arc::unwrap_or_clone(value));
        }
        if let Some(Newest { placed, value }) = theirs.containers {
            self.offer_containers(placed, (!theirs.containers_are_unread).then(|| Arc::unwrap_or_clone(value)));
        }
        if let Some(containers) = &self.containers {
            self.seen_running.learn(&theirs.seen_running, &containers.value);
        }
        if Some(seen_at) >= self.last_seen_at {
            self.last_seen_at = Some(seen_at);
            self.clock.adopt_offset_of(&theirs.clock);
            self.hub_pin = theirs.hub_pin.or(self.hub_pin);
            theirs.stock.into_iter().for_each(|stock| self.stock().learn(*stock));
            sighting.into_iter().for_each(|sighting| self.turns.learn(sighting));
            if theirs.cpu.len() > self.cpu.len() {
                self.cpu = theirs.cpu;
            }
        }
        self.version = next_version();
    }

    pub fn mark_seen(&mut self, now: Timestamp) {
        self.last_seen_at = self.last_seen_at.max(Some(now));
        self.mark_changed();
    }

    /// For a sign of life that this hub did not see itself.
    pub fn mark_seen_earlier(&mut self, at: Timestamp) {
        if Some(at) > self.last_seen_at {
            self.last_seen_at = Some(at);
            self.version = next_version();
        }
    }

    pub fn offer_report(&mut self, placed: Placed, report: Report) {
        let cpu_pct = report.cpu_pct;
        let earlier = self.report.as_ref().filter(|_| report.interval_seconds.is_none()).map(|it| it.placed.at);
        if !offer(&mut self.report, placed, report) {
            return;
        }
        if let Some(earlier) = earlier {
            self.pace.note_gap(placed.at.since(earlier));
        }
        if let Some(cpu_pct) = cpu_pct {
            if self.cpu.len() >= CPU_SAMPLES {
                self.cpu.pop_front();
            }
            self.cpu.push_back((cpu_pct * 100.0).round() as u16);
        }
    }

    /// `None` is a gap.
    pub fn offer_containers(&mut self, placed: Placed, containers: Option<Vec<Container>>) {
        let are_unread = containers.is_none();
        self.seen_running.note(containers.as_deref().unwrap_or_default());
        if offer(&mut self.containers, placed, containers.unwrap_or_default()) {
            self.containers_are_unread = are_unread;
        }
    }

    /// Where the newest report is charted.
    pub fn newest_at(&self) -> Timestamp {
        self.report.as_ref().map_or(Timestamp::MIN, |newest| newest.placed.at)
    }

    pub fn to_state(&self, host_id: HostId) -> Option<HostState> {
        Some(HostState { host_id, last_seen_at: self.last_seen_at?, state: serde_json::to_string(self).ok()? })
    }

    /// A state that cannot be read is no loss: the next report replaces it.
    pub fn from_state(stored: &HostState) -> Self {
        let seen = Some(stored.last_seen_at);
        let state = serde_json::from_str(&stored.state).unwrap_or_default();
        Self { last_seen_at: seen, saved_seen_at: seen, version: next_version(), ..state }
    }
}

//! What reports and requests change in memory only: the latest state of each host, and where credentials are used from.

mod addresses;
mod compat;
mod host_clock;
mod interval;
mod part;
mod seen_running;
mod service_health;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use addresses::{Addresses, Novelty, is_same_network};
use compat::CompatState;
pub use compat::{NixCheck, NixStatus, NixosState, PulseFacts};
use fleetward_access::HostId;
use fleetward_store::HostState;
use fleetward_wire::report::Container;
use fleetward_wire::{HubPin, Report, Timestamp};
use host_clock::HostClock;
pub(crate) use host_clock::ReportTime;
use interval::LearnedInterval;
pub use part::Part;
pub(crate) use seen_running::SeenRunning;
use serde::{Deserialize, Serialize};
pub(crate) use service_health::MAX_TEXT_BYTES;
pub use service_health::{Health, ReportedHealth};

const CPU_SAMPLES: usize = 120;

static VERSIONS: AtomicU64 = AtomicU64::new(0);

/// A number above every one given before, by which streams tell what has changed.
pub(crate) fn next_version() -> u64 {
    VERSIONS.fetch_add(1, Ordering::AcqRel) + 1
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct LiveState {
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
    #[serde(skip_serializing_if = "LearnedInterval::is_unknown")]
    pub pace: LearnedInterval,
    /// In hundredths of a percent, oldest first.
    pub cpu: VecDeque<u16>,
    pub clock: HostClock,
    #[serde(rename = "stock")]
    pub compat: Option<Box<CompatState>>,
    /// The newest of the hub's keys that the agent has saved. Boxed, which keeps each host in a smaller block.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hub_pin: Option<Box<HubPin>>,
    #[serde(skip)]
    pub warnings: Vec<&'static str>,
    #[serde(skip)]
    pub version: u64,
    /// It has changed since the other hubs were told.
    #[serde(skip)]
    pub is_new: bool,
    #[serde(skip)]
    pub saved_seen_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Newest<T> {
    pub placed: ReportTime,
    pub value: Arc<T>,
}

/// Whether the value took the slot. A late or repeated one does not.
fn offer<T>(slot: &mut Option<Newest<T>>, placed: ReportTime, value: T) -> bool {
    let is_newest = slot.as_ref().is_none_or(|held| placed.is_after(held.placed));
    if !is_newest {
        return false;
    }
    // In place if no reader holds the old one: a fleet's worth of new blocks each round fragments the heap.
    match slot.as_mut().and_then(|held| Some((&mut held.placed, Arc::get_mut(&mut held.value)?))) {
        Some((held_placed, held_value)) => {
            *held_placed = placed;
            *held_value = value;
        }
        None => *slot = Some(Newest { placed, value: Arc::new(value) }),
    }
    true
}

impl LiveState {
    pub fn mark_changed(&mut self) {
        self.version = next_version();
        self.is_new = true;
    }

    /// Takes what is newer in another hub's state of this host. Returns whether that hub heard from it last.
    pub fn learn(&mut self, theirs: Self, seen_at: Timestamp) -> bool {
        if let Some(Newest { placed, value }) = theirs.report {
            self.offer_report(placed, Arc::unwrap_or_clone(value));
        }
        if let Some(Newest { placed, value }) = theirs.containers {
            self.offer_containers(placed, (!theirs.containers_are_unread).then(|| Arc::unwrap_or_clone(value)));
        }
        if let Some(containers) = &self.containers {
            self.seen_running.learn(&theirs.seen_running, &containers.value);
        }
        let is_latest = Some(seen_at) >= self.last_seen_at;
        if is_latest {
            self.last_seen_at = Some(seen_at);
            self.clock.adopt_offset_of(&theirs.clock);
            self.hub_pin = theirs.hub_pin.or(self.hub_pin.take());
            theirs.compat.into_iter().for_each(|compat| self.compat().learn(*compat));

            if theirs.cpu.len() > self.cpu.len() {
                self.cpu = theirs.cpu;
            }
        }
        self.version = next_version();
        is_latest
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

    pub fn offer_report(&mut self, placed: ReportTime, report: Report) {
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
    pub fn offer_containers(&mut self, placed: ReportTime, containers: Option<Vec<Container>>) {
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

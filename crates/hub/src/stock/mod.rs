//! What other products' agents need beyond reports, services and commands.

mod counters;
mod nixfleet;
mod pulse;
mod silence;

use std::sync::Arc;

pub use counters::Counters;
use fleetward_wire::Timestamp;
pub use nixfleet::{NIXFLEET_COMMANDS, NixCheck, NixCommand, NixFleetLink, NixStatus, NixosState};
pub use pulse::{PulseFacts, PulseReport, Removal};
use serde::{Deserialize, Serialize};
pub(crate) use silence::SilentAgent;

use crate::KnownHost;
use crate::hosts::Live;
use crate::json_size::WaitingRoom;
use crate::services::ServicePulses;

/// The live state that only some hosts have.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Stock {
    pub services: ServicePulses,
    pub nixos: Option<Arc<NixosState>>,
    /// The last sign of life of an agent that then said it was shutting down.
    pub left_at: Option<Timestamp>,
    /// By [`crate::Part`].
    pulse: [Option<Arc<PulseFacts>>; 2],
    #[serde(skip)]
    counters: Option<(Timestamp, Counters)>,
    #[serde(skip)]
    waiting_room: WaitingRoom,
}

impl Stock {
    /// Takes another hub's state. The counters stay, as a rate needs two reports to one hub.
    pub fn learn(&mut self, mut theirs: Self) {
        // Each of a host's two agents may report to another hub.
        for (own, other) in self.pulse.iter_mut().zip(&mut theirs.pulse) {
            if own.as_ref().map(|facts| facts.heard_at) > other.as_ref().map(|facts| facts.heard_at) {
                *other = own.take();
            }
        }
        *self = Self { counters: self.counters.take(), waiting_room: self.waiting_room.clone(), ..theirs };
    }
}

impl Live {
    /// For a part that no token reports any more.
    pub fn forget_part(&mut self, part: crate::Part) {
        match part {
            crate::Part::Metrics => self.report = None,
            crate::Part::Containers => self.containers = None,
        }
        self.stock().pulse[part as usize] = None;
        self.mark_changed();
    }

    pub fn stock(&mut self) -> &mut Stock {
        self.stock.get_or_insert_default()
    }
}

impl KnownHost {
    pub(crate) fn waiting_room(&self) -> WaitingRoom {
        self.live.lock().stock().waiting_room.clone()
    }
}

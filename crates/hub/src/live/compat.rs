//! The live state of a host that only third-party agents report. It is saved and shared with the rest.

use std::sync::Arc;

use fleetward_wire::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::LiveState;
use super::part::Part;
use super::service_health::ServiceActivities;
use crate::redact::clean;

const MAX_TEXT_BYTES: usize = 512;

/// The live state that only some hosts have.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct CompatState {
    pub services: ServiceActivities,
    pub nixos: Option<Arc<NixosState>>,
    /// The last sign of life of an agent that then said it was shutting down.
    pub left_at: Option<Timestamp>,
    /// By [`crate::Part`].
    pub pulse: [Option<Arc<PulseFacts>>; 2],
}

impl CompatState {
    /// Takes another hub's state.
    pub fn learn(&mut self, mut theirs: Self) {
        // Each of a host's two agents may report to another hub.
        for (own, other) in self.pulse.iter_mut().zip(&mut theirs.pulse) {
            if own.as_ref().map(|facts| facts.heard_at) > other.as_ref().map(|facts| facts.heard_at) {
                *other = own.take();
            }
        }
        *self = theirs;
    }
}

impl LiveState {
    /// For a part that no token reports any more.
    pub fn forget_part(&mut self, part: Part) {
        match part {
            Part::Metrics => self.report = None,
            Part::Containers => self.containers = None,
        }
        self.compat().pulse[part as usize] = None;
        self.mark_changed();
    }

    pub fn compat(&mut self) -> &mut CompatState {
        self.compat.get_or_insert_default()
    }
}

/// What Pulse's own routes show of a host, and a report has no place for.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PulseFacts {
    pub agent_id: String,
    pub display_name: String,
    pub platform: String,
    pub os_name: String,
    pub os_version: String,
    pub runtime: String,
    pub runtime_version: String,
    /// Never labels: a report must not change who sees its host.
    pub tags: Vec<String>,
    pub memory_free_bytes: u64,
    pub interval_seconds: u16,
    /// By the hub's clock.
    pub heard_at: Timestamp,
}

/// Whatever is not known is empty.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct NixosState {
    /// The first characters of the configuration's commit.
    pub generation: String,
    pub nixpkgs_version: String,
    pub repo_url: String,
    pub update_status: NixStatus,
}

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct NixStatus {
    git: NixCheck,
    lock: NixCheck,
    system: NixCheck,
    tests: NixCheck,
}

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct NixCheck {
    /// `ok`, `outdated`, `error`, `unknown`, `working` or empty.
    status: String,
    message: String,
    /// RFC 3339, or empty.
    checked_at: String,
}

impl NixosState {
    pub(crate) fn sanitize(&mut self) {
        let NixStatus { git, lock, system, tests } = &mut self.update_status;
        let checks = [git, lock, system, tests].map(|it| [&mut it.status, &mut it.message, &mut it.checked_at]);
        let facts = [&mut self.generation, &mut self.nixpkgs_version, &mut self.repo_url];
        checks.into_iter().flatten().chain(facts).for_each(|text| clean(text, MAX_TEXT_BYTES));
    }
}

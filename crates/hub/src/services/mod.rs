//! Services that agents declare. A service's code belongs to its host, so no agent can take another's.

mod declare;
mod health;
mod view;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use declare::DeclaredService;
use fleetward_access::HostId;
use fleetward_store::{AgentProfile, Service};
use fleetward_wire::Timestamp;
pub use health::{Health, HeardHealth};
use serde::{Deserialize, Serialize};
pub use view::{ServiceStatus, ServiceView};

use crate::directory::Directory;

const MAX_TEXT_BYTES: usize = 2_000;

/// What changes with every report, by service code. It is live state, so that a steady agent causes no writes.
pub(crate) type ServicePulses = BTreeMap<String, ServicePulse>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ServicePulse {
    reported_at: Option<Timestamp>,
    health: Option<Arc<HeardHealth>>,
}

impl Directory {
    pub(crate) fn services(&self, host_id: HostId) -> &[Service] {
        self.profiles.get(&host_id).map_or(&[], |profile| &profile.services)
    }

    /// A copy to edit. It is blank if the agent has declared nothing.
    pub(crate) fn profile(&self, host_id: HostId) -> AgentProfile {
        let stored = self.profiles.get(&host_id).map(|profile| AgentProfile::clone(profile));
        stored.unwrap_or(AgentProfile {
            host_id,
            display_name: None,
            mode: None,
            runtime: None,
            services: Vec::new(),
            docker_marks: Default::default(),
        })
    }
}

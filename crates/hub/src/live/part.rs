//! The two parts of a host that different agents may report.

use fleetward_access::{CredentialId, Scope};
use fleetward_store::Host;

/// Two API tokens may each hold one part of a host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Metrics,
    Containers,
}

impl Part {
    pub fn scope(self) -> Scope {
        match self {
            Self::Metrics => Scope::HostAgentReport,
            Self::Containers => Scope::DockerReport,
        }
    }

    pub fn holder(self, host: &Host) -> Option<CredentialId> {
        match self {
            Self::Metrics => host.metrics_holder,
            Self::Containers => host.containers_holder,
        }
    }
}

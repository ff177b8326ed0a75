//! All that the hub asks of an agent.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::{HubTrust, Policy};

/// The response to `GET /api/agent/policy`.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "Policy"))]
#[serde(default)]
#[non_exhaustive]
pub struct AgentPolicy {
    #[serde(flatten)]
    pub basics: Policy,
    /// An agent that names it in its linked reports is told of a change, and need not poll.
    pub revision: Option<u32>,
    /// Only for an agent whose `pin` is one of the hub's own keys.
    pub trust: Option<HubTrust>,
}

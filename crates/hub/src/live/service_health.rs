//! A service's health: as an agent sends it, and as the hub holds it.

use std::collections::BTreeMap;
use std::sync::Arc;

use fleetward_store::HealthStatus;
use fleetward_wire::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::redact::{clean, redact};

const MAX_DETAILS_BYTES: usize = 16 * 1024;
pub(crate) const MAX_TEXT_BYTES: usize = 2_000;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Health {
    pub status: HealthStatus,
    pub message: Option<String>,
    #[serde(default)]
    pub details: Value,
}

/// Without its secrets.
#[derive(Serialize, Deserialize)]
pub struct ReportedHealth {
    pub at: Timestamp,
    pub status: HealthStatus,
    pub message: Option<String>,
    /// As text, because parsed JSON can take a hundred times the memory.
    details: Box<str>,
}

impl Health {
    pub(crate) fn heard(mut self, at: Timestamp) -> Arc<ReportedHealth> {
        self.message.iter_mut().for_each(|message| clean(message, MAX_TEXT_BYTES));
        redact(&mut self.details);
        let mut details = self.details.to_string();
        if details.len() > MAX_DETAILS_BYTES {
            details =
                json!({ "dropped": format!("the details are over {} KiB", MAX_DETAILS_BYTES / 1024) }).to_string();
        }
        Arc::new(ReportedHealth { at, status: self.status, message: self.message, details: details.into() })
    }
}

impl ReportedHealth {
    pub fn whole(&self) -> Health {
        let details = serde_json::from_str(&self.details).unwrap_or_default();
        Health { status: self.status, message: self.message.clone(), details }
    }
}

/// What changes with every report, by service code. It is live state, so that a steady agent causes no writes.
pub(crate) type ServiceActivities = BTreeMap<String, ServiceActivity>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ServiceActivity {
    pub reported_at: Option<Timestamp>,
    pub health: Option<Arc<ReportedHealth>>,
}

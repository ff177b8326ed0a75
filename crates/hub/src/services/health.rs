//! A service's health: as an agent sends it, and as the hub holds it.

use std::sync::Arc;

use fleetward_store::HealthStatus;
use fleetward_wire::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::MAX_TEXT_BYTES;
use crate::redact::{clean, redact};

const MAX_DETAILS_BYTES: usize = 16 * 1024;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Health {
    pub status: HealthStatus,
    pub message: Option<String>,
    #[serde(default)]
    pub details: Value,
}

/// Without its secrets.
#[derive(Serialize, Deserialize)]
pub struct HeardHealth {
    pub at: Timestamp,
    pub status: HealthStatus,
    pub message: Option<String>,
    /// As text, because parsed JSON can take a hundred times the memory.
    details: Box<str>,
}

impl Health {
    pub(super) fn heard(mut self, at: Timestamp) -> Arc<HeardHealth> {
        self.message.iter_mut().for_each(|message| clean(message, MAX_TEXT_BYTES));
        redact(&mut self.details);
        let mut details = self.details.to_string();
        if details.len() > MAX_DETAILS_BYTES {
            details =
                json!({ "dropped": format!("the details are over {} KiB", MAX_DETAILS_BYTES / 1024) }).to_string();
        }
        Arc::new(HeardHealth { at, status: self.status, message: self.message, details: details.into() })
    }
}

impl HeardHealth {
    pub fn whole(&self) -> Health {
        let details = serde_json::from_str(&self.details).unwrap_or_default();
        Health { status: self.status, message: self.message.clone(), details }
    }
}

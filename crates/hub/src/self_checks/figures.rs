//! The hub's measurements of itself, for `/metrics`.

use std::time::Duration;

use fleetward_wire::Timestamp;
use parking_lot::Mutex;
use prometheus_client::encoding::text::encode_registry;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use super::SelfChecks;
use crate::disk::{DataDisk, DiskSpace};
use crate::latency::latency_histogram;

type RouteLabels = [(&'static str, &'static str); 2];

pub(super) struct Measurements {
    requests: Family<RouteLabels, Histogram>,
    pub ping: Mutex<Option<Duration>>,
    pub backlog: Mutex<Duration>,
    last_backup_at: Mutex<Option<Timestamp>>,
    certificate_expires_at: Mutex<Option<Timestamp>>,
}

impl Default for Measurements {
    fn default() -> Self {
        Self {
            requests: Family::new_with_constructor(latency_histogram),
            ping: Mutex::default(),
            backlog: Mutex::default(),
            last_backup_at: Mutex::default(),
            certificate_expires_at: Mutex::default(),
        }
    }
}

/// `None` is what this hub does not have.
#[non_exhaustive]
pub struct HubFigures {
    pub disk: Option<DiskSpace>,
    pub database_ping: Option<Duration>,
    /// The age of the journal's oldest row.
    pub history_backlog: Duration,
    /// Samples that the history cluster has refused for good.
    pub refused_samples: u64,
    pub last_backup_at: Option<Timestamp>,
    pub certificate_expires_at: Option<Timestamp>,
    /// In Prometheus's text format.
    pub histograms: String,
}

impl SelfChecks {
    pub fn note_request(&self, method: &'static str, route: &'static str, took: Duration) {
        let labels = [("method", method), ("route", route)];
        self.measurements.requests.get_or_create(&labels).observe(took.as_secs_f64());
    }

    pub fn note_last_backup(&self, at: Option<Timestamp>) {
        *self.measurements.last_backup_at.lock() = at;
    }

    pub fn note_certificate_expiry(&self, at: Timestamp) {
        *self.measurements.certificate_expires_at.lock() = Some(at);
    }

    pub fn figures(&self) -> HubFigures {
        let measurements = &self.measurements;
        let history = self.host_history.history().ok();
        let mut registry = Registry::with_prefix("fleetward_hub");
        registry.register("request_duration_seconds", "Time to a response's head", measurements.requests.clone());
        if let Some(history) = history {
            registry.register("commit_duration_seconds", "Time to commit reports", history.commit_latency());
        }
        let mut histograms = String::new();
        encode_registry(&mut histograms, &registry).expect("writing to a string cannot fail");
        HubFigures {
            disk: self.core.disk().and_then(DataDisk::space),
            database_ping: *measurements.ping.lock(),
            history_backlog: *measurements.backlog.lock(),
            refused_samples: history.map_or(0, |history| history.refused_samples()),
            last_backup_at: *measurements.last_backup_at.lock(),
            certificate_expires_at: *measurements.certificate_expires_at.lock(),
            histograms,
        }
    }
}

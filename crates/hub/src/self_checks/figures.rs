//! The hub's measurements of itself, for `/metrics`.

use std::time::Duration;

use fleetward_wire::Timestamp;
use parking_lot::Mutex;
use prometheus_client::encoding::text::encode_registry;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use super::{DataDisk, DiskSpace};
use crate::Hub;

const BUCKET_SECONDS: [f64; 11] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];

type RouteLabels = [(&'static str, &'static str); 2];

pub(crate) fn latency_histogram() -> Histogram {
    Histogram::new(BUCKET_SECONDS)
}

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

impl Hub {
    pub fn note_request(&self, method: &'static str, route: &'static str, took: Duration) {
        let labels = [("method", method), ("route", route)];
        self.self_checks.measurements.requests.get_or_create(&labels).observe(took.as_secs_f64());
    }

    pub fn note_last_backup(&self, at: Option<Timestamp>) {
        *self.self_checks.measurements.last_backup_at.lock() = at;
    }

    pub fn note_certificate_expiry(&self, at: Timestamp) {
        *self.self_checks.measurements.certificate_expires_at.lock() = Some(at);
    }

    pub fn figures(&self) -> HubFigures {
        let measurements = &self.self_checks.measurements;
        let history = self.history().ok();
        let mut registry = Registry::with_prefix("fleetward_hub");
        registry.register("request_duration_seconds", "Time to a response's head", measurements.requests.clone());
        if let Some(history) = history {
            registry.register("commit_duration_seconds", "Time to commit reports", history.commit_latency());
        }
        let mut histograms = String::new();
        encode_registry(&mut histograms, &registry).expect("writing to a string cannot fail");
        HubFigures {
            disk: self.self_checks.disk.get().and_then(DataDisk::space),
            database_ping: *measurements.ping.lock(),
            history_backlog: *measurements.backlog.lock(),
            refused_samples: history.map_or(0, |history| history.refused_samples()),
            last_backup_at: *measurements.last_backup_at.lock(),
            certificate_expires_at: *measurements.certificate_expires_at.lock(),
            histograms,
        }
    }
}

//! Each result goes into history, under its check's key and its place's name.

use fleetward_access::{HostId, MonitorId};
use fleetward_series::Sample;
use fleetward_wire::Timestamp;
use fleetward_wire::check::{ProbeOutcome, ProbeResult};
use fleetward_wire::resource::{self, Resource, ResourceState};

use super::Checks;
use crate::Result;
use crate::cache::KnownCheck;
use crate::ingest::{Source, add_series_of};

/// While history cannot be written. Later results are still judged, and are only missing from charts.
const MAX_UNSAVED_SAMPLES: usize = 50_000;
pub(super) const HUB_PLACE: &str = "hub";

impl Checks {
    pub(super) fn add_sample(&self, check: &KnownCheck, host_id: Option<HostId>, at: Timestamp, result: &ProbeResult) {
        let state = match result.outcome {
            ProbeOutcome::Passed => ResourceState::Up,
            ProbeOutcome::Failed => ResourceState::Failing,
            ProbeOutcome::NotAllowed | ProbeOutcome::NotRun => return,
        };
        let place = host_id.map_or_else(|| HUB_PLACE.to_owned(), |id| id.to_string());
        let mut parts = Vec::new();
        add_series_of(Resource::Check(resource::Check { state, result, now: at }), &place, &mut parts);
        let at_ms = at.millis();
        let sample = Sample { source: Source::Ingest as u8, sent_ms: at_ms, at_ms, readings: [None; 12], parts };
        let mut unsaved = self.unsaved_samples.lock();
        if unsaved.len() < MAX_UNSAVED_SAMPLES {
            unsaved.push((MonitorId::Check(check.id).key(), sample));
        }
    }

    pub(crate) async fn store_samples(&self) -> Result<()> {
        let samples = std::mem::take(&mut *self.unsaved_samples.lock());
        if samples.is_empty() {
            return Ok(());
        }
        let outcome = self.host_history.history()?.append_for_many(&samples).await;
        if outcome.is_err() {
            let mut unsaved = self.unsaved_samples.lock();
            let later = std::mem::replace(&mut *unsaved, samples);
            unsaved.extend(later);
            unsaved.truncate(MAX_UNSAVED_SAMPLES);
        }
        outcome
    }
}

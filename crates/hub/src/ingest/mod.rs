//! The path of a report: whose it is, when it was taken, into history, and then into the live state.

mod authorize;
mod samples;
mod sanitize;
mod sanitize_sections;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fleetward_wire::Report;
pub(crate) use samples::{add_series_of, sample_of_imported};
pub use samples::{readings_of, report_of, sample_of_report};

use crate::Result;
use crate::caller::{Caller, IngestPermit};
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::identity::{CloneDetector, HostIdentities};
use crate::live::{Part, ReportTime};
use crate::proxmox::ProxmoxClusters;
use crate::quotas::QuotaEnforcer;

const MAX_COMMIT_DELAY: Duration = Duration::from_millis(250);
const COMMIT_DELAYS_AN_INTERVAL: f64 = 8.0;

/// The kind of report. One host, kind and time is stored once. The numbers are on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Ingest = 0,
    PulseHost = 1,
    PulseDocker = 2,
    NixFleet = 3,
}

#[derive(Default)]
pub struct IngestCounters {
    pub stored: AtomicU64,
    /// Older than retention.
    pub dropped: AtomicU64,
}

/// Here, so that it is compiled for speed: the interfaces are compiled for size.
#[inline(never)]
pub fn parse_report(json: &str) -> serde_json::Result<Report> {
    serde_json::from_str(json)
}

fn claimed_name(report: &Report) -> Option<&str> {
    let own_name = || report.system.as_ref()?.hostname.as_deref();
    report.host.as_deref().filter(|name| !name.trim().is_empty()).or_else(own_name)
}

/// How long a report may wait for others to share its commit. Our agent does not mind, and a script or a backlog would.
fn commit_delay(permit: &IngestPermit, reports: &[Report]) -> Duration {
    let is_key_bound = permit.quota_owner.as_ref().is_some_and(|token| token.binding.is_some());
    let interval_seconds = match reports {
        [report] if is_key_bound => report.interval_seconds.unwrap_or_default(),
        _ => 0.0,
    };
    let delay = Duration::try_from_secs_f64(interval_seconds / COMMIT_DELAYS_AN_INTERVAL);
    delay.unwrap_or_default().min(MAX_COMMIT_DELAY)
}

pub(crate) struct Ingest {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    host_history: Arc<HostHistory>,
    identities: Arc<HostIdentities>,
    proxmox: Arc<ProxmoxClusters>,
    ingest_counters: Arc<IngestCounters>,
}

impl Ingest {
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        host_history: &Arc<HostHistory>,
        identities: &Arc<HostIdentities>,
        proxmox: &Arc<ProxmoxClusters>,
        ingest_counters: Arc<IngestCounters>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            host_history: host_history.clone(),
            identities: identities.clone(),
            proxmox: proxmox.clone(),
            ingest_counters,
        })
    }

    /// Returns once the reports are stored.
    pub async fn ingest(&self, caller: &Caller, mut reports: Vec<Report>) -> Result<()> {
        if self.identities.is_replay(caller, &reports) {
            return Ok(());
        }
        if self.identities.shows_two_senders(caller, &reports) {
            Box::pin(self.identities.raise_two_senders_alarm(caller)).await;
        }
        while let Some(first) = reports.first() {
            let name = claimed_name(first);
            let same_host = |report: &&Report| caller.host.is_some() || claimed_name(report) == name;
            let count = reports.iter().take_while(same_host).count();
            let mut permit = self.authorize_report(caller, name, Part::Metrics).await?;
            if !permit.containers && reports[..count].iter().any(|report| report.containers.is_some()) {
                // Containers that the token may not report must not cost it the metrics.
                permit.containers = self.authorize_report(caller, name, Part::Containers).await.is_ok();
            }
            let rest = reports.split_off(count);
            self.store_reports(&permit, Source::Ingest, std::mem::replace(&mut reports, rest)).await?;
        }
        Ok(())
    }

    /// Stores the parts of the reports that the permit covers.
    pub async fn accept(&self, permit: &IngestPermit, source: Source, reports: Vec<Report>) -> Result<()> {
        self.store_reports(permit, source, reports).await.map(drop)
    }

    /// False if the reports' lists were dropped, for want of memory.
    pub(crate) async fn store_reports(
        &self,
        permit: &IngestPermit,
        source: Source,
        mut reports: Vec<Report>,
    ) -> Result<bool> {
        let now = self.core.now();
        let host = &permit.host;
        self.quotas.check_history_quota(permit, now)?;
        let oldest = now - self.host_history.retention().1;
        let observation = CloneDetector::observation(&reports, now);
        host.charge_reports(reports.len(), now)?;
        let places: Vec<ReportTime> = {
            let mut live = host.live();
            live.clock.observe(&reports, now);
            reports.iter().map(|report| live.clock.place(report.ts, now)).collect()
        };

        let mut warnings = Vec::new();
        let mut lost_lists = false;
        let mut samples = Vec::with_capacity(reports.len());
        for (report, placed) in reports.iter_mut().zip(&places).filter(|(_, placed)| placed.at >= oldest) {
            permit.keep_own_parts(report, &mut warnings);
            sanitize::sanitize(report, &mut warnings);
            if report.proxmox.is_some() {
                self.proxmox.complete_backups(host, report, placed.at);
            }
            report.ts = Some(placed.sent);
            report.run = None;
            lost_lists |= self.quotas.apply_memory_quota(permit, report);
            samples.push(samples::sample_of(report, source, *placed));
        }
        if lost_lists {
            warnings.push("This host's token has reached its memory quota, so only the host's totals are kept.");
        }
        if self.quotas.apply_series_quota(permit, &mut samples, now) {
            warnings.push("This host has reached its quota, by default 10,000 series. New ones get no history.");
        }
        let stored = samples.len();
        if stored > 0 {
            self.host_history.history()?.append_within(commit_delay(permit, &reports), host.id.0, samples).await?;
        }
        self.ingest_counters.stored.fetch_add(stored as u64, Ordering::Relaxed);
        if stored < reports.len() {
            self.ingest_counters.dropped.fetch_add((reports.len() - stored) as u64, Ordering::Relaxed);
            warnings.push("A report was older than history is kept, and was dropped. Check the host's clock.");
        }

        if let Some(kind) = self.identities.alarm_for_report(permit, observation) {
            Box::pin(self.identities.raise_report_alarm(host, kind)).await;
        }

        warnings.sort_unstable();
        warnings.dedup();
        let mut live = host.live();
        for (mut report, placed) in reports.into_iter().zip(places).filter(|(_, placed)| placed.at >= oldest) {
            let containers = report.containers.take();
            if permit.containers && (containers.is_some() || live.containers.is_some()) {
                // Lumen leaves an empty list out. Our agent, which gives its interval, leaves out one that it cannot read.
                let is_empty = report.interval_seconds.is_none() && !lost_lists;
                live.offer_containers(placed, containers.or_else(|| is_empty.then(Vec::new)));
            }
            if permit.metrics {
                live.offer_report(placed, report);
            }
        }
        live.warnings = warnings;
        live.mark_seen(now);
        Ok(!lost_lists)
    }

    /// For a report that has facts and no readings.
    pub(crate) fn show_without_storing(&self, permit: &IngestPermit, mut report: Report) -> Result<()> {
        sanitize::sanitize(&mut report, &mut Vec::new());
        self.quotas.apply_memory_quota(permit, &mut report);
        let now = self.core.now();
        permit.host.charge_reports(1, now)?;
        let mut live = permit.host.live();
        let placed = live.clock.place(None, now);
        live.offer_report(placed, Report { ts: Some(now), ..report });
        live.mark_seen(now);
        Ok(())
    }
}

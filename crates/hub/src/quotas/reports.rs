//! What reports may cost: bytes to parse, series and bytes of history, and memory for the latest of each host.

use std::collections::HashMap;

use fleetward_access::{CredentialId, CredentialKind, HostId};
use fleetward_series::Sample;
use fleetward_wire::report::Container;
use fleetward_wire::{Report, Timestamp};

use super::rate::{Rate, RateLimiter};
use super::report_rate::ReportRateLimiter;
use super::series::ActiveSeries;
use super::{
    FREE_LIVE_BYTES, FREE_SERIES, HISTORY_BURST_MINUTES, HISTORY_BYTES_PER_HELD_HOST, HISTORY_HOSTS_PER_TOKEN, MIB,
    MINUTE, QuotaEnforcer, QuotaUse, alert_on_quota, over_quota,
};
use crate::Result;
use crate::cache::{KnownCredential, KnownHost};
use crate::caller::{Caller, IngestPermit};
use crate::json_size::{PendingLimit, json_bytes};
use crate::options::Quota;

/// What a list's item takes in memory beside its texts, here and in the state of alert rules.
const ITEM_BYTES: usize = 200;
/// So few items are not worth measuring.
const FEW_ITEMS: usize = 8;
/// No less than a record's stamps and twelve readings take, and a part's length and value.
const SAMPLE_BYTES: usize = 80;
const PART_BYTES: usize = 12;

/// What one host has used.
#[derive(Default)]
pub(super) struct HostQuotaUse {
    reports: ReportRateLimiter,
    history: RateLimiter,
    series: ActiveSeries,
    pub(super) connections: usize,
}

impl KnownHost {
    pub(super) fn with_host_quota_use<T>(&self, work: impl FnOnce(&mut HostQuotaUse) -> T) -> T {
        self.with_attachment(work)
    }

    /// Counts work against the host's rate limit, which is in reports.
    pub(crate) fn charge_reports(&self, reports: usize, now: Timestamp) -> Result<()> {
        self.with_host_quota_use(|used| used.reports.spend(reports, now))
    }

    pub(crate) fn pending_limit(&self) -> PendingLimit {
        self.with_attachment(|room: &mut PendingLimit| room.clone())
    }
}

/// The most that a host has held since it was last measured.
#[derive(Clone, Copy, Default)]
struct LiveBytes {
    report: u32,
    containers: u32,
    series: u32,
}

impl LiveBytes {
    fn of(report: Option<&Report>, containers: Option<&Vec<Container>>) -> Self {
        let report = report.map_or(0, |report| held_bytes(report, item_count(report)));
        let containers = containers.map_or(0, |containers| {
            let ports: usize = containers.iter().map(|container| container.ports.len()).sum();
            held_bytes(containers, containers.len() + ports / 2)
        });
        Self { report, containers, series: 0 }
    }

    fn max(self, other: Self) -> Self {
        Self {
            report: self.report.max(other.report),
            containers: self.containers.max(other.containers),
            series: self.series.max(other.series),
        }
    }

    fn excess(self) -> usize {
        (self.report as usize + self.containers as usize + self.series as usize).saturating_sub(FREE_LIVE_BYTES)
    }
}

fn held_bytes(value: &impl serde::Serialize, items: usize) -> u32 {
    if items <= FEW_ITEMS { 0 } else { (json_bytes(value) + items * ITEM_BYTES) as u32 }
}

fn item_count(report: &Report) -> usize {
    fn count<T>(list: &Option<Vec<T>>) -> usize {
        list.as_ref().map_or(0, Vec::len)
    }
    let software = count(&report.processes) + count(&report.failed_units) + count(&report.container_actions);
    let details = count(&report.problems) + count(&report.interface_details);
    let proxmox = report.proxmox.as_deref().map_or(0, |node| {
        let words = node.guests.iter().flatten().map(|guest| guest.tags.len() + guest.mac_addresses.len());
        (count(&node.backups) + node.cluster.as_ref().map_or(0, |it| it.nodes.len()) + words.sum::<usize>()) / 4
    });
    // A map of labels takes a node of over 500 bytes for each six or so.
    let series = report.custom.iter().flat_map(|custom| custom.series.iter().flatten());
    let labels: usize = series.map(|series| 3 * series.labels.len().div_ceil(6)).sum();
    report.resource_count()
        + proxmox
        + labels
        + software
        + details
        + count(&report.cpu_per_core) * size_of::<f64>() / ITEM_BYTES
}

fn drop_lists(report: &mut Report) {
    report.drop_resources();
    report.proxmox.iter_mut().for_each(|node| node.backups = None);
    report.cpu_per_core = None;
    report.processes = None;
    report.failed_units = None;
    report.container_actions = None;
    report.interface_details = None;
    report.problems = None;
}

/// The hosts that a shared or API token reports for.
#[derive(Default)]
pub(super) struct HeldHosts {
    hosts: HashMap<HostId, LiveBytes>,
    excess_bytes: usize,
}

impl HeldHosts {
    pub fn count(&self) -> usize {
        self.hosts.len()
    }

    fn set(&mut self, id: HostId, bytes: Option<LiveBytes>) {
        let old = match bytes {
            Some(bytes) => self.hosts.insert(id, bytes),
            None => self.hosts.remove(&id),
        };
        self.excess_bytes += bytes.unwrap_or_default().excess();
        self.excess_bytes -= old.unwrap_or_default().excess();
    }

    /// False if the host would grow, and take the token past `limit`.
    fn grow(&mut self, id: HostId, bytes: LiveBytes, limit: usize) -> bool {
        let old = self.hosts.get(&id).copied().unwrap_or_default();
        let growth = old.max(bytes).excess() - old.excess();
        let fits = growth == 0 || self.excess_bytes + growth <= limit;
        if fits {
            self.set(id, Some(old.max(bytes)));
        }
        fits
    }
}

impl IngestPermit {
    /// The token that this host shares its quotas with. A host token has only its host's.
    fn fleet_token(&self) -> Option<&KnownCredential> {
        self.quota_owner.as_deref().filter(|owner| owner.kind != CredentialKind::Host)
    }
}

fn history_rate(bytes_a_minute: u64) -> Rate {
    Rate { amount: bytes_a_minute * u64::from(HISTORY_BURST_MINUTES), period: MINUTE * HISTORY_BURST_MINUTES }
}

impl QuotaEnforcer {
    fn live_memory_limit(&self) -> usize {
        (self.core.security_options().quotas.get(Quota::LiveMemory) * MIB) as usize
    }

    /// Ask with 0 before a large body is read, and with its unpacked size before it is parsed.
    pub fn charge_large_body(&self, sender: CredentialId, bytes: usize) -> Result<()> {
        let Some(owner) = self.core.cache().quota_owner_by_id(sender) else { return Ok(()) };
        let rate = Rate { amount: self.core.security_options().quotas.get(Quota::LargeBodies) * MIB, period: MINUTE };
        let spent = owner.with_quota_use(|used| used.large_bodies.spend(bytes, rate, self.core.now()));
        spent.map_err(|wait| over_quota(&self.core, &owner, Quota::LargeBodies, wait))
    }

    /// Refuses reports while the host or its token is in debt for history.
    pub(crate) fn check_history_quota(&self, permit: &IngestPermit, now: Timestamp) -> Result<()> {
        let Some(owner) = &permit.quota_owner else { return Ok(()) };
        let per_host = self.core.security_options().quotas.get(Quota::History) * MIB;
        let mut allowed = permit.host.with_host_quota_use(|used| used.history.check(history_rate(per_host), now));
        if let Some(token) = permit.fleet_token() {
            allowed = allowed.and(token.with_quota_use(|used| {
                used.hosts.grow(permit.host.id, LiveBytes::default(), 0);
                let for_hosts = used.hosts.count() as u64 * HISTORY_BYTES_PER_HELD_HOST;
                used.history.check(history_rate(per_host * HISTORY_HOSTS_PER_TOKEN + for_hosts), now)
            }));
        }
        allowed.map_err(|wait| over_quota(&self.core, owner, Quota::History, wait))
    }

    /// Drops the report's lists if its token has no memory left for them, and says whether it did.
    pub(crate) fn apply_memory_quota(&self, permit: &IngestPermit, report: &mut Report) -> bool {
        let Some(token) = permit.fleet_token() else { return false };
        let containers = report.containers.take();
        let bytes = LiveBytes::of(Some(report), containers.as_ref());
        report.containers = containers;
        let fits = token.with_quota_use(|used| used.hosts.grow(permit.host.id, bytes, self.live_memory_limit()));
        if !fits {
            drop_lists(report);
            alert_on_quota(&self.core, token, Quota::LiveMemory);
        }
        !fits
    }

    /// Drops the series that are one too many, and says whether there were any. Charges the bytes of the rest.
    pub(crate) fn apply_series_quota(&self, permit: &IngestPermit, samples: &mut [Sample], now: Timestamp) -> bool {
        let token = permit.fleet_token();
        let has_memory =
            |token: &KnownCredential| token.with_quota_use(|used| used.hosts.excess_bytes < self.live_memory_limit());
        let limit = self.core.security_options().quotas.get(Quota::Series) as usize;
        let limit = if token.is_none_or(has_memory) { limit } else { limit.min(FREE_SERIES) };
        let mut was_cut = false;
        let mut bytes = 0;
        let series_bytes = permit.host.with_host_quota_use(|used| {
            for sample in samples {
                was_cut |= used.series.admit(&mut sample.parts, limit, now);
                bytes += SAMPLE_BYTES + sample.parts.iter().map(|(name, _)| name.len() + PART_BYTES).sum::<usize>();
            }
            used.history.charge(bytes);
            used.series.bytes()
        });
        let held = LiveBytes { series: series_bytes as u32, ..LiveBytes::default() };
        if let Some(token) = token {
            token.with_quota_use(|used| {
                used.history.charge(bytes);
                used.hosts.grow(permit.host.id, held, usize::MAX);
            });
        }
        if let Some(owner) = permit.quota_owner.as_ref().filter(|_| was_cut) {
            alert_on_quota(&self.core, owner, Quota::Series);
        }
        was_cut
    }

    /// Returns tokens back the memory that their hosts no longer hold.
    pub(crate) fn measure_held_hosts(&self) {
        let has_hosts = |token: &KnownCredential| {
            token.usage.lock().attachments.get::<QuotaUse>().is_some_and(|it| it.hosts.count() > 0)
        };
        let tokens: Vec<_> = {
            let cache = self.core.cache();
            cache.credentials().chain(cache.shared_token()).filter(|it| has_hosts(it)).cloned().collect()
        };
        for token in tokens {
            for (id, before) in token.with_quota_use(|used| used.hosts.hosts.clone()) {
                let host = self.core.cache().host(id).cloned();
                if host.is_some() && before.excess() == 0 {
                    continue;
                }
                let bytes = host.map(|host| {
                    let series = host.with_host_quota_use(|used| used.series.bytes()) as u32;
                    let live = host.live();
                    let report = live.report.as_ref().map(|newest| &*newest.value);
                    let containers = live.containers.as_ref().map(|newest| &*newest.value);
                    LiveBytes { series, ..LiveBytes::of(report, containers) }
                });
                token.with_quota_use(|used| used.hosts.set(id, bytes));
            }
        }
    }

    /// Counts work against the host's allowance of reports.
    pub(crate) fn charge_caller(&self, caller: &Caller, reports: usize) -> Result<()> {
        caller.host.as_ref().map_or(Ok(()), |host| host.charge_reports(reports, self.core.now()))
    }
}

//! Packs imported history in a scratch database, which is the slow part. A running hub then waits only while the
//! finished blocks are copied in.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use fleetward_access::HostId;
use fleetward_series::Sample;
use fleetward_store::{Db, Lock, Store};
use fleetward_wire::{Report, Timestamp};
use serde::Serialize;

use super::hosts::fitting_name;
use super::{ImportData, Ledger};
use crate::caller::Caller;
use crate::compat::Compat;
use crate::history::{Retention, import_history};
use crate::ingest::sample_of_imported;
use crate::{Error, Result};

/// About 8 MiB, and more than a day of reports.
const SAMPLES_AT_ONCE: usize = 32_768;
/// The source's clock may be a little ahead of ours.
const MAX_AHEAD: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Default, Serialize)]
pub struct HistoryCounts {
    pub added: u64,
    /// Brought by an earlier import, or twice in the source.
    pub already_here: u64,
    pub older_than_retention: u64,
    /// Unreadable, or in the future.
    pub bad_time: u64,
}

pub struct PackedHistory<'a> {
    scratch: &'a Store,
    /// By name in lower case: the index among the import's hosts, and then its former hosts.
    keys: HashMap<String, i64>,
    /// The source's name for the host whose samples wait.
    host: String,
    waiting: Vec<Sample>,
    retention: Retention,
    now: Timestamp,
    pub(super) counts: HistoryCounts,
}

impl Compat {
    /// `scratch` is an empty SQLite database.
    pub async fn begin_packing<'a>(
        &self,
        caller: &Caller,
        arrival: &ImportData,
        scratch: &'a Store,
    ) -> Result<PackedHistory<'a>> {
        let mut db = self.core.store().read().await?;
        let account_id = caller.account_id;
        let ledger = Ledger::load(&mut db, arrival.product).await?;
        let mut successors = Vec::new();
        for old in &arrival.hosts {
            let cache = self.core.cache();
            let rejoined = || cache.deleted_namesakes(account_id, &fitting_name(&old.name)).cloned().collect();
            successors
                .push((&old.name, ledger.host(&cache, account_id, old)?.map_or_else(rejoined, |host| vec![host])));
        }
        for name in &arrival.former_hosts {
            successors.push((name, Vec::from_iter(self.core.cache().successor_of(account_id, name))));
        }

        let mut keys = HashMap::new();
        let mut lent = HashSet::new();
        let mut packing = scratch.begin().await?;
        for (key, (name, hosts)) in (0..).zip(successors) {
            keys.entry(name.to_ascii_lowercase()).or_insert(key);
            let ids = hosts.iter().flat_map(|host| host.past_ids.iter().chain([&host.id]));
            for id in ids.filter(|id| lent.insert(**id)) {
                db.lend_identities(id.0, &mut packing, key).await?;
            }
        }
        packing.commit().await?;
        let (raw, rollup) = self.host_history.retention();
        let (host, waiting, counts) = Default::default();
        Ok(PackedHistory {
            scratch,
            keys,
            host,
            waiting,
            retention: Retention { raw, rollup },
            now: self.core.now(),
            counts,
        })
    }
}

impl PackedHistory<'_> {
    /// Give one host's reports after another's, roughly in order of time.
    pub async fn add(&mut self, host: &str, report: Report) -> Result<()> {
        let Some(at) = report.ts.filter(|at| *at <= self.now + MAX_AHEAD) else {
            self.counts.bad_time += 1;
            return Ok(());
        };
        if at < self.now - self.retention.rollup.max(self.retention.raw) {
            self.counts.older_than_retention += 1;
            return Ok(());
        }
        if host != self.host || self.waiting.len() >= SAMPLES_AT_ONCE {
            self.flush().await?;
            host.clone_into(&mut self.host);
        }
        self.waiting.push(sample_of_imported(report, at));
        Ok(())
    }

    /// Call it after the last report.
    pub async fn flush(&mut self) -> Result<()> {
        let given = self.waiting.len() as u64;
        if given == 0 {
            return Ok(());
        }
        let key = self.keys.get(&self.host.to_ascii_lowercase());
        let key = key.ok_or_else(|| Error::invalid(format!("the history of {:?} has no host", self.host)))?;
        let mut db = self.scratch.begin().await?;
        let added = import_history(&mut db, *key, self.waiting.drain(..), self.retention, self.now).await? as u64;
        db.commit().await?;
        self.counts.added += added;
        self.counts.already_here += given - added;
        Ok(())
    }

    pub(super) async fn hand_over(self, db: &mut Db, host_ids: &[HostId]) -> Result<()> {
        db.lock(Lock::History).await?;
        let mut packed = self.scratch.read().await?;
        for (key, id) in (0..).zip(host_ids) {
            packed.hand_over_blocks(key, db, id.0).await?;
        }
        Ok(())
    }
}

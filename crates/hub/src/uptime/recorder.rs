//! The leader's side of uptime.

use std::collections::HashMap;
use std::sync::atomic::Ordering;

use fleetward_access::MonitorId;
use fleetward_store::{StoredUptime, Watch};
use fleetward_wire::Timestamp;

use super::log::change_state;
use super::{SAVE_WATCH_EVERY, SAVE_WATCH_TO_SPARE_DISK, UptimeLogs};
use crate::Result;

/// Bounds how long reports wait for the database's writer.
const LOGS_A_TRANSACTION: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Observed {
    Up,
    DownSince(Timestamp),
    Unknown,
    /// The evidence is on its way, and the last state stands until then.
    Pending,
}

/// One watch. A leader that has had a break starts another.
pub(crate) struct Recorder {
    watch: Watch,
    saved_until: Timestamp,
    /// For each key whose state is known: whether it is up, and the last round that observed it.
    states: HashMap<i64, (bool, u64)>,
    round: u64,
}

/// A key, its new state, and since when.
type StateChange = (i64, Option<bool>, Timestamp);

impl Recorder {
    fn changes(&mut self, observations: &[(MonitorId, Observed)], now: Timestamp) -> Vec<StateChange> {
        self.round += 1;
        let mut changes = Vec::new();
        for (monitor, observed) in observations {
            let known = self.states.get(&monitor.key()).map(|(is_up, _)| *is_up);
            let (is_up, since) = match (*observed, known) {
                (Observed::Up, _) => (true, now),
                (Observed::DownSince(since), _) => (false, since),
                (Observed::Pending, Some(is_up)) => (is_up, now),
                (Observed::Pending, None) | (Observed::Unknown, _) => continue,
            };
            self.states.insert(monitor.key(), (is_up, self.round));
            changes.extend((known != Some(is_up)).then_some((monitor.key(), Some(is_up), since)));
        }
        let lost = self.states.extract_if(|_, (_, round)| *round != self.round);
        changes.extend(lost.map(|(key, _)| (key, None, now)));
        changes
    }
}

impl UptimeLogs {
    /// Call it before heartbeats are judged: only a new watch shows that the time since the last one was a gap.
    pub(crate) async fn ensure_watch<'a>(&self, slot: &'a mut Option<Recorder>) -> Result<&'a mut Recorder> {
        Ok(match slot {
            Some(recorder) => recorder,
            None => slot.insert(self.begin_watch(self.core.now()).await?),
        })
    }

    /// A monitor that is not observed becomes unknown. After an error, start again with no recorder.
    pub(crate) async fn record_uptime(
        &self,
        slot: &mut Option<Recorder>,
        observations: &[(MonitorId, Observed)],
        now: Timestamp,
    ) -> Result<()> {
        // A hub with nothing to observe writes nothing.
        if slot.is_none() && observations.is_empty() {
            return Ok(());
        }
        let recorder = self.ensure_watch(slot).await?;
        recorder.watch.until_at = now.max(recorder.watch.until_at);
        let watches = {
            let mut watches = self.watches.lock();
            watches.retain(|known| known.started_at != recorder.watch.started_at);
            watches.push(recorder.watch);
            watches.clone()
        };
        for batch in recorder.changes(observations, now).chunks(LOGS_A_TRANSACTION) {
            self.save_changes(batch, &watches).await?;
        }
        let period = if self.spares_disk.load(Ordering::Relaxed) { SAVE_WATCH_TO_SPARE_DISK } else { SAVE_WATCH_EVERY };
        if now >= recorder.saved_until + period || observations.is_empty() {
            self.save_watch(recorder).await?;
        }
        slot.take_if(|_| observations.is_empty());
        Ok(())
    }

    pub(crate) async fn save_watch(&self, recorder: &mut Recorder) -> Result<()> {
        self.core.store().write().await?.save(&recorder.watch).await?;
        recorder.saved_until = recorder.watch.until_at;
        Ok(())
    }

    async fn begin_watch(&self, now: Timestamp) -> Result<Recorder> {
        self.load_watches().await?;
        // If the clock was set back, the time that it runs through again must not count twice.
        let last_end = self.watches.lock().last().map(|last| last.until_at + std::time::Duration::from_millis(1));
        let started_at = last_end.map_or(now, |end| end.max(now));
        let mut states = HashMap::new();
        let note =
            |stored: StoredUptime| states.extend(stored.log.current.map(|it| (stored.monitor_key, (it.is_up, 0))));
        self.core.store().read().await?.for_each(note).await?;
        let watch = Watch { started_at, until_at: started_at };
        self.watches.lock().push(watch);
        Ok(Recorder { watch, saved_until: Timestamp::MIN, states, round: 0 })
    }

    async fn save_changes(&self, changes: &[StateChange], watches: &[Watch]) -> Result<()> {
        let keys: Vec<_> = changes.iter().map(|(key, ..)| *key).collect();
        let mut db = self.core.store().begin().await?;
        let mut logs: HashMap<_, _> =
            db.uptime_logs(&keys).await?.into_iter().map(|it| (it.monitor_key, it.log)).collect();
        let changed = |&(monitor_key, is_up, since): &StateChange| {
            let mut log = logs.remove(&monitor_key).unwrap_or_default();
            change_state(&mut log, is_up, since, watches);
            StoredUptime { monitor_key, log }
        };
        db.save_all(&changes.iter().map(changed).collect::<Vec<_>>()).await?;
        Ok(db.commit().await?)
    }
}

//! Scheduled backups. Each is encrypted, stored, fetched again and restored, and only then are old ones deleted.
//!
//! The hub has no private key of the operator's. So each backup is also encrypted to a key that lives only for its test.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fleetward_config::Settings;
use fleetward_hub::{DiskSpace, Hub, HubCheck, Outbound};
use fleetward_store::{AlertLevel, Location, Store};
use fleetward_wire::Timestamp;

use super::destination::Destination;
use super::file::Reader;
use super::{encryption, fill, write_rows};
use crate::config::{Config, period};
use crate::data_dir::DataDir;
use crate::scratch::Scratch;

const DEFAULT_PERIOD: Duration = Duration::from_hours(24);
const DEFAULT_KEEP: NonZeroUsize = NonZeroUsize::new(7).unwrap();
/// Also the pause after a failure.
const CHECK_INTERVAL: Duration = Duration::from_mins(10);
const TICK: Duration = Duration::from_secs(1);
const EXTENSION: &str = ".backup.age";
/// The backup, the restored database and its log.
const SPACE_NEEDED_FACTOR: u64 = 3;

pub struct Schedule {
    destination: Destination,
    recipients: Vec<encryption::PublicKey>,
    every: Duration,
    keep: NonZeroUsize,
}

struct Runner {
    schedule: Schedule,
    hub: Arc<Hub>,
    data_dir: PathBuf,
    location: Location,
    /// It names this hub, so that retention leaves the backups of another alone.
    name_start: String,
}

/// `20260302T091405Z`, since not every file system takes a colon.
fn time_in_name(at: Timestamp) -> String {
    at.to_whole_seconds().replace(['-', ':'], "")
}

fn parse_time_in_name(text: &str) -> Option<Timestamp> {
    let part = |range| text.get(range).filter(|_| text.len() == 16);
    let date = format!("{}-{}-{}", part(0..4)?, part(4..6)?, part(6..8)?);
    format!("{date}{}:{}:{}", part(8..11)?, part(11..13)?, part(13..16)?).parse().ok()
}

impl Schedule {
    pub fn from_settings(settings: &Settings, outbound: &Outbound) -> Result<Option<Self>> {
        let recipients = settings.list("backup_recipients", encryption::parse_public_key)?.unwrap_or_default();
        let Some(destination) = Destination::from_settings(settings, outbound)? else {
            ensure!(recipients.is_empty() && !settings.is_set("backup_every"), "scheduled backups need backup_to");
            return Ok(None);
        };
        ensure!(
            !recipients.is_empty(),
            "scheduled backups need backup_recipients: an age public key, from `age-keygen`"
        );
        ensure!(
            recipients.iter().all(|key| key.is_post_quantum == recipients[0].is_post_quantum),
            "backup_recipients: age cannot mix post-quantum keys with others"
        );
        let is_bare = settings.text("backup_every")?.is_some_and(|text| text.parse::<f64>().is_ok());
        ensure!(!is_bare, "backup_every needs a unit, as in 24h");
        let parse_count = |text: &str| text.parse().ok().with_context(|| format!("{text:?} is not a number above 0"));
        let keep = settings.parsed("backup_keep", parse_count)?.unwrap_or(DEFAULT_KEEP);
        Ok(Some(Self {
            destination,
            recipients,
            keep,
            every: period(settings, "backup_every")?.unwrap_or(DEFAULT_PERIOD),
        }))
    }

    /// On a thread of its own, so that compression and encryption delay neither requests nor shutdown.
    pub fn start(self, hub: Arc<Hub>, config: &Config) -> Result<()> {
        let location = DataDir::attach(&config.data_dir).location(config);
        let name_start = format!("fleetward-{}-", &hub.first_account_id().to_string()[..8]);
        let runner = Runner { schedule: self, hub, data_dir: config.data_dir.clone(), location, name_start };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        std::thread::Builder::new().name("backups".to_owned()).spawn(move || runtime.block_on(runner.run()))?;
        Ok(())
    }
}

impl Runner {
    async fn run(&self) {
        let mut look_at = Instant::now();
        let mut was_leader = false;
        loop {
            let is_leader = self.hub.is_evaluating_alerts();
            if Instant::now() >= look_at || (is_leader && !was_leader) {
                let problem = self.round(is_leader).await.err();
                let message = problem.map(|error| format!("Scheduled backups are failing: {error:#}."));
                self.hub.set_problem(HubCheck::Backup, message.map(|message| (AlertLevel::Warning, message)));
                look_at = Instant::now() + CHECK_INTERVAL.min(self.schedule.every / 4);
            }
            was_leader = is_leader;
            tokio::time::sleep(TICK).await;
        }
    }

    /// Newest first. One from a clock that was ahead would delay all later ones, so it does not count.
    fn stored(&self) -> Result<Vec<(Timestamp, String)>> {
        let time_of = |name: &str| parse_time_in_name(name.strip_prefix(&self.name_start)?.strip_suffix(EXTENSION)?);
        let names = self.schedule.destination.names_from(&self.name_start)?;
        let mut backups: Vec<_> = names.into_iter().filter_map(|name| Some((time_of(&name)?, name))).collect();
        backups.retain(|(at, _)| *at <= Timestamp::now() + CHECK_INTERVAL);
        backups.sort_by(|a, b| b.cmp(a));
        Ok(backups)
    }

    async fn round(&self, is_leader: bool) -> Result<()> {
        let Schedule { destination, every, keep, .. } = &self.schedule;
        let stored = self.stored()?;
        let newest = stored.first().map(|(at, _)| *at);
        self.hub.note_last_backup(newest);
        let age = newest.map(|at| Timestamp::now().since(at));
        if !is_leader {
            let age = age.unwrap_or(self.hub.uptime());
            ensure!(age < *every * 2 + CHECK_INTERVAL, "there has been no backup for {} minutes", age.as_secs() / 60);
        } else if age.is_none_or(|age| age >= *every) {
            self.hub.note_last_backup(Some(self.back_up().await?));
            stored.iter().skip(keep.get() - 1).try_for_each(|(_, name)| destination.delete(name))?;
        }
        Ok(())
    }

    async fn back_up(&self) -> Result<Timestamp> {
        let began = Instant::now();
        let taken_at = Timestamp::now();
        let name = format!("{}{}{EXTENSION}", self.name_start, time_in_name(taken_at));
        self.require_free_space().await?;
        let scratch = Scratch::create(&self.data_dir)?;
        let path = scratch.path().join(&name);
        let (output, test_key) = encryption::create(&path, &self.schedule.recipients)?;
        let (output, rows) = write_rows(&DataDir::attach(&self.data_dir), &self.location, output).await?;
        output.finish()?;
        let bytes = path.metadata()?.len();

        let destination = &self.schedule.destination;
        destination.put(&name, &path)?;
        let verified = async {
            destination.get(&name, bytes, &mut File::create(&path)?)?;
            let (reader, header) = Reader::open(&path, &[test_key])?;
            let restored = fill(&Location::Sqlite(scratch.path().join("test.db")), reader, &header, None).await?.rows;
            ensure!(restored == rows, "it has {restored} of {rows} rows");
            Ok(())
        };
        verified.await.inspect_err(|_| drop(destination.delete(&name))).context("the new backup does not restore")?;
        let duration_ms = began.elapsed().as_millis() as u64;
        tracing::info!(file = name, rows, bytes, duration_ms, "stored a backup, and verified it by restoring");
        Ok(taken_at)
    }

    /// A backup must not be what fills the disk.
    async fn require_free_space(&self) -> Result<()> {
        let store = Store::open_to_read(&self.location).await?;
        let size = store.size_bytes().await;
        store.close().await;
        let needed = size? as u64 * SPACE_NEEDED_FACTOR;
        let has_room = DiskSpace::of(&self.data_dir).is_none_or(|space| space.available_bytes > needed);
        ensure!(
            has_room,
            "writing and verifying a backup needs {} MiB free in {}",
            needed.div_ceil(1 << 20),
            self.data_dir.display()
        );
        Ok(())
    }
}

//! Shares what is only in memory among the hubs on one PostgreSQL: live states, last uses, checks' results and logs.
//!
//! Each hub posts its changes once a second and reads the others'. The newer state of a host wins, so a lost or repeated
//! peer update does no harm. A hub that is alone posts only that it exists.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_access::{CredentialId, HostId, Scope};
use fleetward_store::PeerUpdate;
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use crate::cache::{KnownCredential, KnownHost};
use crate::checks::{Checks, SharedCheck};
use crate::commands::{Commands, SealedLog};
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::identity::Observation;
use crate::live::LiveState;
use crate::{Error, Result};

const ROUND: Duration = Duration::from_millis(750);
const GREET_EVERY: Duration = Duration::from_secs(5);
const GONE_AFTER: Duration = Duration::from_secs(20);
const KEPT_FOR: Duration = Duration::from_secs(30);
const TIMEOUT: Duration = Duration::from_secs(30);
const ITEMS_PER_UPDATE: usize = 1000;

#[derive(Default)]
struct Exchange {
    heard_at: HashMap<String, Instant>,
    read: HashSet<String>,
    posted: u64,
    posted_at: Option<Instant>,
    /// A hub has joined, or a post has failed.
    owes_everything: bool,
}

/// A peer update is a run of these in JSON. A state is written from a borrowed [`LiveState`] and read into an owned one.
#[derive(Serialize, Deserialize)]
enum PeerItem<State> {
    Host(HostId, Timestamp, Option<Observation>, State),
    Use(CredentialId, Timestamp, Option<IpAddr>, Vec<Scope>),
    Check(SharedCheck),
    Log(SealedLog),
}

fn items_of(
    hosts: &[Arc<KnownHost>],
    credentials: &[Arc<KnownCredential>],
    others: impl Iterator<Item = PeerItem<()>>,
) -> serde_json::Result<Vec<u8>> {
    let mut content = Vec::new();
    for host in hosts {
        let observation = host.latest_observation();
        let mut live = host.live();
        live.is_new = false;
        if let Some(seen_at) = live.last_seen_at {
            serde_json::to_writer(&mut content, &PeerItem::Host(host.id, seen_at, observation, &*live))?;
        }
    }
    for credential in credentials {
        let mut usage = credential.usage.lock();
        if let Some((at, address)) = usage.last {
            usage.shared = Some(at);
            serde_json::to_writer(
                &mut content,
                &PeerItem::<()>::Use(credential.id, at, address, usage.scopes.iter().collect()),
            )?;
        }
    }
    for item in others {
        serde_json::to_writer(&mut content, &item)?;
    }
    Ok(content)
}

pub(crate) struct Peers {
    core: Arc<Core>,
    host_history: Arc<HostHistory>,
    commands: Arc<Commands>,
    checks: Arc<Checks>,
    exchange: Mutex<Exchange>,
}

impl Peers {
    pub fn new(
        core: &Arc<Core>,
        host_history: &Arc<HostHistory>,
        commands: &Arc<Commands>,
        checks: &Arc<Checks>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            host_history: host_history.clone(),
            commands: commands.clone(),
            checks: checks.clone(),
            exchange: Mutex::default(),
        })
    }

    pub(crate) async fn start_peering(self: &Arc<Self>) -> Result<()> {
        if self.core.store().is_postgres() {
            self.exchange_updates().await?;
            self.core.repeat(self, "sharing live state", ROUND, |this| async move {
                let exchanged = tokio::time::timeout(TIMEOUT, this.exchange_updates()).await;
                exchanged.map_err(|_| Error::unavailable("the database does not respond"))?
            });
        }
        Ok(())
    }

    async fn exchange_updates(&self) -> Result<()> {
        let mut exchange = self.exchange.lock().await;
        self.read_updates(&mut exchange).await?;
        self.post_updates(&mut exchange).await
    }

    async fn read_updates(&self, exchange: &mut Exchange) -> Result<()> {
        let listed = self.core.store().read().await?.peer_updates_of_others(self.core.process_id()).await?;
        // A hub that was killed has not passed on its last moments.
        if exchange.heard_at.values().any(|heard_at| heard_at.elapsed() >= GONE_AFTER) {
            self.host_history.restore_last_seen().await?;
            exchange.heard_at.retain(|_, heard_at| heard_at.elapsed() < GONE_AFTER);
        }
        exchange.read.retain(|read| listed.iter().any(|(id, _)| id == read));
        // An update about a host means nothing until the host is known here.
        self.core.ensure_current().await?;
        for (id, sender) in listed {
            if exchange.read.contains(&id) {
                continue;
            }
            let content =
                self.core.store().read().await?.load::<PeerUpdate>(id.clone()).await?.map(|update| update.content);
            // An update from another version may be unreadable. The hosts' next reports to this hub make up for it.
            let items = serde_json::Deserializer::from_slice(content.as_deref().unwrap_or_default()).into_iter();
            items.map_while(Result::ok).for_each(|items| self.learn(items));
            exchange.owes_everything |= exchange.heard_at.insert(sender, Instant::now()).is_none();
            exchange.read.insert(id);
        }
        Ok(())
    }

    fn learn(&self, items: PeerItem<LiveState>) {
        match items {
            PeerItem::Check(check) => self.checks.learn_check(check),
            PeerItem::Log(sealed) => self.commands.receive_relayed_log(&sealed),
            PeerItem::Host(id, seen_at, observation, state) => {
                let cache = self.core.cache();
                let Some(host) = cache.host(id) else { return };
                let is_latest = host.live().learn(state, seen_at);
                if let Some(observation) = observation.filter(|_| is_latest) {
                    host.learn_observation(observation);
                }
            }
            PeerItem::Use(id, at, address, scopes) => {
                let cache = self.core.cache();
                let Some(credential) = cache.any_credential(id) else { return };
                scopes.into_iter().for_each(|scope| credential.note_use_of(scope));
                let mut usage = credential.usage.lock();
                // The hub that saw it has audited it.
                address.and_then(|address| usage.addresses.note_use(address, at));
                if usage.last.is_none_or(|(known, _)| known < at) {
                    usage.last = Some((at, address));
                    usage.shared = Some(at);
                    usage.first.get_or_insert(at);
                }
            }
        }
    }

    fn changed_subjects(&self, everything: bool) -> (Vec<Arc<KnownHost>>, Vec<Arc<KnownCredential>>) {
        let cache = self.core.cache();
        let was_used = |credential: &&Arc<KnownCredential>| {
            let usage = credential.usage.lock();
            usage.last.is_some_and(|(at, _)| everything || usage.shared != Some(at))
        };
        (
            cache.hosts().filter(|host| everything || host.live().is_new).cloned().collect(),
            cache.credentials().chain(cache.shared_token()).filter(was_used).cloned().collect(),
        )
    }

    async fn post_updates(&self, exchange: &mut Exchange) -> Result<()> {
        let everything = std::mem::replace(&mut exchange.owes_everything, true);
        let (hosts, credentials) =
            if exchange.heard_at.is_empty() { Default::default() } else { self.changed_subjects(everything) };
        let checks = if exchange.heard_at.is_empty() { Vec::new() } else { self.checks.checks_to_share(everything) };
        let logs = self.commands.take_logs_to_relay();
        let other_updates = (checks.len() + logs.len()).div_ceil(ITEMS_PER_UPDATE);
        let mut others = checks.into_iter().map(PeerItem::Check).chain(logs.into_iter().map(PeerItem::Log));
        let mut hosts = hosts.chunks(ITEMS_PER_UPDATE);
        let mut credentials = credentials.chunks(ITEMS_PER_UPDATE);
        let must_greet = everything || exchange.posted_at.is_none_or(|posted_at| posted_at.elapsed() >= GREET_EVERY);
        for _ in 0..hosts.len().max(credentials.len()).max(other_updates).max(must_greet.into()) {
            let items = items_of(
                hosts.next().unwrap_or_default(),
                credentials.next().unwrap_or_default(),
                others.by_ref().take(ITEMS_PER_UPDATE),
            );
            exchange.posted += 1;
            // The system's time, which all hubs share, even where a test moves one's clock.
            let hub_id = self.core.process_id().to_owned();
            let posted_at = Timestamp::now();
            let content =
                items.map_err(|cause| Error::unavailable("a peer update could not be serialized").caused_by(cause))?;
            let mut db = self.core.store().write().await?;
            db.save(&PeerUpdate { id: format!("{hub_id} {:016x}", exchange.posted), hub_id, posted_at, content })
                .await?;
            db.prune_peer_updates(posted_at - KEPT_FOR).await?;
            exchange.posted_at = Some(Instant::now());
        }
        exchange.owes_everything = false;
        Ok(())
    }
}

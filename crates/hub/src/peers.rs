//! Shares what is only in memory, live states and last uses, among the hubs on one PostgreSQL.
//!
//! Each hub posts its news once a second and reads the others'. The newer state of a host wins, so a lost or repeated
//! bulletin does no harm. A hub that is alone posts only that it exists.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_access::{CredentialId, HostId, Scope};
use fleetward_store::Bulletin;
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use crate::binding::Sighting;
use crate::hosts::Live;
use crate::{Error, Hub, KnownCredential, KnownHost, Result};

const ROUND: Duration = Duration::from_millis(750);
const GREET_EVERY: Duration = Duration::from_secs(5);
const GONE_AFTER: Duration = Duration::from_secs(20);
const KEPT_FOR: Duration = Duration::from_secs(30);
const PATIENCE: Duration = Duration::from_secs(30);
const ITEMS_A_BULLETIN: usize = 1000;

#[derive(Default)]
pub(crate) struct Peers(Mutex<Exchange>);

#[derive(Default)]
struct Exchange {
    heard_at: HashMap<String, Instant>,
    read: HashSet<String>,
    posted: u64,
    posted_at: Option<Instant>,
    /// A hub has joined, or a post has failed.
    owes_everything: bool,
}

/// A bulletin is a run of these in JSON. A state is written from a borrowed [`Live`] and read into an owned one.
#[derive(Serialize, Deserialize)]
enum News<State> {
    Host(HostId, Timestamp, Option<Sighting>, State),
    Use(CredentialId, Timestamp, Option<IpAddr>, Vec<Scope>),
}

fn news_of(hosts: &[Arc<KnownHost>], credentials: &[Arc<KnownCredential>]) -> serde_json::Result<Vec<u8>> {
    let mut content = Vec::new();
    for host in hosts {
        let mut live = host.live.lock();
        live.is_news = false;
        if let Some(seen_at) = live.last_seen_at {
            serde_json::to_writer(&mut content, &News::Host(host.id, seen_at, live.turns.latest(), &*live))?;
        }
    }
    for credential in credentials {
        let mut usage = credential.usage.lock();
        if let Some((at, address)) = usage.last {
            usage.shared = Some(at);
            serde_json::to_writer(
                &mut content,
                &News::<()>::Use(credential.id, at, address, usage.scopes.iter().collect()),
            )?;
        }
    }
    Ok(content)
}

impl Hub {
    pub(crate) async fn start_peering(self: &Arc<Self>) -> Result<()> {
        if self.store.is_postgres() {
            self.exchange_news().await?;
            self.repeat("sharing live state", ROUND, |hub| async move {
                let exchanged = tokio::time::timeout(PATIENCE, hub.exchange_news()).await;
                exchanged.map_err(|_| Error::unavailable("the database does not answer"))?
            });
        }
        Ok(())
    }

    async fn exchange_news(&self) -> Result<()> {
        let mut exchange = self.peers.0.lock().await;
        self.read_bulletins(&mut exchange).await?;
        self.post_bulletins(&mut exchange).await
    }

    async fn read_bulletins(&self, exchange: &mut Exchange) -> Result<()> {
        let listed = self.store.read().await?.bulletins_of_others(self.following.id()).await?;
        // A hub that was killed has not passed on its last moments.
        if exchange.heard_at.values().any(|heard_at| heard_at.elapsed() >= GONE_AFTER) {
            self.restore_last_seen().await?;
            exchange.heard_at.retain(|_, heard_at| heard_at.elapsed() < GONE_AFTER);
        }
        exchange.read.retain(|read| listed.iter().any(|(id, _)| id == read));
        // News of a host means nothing until the host is known here.
        self.ensure_current().await?;
        for (id, sender) in listed {
            if exchange.read.contains(&id) {
                continue;
            }
            let content = self.store.read().await?.load::<Bulletin>(id.clone()).await?.map(|bulletin| bulletin.content);
            // News from another version may be unreadable. The hosts' next reports to this hub make up for it.
            let items = serde_json::Deserializer::from_slice(content.as_deref().unwrap_or_default()).into_iter();
            items.map_while(Result::ok).for_each(|news| self.learn(news));
            exchange.owes_everything |= exchange.heard_at.insert(sender, Instant::now()).is_none();
            exchange.read.insert(id);
        }
        Ok(())
    }

    fn learn(&self, news: News<Live>) {
        let directory = self.directory();
        match news {
            News::Host(id, seen_at, sighting, state) => {
                directory.host(id).inspect(|host| host.live.lock().learn(state, seen_at, sighting));
            }
            News::Use(id, at, address, scopes) => {
                let Some(credential) = self.credential_by_id(&directory, id) else { return };
                scopes.into_iter().for_each(|scope| credential.note_use_of(scope));
                let mut usage = credential.usage.lock();
                // The hub that saw it has audited it.
                address.and_then(|address| usage.addresses.note_use(address, at));
                if usage.last.is_none_or(|(known, _)| known < at) {
                    (usage.last, usage.shared) = (Some((at, address)), Some(at));
                    usage.first.get_or_insert(at);
                }
            }
        }
    }

    fn subjects_of_news(&self, everything: bool) -> (Vec<Arc<KnownHost>>, Vec<Arc<KnownCredential>>) {
        let directory = self.directory();
        let was_used = |credential: &&Arc<KnownCredential>| {
            let usage = credential.usage.lock();
            usage.last.is_some_and(|(at, _)| everything || usage.shared != Some(at))
        };
        (
            directory.hosts().filter(|host| everything || host.live.lock().is_news).cloned().collect(),
            directory.credentials().chain(self.shared_token.get()).filter(was_used).cloned().collect(),
        )
    }

    async fn post_bulletins(&self, exchange: &mut Exchange) -> Result<()> {
        let everything = std::mem::replace(&mut exchange.owes_everything, true);
        let (hosts, credentials) =
            if exchange.heard_at.is_empty() { Default::default() } else { self.subjects_of_news(everything) };
        let (mut hosts, mut credentials) = (hosts.chunks(ITEMS_A_BULLETIN), credentials.chunks(ITEMS_A_BULLETIN));
        let must_greet = everything || exchange.posted_at.is_none_or(|posted_at| posted_at.elapsed() >= GREET_EVERY);
        for _ in 0..hosts.len().max(credentials.len()).max(must_greet.into()) {
            let news = news_of(hosts.next().unwrap_or_default(), credentials.next().unwrap_or_default());
            exchange.posted += 1;
            // The system's time, which all hubs share, even where a test moves one's clock.
            let (hub_id, posted_at) = (self.following.id().to_owned(), Timestamp::now());
            let content =
                news.map_err(|cause| Error::unavailable("a bulletin could not be written").caused_by(cause))?;
            let mut db = self.store.write().await?;
            db.save(&Bulletin { id: format!("{hub_id} {:016x}", exchange.posted), hub_id, posted_at, content }).await?;
            db.prune_bulletins(posted_at - KEPT_FOR).await?;
            exchange.posted_at = Some(Instant::now());
        }
        exchange.owes_everything = false;
        Ok(())
    }
}

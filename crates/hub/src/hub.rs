//! Opening, starting and stopping a hub.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fleetward_access::AccountId;
use fleetward_store::{Account, Store};
use fleetward_wire::{Timestamp, Token};
use parking_lot::{Mutex, RwLock, RwLockReadGuard};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::alerts::Alerting;
use crate::audit::{Anchor, Refusals};
use crate::binding::LinkIssuer;
use crate::deferred::Deferred;
use crate::directory::Directory;
use crate::following::Following;
use crate::history::{History, HistoryOptions};
use crate::keys::Key;
use crate::peers::Peers;
use crate::people::{Passwords, Sso, SsoOptions};
use crate::quotas::SocketBuffers;
use crate::review::WeakSpots;
use crate::self_checks::SelfChecks;
use crate::tls_keys::TlsKeyCache;
use crate::upkeep::Saving;
use crate::{Caller, Clock, Error, IngestCounters, KnownCredential, Result, SecurityOptions};

pub struct HubOptions {
    pub clock: Clock,
    pub session_secret: Token,
    /// Keys the audit chain, second factors and stored secrets. It must stay outside the database.
    pub secret_key: Token,
    pub shared_token: Option<Token>,
    pub sso: Option<SsoOptions>,
    /// A file outside the database, where a running hub notes how far the audit log reaches.
    pub audit_anchor: Option<PathBuf>,
    /// `None` keeps audit entries for ever.
    pub audit_retention: Option<Duration>,
}

pub struct Hub {
    pub(crate) store: Store,
    pub(crate) alerting: Alerting,
    pub(crate) clock: Clock,
    pub(crate) directory: RwLock<Directory>,
    pub(crate) following: Following,
    pub(crate) peers: Peers,
    pub(crate) session_key: Key,
    pub(crate) secret_key: Key,
    pub(crate) passwords: Passwords,
    pub(crate) sso: Option<Sso>,
    pub(crate) audit_anchor: Anchor,
    pub(crate) audit_retention: Option<Duration>,
    pub(crate) refusals: Refusals,
    pub(crate) deferred: Deferred,
    pub(crate) security: SecurityOptions,
    pub(crate) socket_buffers: SocketBuffers,
    pub(crate) weak_spots: WeakSpots,
    pub(crate) shared_token: OnceLock<Arc<KnownCredential>>,
    pub(crate) vigil: crate::binding::Vigil,
    pub(crate) link_issuer: LinkIssuer,
    pub(crate) tls_key_cache: TlsKeyCache,
    pub(crate) self_checks: SelfChecks,
    pub ingest_counters: IngestCounters,
    history: OnceLock<History>,
    tasks: Mutex<JoinSet<()>>,
    stopping: watch::Sender<bool>,
}

impl Hub {
    /// Enough for administration. Reports and history need [`Hub::start`] as well.
    pub async fn open(store: Store, options: HubOptions) -> Result<Arc<Self>> {
        Self::open_with(store, options, SecurityOptions::default()).await
    }

    pub async fn open_with(store: Store, options: HubOptions, security: SecurityOptions) -> Result<Arc<Self>> {
        let directory = Directory::load(&mut store.snapshot().await?).await?;
        let weak_spots = WeakSpots::of(&options);
        let link_issuer = LinkIssuer::new(store.is_postgres().then_some(&options.secret_key));
        let hub = Arc::new(Self {
            store,
            link_issuer,
            tls_key_cache: TlsKeyCache::default(),
            alerting: Alerting::default(),
            vigil: crate::binding::Vigil::new(options.clock.now()),
            clock: options.clock,
            directory: RwLock::new(directory),
            following: Following::default(),
            peers: Peers::default(),
            session_key: Key::new(&options.session_secret),
            secret_key: Key::new(&options.secret_key),
            passwords: Passwords::default(),
            sso: options.sso.map(Sso::from),
            audit_anchor: Anchor::in_file(options.audit_anchor),
            audit_retention: options.audit_retention,
            refusals: Refusals::default(),
            deferred: Deferred::default(),
            security,
            socket_buffers: SocketBuffers::default(),
            weak_spots,
            shared_token: OnceLock::new(),
            self_checks: SelfChecks::default(),
            ingest_counters: IngestCounters::default(),
            history: OnceLock::new(),
            tasks: Mutex::default(),
            stopping: watch::Sender::new(false),
        });
        hub.create_first_account().await?;
        hub.load_audit_anchor();
        if let Some(token) = &options.shared_token {
            hub.adopt_shared_token(token);
        }
        hub.restore_credential_uses().await?;
        hub.restore_live_states().await?;
        hub.restore_last_seen().await?;
        Ok(hub)
    }

    /// Begins to take reports, and starts the background work.
    pub async fn start(self: &Arc<Self>, options: HistoryOptions) -> Result<()> {
        self.end_dead_sessions().await?;
        let spares_disk = options.flush_every.is_some();
        let has_journal_file = options.journal_file.as_ref().is_some_and(|file| file.exists());
        let history = History::start(self.store.clone(), self.clock.clone(), options).await?;
        if has_journal_file {
            self.restore_last_seen().await?;
        }
        if !self.store.is_postgres() {
            history.work_alone();
        }
        self.history.get_or_init(|| history);
        self.apply_retention();
        self.announce_restores().await?;
        self.start_following().await?;
        self.start_peering().await?;
        self.start_alerts().await?;
        self.start_upkeep(spares_disk);
        self.start_command_upkeep();
        self.start_self_checks();
        Ok(())
    }

    /// Tells streams and long polls to end, so that a server can drain before [`Hub::stop`].
    pub fn begin_stopping(&self) {
        self.stopping.send_replace(true);
    }

    pub async fn stopping(&self) {
        let _ = self.stopping.subscribe().wait_for(|stopping| *stopping).await;
    }

    /// Saves what is only in memory, and closes the store.
    pub async fn stop(&self) -> Result<()> {
        self.begin_stopping();
        let mut tasks = std::mem::take(&mut *self.tasks.lock());
        tasks.shutdown().await;
        self.stop_alerts().await;
        if let Some(history) = self.history.get() {
            history.stop().await;
            self.save_memory(Saving::Everything).await?;
            self.save_refusals().await?;
            self.save_audit_anchor().await?;
            self.stop_following().await?;
        }
        self.store.close().await;
        Ok(())
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub fn security_options(&self) -> &SecurityOptions {
        &self.security
    }

    pub fn first_account_id(&self) -> AccountId {
        self.directory().first_account().id
    }

    pub fn account(&self, caller: &Caller) -> Arc<Account> {
        self.directory().account(caller.account_id).clone()
    }

    pub(crate) fn directory(&self) -> RwLockReadGuard<'_, Directory> {
        self.directory.read()
    }

    pub(crate) fn is_started(&self) -> bool {
        self.history.get().is_some()
    }

    pub(crate) fn history(&self) -> Result<&History> {
        self.history.get().ok_or_else(|| Error::unavailable("the hub is still starting"))
    }

    /// Runs `work` until it ends or the hub stops.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tasks.lock().spawn(work);
    }

    /// Runs `work` until the hub stops, with a pause between rounds. A fault is logged once, until it clears.
    pub(crate) fn repeat<F>(
        self: &Arc<Self>,
        job: &'static str,
        pause: Duration,
        work: impl Fn(Arc<Self>) -> F + Send + Sync + 'static,
    ) where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        let hub = self.clone();
        self.spawn(async move {
            let mut failing = false;
            loop {
                tokio::time::sleep(pause).await;
                let outcome = work(hub.clone()).await;
                match &outcome {
                    Err(error) if !failing => tracing::error!(job, code = error.code, "{job} failed: {error:#}"),
                    Ok(()) if failing => tracing::info!(job, "{job} works again"),
                    _ => {}
                }
                failing = outcome.is_err();
            }
        });
    }
}
